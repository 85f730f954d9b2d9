/*
 * Threads for jobs that wait for servers.  Each server has its own queue and may use only a few of
 * the threads, so that a slow server does not delay the others.  Threads start when they are
 * needed.
 */
#ifndef BASE_WORKERS_H
#define BASE_WORKERS_H

#include "base/span.h"

/* Called once for each job.  If `is_cancelled`, it should only free its argument. */
typedef void worker_job(void *arg, bool is_cancelled);

struct workers;

struct workers *workers_new(size_t max_threads, size_t max_threads_per_server);

/* Cancels the jobs that have not started, and waits for the others.  NULL is ignored. */
void workers_free(struct workers *workers);

/* If no thread at all can be started, the job runs before this returns. */
void workers_add(struct workers *workers, struct span server, worker_job *job, void *arg);

/* The jobs that are queued or running. */
size_t workers_count_jobs(struct workers *workers);

struct server_progress {
	bool is_running;     /* one of its jobs has a thread */
	double idle_seconds; /* since one of its jobs last started or ended */
};

/* All zeroes if the server has no job. */
struct server_progress workers_progress(struct workers *workers, struct span server);

/* Waits until all jobs are done. */
void workers_wait(struct workers *workers);

#endif
