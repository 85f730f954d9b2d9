#include "irrsig/trust/trust.h"

#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/file.h"
#include "irrsig/trust/files.h"
#include "irrsig/trust/notice_limiter.h"
#include "rpki/fetch/layers.h"
#include "rpki/fetch/rpki_mirror.h"
#include "rpki/validate/root.h"

/* How long a program that starts or ends waits for the updates of anchors, in seconds. */
#define ANCHOR_PATIENCE 5

/* Between two calls of trust_renew().  A renewal has the rest of FRESHNESS_MARGIN to finish. */
#define RENEW_INTERVAL (FRESHNESS_MARGIN / 2)

struct anchor_health {
	struct anchor_state state;
	bool is_up;
	time_t updated_at, validated_at; /* or 0 */
};

struct trust {
	const struct trust_config *config;
	struct trust_context context;
	char *state;
	struct notice_limiter *notice_limiter;
	struct fetch_layers layers;
	struct anchor_set anchor_set;
	struct lifetimes lifetimes;
	struct fetcher *fetcher;
	struct validator *validator;
	_Atomic(time_t) anchors_started_at; /* or 0 */

	pthread_mutex_t lock;
	struct anchor_health *health; /* for each configured anchor */
};

/*
 * A command asks no server twice in a minute, whatever `refresh` says, or a long run would do
 * little else.  A daemon follows `refresh`, and sees a change in the mirror within a minute.
 */
static struct lifetimes
choose_lifetimes(const struct trust *trust)
{
	const time_t refresh = earlier(trust->config->refresh, MAX_REFRESH - MINUTE);
	const time_t retry = later(1, earlier(refresh, RETRY_INTERVAL));

	if (!trust->context.renews_in_background)
		return (struct lifetimes){ refresh, RETRY_INTERVAL, RETRY_INTERVAL, 0 };
	return (struct lifetimes){ refresh, retry,
		earlier(retry, RETRY_INTERVAL - FRESHNESS_MARGIN), FRESHNESS_MARGIN };
}

static bool
check_readable(const char *path, const char *suffix, const char *what, struct error *err)
{
	char *probe;
	bool is_readable;

	if (path == NULL)
		return true;
	probe = xasprintf("%s%s", path, suffix);
	is_readable = access(probe, R_OK) == 0;
	if (!is_readable)
		error_from_errno(err, "cannot use %s: %s", what, path);
	free(probe);
	return is_readable;
}

static bool
open_layers(struct trust *trust, struct notices notices, struct error *err)
{
	const struct trust_config *config = trust->config;
	struct fetch_layers *layers = &trust->layers;

	*layers = (struct fetch_layers){
		.mirror = config->mirror != NULL ? rpki_mirror_new(config->mirror) : NULL,
		.network = { .https_ca = config->https_ca,
		    .timeout = config->timeout,
		    .is_unconfined = config->is_unconfined != 0 },
		.refresh = trust->lifetimes.refresh,
		.retry = trust->lifetimes.retry,
		.offline = config->offline || trust->context.fetcher != NULL,
		.failures = trust->context.fetch_failures,
		.is_dry_run = config->at.is_set,
	};
	layers->network.guard.allows_private_hosts = config->allow_private_hosts;
	if (trust->state != NULL)
		cache_init(&layers->cache, trust->state, config->cache_size, trust->context.clock,
		    notices);
	if (!guard_add_patterns(&layers->network.guard, &config->allow_urls, &config->deny_urls,
		err) ||
	    !check_readable(config->mirror, "/.", "the mirror", err) ||
	    !check_readable(config->https_ca, "", "the TLS certificates", err))
		return false;
	if (layers->offline)
		return true;
	if (config->timeout == 0)
		return fail(err, REASON_USAGE, "the timeout must be at least 1s");
	if (trust->state == NULL)
		return fail(err, REASON_USAGE,
		    "there is no home folder for the cache; give --state");
	if (!cache_prepare(&layers->cache, err))
		return fail_within(err, REASON_NONE,
		    "cannot use the state folder; give --state or --offline");
	return true;
}

