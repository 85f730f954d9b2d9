#include "rpki/fetch/sources.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/memo.h"
#include "rpki/fetch/direct.h"
#include "rpki/fetch/hosts.h"
#include "rpki/fetch/rrdp.h"

/* After so many single files from one repository, its snapshot is the cheaper way. */
#define RSYNC_FILES_BEFORE_RRDP 32

struct front {
	struct fetcher fetcher;
	struct round *round;
	enum temper temper;
};

/* What came of asking a server. */
struct answer {
	struct error *fault; /* or NULL */
	struct buf bytes;    /* of a single file, if the cache could not take them */
};

struct round {
	const struct sources *sources;
	struct hosts *hosts;
	struct memo *files;   /* URL -> answer */
	struct memo *servers; /* notification URL -> answer */
	struct memo *demand;  /* notification URL -> atomic_size_t */
	struct front fronts[TEMPER_COUNT];
};

static void
release_answer(void *value)
{
	struct answer *answer = value;

	buf_free(&answer->bytes);
	free(answer->fault);
	free(answer);
}

/* A cache that cannot be written falls behind servers that are up, and may lack a revocation. */
static void
stop_falling_back(struct round *round, const struct error *why)
{
	for (enum temper temper = 0; temper < TEMPER_COUNT; temper++)
		round->fronts[temper].fetcher.never_falls_back = true;
	notice(round->sources->cache.notices, "%s; so no old copy stands in for a failed fetch",
	    why->text);
}

static struct answer *
answer_new(struct round *round, bool ok, const struct error *err)
{
	struct answer *answer = xcalloc(1, sizeof(*answer));
	struct error why;

	if (!cache_check_room(&round->sources->cache, &why))
		stop_falling_back(round, &why);
	if (!ok) {
		answer->fault = xcalloc(1, sizeof(*err));
		*answer->fault = *err;
		if (round->sources->failures != NULL)
			++*round->sources->failures;
	}
	return answer;
}

static bool
take_answer(const struct answer *answer, struct error *err)
{
	if (answer->fault != NULL)
		*err = *answer->fault;
	return answer->fault == NULL;
}

static bool
is_recent(const struct front *front, time_t fetched)
{
	const struct sources *sources = front->round->sources;
	const time_t age = clock_now(sources->cache.clock) - fetched;

	return (front->temper & TEMPER_EAGER) == 0 && age >= 0 && age < sources->refresh;
}

static bool
is_as_listed(const struct wanted *wanted, const struct buf *bytes)
{
	const struct hash hash = hash_of(buf_span(bytes));

	return wanted->hash == NULL || hash_equal(&hash, wanted->hash);
}

static struct answer *
ask_for_file(struct round *round, const char *url)
{
	const struct sources *sources = round->sources;
	enum transfer result;
	struct buf bytes = { 0 }, copy = { 0 };
	struct answer *answer;
	struct error err;
	time_t fetched;

	result = direct_fetch(round->hosts, &sources->network, &sources->cache, url, &bytes, &err);
	answer = answer_new(round, result < TRANSFER_FAILED, &err);
	if (answer->fault == NULL &&
	    !(direct_read(&sources->cache, url, &copy, &fetched) &&
		span_equal(buf_span(&copy), buf_span(&bytes))))
		answer->bytes = bytes;
	else
		buf_free(&bytes);
	buf_free(&copy);
	return answer;
}

static bool
get_direct(const struct front *front, const struct wanted *wanted, struct buf *out,
    struct error *err)
{
	struct round *round = front->round;
	const struct cache *cache = &round->sources->cache;
	struct answer *answer;
	time_t fetched;

	if (direct_read(cache, wanted->url, out, &fetched) && is_recent(front, fetched) &&
	    is_as_listed(wanted, out))
		return true;
	answer = memo_claim(round->files, span_of(wanted->url));
	if (answer == NULL) {
		answer = ask_for_file(round, wanted->url);
		memo_fill(round->files, span_of(wanted->url), answer);
	}
	buf_set(out, buf_span(&answer->bytes));
	return take_answer(answer, err) &&
	    (out->len > 0 || direct_read(cache, wanted->url, out, &fetched) ||
		fail(err, REASON_FETCH_FAILED, "dropped from the cache, which is too small"));
}

static bool
synchronize(struct round *round, const char *notify, struct replica *replica, struct error *err)
{
	const enum transfer result =
	    rrdp_sync(round->hosts, &round->sources->network, notify, replica, err);

	if (replica->disk_fault.reason != REASON_NONE)
		stop_falling_back(round, &replica->disk_fault);
	return result < TRANSFER_FAILED;
}

