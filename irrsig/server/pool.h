/* Worker threads: a few while work flows, and one for each job when some are stuck. */
#ifndef IRRSIG_SERVER_POOL_H
#define IRRSIG_SERVER_POOL_H

#include <stdbool.h>
#include <stddef.h>

/* A job starts with this. */
struct job {
	struct job *next;
	double queued_at;
};

struct pool;

/* `run` is called on a worker's thread. */
struct pool *pool_new(size_t workers, void (*run)(struct job *job, void *arg), void *arg);

/* All jobs must be done. */
void pool_free(struct pool *pool);

void pool_submit(struct pool *pool, struct job *job);

/* Starts more threads if jobs have been waiting.  Call it every POOL_MAX_WAIT while it is true. */
bool pool_grow(struct pool *pool);
#define POOL_MAX_WAIT 0.02

#endif
