/* The target that writes to the database. */
#ifndef IRRSIG_MIRROR_STORED_SOURCE_H
#define IRRSIG_MIRROR_STORED_SOURCE_H

#include "irrsig/mirror/sync.h"
#include "irrsig/mirror/target.h"

/* Waits for any other process that syncs the source.  Each commit adds to the result's counts. */
struct target *stored_source_open(const struct source_config *config,
    const struct sync_options *options, struct db *db, struct sync_result *result,
    struct error *err);

/* Undoes what has not been committed. */
void stored_source_close(struct target *target);

#endif
