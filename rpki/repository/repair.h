/* Finds damaged objects, and restores them from other copies.  Callers hold the store's lock. */
#ifndef RPKI_REPOSITORY_REPAIR_H
#define RPKI_REPOSITORY_REPAIR_H

#include "base/notice.h"
#include "rpki/repository/pubstore.h"

/* Adds to `lost` the entries of the store's objects that have no good copy left. */
bool repair_objects(const struct pubstore *store, json_t *lost, struct notices notices,
    struct error *err);

#endif
