/* Changes a store and its output in a crash-safe order.  Callers hold the store's lock. */
#ifndef RPKI_REPOSITORY_COMMIT_H
#define RPKI_REPOSITORY_COMMIT_H

#include "base/notice.h"
#include "rpki/repository/pubstore.h"

/*
 * Makes `objects` the content of the repository, and publishes it.  After a failure, relying
 * parties and publishers see no change, and the caller may only free `store`.
 */
bool commit_objects(struct pubstore *store, json_t *objects, time_t now, struct notices notices,
    struct error *err);

/* Repairs damage, completes a commit that a crash interrupted, and removes unused files. */
bool commit_tidy(struct pubstore *store, time_t now, struct notices notices, struct error *err);

#endif
