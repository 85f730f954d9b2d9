/*
 * The temporary tables through which a writer's rows reach the schema.  A run is one import, or one
 * pass over what may have changed.
 */
#ifndef SQL_INCOMING_H
#define SQL_INCOMING_H

#include "sql/db.h"

/* Empties the tables, and notes the server's time.  Each path's `asked_after` counts from it. */
bool incoming_start_run(struct db *db, struct error *err);

/* Both take COPY rows, which last until the transaction ends. */
bool incoming_copy_objects(struct db *db, struct span rows, struct error *err);
bool incoming_copy_paths(struct db *db, struct span rows, struct error *err);

/*
 * Stores the paths of the objects that are about to be stored.  The caller holds the writers' lock.
 * `is_reverify` is false for an import.
 */
bool incoming_store_paths(struct db *db, bool is_reverify, struct error *err);

#endif
