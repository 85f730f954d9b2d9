#include "rpki/fetch/online.h"

#include <stdlib.h>

#include "base/limits.h"
#include "rpki/fetch/direct.h"
#include "rpki/fetch/hosts.h"
#include "rpki/fetch/rrdp.h"
#include "rpki/fetch/server_log.h"

struct online {
	const struct fetch_layers *layers;
	struct network network;
	atomic_bool is_cancelled;
	struct hosts *hosts;
	struct server_log *log;
	_Atomic(time_t) cache_failed_at; /* or 0 */
};

struct online *
online_new(const struct fetch_layers *layers)
{
	struct online *online = xcalloc(1, sizeof(*online));

	online->layers = layers;
	online->network = layers->network;
	online->network.is_cancelled = &online->is_cancelled;
	online->hosts = hosts_new(&layers->cache, &online->network,
	    earlier(layers->refresh, TIMEOUT_MEMORY), layers->retry);
	online->log = server_log_new();
	return online;
}

void
online_free(struct online *online)
{
	if (online == NULL)
		return;
	server_log_free(online->log);
	hosts_free(online->hosts);
	free(online);
}

void
online_cancel(struct online *online)
{
	online->is_cancelled = true;
}

static time_t
now_of(const struct online *online)
{
	return clock_now(online->layers->cache.clock);
}

/* A cache that cannot be written falls behind servers that are up, and may lack a revocation. */
static void
stop_falling_back(struct online *online, const struct error *why)
{
	online->cache_failed_at = now_of(online);
	notice(online->layers->cache.notices, "%s; so no old copy stands in for a failed fetch",
	    why->text);
}

/* This lasts as long as the memory of a fetch that has failed for the same cause. */
bool
online_may_fall_back(const struct online *online)
{
	const time_t failed_at = online->cache_failed_at;

	return !is_within(failed_at, online->layers->retry, now_of(online));
}

static void
end_transfer(struct online *online, enum transfer result)
{
	struct error why;

	if (!cache_check_room(&online->layers->cache, &why))
		stop_falling_back(online, &why);

	/* This starts the daily sweep. */
	cache_charge(&online->layers->cache, 0);
	if (result >= TRANSFER_FAILED && online->layers->failures != NULL)
		++*online->layers->failures;
}

static bool
is_recent(const struct online *online, time_t fetched, enum fetch_mode mode)
{
	return mode == FETCH_USUAL && is_within(fetched, online->layers->refresh, now_of(online));
}

static bool
is_as_listed(const struct wanted *wanted, const struct buf *bytes)
{
	struct hash hash;

	if (wanted->hash == NULL)
		return true;
	hash = hash_of(buf_span(bytes));
	return hash_equal(&hash, wanted->hash);
}

bool
online_is_rsync_busy(struct online *online, const char *url)
{
	return server_log_count(online->log, url_server(url), now_of(online), 0) >
	    RSYNC_FILES_BEFORE_RRDP;
}

static bool
get_direct(struct online *online, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	const struct cache *cache = &online->layers->cache;
	const bool is_rsync = url_is_rsync(span_of(wanted->url));
	enum transfer result;
	struct url url;
	time_t fetched;

	if (!guard_check_url(&online->network.guard, wanted->url, &url, err)) {
		*report = (struct fetch_report){ FROM_SERVER, now_of(online), true, is_rsync };
		return false;
	}
	if (direct_read(cache, wanted->url, out, &fetched) &&
	    is_recent(online, fetched, wanted->mode) && is_as_listed(wanted, out)) {
		*report = (struct fetch_report){ .provenance = FROM_CACHE, .asked_at = fetched };
		return true;
	}
	if (is_rsync)
		server_log_count(online->log, url_server(wanted->url), now_of(online), 1);
	result = direct_fetch(online->hosts, &online->network, cache, wanted->url, out, err);
	end_transfer(online, result);
	*report = (struct fetch_report){
		.provenance = FROM_SERVER,
		.asked_at = now_of(online),
		.has_failed = result >= TRANSFER_FAILED,
		.may_be_on_rrdp =
		    is_rsync && result >= TRANSFER_FAILED && result != TRANSFER_ABSENT,
	};
	return !report->has_failed;
}

