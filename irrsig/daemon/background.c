#include "irrsig/daemon/background.h"

#include <errno.h>

#include "irrsig/cli/terminal.h"
#include "irrsig/db/reverify.h"
#include "irrsig/trust/prefetch.h"
#include "rpki/ca/ca.h"
#include "sql/schema.h"

/* Half the life of a view, so that no request has to make one. */
#define MAX_REFRESH_INTERVAL 30
#define RETRY_INTERVAL 10
#define STOP_PATIENCE 5

enum chore_kind { CHORE_RELOAD, CHORE_REFRESH, CHORE_REVERIFY, CHORE_SYNC, CHORE_COUNT };

struct chore {
	struct chores *chores;
	pthread_t thread;
	bool is_started, is_due;
};

struct chores {
	struct daemon *daemon;
	pthread_mutex_t lock;
	pthread_cond_t changed;
	atomic_bool is_stopping;
	struct chore all[CHORE_COUNT];
};

static void
wake(struct chores *chores, enum chore_kind kind)
{
	pthread_mutex_lock(&chores->lock);
	chores->all[kind].is_due = true;
	pthread_cond_broadcast(&chores->changed);
	pthread_mutex_unlock(&chores->lock);
}

/* Each chore returns the seconds until its next turn, or 0 to wait until it is woken. */
static time_t
reload(struct chores *chores, const struct service *old)
{
	struct daemon *daemon = chores->daemon;
	struct error err;
	struct service *service = service_load(daemon, &err);

	(void)old;
	if (service == NULL) {
		daemon->metrics.failed_reloads++;
		say("%s; the old settings stay in force", err.text);
		return 0;
	}
	view_release(trust_view(service->trust, NULL));
	daemon_replace_service(daemon, service);
	say("reloaded the settings");
	for (enum chore_kind kind = CHORE_REFRESH; kind < CHORE_COUNT; kind++)
		wake(chores, kind);
	return 0;
}

/* The certificates that requests have named of late are looked up before they are named again. */
static time_t
refresh(struct chores *chores, const struct service *service)
{
	struct view *old = trust_view(service->trust, NULL),
		    *view = trust_view(service->trust, old);
	struct scout *scout = scout_new(service->trust);
	struct strings urls = { 0 };

	if (trust_reaches_an_anchor(service->trust))
		service->metrics->anchor_reached = time(NULL);
	view_inherit(view, old, &urls);
	view_release(old);
	for (size_t i = 0; i < urls.len; i++)
		scout_visit(scout, view, span_of(urls.at[i]), TEMPER_USUAL);
	for (size_t i = 0; i < urls.len && !chores->is_stopping; i++)
		view_path(view, &(struct lead){ .url = span_of(urls.at[i]) }, TEMPER_USUAL);
	service->metrics->refreshed = time(NULL);
	strings_free(&urls);
	scout_free(scout);
	view_release(view);
	return later(1, earlier(service->config->trust.refresh, MAX_REFRESH_INTERVAL));
}

static bool
goes_on(const struct reverify *run, void *chores)
{
	(void)run;
	return !((struct chores *)chores)->is_stopping;
}

static time_t
reverify(struct chores *chores, const struct service *service)
{
	const struct config *config = service->config;
	struct reverify run = {
		.trust = service->trust,
		.coverage = (enum coverage)config->trust.route_coverage,
		.temper = TEMPER_USUAL,
		.jobs = 1,
		.goes_on = goes_on,
		.arg = chores,
	};
	struct error err;
	bool ok;

	if (service->database == NULL)
		return 0;
	run.db = schema_connect(config->db.conninfo, terminal_notices(), &err);
	ok = run.db != NULL && reverify_run(&run, &err);
	db_close(run.db);
	if (!ok) {
		say("cannot reverify: %s", err.text);
		return earlier(config->daemon.reverify_interval, RETRY_INTERVAL);
	}
	service->metrics->reverified = time(NULL);
	if (run.events > 0)
		say("reverify: %llu verdict%s changed", (unsigned long long)run.events,
		    plural(run.events));
	return config->daemon.reverify_interval;
}

