/* The objects that wait to be verified again.  Several processes can share the work. */
#ifndef SQL_QUEUE_H
#define SQL_QUEUE_H

#include "sql/db.h"

/*
 * Queues the objects that are due, indeterminate or judged as of a later time, or whose path has
 * changed, and what has changed in an attached table.  With `all`, it queues every object.
 */
bool queue_fill(struct db *db, time_t now, bool all, struct error *err);

enum {
	CLAIMED_ID,
	CLAIMED_IS_ATTACHED,
	CLAIMED_SOURCE, /* this and the text are NULL if the object is gone */
	CLAIMED_TEXT,
	CLAIMED_WAS_OUTDATED, /* this run has had an outdated verdict on it */
	CLAIMED_ROW_NAME,     /* only of an attached row that is new or has changed */
};

/*
 * Starts a transaction, locks some queued objects that no other process holds, and gives their
 * CLAIMED_ columns.  A run gets no object more than twice.  The handler is not called once nothing
 * else is left.
 */
bool queue_claim(struct db *db, db_row_handler *handler, void *arg, struct error *err);

/*
 * Stores their new rows, takes the ids off the queue unless a verdict is outdated, and commits.  It
 * adds the number of changed verdicts to `events`.
 */
bool queue_settle(struct db *db, struct span objects, struct span paths, const char *ids,
    uint64_t *events, struct error *err);

/*
 * Ends the transaction of a claim that got nothing.  `outdated` is the number of objects that this
 * run had to leave in the queue.
 */
bool queue_finish(struct db *db, uint64_t *outdated, struct error *err);

#endif
