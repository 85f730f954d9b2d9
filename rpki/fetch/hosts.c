#include "rpki/fetch/hosts.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/condition.h"
#include "base/limits.h"
#include "base/table.h"
#include "rpki/fetch/http.h"
#include "rpki/fetch/rsync.h"

struct host {
	struct table_item item;
	struct hash name;
	size_t active, waiting; /* requests */
	time_t used;
	bool has_answered;

	/* How often the host has gone down, and when, how and why it last did. */
	uint64_t outages;
	time_t down_since;
	enum transfer result;
	struct error fault;
};

struct hosts {
	const struct cache *cache;
	const struct network *network;
	time_t timeout_memory, retry_interval;

	pthread_mutex_t lock; /* for the table, and for each host in it */
	pthread_cond_t changed;
	struct table known;
};

struct hosts *
hosts_new(const struct cache *cache, const struct network *network, time_t timeout_memory,
    time_t retry_interval)
{
	struct hosts *hosts = xcalloc(1, sizeof(*hosts));

	hosts->cache = cache;
	hosts->network = network;
	hosts->timeout_memory = timeout_memory;
	hosts->retry_interval = retry_interval;
	pthread_mutex_init(&hosts->lock, NULL);
	condition_init(&hosts->changed);
	return hosts;
}

void
hosts_free(struct hosts *hosts)
{
	if (hosts == NULL)
		return;
	for (size_t i = 0; i < hosts->known.len; i++)
		free(hosts->known.items[i]);
	table_free(&hosts->known);
	pthread_cond_destroy(&hosts->changed);
	pthread_mutex_destroy(&hosts->lock);
	free(hosts);
}

/* A name with a final dot is another host, since it can fail to resolve where the other does not.
 */
static struct hash
name_of_host(const struct url *url)
{
	struct buf origin = { 0 };
	struct hash name;

	url_print_origin(url, &origin);
	if (span_ends(url->host, "."))
		buf_add_char(&origin, '.');
	name = hash_of(buf_span(&origin));
	buf_free(&origin);
	return name;
}

static struct hash
name_of_url(const struct host_request *request)
{
	char *text = xasprintf("%s %s", request->is_rrdp ? "rrdp" : "file", request->url);
	const struct hash name = hash_of(span_of(text));

	free(text);
	return name;
}

static bool
is_recent(const struct hosts *hosts, time_t since, time_t duration)
{
	const time_t now = clock_now(hosts->cache->clock);

	return since <= now && now - since < duration;
}

static void
record_timeout(const struct hosts *hosts, struct hash name)
{
	const int64_t now = clock_now(hosts->cache->clock);
	const struct cache_entry entry = { .name = { CACHE_HOST, name },
		.bytes = span_bytes(&now, sizeof(now)) };

	cache_write(hosts->cache, &entry, 1);
}

static bool
check_no_timeout(const struct hosts *hosts, struct hash name, const char *what, struct error *err)
{
	struct buf record = { 0 };
	int64_t when = 0;

	if (cache_read(hosts->cache, CACHE_HOST, &name, &record) && record.len == sizeof(when))
		memcpy(&when, record.ptr, sizeof(when));
	buf_free(&record);
	if (when > 0 && is_recent(hosts, when, hosts->timeout_memory))
		return fail(err, REASON_FETCH_FAILED,
		    "the %s timed out at %s, and is left alone until %s", what, time_text(when).str,
		    time_text(when + hosts->timeout_memory).str);
	return true;
}

static void
forget(struct hosts *hosts, struct host *host)
{
	table_remove(&hosts->known, &host->item);
	free(host);
}

/* Forgets the idle hosts whose state has lapsed, and the least recently used if the table is full.
 */
static void
make_room(struct hosts *hosts, time_t now)
{
	const time_t memory = later(hosts->timeout_memory, hosts->retry_interval);
	struct host *oldest = NULL;

	for (size_t i = hosts->known.len; i-- > 0;) {
		struct host *host = (struct host *)hosts->known.items[i];

		if (host->active > 0 || host->waiting > 0)
			continue;
		if (now - host->used > memory)
			forget(hosts, host);
		else if (oldest == NULL || host->used <= oldest->used)
			oldest = host;
	}
	if (hosts->known.len >= MAX_KNOWN_HOSTS && oldest != NULL)
		forget(hosts, oldest);
}

