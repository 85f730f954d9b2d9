/* The client's side of RFC 8181. */
#ifndef RPKI_CA_PUBLISHER_H
#define RPKI_CA_PUBLISHER_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

/* Takes a repository response.  Once there are certificates, the URIs in them cannot change. */
bool publisher_configure(struct ca *ca, const struct setup *response, struct error *err);

/*
 * Makes the repository hold just the CA's products, in one query.  After a disagreement, or first
 * if it `doubts`, it asks what the repository has.  The caller saves the state.
 */
bool publisher_publish(struct ca *ca, bool lists_first, struct error *err);

/* Whether the repository is known to hold just the CA's products. */
bool publisher_is_up_to_date(const struct ca *ca);

#endif
