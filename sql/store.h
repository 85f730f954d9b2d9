/* Writing verdicts: a whole source at once, or the objects that wait in the queue. */
#ifndef SQL_STORE_H
#define SQL_STORE_H

#include "sql/db.h"
#include "sql/row.h"

/* Replacing a source is one transaction: start, rows through db_copy_rows(), and finish. */
struct replacement {
	struct db *db;
	const char *source;
	int32_t generation;
	bool is_first; /* nothing was known of it, so the rows go straight to their table */
};

/* Waits for any other import of the source.  `stored` gets each object's id, digest, status and
 * class. */
bool store_start(struct replacement *replacement, db_row_handler *stored, void *arg,
    struct error *err);

/* `paths` is COPY rows, and `gone` an array of ids or empty. */
bool store_finish(struct replacement *replacement, struct span paths, const char *gone,
    struct error *err);

/* Gives id, url, lead, checked_at (in seconds) and record of a page of paths after an id or "". */
bool store_each_path(struct db *db, const char *after, db_row_handler *handler, void *arg,
    struct error *err);

/*
 * Renews the evidence of the `paths` (COPY rows), queues the objects under the `changed`, and ends
 * the evidence of the `failed`.
 */
bool store_path_results(struct db *db, struct span paths, const char *changed, const char *failed,
    time_t now, struct error *err);

/* Queues the objects that are due or indeterminate, or all, and what has changed in an attached
 * table. */
bool store_queue(struct db *db, time_t now, bool all, struct error *err);

/*
 * Starts a transaction, and locks some queued objects that no other process holds.  The handler
 * gets id, attached, source and text; the last two are NULL if the object is gone.  It gets none
 * only once the queue is empty.
 */
bool store_claim(struct db *db, db_row_handler *handler, void *arg, struct error *err);

/* Stores their new rows, takes the ids off the queue, and commits.  Counts the changed verdicts. */
bool store_settle(struct db *db, struct span objects, struct span paths, const char *ids,
    uint64_t *events, struct error *err);

/* Ends the transaction of a claim that got nothing, and with it the run. */
bool store_end_run(struct db *db, struct error *err);

bool store_attach(struct db *db, const char *table, struct error *err);

#endif