static struct host *
find(struct hosts *hosts, const struct hash *name)
{
	const time_t now = clock_now(hosts->cache->clock);
	struct host *host = table_find(&hosts->known, hash_span(name));

	if (host == NULL) {
		make_room(hosts, now);
		host = xcalloc(1, sizeof(*host));
		host->name = *name;
		table_add(&hosts->known, &host->item, hash_span(&host->name));
	}
	host->used = now;
	return host;
}

static bool
is_down(const struct hosts *hosts, const struct host *host)
{
	return host->outages > 0 &&
	    is_recent(hosts, host->down_since,
		host->result == TRANSFER_TIMED_OUT
		    ? later(hosts->timeout_memory, hosts->retry_interval)
		    : hosts->retry_interval);
}

static void
await_change(struct hosts *hosts)
{
	condition_wait_until(&hosts->changed, &hosts->lock,
	    clock_monotonic() + CANCEL_CHECK_MS / 1e3);
}

/* A request that is waiting when the host goes down fails, however soon the host is tried again. */
static enum transfer
take_slot(struct hosts *hosts, const struct host_request *request, struct error *err)
{
	struct host *host = request->host;
	const uint64_t outages = host->outages;

	while (host->outages == outages && !is_down(hosts, host)) {
		if (cancel_is_set(request->is_cancelled))
			return transfer_cancelled(err);
		if (host->active < (host->has_answered ? MAX_HOST_CONNECTIONS : 1)) {
			host->active++;
			return TRANSFER_DONE;
		}
		host->waiting++;
		await_change(hosts);
		host->waiting--;
	}
	*err = host->fault;
	return host->result;
}

enum transfer
hosts_enter(struct hosts *hosts, const struct network *network, struct host_request *request,
    struct error *err)
{
	enum transfer result;
	struct hash name;

	request->is_cancelled = network->is_cancelled;
	request->contact = CONTACT_UNKNOWN;
	if (cancel_is_set(request->is_cancelled))
		return transfer_cancelled(err);
	if (!guard_check_url(&network->guard, request->url, &request->parts, err))
		return TRANSFER_FAILED;
	name = name_of_host(&request->parts);
	if (!check_no_timeout(hosts, name, "host", err))
		return TRANSFER_TIMED_OUT;
	if (!check_no_timeout(hosts, name_of_url(request), "URL", err))
		return TRANSFER_TIMED_OUT;
	pthread_mutex_lock(&hosts->lock);
	request->host = find(hosts, &name);
	result = take_slot(hosts, request, err);
	pthread_mutex_unlock(&hosts->lock);
	return result;
}

/* Tells a silent host from a path that hangs, or from a file that is too large for the link. */
static bool
is_silent(const struct hosts *hosts, const struct host_request *request)
{
	struct network brief = *hosts->network;
	struct error ignored;

	if (request->contact != CONTACT_UNKNOWN)
		return request->contact == CONTACT_NONE;
	brief.timeout = earlier(brief.timeout, MAX_PROBE_TIME);
	brief.is_cancelled = request->is_cancelled;
	if (request->parts.scheme == SCHEME_RSYNC)
		return rsync_probe(&brief, &request->parts, &ignored) >= TRANSFER_UNREACHABLE;
	return http_probe(&brief, &request->parts, &ignored) >= TRANSFER_UNREACHABLE;
}

void
hosts_note_timeout(const struct hosts *hosts, const struct host_request *request)
{
	record_timeout(hosts, name_of_url(request));
}

enum transfer
hosts_leave(struct hosts *hosts, struct host_request *request, enum transfer result,
    struct error *err)
{
	struct host *host = request->host;
	const bool went_silent = result >= TRANSFER_UNREACHABLE && is_silent(hosts, request);
	const bool is_cancelled = result >= TRANSFER_FAILED && cancel_is_set(request->is_cancelled);

	if (is_cancelled)
		result = transfer_cancelled(err);
	if (result == TRANSFER_UNREACHABLE && !went_silent)
		result = TRANSFER_FAILED;
	if (result == TRANSFER_TIMED_OUT)
		record_timeout(hosts, went_silent ? host->name : name_of_url(request));
	pthread_mutex_lock(&hosts->lock);
	host->active--;
	host->used = clock_now(hosts->cache->clock);
	if (!is_cancelled)
		host->has_answered = !went_silent;
	if (!is_cancelled && went_silent) {
		host->outages++;
		host->down_since = host->used;
		host->result = result;
		host->fault = *err;
	}
	pthread_cond_broadcast(&hosts->changed);
	pthread_mutex_unlock(&hosts->lock);
	return result;
}
