/* The client's side of RFC 8181. */
#ifndef RPKI_CA_PUBLISHER_H
#define RPKI_CA_PUBLISHER_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

/*
 * Stores the settings from a repository response (RFC 8183).  Once the CA has keys, its base URI
 * cannot change, because certificates and signatures contain it.
 */
bool publisher_configure(struct ca *ca, const struct setup *response, struct error *err);

/*
 * Sends one query, after which the repository holds exactly the CA's products.  If the repository
 * refuses the query, this asks for its list of files and tries once more.  With `lists_first` it
 * asks for the list at the start instead.  The caller saves the state.
 */
bool publisher_publish(struct ca *ca, bool lists_first, struct error *err);

/*
 * Succeeds if the repository's clock agrees with ours.  It publishes nothing.  A lab has no second
 * clock, so there any time since the lab was made is accepted.
 */
bool publisher_confirm_clock(struct ca *ca, struct error *err);

/* Whether the repository is known to hold exactly the CA's products. */
bool publisher_is_up_to_date(const struct ca *ca);

#endif
