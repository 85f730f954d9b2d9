#include "base/workers.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/mem.h"
#include "base/table.h"
#include "base/time.h"

struct queued_job {
	STAILQ_ENTRY(queued_job) next;
	worker_job *run;
	void *arg;
};

/* A queue exists only while its server has a job that is queued or running. */
struct server_queue {
	struct table_item item;
	STAILQ_HEAD(, queued_job) jobs;
	STAILQ_ENTRY(server_queue) next;
	size_t running;
	double last_progress;
	bool is_ready;
	char name[];
};

struct workers {
	size_t max_threads, max_threads_per_server;
	pthread_mutex_t lock;
	pthread_cond_t has_work, is_done;
	struct table servers;
	STAILQ_HEAD(, server_queue) ready; /* the servers that may start a job now */
	size_t ready_count, job_count, idle_threads;
	ARRAY(pthread_t) threads;
	bool is_closing;
};

struct workers *
workers_new(size_t max_threads, size_t max_threads_per_server)
{
	struct workers *workers = xcalloc(1, sizeof(*workers));

	workers->max_threads = max_threads;
	workers->max_threads_per_server = max_threads_per_server;
	pthread_mutex_init(&workers->lock, NULL);
	pthread_cond_init(&workers->has_work, NULL);
	pthread_cond_init(&workers->is_done, NULL);
	STAILQ_INIT(&workers->ready);
	return workers;
}

static void
mark_if_ready(struct workers *workers, struct server_queue *server)
{
	if (server->is_ready || STAILQ_EMPTY(&server->jobs) ||
	    server->running >= workers->max_threads_per_server)
		return;
	server->is_ready = true;
	STAILQ_INSERT_TAIL(&workers->ready, server, next);
	workers->ready_count++;
}

static void *run_thread(void *arg);

/* Wakes an idle thread.  Starts a new one if too few are idle and the limit allows it. */
static void
wake_or_start_thread(struct workers *workers)
{
	pthread_t thread;

	if (workers->ready_count == 0)
		return;
	pthread_cond_signal(&workers->has_work);
	if (workers->ready_count <= workers->idle_threads || workers->is_closing ||
	    workers->threads.len == workers->max_threads)
		return;
	if (pthread_create(&thread, NULL, run_thread, workers) == 0) {
		*PUSH(&workers->threads) = thread;
		workers->idle_threads++;
	}
}

/* The caller holds the lock, which is released while the job runs. */
static void
run_next_job(struct workers *workers)
{
	struct server_queue *server = STAILQ_FIRST(&workers->ready);
	struct queued_job *job = STAILQ_FIRST(&server->jobs);
	const bool is_cancelled = workers->is_closing;

	STAILQ_REMOVE_HEAD(&workers->ready, next);
	STAILQ_REMOVE_HEAD(&server->jobs, next);
	workers->ready_count--;
	server->is_ready = false;
	server->running++;
	server->last_progress = clock_monotonic();
	mark_if_ready(workers, server);
	wake_or_start_thread(workers);
	pthread_mutex_unlock(&workers->lock);
	job->run(job->arg, is_cancelled);
	free(job);
	pthread_mutex_lock(&workers->lock);
	server->running--;
	server->last_progress = clock_monotonic();
	mark_if_ready(workers, server);
	if (server->running == 0 && !server->is_ready) {
		table_remove(&workers->servers, &server->item);
		free(server);
	}
	if (--workers->job_count == 0)
		pthread_cond_broadcast(&workers->is_done);
}

static void *
run_thread(void *arg)
{
	struct workers *workers = arg;

	pthread_mutex_lock(&workers->lock);
	while (workers->ready_count > 0 || !workers->is_closing) {
		if (workers->ready_count == 0) {
			pthread_cond_wait(&workers->has_work, &workers->lock);
			continue;
		}
		workers->idle_threads--;
		run_next_job(workers);
		workers->idle_threads++;
	}
	pthread_mutex_unlock(&workers->lock);
	return NULL;
}

void
workers_free(struct workers *workers)
{
	if (workers == NULL)
		return;
	pthread_mutex_lock(&workers->lock);
	workers->is_closing = true;
	pthread_cond_broadcast(&workers->has_work);
	pthread_mutex_unlock(&workers->lock);
	for (size_t i = 0; i < workers->threads.len; i++)
		pthread_join(workers->threads.at[i], NULL);
	free(workers->threads.at);
	table_free(&workers->servers);
	pthread_cond_destroy(&workers->is_done);
	pthread_cond_destroy(&workers->has_work);
	pthread_mutex_destroy(&workers->lock);
	free(workers);
}

static struct server_queue *
queue_of(struct workers *workers, struct span name)
{
	struct server_queue *server = table_find(&workers->servers, name);

	if (server != NULL)
		return server;
	server = xcalloc(1, sizeof(*server) + name.len);
	memcpy(server->name, name.ptr, name.len);
	STAILQ_INIT(&server->jobs);
	server->last_progress = clock_monotonic();
	table_add(&workers->servers, &server->item, span_bytes(server->name, name.len));
	return server;
}

void
workers_add(struct workers *workers, struct span server, worker_job *job, void *arg)
{
	struct queued_job *queued = xcalloc(1, sizeof(*queued));
	struct server_queue *queue;

	queued->run = job;
	queued->arg = arg;
	pthread_mutex_lock(&workers->lock);
	queue = queue_of(workers, server);
	STAILQ_INSERT_TAIL(&queue->jobs, queued, next);
	workers->job_count++;
	mark_if_ready(workers, queue);
	wake_or_start_thread(workers);
	while (workers->threads.len == 0 && workers->ready_count > 0)
		run_next_job(workers);
	pthread_mutex_unlock(&workers->lock);
}

size_t
workers_count_jobs(struct workers *workers)
{
	size_t count;

	pthread_mutex_lock(&workers->lock);
	count = workers->job_count;
	pthread_mutex_unlock(&workers->lock);
	return count;
}

struct server_progress
workers_progress(struct workers *workers, struct span server)
{
	struct server_progress progress = { 0 };
	const struct server_queue *queue;

	pthread_mutex_lock(&workers->lock);
	queue = table_find(&workers->servers, server);
	if (queue != NULL)
		progress = (struct server_progress){ queue->running > 0,
			clock_monotonic() - queue->last_progress };
	pthread_mutex_unlock(&workers->lock);
	return progress;
}

void
workers_wait(struct workers *workers)
{
	pthread_mutex_lock(&workers->lock);
	while (workers->job_count > 0)
		pthread_cond_wait(&workers->is_done, &workers->lock);
	pthread_mutex_unlock(&workers->lock);
}
