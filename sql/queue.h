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

enum claim_scope {
	CLAIM_ALL,
	CLAIM_OWN,      /* the objects that this writer has queued, or has left in the queue */
	CLAIM_UNLOCKED, /* all, but it does not wait for those that another process holds */
};

/*
 * Locks some queued objects in a transaction, and gives their CLAIMED_ columns.  If there are none,
 * no transaction stays open.  A run gets no outdated object more than twice.
 */
bool queue_claim(struct db *db, enum claim_scope scope, db_row_handler *handler, void *arg,
    struct error *err);

struct settlement {
	struct span objects, paths;               /* COPY rows */
	const char *claimed_ids, *incomplete_ids; /* arrays */
};

/*
 * Stores the new rows of the claimed objects, and commits.  An object stays in the queue if its
 * verdict is outdated or incomplete.  In the second case this writer puts it aside, and does not
 * claim it again before queue_resume().  The number of changed verdicts is added to `events`.
 */
bool queue_settle(struct db *db, const struct settlement *settlement, uint64_t *events,
    struct error *err);
bool queue_resume(struct db *db, const char *ids, struct error *err);

/* Queues objects that were stored with incomplete verdicts.  The caller holds the writers' lock. */
bool queue_add_own(struct db *db, const char *ids, struct error *err);

/* Records the end of a run.  `outdated` is the number of objects that it had to leave as they were.
 */
bool queue_finish(struct db *db, uint64_t *outdated, struct error *err);

#endif
