/* Storing VRPs.  A load is one transaction, which the caller commits. */
#ifndef SQL_ROAS_H
#define SQL_ROAS_H

#include "sql/db.h"
#include "sql/row.h"

/* The source that has a route for each VRP. */
#define ROA_SOURCE "RPKI"

enum roa_table { ROA_NEW_VRPS, ROA_RENEWED_VRPS };

/*
 * Starts the transaction, waits for any import of the source, and gives its next generation.  It
 * fails if the source has objects that the operator has imported or mirrored.
 */
bool roas_start(struct db *db, int32_t *generation, struct error *err);

/* The rows that it gets have no `key`. */
typedef void vrp_row_handler(const struct vrp_row *row, void *arg);
bool roas_each(struct db *db, vrp_row_handler *take, void *arg, struct error *err);

/* Gives the VRPs that have not expired, without their times. */
bool roas_each_current(struct db *db, vrp_row_handler *take, void *arg, struct error *err);

/* Finds out whether the VRPs are loaded, and recent enough to hide a route. */
bool roas_are_in_force(struct db *db, bool *are_in_force, struct error *err);

/* The rows come from row_add_vrp(). */
bool roas_start_copy(struct db *db, enum roa_table table, struct error *err);

/* Applies the renewals and the deletions.  `deleted_ids` is an array, or empty. */
bool roas_finish(struct db *db, const char *deleted_ids, time_t fresh_until, struct error *err);

/* Tells the planner about a first load. */
bool roas_analyze(struct db *db, struct error *err);

/* Finds out whether the source is the one of the ROAs, and they are loaded. */
bool roas_are_in(struct db *db, const char *source, bool *are_in, struct error *err);

/* Removes all that loads have stored.  The caller holds db_lock_for_writing(). */
bool roas_remove(struct db *db, struct error *err);

#endif
