#include "irrsig/trust/trust.h"

#include <pthread.h>
#include <pwd.h>
#include <stdatomic.h>
#include <unistd.h>

#include "base/file.h"
#include "base/memo.h"
#include "rpki/fetch/mirror.h"

/* A new view reads the cache again, and asks the servers for what is due. */
#define VIEW_LIFETIME MINUTE

/* The same notice is not given again for so long, unless there are very many. */
#define NOTICE_MEMORY HOUR
#define NOTICES_REMEMBERED 10000

struct trust {
	const struct trust_config *config;
	struct trust_context with;
	char *state;
	struct sources sources;
	struct anchor_set anchor_set;
	atomic_uint_least64_t view_count;

	pthread_mutex_t lock;
	pthread_cond_t renewed;
	_Atomic(struct view *) view; /* these two may be read without the lock */
	_Atomic(time_t) view_made;
	bool is_renewing;
	json_t *anchors; /* as trust_describe_anchors() gives them */

	pthread_mutex_t notice_lock;
	struct memo *noticed;
	time_t noticed_since;
};

static void
notice_once(const char *text, void *arg)
{
	struct trust *trust = arg;
	const time_t now = clock_now(trust->with.clock);

	pthread_mutex_lock(&trust->notice_lock);
	if (trust->noticed == NULL || now - trust->noticed_since >= NOTICE_MEMORY ||
	    memo_size(trust->noticed) >= NOTICES_REMEMBERED) {
		memo_free(trust->noticed);
		trust->noticed = memo_new(NULL);
		trust->noticed_since = now;
	}
	if (memo_claim(trust->noticed, span_of(text)) == NULL) {
		memo_fill(trust->noticed, span_of(text), trust);
		notice(trust->with.notices, "%s", text);
	}
	pthread_mutex_unlock(&trust->notice_lock);
}

/* The XDG Base Directory Specification.  NULL for a user without a home. */
static char *
default_state(void)
{
	const char *state = secure_getenv("XDG_STATE_HOME"), *home = secure_getenv("HOME");
	struct passwd entry, *found = NULL;
	char strings[4096];

	if (state != NULL && state[0] == '/')
		return xasprintf("%s/irrsig", state);
	if ((home == NULL || home[0] == '\0') &&
	    getpwuid_r(geteuid(), &entry, strings, sizeof(strings), &found) == 0)
		home = found != NULL ? entry.pw_dir : NULL;
	return home != NULL && home[0] != '\0' ? xasprintf("%s/.local/state/irrsig", home) : NULL;
}

static bool
check_readable(const char *path, const char *suffix, const char *what, struct error *err)
{
	char *probe = path != NULL ? xasprintf("%s%s", path, suffix) : NULL;
	const bool ok = probe == NULL || access(probe, R_OK) == 0 ||
	    fail_errno(err, "cannot use %s: %s", what, path);

	free(probe);
	return ok;
}

static bool
open_sources(struct trust *trust, struct notices notices, struct error *err)
{
	const struct trust_config *config = trust->config;
	struct sources *sources = &trust->sources;

	*sources = (struct sources){
		.mirror = config->mirror != NULL ? mirror_new(config->mirror) : NULL,
		.network = { .https_ca = config->https_ca, .timeout = config->timeout },
		.refresh = earlier(config->refresh, MAX_REFRESH - VIEW_LIFETIME),
		.offline = config->offline || trust->with.fetcher != NULL,
		.failures = trust->with.fetch_failures,
		.is_dry_run = config->at.is_set,
	};
	sources->network.guard.allows_private_hosts = config->allow_private_hosts;
	if (trust->state != NULL)
		cache_init(&sources->cache, trust->state, config->cache_size, trust->with.clock,
		    notices);
	if (!guard_add_patterns(&sources->network.guard, &config->allow_urls, &config->deny_urls,
		err) ||
	    !check_readable(config->mirror, "/.", "the mirror", err) ||
	    !check_readable(config->https_ca, "", "the TLS certificates", err))
		return false;
	if (sources->offline)
		return true;
	if (config->timeout == 0)
		return fail(err, REASON_USAGE, "the timeout must be at least 1s");
	if (trust->state == NULL)
		return fail(err, REASON_USAGE,
		    "there is no home folder for the cache; give --state");
	return cache_prepare(&sources->cache, err) ||
	    fail_within(err, REASON_NONE, "cannot use the state folder; give --state or --offline");
}

/* Without a network, signatures can still be checked against their certificates. */
static bool
check_anchors(const struct trust *trust, struct error *err)
{
	const struct trust_config *config = trust->config;

	if (trust->anchor_set.configured.len > 0 || trust->with.needs_no_anchors)
		return true;
	if (!config->offline && config->mirror == NULL)
		return fail(err, REASON_USAGE, NO_ANCHORS);
	notice(trust->with.notices, "%s", NO_ANCHORS);
	return true;
}

struct trust *
trust_new(const struct trust_config *config, struct trust_context with, struct error *err)
{
	struct trust *trust = xcalloc(1, sizeof(*trust));
	const struct notices notices = { notice_once, trust };

	trust->config = config;
	trust->with = with;
	trust->state = xstrdup_or_null(config->state);
	if (trust->state == NULL && with.fetcher == NULL)
		trust->state = default_state();
	pthread_mutex_init(&trust->lock, NULL);
	pthread_mutex_init(&trust->notice_lock, NULL);
	pthread_cond_init(&trust->renewed, NULL);
	if (anchor_set_load(&trust->anchor_set, config, trust->state, notices, err) &&
	    check_anchors(trust, err) && open_sources(trust, notices, err))
		return trust;
	trust_free(trust);
	return NULL;
}

