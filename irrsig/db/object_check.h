/* The second half of a reverify run: verifying the objects in the queue. */
#ifndef IRRSIG_DB_OBJECT_CHECK_H
#define IRRSIG_DB_OBJECT_CHECK_H

#include "irrsig/db/run.h"
#include "sql/queue.h"

struct object_check;

/* It adds to the run's counts. */
struct object_check *object_check_new(struct reverify *run);
void object_check_free(struct object_check *check);

/*
 * Claims some objects, and stores their verdicts.  An object that needs a server stays in the
 * queue, and is put aside.  `is_empty` tells that there was nothing to claim.
 */
bool object_check_next(struct object_check *check, enum claim_scope scope, bool *is_empty,
    struct error *err);

/* Lets the objects that may get further now be claimed again.  `has_any` tells if there are any. */
bool object_check_resume(struct object_check *check, bool *has_any, struct error *err);

size_t object_check_count_waiting(const struct object_check *check);

#endif
