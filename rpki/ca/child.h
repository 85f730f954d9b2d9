/* The child's side of RFC 6492. */
#ifndef RPKI_CA_CHILD_H
#define RPKI_CA_CHILD_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

/* Stores the settings from a parent response (RFC 8183). */
bool child_configure(struct ca *ca, const struct setup *response, struct error *err);

/*
 * Asks the parent for our resource classes, and gets an up-to-date certificate for each key in
 * them.  The caller saves the state.
 */
bool child_update(struct ca *ca, struct error *err);

/* Asks the parent to revoke the branch's key.  A key that it no longer lists counts as revoked. */
bool child_retire_key(struct ca *ca, const struct branch *branch, struct error *err);

#endif
