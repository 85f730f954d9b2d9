/* The objects that wait to be verified again.  Several processes can share the work. */
#ifndef SQL_QUEUE_H
#define SQL_QUEUE_H

#include "sql/db.h"

/*
 * Queues the objects that are due or indeterminate, or whose path has changed, and what has changed
 * in an attached table.  With `all`, it queues every object.
 */
bool queue_fill(struct db *db, time_t now, bool all, struct error *err);

/*
 * Starts a transaction, and locks some queued objects that no other process holds.  The handler
 * gets id, attached, source, text, and whether this run has had an outdated verdict on the object.
 * Source and text are NULL if the object is gone.  A run gets no object more than twice.  The
 * handler is not called once nothing else is left.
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
