#include "irrsig/server/pool.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/condition.h"
#include "base/time.h"

#define IDLE_SECONDS 5

struct pool {
	size_t workers;
	void (*run)(struct job *job, void *arg);
	void *arg;

	pthread_mutex_t lock;
	pthread_cond_t has_work, thread_ended;
	struct job *queue, **end;
	size_t queued, threads, idle;
	bool is_closing;

	/* Each thread that ends is joined by the next. */
	pthread_t ended;
	bool has_ended;
};

struct pool *
pool_new(size_t workers, void (*run)(struct job *job, void *arg), void *arg)
{
	struct pool *pool = xcalloc(1, sizeof(*pool));

	*pool = (struct pool){ .workers = workers, .run = run, .arg = arg, .end = &pool->queue };
	pthread_mutex_init(&pool->lock, NULL);
	condition_init(&pool->has_work);
	pthread_cond_init(&pool->thread_ended, NULL);
	return pool;
}

/* The caller holds the lock.  Returns NULL if the thread should end. */
static struct job *
next_job(struct pool *pool)
{
	struct job *job;

	while (pool->queue == NULL) {
		bool has_timed_out;

		if (pool->is_closing)
			return NULL;
		pool->idle++;
		has_timed_out = !condition_wait_until(&pool->has_work, &pool->lock,
		    clock_monotonic() + IDLE_SECONDS);
		pool->idle--;
		if (pool->queue == NULL && pool->threads > pool->workers &&
		    (has_timed_out || pool->idle >= pool->workers))
			return NULL;
	}
	job = pool->queue;
	pool->queue = job->next;
	if (--pool->queued == 0)
		pool->end = &pool->queue;
	return job;
}

static void *
run_worker(void *arg)
{
	struct pool *pool = arg;
	pthread_t previous;
	bool has_previous;
	struct job *job;

	pthread_mutex_lock(&pool->lock);
	while ((job = next_job(pool)) != NULL) {
		pthread_mutex_unlock(&pool->lock);
		pool->run(job, pool->arg);
		pthread_mutex_lock(&pool->lock);
	}
	previous = pool->ended;
	has_previous = pool->has_ended;
	pool->ended = pthread_self();
	pool->has_ended = true;
	pool->threads--;
	pthread_cond_signal(&pool->thread_ended);
	pthread_mutex_unlock(&pool->lock);
	if (has_previous)
		pthread_join(previous, NULL);
	return NULL;
}

/* The caller holds the lock.  If the thread cannot be created, pool_grow() tries again later. */
static void
start_thread(struct pool *pool)
{
	pthread_t thread;

	if (pthread_create(&thread, NULL, run_worker, pool) == 0)
		pool->threads++;
}

void
pool_submit(struct pool *pool, struct job *job)
{
	*job = (struct job){ NULL, clock_monotonic() };
	pthread_mutex_lock(&pool->lock);
	*pool->end = job;
	pool->end = &job->next;
	if (++pool->queued > pool->idle && pool->threads < pool->workers)
		start_thread(pool);
	pthread_mutex_unlock(&pool->lock);
	pthread_cond_signal(&pool->has_work);
}

bool
pool_grow(struct pool *pool)
{
	const double now = clock_monotonic();
	bool has_queue;

	pthread_mutex_lock(&pool->lock);
	for (struct job *job = pool->queue; job != NULL && pool->idle == 0; job = job->next)
		if (now - job->queued_at >= POOL_MAX_WAIT) {
			job->queued_at = now + 1;
			start_thread(pool);
		}
	has_queue = pool->queue != NULL;
	pthread_mutex_unlock(&pool->lock);
	return has_queue;
}

void
pool_free(struct pool *pool)
{
	pthread_mutex_lock(&pool->lock);
	pool->is_closing = true;
	pthread_cond_broadcast(&pool->has_work);
	while (pool->threads > 0)
		pthread_cond_wait(&pool->thread_ended, &pool->lock);
	pthread_mutex_unlock(&pool->lock);
	if (pool->has_ended)
		pthread_join(pool->ended, NULL);
	pthread_cond_destroy(&pool->thread_ended);
	pthread_cond_destroy(&pool->has_work);
	pthread_mutex_destroy(&pool->lock);
	free(pool);
}