static time_t
sync_cas(struct chores *chores, const struct service *service)
{
	const struct ca_context context = {
		.notices = terminal_notices(),
		.https_ca = service->config->trust.https_ca,
	};
	struct strings folders = { 0 };

	keyring_list_cas(&service->keyring, &folders);
	for (size_t i = 0; i < folders.len && !chores->is_stopping; i++) {
		struct error err;
		struct ca *ca = ca_open(folders.at[i], context, &err);

		if (ca == NULL || !ca_sync(ca, &err)) {
			service->metrics->failed_syncs++;
			say("cannot sync %s: %s", folders.at[i], err.text);
		}
		ca_close(ca);
	}
	strings_free(&folders);
	return service->config->daemon.sync_interval;
}

/* Returns false once it is time to stop. */
static bool
await_turn(struct chore *chore, time_t seconds)
{
	struct chores *chores = chore->chores;
	struct timespec deadline;
	bool is_due = false;

	clock_gettime(CLOCK_MONOTONIC, &deadline);
	deadline.tv_sec += seconds;
	pthread_mutex_lock(&chores->lock);
	while (!is_due && !chore->is_due && !chores->is_stopping)
		if (seconds == 0)
			pthread_cond_wait(&chores->changed, &chores->lock);
		else
			is_due = pthread_cond_timedwait(&chores->changed, &chores->lock,
				     &deadline) == ETIMEDOUT;
	chore->is_due = false;
	pthread_mutex_unlock(&chores->lock);
	return !chores->is_stopping;
}

static void *
repeat(void *arg)
{
	static time_t (*const tasks[CHORE_COUNT])(struct chores *, const struct service *) = {
		[CHORE_RELOAD] = reload,
		[CHORE_REFRESH] = refresh,
		[CHORE_REVERIFY] = reverify,
		[CHORE_SYNC] = sync_cas,
	};
	struct chore *chore = arg;
	struct chores *chores = chore->chores;

	for (time_t pause = 0; await_turn(chore, pause);) {
		struct service *service = daemon_service(chores->daemon);

		pause = tasks[chore - chores->all](chores, service);
		service_release(service);
	}
	return NULL;
}

struct chores *
chores_start(struct daemon *daemon, struct error *err)
{
	struct chores *chores = xcalloc(1, sizeof(*chores));
	pthread_condattr_t monotonic;

	chores->daemon = daemon;
	pthread_mutex_init(&chores->lock, NULL);
	pthread_condattr_init(&monotonic);
	pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
	pthread_cond_init(&chores->changed, &monotonic);
	pthread_condattr_destroy(&monotonic);
	for (enum chore_kind kind = 0; kind < CHORE_COUNT; kind++)
		chores->all[kind] =
		    (struct chore){ .chores = chores, .is_due = kind != CHORE_RELOAD };
	for (struct chore *chore = chores->all; chore < chores->all + CHORE_COUNT; chore++) {
		errno = pthread_create(&chore->thread, NULL, repeat, chore);
		chore->is_started = errno == 0;
		if (!chore->is_started) {
			error_from_errno(err, "cannot start a thread");
			chores_stop(chores);
			return NULL;
		}
	}
	return chores;
}

void
chores_reload(struct chores *chores)
{
	wake(chores, CHORE_RELOAD);
}

bool
chores_stop(struct chores *chores)
{
	const struct timespec deadline = { .tv_sec = time(NULL) + STOP_PATIENCE };

	chores->is_stopping = true;
	wake(chores, CHORE_RELOAD);
	for (struct chore *chore = chores->all; chore < chores->all + CHORE_COUNT; chore++)
		if (chore->is_started && pthread_timedjoin_np(chore->thread, NULL, &deadline) != 0)
			return false;
	pthread_cond_destroy(&chores->changed);
	pthread_mutex_destroy(&chores->lock);
	free(chores);
	return true;
}