/* Whether the RRDP server need not be asked now.  If so, fills in the report and any error. */
static bool
has_rrdp_answer(struct online *online, const char *notify, enum fetch_mode mode,
    struct fetch_report *report, struct error *err)
{
	const struct rrdp_status status = server_log_status(online->log, notify, err);
	const bool was_just_asked =
	    is_within(status.asked_at, online->layers->retry, now_of(online));

	if (is_recent(online, status.synchronized_at, mode) &&
	    (!was_just_asked || status.has_failed)) {
		*report = (struct fetch_report){ FROM_CACHE, status.synchronized_at, false, false };
		return true;
	}
	*report = (struct fetch_report){ FROM_SERVER, status.asked_at, status.has_failed, false };
	return was_just_asked;
}

bool
online_is_synchronized(struct online *online, const char *notify, enum fetch_mode mode)
{
	struct fetch_report report;
	struct error ignored;

	return has_rrdp_answer(online, notify, mode, &report, &ignored) && !report.has_failed;
}

/* The caller holds the replica's lock, so nobody else is asking this server. */
static void
synchronize(struct online *online, const struct wanted *wanted, struct replica *replica,
    struct fetch_report *report, struct error *err)
{
	const char *notify = wanted->notify;
	enum transfer result;

	replica_check(replica, wanted->url);
	server_log_set_synchronized(online->log, notify,
	    replica->held.version.serial > 0 ? replica->fetched : 0);
	if (has_rrdp_answer(online, notify, wanted->mode, report, err))
		return;
	result = rrdp_sync(online->hosts, &online->network, notify, replica, err);
	*report =
	    (struct fetch_report){ FROM_SERVER, now_of(online), result >= TRANSFER_FAILED, false };
	if (replica->disk_fault.reason != REASON_NONE)
		stop_falling_back(online, &replica->disk_fault);
	end_transfer(online, result);
	server_log_set_asked(online->log, notify, report->asked_at,
	    report->has_failed ? err : NULL);
	if (!report->has_failed)
		server_log_set_synchronized(online->log, notify, replica->fetched);
}

static bool
read_under_lock(struct online *online, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	const struct cache *cache = &online->layers->cache;
	struct replica replica;
	bool ok;

	if (!replica_open(&replica, cache, wanted->notify, &online->is_cancelled, err)) {
		if (err->reason == REASON_SYSTEM)
			stop_falling_back(online, err);
		*report = (struct fetch_report){ FROM_SERVER, now_of(online), true, false };
		return fail_within(err, REASON_FETCH_FAILED, "%s", wanted->notify);
	}
	synchronize(online, wanted, &replica, report, err);
	if (report->has_failed)
		ok = fail_within(err, REASON_NONE, "%s", wanted->notify);
	else
		ok = replica_read(cache, wanted->notify, wanted->url, out, err);
	replica_close(&replica);
	return ok;
}

/* Entries are replaced atomically, so only one that is missing or unexpected needs the lock. */
static bool
read_from_rrdp(struct online *online, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	struct url url;

	if (!has_rrdp_answer(online, wanted->notify, wanted->mode, report, err)) {
		if (guard_check_url(&online->network.guard, wanted->notify, &url, err))
			return read_under_lock(online, wanted, out, report, err);
		*report = (struct fetch_report){ FROM_SERVER, now_of(online), true, false };
	}
	if (report->has_failed)
		return fail_within(err, REASON_NONE, "%s", wanted->notify);
	if (replica_read(&online->layers->cache, wanted->notify, wanted->url, out, err) &&
	    is_as_listed(wanted, out))
		return true;
	return read_under_lock(online, wanted, out, report, err);
}