/* Without a network, signatures can still be checked against their certificates. */
static bool
check_anchors(const struct trust *trust, struct error *err)
{
	const struct trust_config *config = trust->config;

	if (trust->anchor_set.configured.len > 0 || trust->context.needs_no_anchors)
		return true;
	if (!config->offline && config->mirror == NULL)
		return fail(err, REASON_USAGE, NO_ANCHORS);
	notice(trust->context.notices, "%s", NO_ANCHORS);
	return true;
}

static struct clock
judging_clock(const struct trust *trust)
{
	return trust->config->at.is_set ? clock_showing(&trust->config->at.seconds)
					: trust->context.clock;
}

/* Takes the result's state over. */
static void
record_health(struct trust *trust, size_t anchor, struct anchor_result *result)
{
	struct anchor_health *health = &trust->health[anchor];

	pthread_mutex_lock(&trust->lock);
	anchor_state_free(&health->state);
	health->state = result->anchor_state;
	health->is_up =
	    result->update == ANCHOR_UPDATE_DONE || result->update == ANCHOR_UPDATE_UNSAVED;
	health->updated_at = trust_clock(trust);
	if (health->is_up)
		health->validated_at = health->updated_at;
	pthread_mutex_unlock(&trust->lock);
}

/* A timer moves only by the real clock, so under --at the state is merely read. */
static void
update_anchor(void *arg, size_t anchor, struct query *query, struct anchors *keys)
{
	struct trust *trust = arg;
	const struct anchor_tracker *tracker = &trust->anchor_set.trackers[anchor];
	struct anchor_result result = { 0 };

	anchor_set_update_one(tracker, trust->config->at.is_set ? NULL : query, &result);
	if (result.update != ANCHOR_UPDATE_DONE &&
	    (result.update != ANCHOR_UPDATE_UNREACHED || !trust->layers.offline))
		notice(tracker->notices, "%s", result.err.text);
	if (result.update != ANCHOR_UPDATE_FAILED)
		tracker_export(tracker, &result.anchor_state, keys);
	record_health(trust, anchor, &result);
}

/* The anchors' stored keys say which of them a path needs, before any has been updated. */
static bool
start_validator(struct trust *trust, struct error *err)
{
	const struct anchor_set *set = &trust->anchor_set;
	const size_t max_memory = trust->context.max_memory;

	if (trust->fetcher == NULL)
		trust->fetcher = layered_fetcher_new(&trust->layers);
	trust->validator = validator_new(&(struct validator_setup){
	    .fetcher = trust->fetcher,
	    .clock = trust->context.clock,
	    .judging_clock = judging_clock(trust),
	    .lifetimes = trust->lifetimes,
	    .max_size = max_memory != 0 ? max_memory : MAX_VALIDATOR_MEMORY,
	    .update_anchor = update_anchor,
	    .arg = trust,
	});
	trust->health = xcalloc(set->configured.len, sizeof(*trust->health));
	for (size_t i = 0; i < set->configured.len; i++) {
		struct anchor_tracker silent = set->trackers[i];
		struct anchors keys = { 0 };

		silent.notices = (struct notices){ 0 };
		if (!tracker_read(&silent, &trust->health[i].state, err))
			return false;
		tracker_export(&silent, &trust->health[i].state, &keys);
		validator_add_anchor(trust->validator, set->configured.at[i].name, i, keys);
	}
	return true;
}

struct trust *
trust_new(const struct trust_config *config, struct trust_context context, struct error *err)
{
	struct trust *trust = xcalloc(1, sizeof(*trust));
	struct notices notices;

	trust->notice_limiter = notice_limiter_new(context.notices, context.clock);
	notices = notice_limiter_input(trust->notice_limiter);
	trust->config = config;
	trust->context = context;
	trust->fetcher = context.fetcher;
	trust->lifetimes = choose_lifetimes(trust);
	trust->state = xstrdup_or_null(config->state);
	if (trust->state == NULL && context.fetcher == NULL)
		trust->state = trust_default_state();
	pthread_mutex_init(&trust->lock, NULL);
	if (anchor_set_load(&trust->anchor_set, config, trust->state, notices, err) &&
	    check_anchors(trust, err) && open_layers(trust, notices, err) &&
	    start_validator(trust, err))
		return trust;
	trust_free(trust);
	return NULL;
}

