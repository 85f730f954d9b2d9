/* The child's side of RFC 6492. */
#ifndef RPKI_CA_CHILD_H
#define RPKI_CA_CHILD_H

#include "rpki/ca/ca.h"
#include "rpki/protocol/setup.h"

/* Takes a parent response. */
bool child_configure(struct ca *ca, const struct setup *response, struct error *err);

/*
 * Lists our classes, and gets a fitting certificate for each key in them.  The
 * caller saves the state.
 */
bool child_update(struct ca *ca, struct error *err);

/* Has the parent revoke the branch's key.  A key that it does not know counts as revoked. */
bool child_retire_key(struct ca *ca, const struct branch *branch, struct error *err);

#endif
