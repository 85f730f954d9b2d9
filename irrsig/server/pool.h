/* A pool of worker threads.  It adds threads while jobs wait because the workers are blocked. */
#ifndef IRRSIG_SERVER_POOL_H
#define IRRSIG_SERVER_POOL_H

#include <stdbool.h>
#include <stddef.h>

/* This must be the first member of the caller's own struct for a job. */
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

/*
 * Starts a thread for each job that has waited POOL_MAX_WAIT seconds.  Returns true if jobs are
 * still queued; the caller then calls it again after that time.
 */
bool pool_grow(struct pool *pool);
#define POOL_MAX_WAIT 0.02

#endif
