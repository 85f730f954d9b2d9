/* Changes a store and its output, safely against crashes.  Callers hold the store's lock. */
#ifndef RPKI_REPOSITORY_COMMIT_H
#define RPKI_REPOSITORY_COMMIT_H

#include "base/notice.h"
#include "rpki/repository/pubstore.h"

/*
 * Makes `objects` the content of the repository, and shows it to relying parties.  Failure changes
 * nothing that they or publishers can see, and leaves `store` fit only to be freed.
 */
bool commit_objects(struct pubstore *store, json_t *objects, time_t now, struct notices notices,
    struct error *err);

/* Completes what a crash has cut short, and removes what nobody can need any more. */
bool commit_tidy(struct pubstore *store, time_t now, struct notices notices, struct error *err);

#endif
