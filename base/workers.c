#include "base/workers.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/queue.h>

#include "base/limits.h"
#include "base/mem.h"
#include "base/table.h"

struct queued_job {
	STAILQ_ENTRY(queued_job) next;
	worker_job *run;
	void *arg;
	size_t quota_count;
	struct quota_use *quotas[];
};

STAILQ_HEAD(job_queue, queued_job);

/* It exists only while a job that is queued or running names the quota. */
struct quota_use {
	struct table_item item;
	size_t limit, admitted, job_count;
	struct job_queue waiting; /* for room in this quota */
	char name[];
};

struct workers {
	size_t max_threads, max_threads_per_server;
	pthread_mutex_t lock;
	pthread_cond_t has_work, is_done;
	struct table quotas;
	struct job_queue admitted; /* these have room in their quotas, and wait for a thread */
	size_t admitted_count, job_count, idle_threads;
	size_t overdue_count; /* the admitted jobs that the last workers_grow() saw too */
	ARRAY(pthread_t) threads;
	pthread_t retired; /* the last thread that has ended early, if `has_retired` */
	bool has_retired, is_closing;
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
	STAILQ_INIT(&workers->admitted);
	return workers;
}

/* A job that waits for one quota takes no room in its others. */
static void
admit_or_queue(struct workers *workers, struct queued_job *job)
{
	for (size_t i = 0; i < job->quota_count; i++)
		if (job->quotas[i]->admitted >= job->quotas[i]->limit) {
			STAILQ_INSERT_TAIL(&job->quotas[i]->waiting, job, next);
			return;
		}
	for (size_t i = 0; i < job->quota_count; i++)
		job->quotas[i]->admitted++;
	STAILQ_INSERT_TAIL(&workers->admitted, job, next);
	workers->admitted_count++;
}

static void
release_quotas(struct workers *workers, const struct queued_job *ended)
{
	for (size_t i = 0; i < ended->quota_count; i++)
		ended->quotas[i]->admitted--;
	for (size_t i = 0; i < ended->quota_count; i++) {
		struct quota_use *quota = ended->quotas[i];

		while (quota->admitted < quota->limit && !STAILQ_EMPTY(&quota->waiting)) {
			struct queued_job *job = STAILQ_FIRST(&quota->waiting);

			STAILQ_REMOVE_HEAD(&quota->waiting, next);
			admit_or_queue(workers, job);
		}
		if (--quota->job_count == 0) {
			table_remove(&workers->quotas, &quota->item);
			free(quota);
		}
	}
}

static void *run_thread(void *arg);

static void
start_thread(struct workers *workers)
{
	pthread_attr_t attributes;
	pthread_t thread;

	pthread_attr_init(&attributes);
	pthread_attr_setstacksize(&attributes, WORKER_STACK_SIZE);
	if (pthread_create(&thread, &attributes, run_thread, workers) == 0) {
		*PUSH(&workers->threads) = thread;
		workers->idle_threads++;
	}
	pthread_attr_destroy(&attributes);
}

/* Wakes an idle thread.  Starts a new one if too few are idle and the limit allows it. */
static void
wake_or_start_thread(struct workers *workers)
{
	if (workers->admitted_count == 0)
		return;
	pthread_cond_signal(&workers->has_work);
	if (workers->admitted_count > workers->idle_threads && !workers->is_closing &&
	    workers->threads.len < workers->max_threads)
		start_thread(workers);
}

/* The caller holds the lock, which is released while the job runs. */
static void
run_next_job(struct workers *workers)
{
	struct queued_job *job = STAILQ_FIRST(&workers->admitted);
	const bool is_cancelled = workers->is_closing;

	STAILQ_REMOVE_HEAD(&workers->admitted, next);
	workers->admitted_count--;
	if (workers->overdue_count > 0)
		workers->overdue_count--;
	wake_or_start_thread(workers);
	pthread_mutex_unlock(&workers->lock);
	job->run(job->arg, is_cancelled);
	pthread_mutex_lock(&workers->lock);
	release_quotas(workers, job);
	free(job);
	if (--workers->job_count == 0)
		pthread_cond_broadcast(&workers->is_done);
}