void
trust_free(struct trust *trust)
{
	if (trust == NULL)
		return;
	view_release(trust->view);
	json_decref(trust->anchors);
	if (trust->with.fetcher != NULL)
		trust->with.fetcher->free(trust->with.fetcher);
	if (trust->sources.mirror != NULL)
		trust->sources.mirror->free(trust->sources.mirror);
	guard_free(&trust->sources.network.guard);
	cache_free(&trust->sources.cache);
	anchor_set_free(&trust->anchor_set);
	memo_free(trust->noticed);
	pthread_cond_destroy(&trust->renewed);
	pthread_mutex_destroy(&trust->notice_lock);
	pthread_mutex_destroy(&trust->lock);
	free(trust->state);
	free(trust);
}

const struct anchor_set *
trust_anchor_set(const struct trust *trust)
{
	return &trust->anchor_set;
}

const struct network *
trust_network(const struct trust *trust)
{
	return trust->sources.offline ? NULL : &trust->sources.network;
}

static struct clock
judging_clock(const struct trust *trust)
{
	return trust->config->at.is_set ? clock_showing(&trust->config->at.seconds)
					: trust->with.clock;
}

time_t
trust_now(const struct trust *trust)
{
	return clock_now(judging_clock(trust));
}

struct view *
trust_bare_view(struct trust *trust)
{
	return view_new(&trust->sources, trust->with.fetcher, judging_clock(trust),
	    ++trust->view_count);
}

static void
note_anchors(struct trust *trust, const struct anchor_result *results)
{
	json_t *anchors = must(json_array());

	pthread_mutex_lock(&trust->lock);
	for (size_t i = 0; i < trust->anchor_set.configured.len; i++) {
		const bool is_up = results[i].update == ANCHOR_UPDATE_DONE ||
		    results[i].update == ANCHOR_UPDATE_UNSAVED;
		json_t *last = json_object_get(json_array_get(trust->anchors, i), "validated_at");
		json_t *anchor =
		    anchor_set_status(&trust->anchor_set.trackers[i], &results[i].anchor_state);

		json_object_set_new(anchor, "up", json_boolean(is_up));
		json_object_set_new(anchor, "validated_at",
		    is_up              ? json_from_time(clock_now(trust->with.clock))
			: last != NULL ? json_incref(last)
				       : json_null());
		json_array_append_new(anchors, anchor);
	}
	json_decref(trust->anchors);
	trust->anchors = anchors;
	pthread_mutex_unlock(&trust->lock);
}

json_t *
trust_describe_anchors(struct trust *trust)
{
	json_t *copy;

	pthread_mutex_lock(&trust->lock);
	copy = must(trust->anchors != NULL ? json_deep_copy(trust->anchors) : json_array());
	pthread_mutex_unlock(&trust->lock);
	return copy;
}

bool
trust_reaches_an_anchor(struct trust *trust)
{
	json_t *anchors = trust_describe_anchors(trust);
	bool is_reached = json_array_size(anchors) == 0;

	for (size_t i = 0; i < json_array_size(anchors); i++)
		is_reached =
		    is_reached || json_is_true(json_object_get(json_array_get(anchors, i), "up"));
	json_decref(anchors);
	return is_reached;
}

/* A timer moves only by the real clock, and on what a repository says now. */
static struct view *
make_view(struct trust *trust)
{
	const struct anchor_set *anchor_set = &trust->anchor_set;
	struct view *view = trust_bare_view(trust);
	struct anchor_result *results = anchor_set_update(anchor_set,
	    trust->config->at.is_set ? NULL : view_tree(view, TEMPER_STRICT));

	for (size_t i = 0; i < anchor_set->configured.len; i++) {
		const enum anchor_update update = results[i].update;

		if (update != ANCHOR_UPDATE_DONE &&
		    (update != ANCHOR_UPDATE_UNREACHED || !trust->sources.offline))
			notice(anchor_set->trackers[i].notices, "%s", results[i].err.text);
		if (update != ANCHOR_UPDATE_FAILED)
			tracker_export(&anchor_set->trackers[i], &results[i].anchor_state,
			    view_anchors(view));
	}
	note_anchors(trust, results);
	anchor_set_free_results(anchor_set, results);
	return view;
}

static bool
is_due(const struct trust *trust, const struct view *view)
{
	const time_t age = clock_now(trust->with.clock) - trust->view_made;

	return age < 0 || age >= VIEW_LIFETIME || view_is_full(view);
}

bool
trust_stands_by(const struct trust *trust, const struct view *view)
{
	/* In this order, as a new view is put in place before its time is. */
	return view != NULL && !is_due(trust, view) && view == trust->view;
}

/* With the lock held, which it gives up meanwhile. */
static void
renew(struct trust *trust)
{
	struct view *view, *old = trust->view;

	trust->is_renewing = true;
	pthread_mutex_unlock(&trust->lock);
	view = make_view(trust);
	pthread_mutex_lock(&trust->lock);
	trust->view = view;
	trust->view_made = clock_now(trust->with.clock);
	trust->is_renewing = false;
	pthread_cond_broadcast(&trust->renewed);
	view_release(old);
}

/* While one thread makes a new view, the others go on with the old one if they can. */
struct view *
trust_view(struct trust *trust, const struct view *outdated)
{
	struct view *view;

	pthread_mutex_lock(&trust->lock);
	while (trust->is_renewing && (trust->view == NULL || trust->view == outdated))
		pthread_cond_wait(&trust->renewed, &trust->lock);
	if (!trust->is_renewing &&
	    (trust->view == NULL || trust->view == outdated || is_due(trust, trust->view)))
		renew(trust);
	view = view_hold(trust->view);
	pthread_mutex_unlock(&trust->lock);
	return view;
}