/* The replica's lock is held, so nobody else can be at work on this answer. */
static bool
ask_server(const struct front *front, const char *notify, struct replica *replica,
    struct error *err)
{
	struct round *round = front->round;
	struct answer *answer;

	if (replica->held.version.serial > 0 && is_recent(front, replica->fetched))
		return true;
	answer = memo_claim(round->servers, span_of(notify));
	if (answer == NULL) {
		answer = answer_new(round, synchronize(round, notify, replica, err), err);
		memo_fill(round->servers, span_of(notify), answer);
	}
	return take_answer(answer, err);
}

/*
 * A CA withdraws a signer's certificate as it revokes it, and only a copy can then show that it is
 * revoked.  The copy's name has the server in it, so that no other server can replace it.
 */
static char *
keepsake_name(const struct wanted *wanted)
{
	return wanted->notify != NULL && wanted->hash == NULL &&
		span_ends(span_of(wanted->url), ".cer")
	    ? xasprintf("%s %s", wanted->url, wanted->notify)
	    : NULL;
}

static void
keep_from_rrdp(const struct cache *cache, const struct wanted *wanted, const struct buf *bytes)
{
	char *name = keepsake_name(wanted);

	if (name != NULL)
		direct_keep(cache, name, buf_span(bytes));
	else if (wanted->hash != NULL && is_as_listed(wanted, bytes))
		cache_write_object(cache, buf_span(bytes));
	free(name);
}

static bool
get_rrdp(const struct front *front, const struct wanted *wanted, struct buf *out, struct error *err)
{
	const struct sources *sources = front->round->sources;
	struct replica replica;
	struct url url;
	bool ok;

	if (!guard_check_url(&sources->network.guard, wanted->notify, &url, err))
		return fail_within(err, REASON_NONE, "%s", wanted->notify);
	if (!replica_open(&replica, &sources->cache, wanted->notify, sources->network.is_cancelled,
		err)) {
		stop_falling_back(front->round, err);
		return fail_within(err, REASON_FETCH_FAILED, "%s", wanted->notify);
	}
	replica_check(&replica, wanted->url);
	ok = (ask_server(front, wanted->notify, &replica, err) ||
		 fail_within(err, REASON_NONE, "%s", wanted->notify)) &&
	    replica_read(&sources->cache, wanted->notify, wanted->url, out, err);
	replica_close(&replica);
	if (ok)
		keep_from_rrdp(&sources->cache, wanted, out);
	return ok;
}

/* rsync gets one file where RRDP would get a whole repository, but deltas are cheaper still. */
static bool
prefers_rrdp(struct round *round, const char *notify)
{
	atomic_size_t *demand = memo_claim(round->demand, span_of(notify));

	if (demand == NULL) {
		demand = xcalloc(1, sizeof(*demand));
		memo_fill(round->demand, span_of(notify), demand);
	}
	return ++*demand > RSYNC_FILES_BEFORE_RRDP ||
	    replica_exists(&round->sources->cache, notify);
}

/* Each transport falls back on the other.  If neither has the listed hash, the caller says so. */
static bool
get_online(const struct front *front, const struct wanted *wanted, struct buf *out,
    struct error *err)
{
	const bool rrdp_first =
	    wanted->notify != NULL && prefers_rrdp(front->round, wanted->notify);
	const bool first_ok = (rrdp_first ? get_rrdp : get_direct)(front, wanted, out, err);
	struct buf other = { 0 };
	struct error second;
	bool second_ok;

	if (wanted->notify == NULL || (first_ok && is_as_listed(wanted, out)))
		return first_ok;
	second_ok = (rrdp_first ? get_direct : get_rrdp)(front, wanted, &other, &second);
	if (second_ok && rrdp_first && !first_ok)
		notice(front->fetcher.notices, "%s; using rsync", err->text);
	if (second_ok)
		buf_set(out, buf_span(&other));
	else if (!first_ok)
		error_set(err, err->reason == second.reason ? second.reason : REASON_FETCH_FAILED,
		    "%s; and %s", err->text, second.text);
	buf_free(&other);
	return first_ok || second_ok;
}

static bool
get_old_copy(const struct cache *cache, const struct wanted *wanted, struct buf *out)
{
	char *name = keepsake_name(wanted);
	struct error ignored;
	time_t fetched;
	const bool ok = (wanted->notify != NULL &&
			    replica_read(cache, wanted->notify, wanted->url, out, &ignored) &&
			    is_as_listed(wanted, out)) ||
	    (name != NULL && direct_read(cache, name, out, &fetched)) ||
	    (direct_read(cache, wanted->url, out, &fetched) && is_as_listed(wanted, out));

	free(name);
	return ok;
}

