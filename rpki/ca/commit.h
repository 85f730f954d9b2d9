/* The order of a commit: issue, save, publish.  ca.h declares ca_commit() itself. */
#ifndef RPKI_CA_COMMIT_H
#define RPKI_CA_COMMIT_H

#include "rpki/ca/ca.h"

/* The first two steps of a commit: issues what differs from the state, and saves. */
bool commit_issue(struct ca *ca, struct error *err);

/*
 * Like ca_commit(), but first asks the repository for its list of files.  A repository that has
 * lost our files then gets them again.
 */
bool commit_after_listing(struct ca *ca, struct error *err);

#endif