void
trust_free(struct trust *trust)
{
	if (trust == NULL)
		return;
	if (trust->anchors_started_at != 0)
		root_await_updates(trust->validator, ANCHOR_PATIENCE);

	/* The fetches that are now cancelled are not worth a warning. */
	notice_limiter_mute(trust->notice_limiter);
	validator_free(trust->validator);
	if (trust->fetcher != NULL)
		trust->fetcher->free(trust->fetcher);
	if (trust->layers.mirror != NULL)
		trust->layers.mirror->free(trust->layers.mirror);
	for (size_t i = 0; trust->health != NULL && i < trust->anchor_set.configured.len; i++)
		anchor_state_free(&trust->health[i].state);
	free(trust->health);
	guard_free(&trust->layers.network.guard);
	cache_free(&trust->layers.cache);
	anchor_set_free(&trust->anchor_set);
	notice_limiter_free(trust->notice_limiter);
	pthread_mutex_destroy(&trust->lock);
	free(trust->state);
	free(trust);
}

const struct anchor_set *
trust_anchor_set(const struct trust *trust)
{
	return &trust->anchor_set;
}

struct validator *
trust_validator(const struct trust *trust)
{
	return trust->validator;
}

const struct network *
trust_network(const struct trust *trust)
{
	return trust->layers.offline ? NULL : &trust->layers.network;
}

time_t
trust_now(const struct trust *trust)
{
	return clock_now(judging_clock(trust));
}

time_t
trust_clock(const struct trust *trust)
{
	return clock_now(trust->context.clock);
}

/* A sole anchor is on every path, so another thread would gain nothing for it. */
void
trust_start_query(struct trust *trust, struct query *query, enum fetch_mode mode)
{
	const time_t now = trust_clock(trust);
	time_t last = trust->anchors_started_at;

	if (!trust->context.renews_in_background &&
	    !is_within(last, trust->lifetimes.reread, now) &&
	    atomic_compare_exchange_strong(&trust->anchors_started_at, &last, now))
		root_start_updates(trust->validator,
		    trust->anchor_set.configured.len > 1 || query->question != NULL);
	query_start(query, trust->validator, mode);
}

time_t
trust_renew(struct trust *trust)
{
	root_start_updates(trust->validator, true);
	memory_renew(trust->validator->memory);
	return earlier(trust->lifetimes.retry, RENEW_INTERVAL);
}

void
trust_doubt(struct trust *trust)
{
	memory_doubt(trust->validator->memory);
}

void
trust_await_anchors(struct trust *trust)
{
	root_start_updates(trust->validator, true);
	root_await_updates(trust->validator, ANCHOR_PATIENCE);
}

struct trust_health
trust_health(struct trust *trust)
{
	const size_t count = trust->anchor_set.configured.len;
	const time_t span = trust->lifetimes.reread + FRESHNESS_MARGIN, now = trust_clock(trust);
	struct trust_health health = { count == 0, count == 0 };

	pthread_mutex_lock(&trust->lock);
	for (size_t i = 0; i < count; i++) {
		if (!is_within(trust->health[i].updated_at, span, now))
			continue;
		health.is_updating = true;
		health.reaches_anchor = health.reaches_anchor || trust->health[i].is_up;
	}
	pthread_mutex_unlock(&trust->lock);
	return health;
}

json_t *
trust_describe_anchors(struct trust *trust)
{
	json_t *anchors = must(json_array());

	pthread_mutex_lock(&trust->lock);
	for (size_t i = 0; i < trust->anchor_set.configured.len; i++) {
		const struct anchor_health *health = &trust->health[i];
		json_t *anchor = anchor_set_status(&trust->anchor_set.trackers[i], &health->state);

		json_object_set_new(anchor, "up", json_boolean(health->is_up));
		json_object_set_new(anchor, "validated_at",
		    health->validated_at != 0 ? json_from_time(health->validated_at) : json_null());
		json_array_append_new(anchors, anchor);
	}
	pthread_mutex_unlock(&trust->lock);
	return anchors;
}
