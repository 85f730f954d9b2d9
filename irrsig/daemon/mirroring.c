#include "irrsig/daemon/mirroring.h"

#include <string.h>

#include "base/condition.h"
#include "base/limits.h"
#include "sql/mirrors.h"
#include "sql/schema.h"

#define DEFAULT_NRTM_INTERVAL MINUTE
#define DEFAULT_DUMP_INTERVAL (15 * MINUTE)
#define ROA_URL_INTERVAL MINUTE
#define ROA_FILE_INTERVAL 10

struct mirrored_source {
	struct mirroring *mirroring;
	const struct source_config *config;
	pthread_t thread;
	bool has_thread;
	json_t *status; /* guarded by the lock */
};

struct mirroring {
	struct sync_options options;
	bool is_read_only;
	ARRAY(struct mirrored_source) sources;
	struct strings names;
	pthread_mutex_t lock;
	pthread_cond_t stopping;
	atomic_bool is_stopping;
};

static void
add_source(struct mirroring *mirroring, const struct source_config *config)
{
	if (sync_is_configured(config))
		*PUSH(&mirroring->sources) = (struct mirrored_source){
			.mirroring = mirroring,
			.config = config,
			.status = must(json_pack("{s:s, s:n, s:n, s:n, s:n, s:n, s:n}", "name",
			    config->name, "up", "serial", "published_at", "synced_at",
			    "failing_since", "error")),
		};
}

struct mirroring *
mirroring_new(const struct source_configs *sources, const struct source_config *roa,
    const struct sync_options *options, bool is_read_only)
{
	struct mirroring *mirroring = xcalloc(1, sizeof(*mirroring));

	mirroring->options = *options;
	mirroring->options.is_cancelled = &mirroring->is_stopping;
	mirroring->is_read_only = is_read_only;
	pthread_mutex_init(&mirroring->lock, NULL);
	condition_init(&mirroring->stopping);
	for (size_t i = 0; i < sources->len; i++)
		add_source(mirroring, &sources->at[i]);
	add_source(mirroring, roa);
	for (size_t i = 0; i < mirroring->sources.len; i++)
		strings_add_once(&mirroring->names, mirroring->sources.at[i].config->name);
	mirroring->options.sources = &mirroring->names;
	return mirroring;
}

void
mirroring_free(struct mirroring *mirroring)
{
	if (mirroring == NULL)
		return;
	for (size_t i = 0; i < mirroring->sources.len; i++)
		json_decref(mirroring->sources.at[i].status);
	free(mirroring->sources.at);
	strings_free(&mirroring->names);
	pthread_cond_destroy(&mirroring->stopping);
	pthread_mutex_destroy(&mirroring->lock);
	free(mirroring);
}

/* Takes `news` over.  `failure` is ours, which the database may not have been able to record. */
static void
publish_status(struct mirrored_source *source, json_t *news, const char *failure)
{
	json_t *status = source->status;

	pthread_mutex_lock(&source->mirroring->lock);
	json_object_update_new(status, news);
	if (failure != NULL)
		json_object_set_new(status, "error", json_from_str(failure));
	if (failure != NULL && json_is_null(json_object_get(status, "failing_since")))
		json_object_set_new(status, "failing_since", json_from_time(time(NULL)));
	json_object_set_new(status, "up",
	    json_boolean(json_is_null(json_object_get(status, "error")) &&
		!json_is_null(json_object_get(status, "synced_at"))));
	pthread_mutex_unlock(&source->mirroring->lock);
}

static bool
read_status(const struct mirrored_source *source, json_t *status, struct error *err)
{
	const struct sync_options *options = &source->mirroring->options;
	struct db *db = schema_connect_within(options->database.conninfo, options->database.timeout,
	    options->database.notices, err);
	bool ok;

	if (db == NULL)
		return false;
	db_set_cancel_flag(db, options->is_cancelled);
	ok = mirrors_describe(db, source->config->name, status, err);
	db_close(db);
	return ok;
}

