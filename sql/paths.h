/* The stored paths, as a reverify run reads and renews them, and the manifests behind them. */
#ifndef SQL_PATHS_H
#define SQL_PATHS_H

#include "sql/db.h"

enum path_selection {
	PATHS_CURRENT,
	PATHS_PROVEN, /* the valid ones on which a valid verdict has rested */

	/*
	 * The proven ones that evidence from the time of this connection may have ended: a newer
	 * manifest of one of their CAs, or a failure at their URL.
	 */
	PATHS_IN_DOUBT,

	/* Those that were stored since the previous round began, on evidence from before the run.
	 */
	PATHS_STORED_MEANWHILE,
};

/* Waits for the writer that is committing, so that each later commit belongs to the new round. */
bool paths_start_round(struct db *db, struct error *err);

enum {
	PATH_ID,
	PATH_URL,
	PATH_LEAD,
	PATH_ISSUERS,
	PATH_CHECKED_AT, /* in seconds */
	PATH_LINEAGE,    /* only of a proven path: 16 bytes for each CA, from the anchor down */
	PATH_RECORD,
};

/* Gives these columns of a page of paths.  `after` is an id, or "". */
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

/* Once a day for each path, deletes it if no object or proof refers to it. */
bool paths_delete_unused(struct db *db, struct error *err);

#endif
