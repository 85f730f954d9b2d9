#include "irrsig/daemon/background.h"

#include <errno.h>
#include <pthread.h>

#include "base/condition.h"
#include "irrsig/daemon/keyring_status.h"
#include "irrsig/db/reverify.h"
#include "irrsig/report/terminal.h"
#include "rpki/ca/ca.h"
#include "sql/schema.h"

#define DATABASE_RETRY_INTERVAL 10
#define STOP_TIMEOUT 5

enum task_kind { TASK_RELOAD, TASK_REFRESH, TASK_REVERIFY, TASK_SYNC, TASK_SUMMARIZE, TASK_COUNT };

struct task {
	struct background *background;
	pthread_t thread;
	bool is_started, is_due;
};

struct background {
	struct daemon *daemon;
	pthread_mutex_t lock;
	pthread_cond_t changed;
	atomic_bool is_stopping;
	struct task tasks[TASK_COUNT];
	json_t *signer_problems; /* only the task that syncs uses them */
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
		daemon->metrics.failed_reloads++;
		say("%s; the old settings stay in force", err.text);
		return 0;
	}
	trust_await_anchors(service->trust);
	daemon_replace_service(daemon, service);
	daemon_report_ignored_settings(daemon, service);
	say("reloaded the settings");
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

static bool
should_continue(const struct reverify *run, void *background)
{
	(void)run;
	return !((struct background *)background)->is_stopping;
}

static time_t
reverify(struct background *background, const struct service *service)
{
	const time_t interval = service->daemon_config->reverify_interval;
	struct reverify run = {
		.trust = service->trust,
		.coverage = (enum coverage)service->trust_config->route_coverage,
		.mode = FETCH_USUAL,
		.jobs = 1,
		.should_continue = should_continue,
		.arg = background,
	};
	struct error err;
	bool ok;

	metrics_start_reverify(service->metrics, service_reverifies(service));
	if (!service_reverifies(service))
		return 0;
	run.db = schema_connect(service->conninfo, terminal_notices(), &err);
	ok = run.db != NULL && reverify_run(&run, &err);
	db_close(run.db);
	if (!ok) {
		say("cannot reverify: %s", err.text);
		return earlier(interval, DATABASE_RETRY_INTERVAL);
	}
	service->metrics->reverified = time(NULL);
	service->metrics->reverify_pending_since = 0;
	if (run.events > 0)
		say("reverify: %llu verdict%s changed", (unsigned long long)run.events,
		    plural(run.events));
	return interval;
}

static time_t
sync_cas(struct background *background, const struct service *service)
{
	const struct ca_context context = {
		.notices = terminal_notices(),
		.https_ca = service->trust_config->https_ca,
	};
	struct strings folders = { 0 };

	/* A sync can wait for a long time, so the signers are also reported before it. */
	keyring_report_changes(&service->keyring, background->signer_problems, context.notices);
	keyring_list_cas(&service->keyring, &folders);
	for (size_t i = 0; i < folders.len && !background->is_stopping; i++) {
		struct error err;
		struct ca *ca = ca_open(folders.at[i], context, &err);

		if (ca == NULL || !ca_sync(ca, &err)) {
			service->metrics->failed_syncs++;
			say("cannot sync %s: %s", folders.at[i], err.text);
		}
		ca_close(ca);
	}
	strings_free(&folders);
	keyring_report_changes(&service->keyring, background->signer_problems, context.notices);
	return service->daemon_config->sync_interval;
}

static time_t
summarize(struct background *background, const struct service *service)
{
	const struct daemon_config *config = service->daemon_config;
	struct error err;
	struct db *db;

	(void)background;
	if (service->conninfo == NULL)
		return 0;
	db = schema_connect(service->conninfo, terminal_notices(), &err);
	if (db == NULL) {
		say("cannot count the stored verdicts: %s", err.text);
		return earlier(config->reverify_interval, DATABASE_RETRY_INTERVAL);
	}

	/* Counting millions of verdicts takes longer than db-timeout allows a request. */
	db_set_timeout(db, config->stall_time);
	if (!stored_counts_renew(service->stored_counts, db, &err))
		say("cannot count the stored verdicts: %s", err.text);
	db_close(db);
	return config->reverify_interval;
}

/* Returns false if the daemon is stopping. */
static bool
wait_until_due(struct task *task, time_t seconds)
{
	struct background *background = task->background;
	struct timespec deadline;
	bool is_due = false;

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += seconds;
	pthread_mutex_lock(&background->lock);
	while (!is_due && !task->is_due && !background->is_stopping)
		if (seconds == 0)
			pthread_cond_wait(&background->changed, &background->lock);
		else
			is_due = pthread_cond_timedwait(&background->changed, &background->lock,
				     &deadline) == ETIMEDOUT;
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
		[TASK_SYNC] = sync_cas,
		[TASK_SUMMARIZE] = summarize,
	};
	struct task *task = arg;
	struct background *background = task->background;

	for (time_t delay = 0; wait_until_due(task, delay);) {
		struct service *service = daemon_acquire_service(background->daemon);

		delay = functions[task - background->tasks](background, service);
		service_release(service);
	}
	return NULL;
}

struct background *
background_start(struct daemon *daemon, struct error *err)
{
	struct background *background = xcalloc(1, sizeof(*background));

	background->daemon = daemon;
	background->signer_problems = must(json_object());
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
	json_decref(background->signer_problems);
	free(background);
	return true;
}
