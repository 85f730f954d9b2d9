#include "irrsig/daemon/background.h"

#include <errno.h>
#include <pthread.h>

#include "base/condition.h"
#include "irrsig/daemon/monitor_calls.h"
#include "irrsig/daemon/reverifier.h"

#define STOP_TIMEOUT 5

enum task_kind {
	TASK_RELOAD,
	TASK_REFRESH,
	TASK_REVERIFY,
	TASK_MIRROR,
	TASK_SUMMARIZE,
	TASK_COUNT
};

struct task {
	struct background *background;
	pthread_t thread;
	bool is_started;
	atomic_bool is_due;
};

struct background {
	struct daemon *daemon;
	pthread_mutex_t lock;
	pthread_cond_t changed;
	atomic_bool is_stopping;
	struct task tasks[TASK_COUNT];
	struct service *mirroring_service; /* whose sources are being synced, or NULL */
};

static void
wake(struct background *background, enum task_kind kind)
{
	pthread_mutex_lock(&background->lock);
	background->tasks[kind].is_due = true;
	pthread_cond_broadcast(&background->changed);
	pthread_mutex_unlock(&background->lock);
}

/* Each task returns the seconds until its next run, or 0 to wait until it is woken. */
static time_t
reload(struct background *background, const struct service *old)
{
	struct daemon *daemon = background->daemon;
	struct error err;
	struct service *service = service_load(daemon, &err);

	(void)old;
	if (service == NULL) {
		monitor_report(&err);
		return 0;
	}
	trust_await_anchors(service->trust);
	daemon_replace_service(daemon, service);
	monitor_report(NULL);
	for (enum task_kind kind = TASK_REFRESH; kind < TASK_COUNT; kind++)
		wake(background, kind);
	return 0;
}

/* Renews the certificate paths that were used recently, so that requests need not wait. */
static time_t
refresh(struct background *background, const struct service *service)
{
	const time_t delay = trust_renew(service->trust);
	const struct trust_health health = trust_health(service->trust);

	(void)background;
	if (health.is_updating)
		service->metrics->refreshed = time(NULL);
	if (health.reaches_anchor)
		service->metrics->anchor_reached = time(NULL);
	return delay;
}

static time_t
reverify(struct background *background, const struct service *service)
{
	return reverifier_run(service, &background->is_stopping,
	    &background->tasks[TASK_REVERIFY].is_due);
}

static void
stop_mirroring(struct background *background)
{
	struct service *service = background->mirroring_service;

	if (service != NULL && service->mirroring != NULL)
		mirroring_stop(service->mirroring);
	service_release(service);
	background->mirroring_service = NULL;
}

/* The sources' threads use their service for longer than this call, so it holds its own. */
static time_t
mirror(struct background *background, const struct service *service)
{
	if (service == background->mirroring_service)
		return 0;
	stop_mirroring(background);
	background->mirroring_service = daemon_acquire_service(background->daemon);
	if (background->mirroring_service->mirroring != NULL)
		mirroring_start(background->mirroring_service->mirroring);
	return 0;
}

static time_t
summarize(struct background *background, const struct service *service)
{
	(void)background;
	return reverifier_count(service);
}

/* Returns false if the daemon is stopping. */
static bool
wait_until_due(struct task *task, time_t seconds)
{
	struct background *background = task->background;
	const double deadline = clock_monotonic() + (double)seconds;
	bool is_due = false;

	pthread_mutex_lock(&background->lock);
	while (!is_due && !task->is_due && !background->is_stopping)
		if (seconds == 0)
			pthread_cond_wait(&background->changed, &background->lock);
		else
			is_due = !condition_wait_until(&background->changed, &background->lock,
			    deadline);
	task->is_due = false;
	pthread_mutex_unlock(&background->lock);
	return !background->is_stopping;
}

static void *
run_task(void *arg)
{
	static time_t (*const functions[TASK_COUNT])(struct background *,
	    const struct service *) = {
		[TASK_RELOAD] = reload,
		[TASK_REFRESH] = refresh,
		[TASK_REVERIFY] = reverify,
		[TASK_MIRROR] = mirror,
		[TASK_SUMMARIZE] = summarize,
	};
	struct task *task = arg;
	struct background *background = task->background;

	for (time_t delay = 0; wait_until_due(task, delay);) {
		struct service *service = daemon_acquire_service(background->daemon);

		delay = functions[task - background->tasks](background, service);
		service_release(service);
	}
	if (task == &background->tasks[TASK_MIRROR])
		stop_mirroring(background);
	return NULL;
}

struct background *
background_start(struct daemon *daemon, struct error *err)
{
	struct background *background = xcalloc(1, sizeof(*background));

	background->daemon = daemon;
	pthread_mutex_init(&background->lock, NULL);
	condition_init(&background->changed);
	for (enum task_kind kind = 0; kind < TASK_COUNT; kind++)
		background->tasks[kind] =
		    (struct task){ .background = background, .is_due = kind != TASK_RELOAD };
	for (struct task *task = background->tasks; task < background->tasks + TASK_COUNT; task++) {
		errno = pthread_create(&task->thread, NULL, run_task, task);
		task->is_started = errno == 0;
		if (!task->is_started) {
			error_from_errno(err, "cannot start a thread");
			background_stop(background);
			return NULL;
		}
	}
	return background;
}

void
background_reload(struct background *background)
{
	wake(background, TASK_RELOAD);
}

bool
background_stop(struct background *background)
{
	const struct timespec deadline = { .tv_sec = time(NULL) + STOP_TIMEOUT };

	background->is_stopping = true;
	wake(background, TASK_RELOAD);
	for (struct task *task = background->tasks; task < background->tasks + TASK_COUNT; task++)
		if (task->is_started && pthread_timedjoin_np(task->thread, NULL, &deadline) != 0)
			return false;
	pthread_cond_destroy(&background->changed);
	pthread_mutex_destroy(&background->lock);
	free(background);
	return true;
}