/* Takes the calling thread off the list.  The next thread to retire joins it, or workers_free(). */
static void
retire(struct workers *workers)
{
	size_t i = 0;

	while (!pthread_equal(workers->threads.at[i], pthread_self()))
		i++;
	workers->threads.at[i] = workers->threads.at[--workers->threads.len];
	workers->idle_threads--;
	if (workers->has_retired)
		pthread_join(workers->retired, NULL);
	workers->retired = pthread_self();
	workers->has_retired = true;
}

static void *
run_thread(void *arg)
{
	struct workers *workers = arg;

	pthread_mutex_lock(&workers->lock);
	while (workers->admitted_count > 0 || !workers->is_closing) {
		if (workers->admitted_count > 0) {
			workers->idle_threads--;
			run_next_job(workers);
			workers->idle_threads++;
		} else if (workers->idle_threads > workers->max_threads) {
			retire(workers);
			break;
		} else {
			pthread_cond_wait(&workers->has_work, &workers->lock);
		}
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
	if (workers->has_retired)
		pthread_join(workers->retired, NULL);
	free(workers->threads.at);
	table_free(&workers->quotas);
	pthread_cond_destroy(&workers->is_done);
	pthread_cond_destroy(&workers->has_work);
	pthread_mutex_destroy(&workers->lock);
	free(workers);
}

/* The limit of the latest job counts. */
static struct quota_use *
use_quota(struct workers *workers, const struct quota *quota)
{
	struct quota_use *use = table_find(&workers->quotas, quota->name);

	if (use == NULL) {
		use = xcalloc(1, sizeof(*use) + quota->name.len);
		memcpy(use->name, quota->name.ptr, quota->name.len);
		STAILQ_INIT(&use->waiting);
		table_add(&workers->quotas, &use->item, span_bytes(use->name, quota->name.len));
	}
	use->limit = quota->threads;
	use->job_count++;
	return use;
}

void
workers_add_with_quotas(struct workers *workers, const struct quota *quotas, size_t count,
    worker_job *job, void *arg)
{
	struct queued_job *queued =
	    xcalloc(1, sizeof(*queued) + count * sizeof(struct quota_use *));

	queued->run = job;
	queued->arg = arg;
	queued->quota_count = count;
	pthread_mutex_lock(&workers->lock);
	for (size_t i = 0; i < count; i++)
		queued->quotas[i] = use_quota(workers, &quotas[i]);
	workers->job_count++;
	admit_or_queue(workers, queued);
	wake_or_start_thread(workers);
	while (workers->threads.len == 0 && workers->admitted_count > 0)
		run_next_job(workers);
	pthread_mutex_unlock(&workers->lock);
}

void
workers_add(struct workers *workers, struct span server, worker_job *job, void *arg)
{
	const struct quota quota = { server, workers->max_threads_per_server };

	workers_add_with_quotas(workers, &quota, 1, job, arg);
}

bool
workers_grow(struct workers *workers)
{
	bool are_jobs_waiting;

	pthread_mutex_lock(&workers->lock);
	for (size_t i = workers->idle_threads; i < workers->overdue_count; i++)
		start_thread(workers);
	workers->overdue_count = workers->admitted_count;
	are_jobs_waiting = workers->admitted_count > 0;
	pthread_mutex_unlock(&workers->lock);
	return are_jobs_waiting;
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

bool
workers_are_exhausted(struct workers *workers)
{
	bool are_exhausted;

	pthread_mutex_lock(&workers->lock);
	are_exhausted = workers->admitted_count > workers->idle_threads;
	pthread_mutex_unlock(&workers->lock);
	return are_exhausted;
}

void
workers_wait(struct workers *workers)
{
	pthread_mutex_lock(&workers->lock);
	while (workers->job_count > 0)
		pthread_cond_wait(&workers->is_done, &workers->lock);
	pthread_mutex_unlock(&workers->lock);
}

size_t
count_cores(void)
{
	cpu_set_t cores;

	if (sched_getaffinity(0, sizeof(cores), &cores) != 0)
		return 1;
	return CPU_COUNT(&cores) < MAX_JOBS ? (size_t)CPU_COUNT(&cores) : MAX_JOBS;
}