static bool
get_from_mirror(const struct sources *sources, const struct wanted *wanted, struct buf *out,
    struct error *err)
{
	if (sources->mirror == NULL)
		return fail(err, REASON_FETCH_FAILED, "%s: not in the cache, and we are offline",
		    wanted->url);
	return sources->mirror->get(sources->mirror, wanted, out, err);
}

static bool
front_get(struct fetcher *self, const struct wanted *wanted, struct buf *out, struct error *err)
{
	const struct front *front = (struct front *)self;
	const struct sources *sources = front->round->sources;
	const struct cache *cache = &sources->cache;
	struct url url;

	if (get_from_mirror(sources, wanted, out, err))
		return true;
	if (cache->folder != NULL && wanted->hash != NULL &&
	    cache_read_object(cache, wanted->hash, out))
		return true;
	if (sources->offline)
		return cache->folder != NULL && !self->never_falls_back &&
		    get_old_copy(cache, wanted, out);

	/* Where RRDP may serve the file, an rsync URL is no more than its name. */
	if ((wanted->notify != NULL ||
		guard_check_url(&sources->network.guard, wanted->url, &url, err)) &&
	    get_online(front, wanted, out, err))
		return true;
	error_wrap(err, REASON_NONE, "%s", wanted->url);
	if (err->reason == REASON_FETCH_REFUSED || self->never_falls_back ||
	    !get_old_copy(cache, wanted, out))
		return false;
	notice(cache->notices, "%s; using the cached copy", err->text);
	return true;
}

/* A mirror is the operator's own word, and may go back in time. */
static bool
is_remembered(const struct sources *sources, const char *url)
{
	const struct wanted wanted = { .url = url };
	struct buf bytes = { 0 };
	struct error ignored;
	const bool is_mirrored = get_from_mirror(sources, &wanted, &bytes, &ignored);

	buf_free(&bytes);
	return sources->cache.folder != NULL && !is_mirrored;
}

static bool
front_recall(struct fetcher *self, const struct edition *edition, struct buf *out)
{
	const struct sources *sources = ((struct front *)self)->round->sources;
	json_t *record;
	bool ok;

	if (!is_remembered(sources, edition->url))
		return false;
	record = cache_read_record(&sources->cache, SHELF_POINTS, &edition->ca);
	ok = json_to_bytes(json_object_get(record, "manifest"), out);
	json_decref(record);
	return ok;
}

/* Another process may have kept a newer manifest since we looked. */
static void
front_keep(struct fetcher *self, const struct edition *edition, struct span bytes)
{
	const struct sources *sources = ((struct front *)self)->round->sources;
	const struct cache *cache = &sources->cache;
	struct error ignored;
	const char *order;
	json_t *record;
	int lock;

	if (sources->is_dry_run || !is_remembered(sources, edition->url) ||
	    !cache_lock(cache, SHELF_POINTS, &edition->ca, &lock, &ignored))
		return;
	record = cache_read_record(cache, SHELF_POINTS, &edition->ca);
	order = json_string_value(json_object_get(record, "order"));
	if (order == NULL || strcmp(order, edition->order) <= 0)
		cache_write_record(cache, SHELF_POINTS, &edition->ca,
		    json_pack("{s:s, s:s, s:o}", "url", edition->url, "order", edition->order,
			"manifest", json_from_bytes(bytes)));
	json_decref(record);
	close(lock);
}

static bool
front_holds(struct fetcher *self, const struct hash *hash)
{
	return cache_has_object(&((struct front *)self)->round->sources->cache, hash);
}

struct round *
round_new(const struct sources *sources)
{
	struct round *round = xcalloc(1, sizeof(*round));

	round->sources = sources;
	round->hosts = hosts_new(&sources->cache, &sources->network,
	    earlier(sources->refresh, TIMEOUT_MEMORY), MINUTE);
	round->files = memo_new(release_answer);
	round->servers = memo_new(release_answer);
	round->demand = memo_new(free);
	for (enum temper temper = 0; temper < TEMPER_COUNT; temper++)
		round->fronts[temper] = (struct front){
			.fetcher = {
				.get = front_get,
				.recall = front_recall,
				.keep = front_keep,
				.holds = front_holds,
				.never_falls_back = (temper & TEMPER_STRICT) != 0,
				.notices = sources->cache.notices,
			},
			.round = round,
			.temper = temper,
		};
	return round;
}

void
round_free(struct round *round)
{
	if (round == NULL)
		return;
	memo_free(round->demand);
	memo_free(round->servers);
	memo_free(round->files);
	hosts_free(round->hosts);
	free(round);
}

struct fetcher *
round_fetcher(struct round *round, enum temper temper)
{
	return &round->fronts[temper].fetcher;
}
