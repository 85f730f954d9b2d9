/*
 * A pool of threads, which start when they are needed.  The jobs that wait for one server may use
 * only a few of the threads, so that a slow server does not delay the others.
 */
#ifndef BASE_WORKERS_H
#define BASE_WORKERS_H

#include "base/span.h"

/* Called once for each job.  If `is_cancelled`, it should only free its argument. */
typedef void worker_job(void *arg, bool is_cancelled);

/* The jobs that name one quota may together use at most `threads` threads. */
struct quota {
	struct span name;
	size_t threads;
};

struct workers;

struct workers *workers_new(size_t max_threads, size_t max_threads_per_server);

/* Cancels the jobs that have not started, and waits for the others.  NULL is ignored. */
void workers_free(struct workers *workers);

/* If no thread at all can be started, the job runs before this returns. */
void workers_add(struct workers *workers, struct span server, worker_job *job, void *arg);

/* The same for a job that starts only when each of its quotas has room.  Their names must differ.
 */
void workers_add_with_quotas(struct workers *workers, const struct quota *quotas, size_t count,
    worker_job *job, void *arg);

/*
 * Starts an extra thread, beyond `max_threads`, for each job that has waited for a thread since the
 * previous call.  Returns true if jobs are waiting; the caller should then call it again soon.  A
 * thread ends when it has no work and `max_threads` others are idle.
 */
bool workers_grow(struct workers *workers);

/* The jobs that are queued or running. */
size_t workers_count_jobs(struct workers *workers);

/* Whether a job is waiting only because all threads are busy. */
bool workers_are_exhausted(struct workers *workers);

/* Waits until all jobs are done. */
void workers_wait(struct workers *workers);

/* Returns the number of cores that this process may run on, up to MAX_JOBS. */
size_t count_cores(void);

#endif