/* A failure is logged only if its cause is new, and a success if it is a load or a recovery. */
static bool
sync_once(struct mirrored_source *source, struct error *last_failure)
{
	const struct sync_options *options = &source->mirroring->options;
	const struct notices notices = options->database.notices;
	struct sync_result result = { .status = must(json_object()) };
	struct buf summary = { 0 };
	struct error err = { 0 };
	const bool ok = source->mirroring->is_read_only
	    ? read_status(source, result.status, &err)
	    : sync_source(source->config, options, &result, &err);

	sync_result_print(&result, &summary);
	if (ok && (result.has_loaded || last_failure->text[0] != '\0'))
		notice(notices, "%s: %s", source->config->name, buf_str(&summary));
	if (!ok && !source->mirroring->is_stopping && strcmp(err.text, last_failure->text) != 0)
		notice(notices, "cannot sync %s: %s", source->config->name, err.text);
	*last_failure = ok ? (struct error){ 0 } : err;
	publish_status(source, result.status, ok ? NULL : err.text);
	buf_free(&summary);
	return ok;
}

/* After a failure the pause is a minute at most, and doubles with each further one. */
static time_t
pause_after(const struct source_config *config, unsigned int failures)
{
	time_t interval = config->interval;

	/* Reading a local file burdens no server, so its pause does not grow. */
	if (config->vrps != NULL && strstr(config->vrps, "://") == NULL)
		return failures == 0 ? ROA_FILE_INTERVAL : MINUTE;
	if (config->vrps != NULL)
		interval = ROA_URL_INTERVAL;
	if (interval == 0)
		interval = config->nrtm3 != NULL || config->nrtm4 != NULL ? DEFAULT_NRTM_INTERVAL
									  : DEFAULT_DUMP_INTERVAL;

	/* Section 5.2 of the NRTM 4 draft allows one poll of a server a minute. */
	if (config->nrtm4 != NULL && strstr(config->nrtm4, "://") != NULL)
		interval = later(interval, MINUTE);
	if (failures == 0)
		return interval;
	return earlier(interval, MINUTE) << earlier(failures - 1, MAX_SYNC_DOUBLINGS);
}

static void *
keep_up_to_date(void *arg)
{
	struct mirrored_source *source = arg;
	struct mirroring *mirroring = source->mirroring;
	struct error last_failure = { 0 };
	unsigned int failures = 0;

	while (!mirroring->is_stopping) {
		failures = sync_once(source, &last_failure) ? 0 : failures + 1;
		condition_pause(&mirroring->stopping, &mirroring->lock, &mirroring->is_stopping,
		    (double)pause_after(source->config, failures));
	}
	return NULL;
}

void
mirroring_start(struct mirroring *mirroring)
{
	for (size_t i = 0; i < mirroring->sources.len; i++) {
		struct mirrored_source *source = &mirroring->sources.at[i];

		source->has_thread =
		    pthread_create(&source->thread, NULL, keep_up_to_date, source) == 0;
		if (source->has_thread)
			continue;
		notice(mirroring->options.database.notices, "cannot start a thread to sync %s",
		    source->config->name);
		publish_status(source, must(json_object()), "cannot start a thread");
	}
}

void
mirroring_stop(struct mirroring *mirroring)
{
	condition_raise(&mirroring->stopping, &mirroring->lock, &mirroring->is_stopping);
	for (size_t i = 0; i < mirroring->sources.len; i++)
		if (mirroring->sources.at[i].has_thread)
			pthread_join(mirroring->sources.at[i].thread, NULL);
}

json_t *
mirroring_describe(struct mirroring *mirroring)
{
	json_t *sources = must(json_array());

	if (mirroring == NULL)
		return sources;
	pthread_mutex_lock(&mirroring->lock);
	for (size_t i = 0; i < mirroring->sources.len; i++)
		json_array_append_new(sources, json_deep_copy(mirroring->sources.at[i].status));
	pthread_mutex_unlock(&mirroring->lock);
	return sources;
}