/*
 * A CA withdraws a signer's certificate as it revokes it, and only a copy can then show that it is
 * revoked.  The copy's name has the server in it, so that no other server can replace it.
 */
static char *
name_of_kept_certificate(const struct wanted *wanted)
{
	if (wanted->notify == NULL || wanted->hash != NULL ||
	    !span_ends(span_of(wanted->url), ".cer"))
		return NULL;
	return xasprintf("%s %s", wanted->url, wanted->notify);
}

static bool
get_rrdp(struct online *online, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	const struct cache *cache = &online->layers->cache;
	char *name;

	if (!read_from_rrdp(online, wanted, out, report, err))
		return false;
	if (wanted->is_read_once)
		return true;
	name = name_of_kept_certificate(wanted);
	if (name != NULL)
		direct_keep(cache, name, buf_span(out));
	else if (wanted->hash != NULL && is_as_listed(wanted, out))
		cache_write(cache,
		    &(struct cache_entry){
			.name = { CACHE_OBJECT, *wanted->hash }, .bytes = buf_span(out) },
		    1);
	free(name);
	return true;
}

/* rsync gets one file where RRDP would get a whole repository, but deltas are cheaper still. */
static bool
prefers_rrdp(struct online *online, const char *notify)
{
	return server_log_count(online->log, span_of(notify), now_of(online), 1) >
	    RSYNC_FILES_BEFORE_RRDP ||
	    replica_exists(&online->layers->cache, notify);
}

static bool
get_by_either(struct online *online, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	const bool is_rrdp_first = prefers_rrdp(online, wanted->notify);
	const bool first_ok =
	    (is_rrdp_first ? get_rrdp : get_direct)(online, wanted, out, report, err);
	struct fetch_report second_report;
	struct buf other = { 0 };
	struct error second;
	bool second_ok;

	if (first_ok && is_as_listed(wanted, out))
		return true;
	second_ok = (is_rrdp_first ? get_direct : get_rrdp)(online, wanted, &other, &second_report,
	    &second);
	if (second_ok) {
		if (is_rrdp_first && !first_ok)
			notice(online->layers->cache.notices, "%s; using rsync", err->text);
		buf_set(out, buf_span(&other));
		*report = second_report;
	} else if (!first_ok) {
		error_add_cause(err, &second);

		/* If a recent copy merely lacks the file, a second fetch may still find it. */
		if (second_report.provenance == FROM_CACHE)
			*report = second_report;
	}
	buf_free(&other);
	return first_ok || second_ok;
}

bool
online_get(struct online *online, const struct wanted *wanted, struct buf *out,
    struct fetch_report *report, struct error *err)
{
	if (wanted->notify == NULL)
		return get_direct(online, wanted, out, report, err);
	if (wanted->is_rrdp_only)
		return get_rrdp(online, wanted, out, report, err);
	return get_by_either(online, wanted, out, report, err);
}

static bool
read_kept_certificate(const struct cache *cache, const struct wanted *wanted, struct buf *out)
{
	char *name = name_of_kept_certificate(wanted);
	time_t fetched;
	const bool is_kept = name != NULL && direct_read(cache, name, out, &fetched);

	free(name);
	return is_kept;
}

bool
online_has_kept_certificate(const struct cache *cache, const struct wanted *wanted)
{
	struct buf bytes = { 0 };
	const bool is_kept = read_kept_certificate(cache, wanted, &bytes);

	buf_free(&bytes);
	return is_kept;
}

bool
online_read_old_copy(const struct cache *cache, const struct wanted *wanted, struct buf *out)
{
	struct error ignored;
	time_t fetched;

	if (wanted->notify != NULL &&
	    replica_read(cache, wanted->notify, wanted->url, out, &ignored) &&
	    is_as_listed(wanted, out))
		return true;
	if (read_kept_certificate(cache, wanted, out))
		return true;
	return !wanted->is_rrdp_only && direct_read(cache, wanted->url, out, &fetched) &&
	    is_as_listed(wanted, out);
}
