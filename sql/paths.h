/* The stored paths, as a reverify run reads and renews them, and the manifests behind them. */
#ifndef SQL_PATHS_H
#define SQL_PATHS_H

#include "sql/db.h"

enum path_selection {
	PATHS_CURRENT,
	PATHS_VALID, /* this one needs no run */

	/* Those that were stored since the previous round began, on evidence from before the run.
	 */
	PATHS_STORED_MEANWHILE,
};

/* Waits for the writer that is committing, so that each later commit belongs to the new round. */
bool paths_start_round(struct db *db, struct error *err);

/*
 * Gives id, url, lead, issuers, checked_at (in seconds) and record of a page of paths.  `after` is
 * an id, or "".
 */
bool paths_each(struct db *db, enum path_selection selection, const char *after,
    db_row_handler *handler, void *arg, struct error *err);

/*
 * Stores what has become of some paths, which are given as COPY rows, and queues the objects of
 * those that are no longer current.  It adds to `outdated` the number of paths that stay as they
 * were before the run, because the database has newer evidence than ours.
 */
bool paths_store_results(struct db *db, struct span rows, uint64_t *outdated, struct error *err);

/* Gives the CA and the version of the newest known manifest of each CA, sorted, as one column. */
bool paths_each_manifest(struct db *db, db_row_handler *handler, void *arg, struct error *err);

/* Once a day for each path, deletes it if no object refers to it. */
bool paths_delete_unused(struct db *db, struct error *err);

#endif
