#include "rpki/fetch/hosts.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/limits.h"
#include "base/memo.h"

struct host {
	struct hash name;
	size_t active;
	bool has_answered;
	struct error down; /* REASON_NONE while it is not */
};

struct hosts {
	const struct cache *cache;
	time_t memory;
	struct memo *known;
	pthread_mutex_t lock;
	pthread_cond_t changed;
};

struct hosts *
hosts_new(const struct cache *cache, time_t memory)
{
	struct hosts *hosts = xcalloc(1, sizeof(*hosts));

	hosts->cache = cache;
	hosts->memory = memory;
	hosts->known = memo_new(free);
	pthread_mutex_init(&hosts->lock, NULL);
	pthread_cond_init(&hosts->changed, NULL);
	return hosts;
}

void
hosts_free(struct hosts *hosts)
{
	memo_free(hosts->known);
	pthread_cond_destroy(&hosts->changed);
	pthread_mutex_destroy(&hosts->lock);
	free(hosts);
}

static void
recall(const struct hosts *hosts, struct host *host)
{
	json_t *record = cache_read_record(hosts->cache, SHELF_HOSTS, &host->name);
	const time_t now = clock_now(hosts->cache->clock);
	time_t when;

	if (json_to_time(json_object_get(record, "timed_out"), &when) && when <= now &&
	    now - when < hosts->memory)
		error_set(&host->down, REASON_FETCH_FAILED,
		    "the host timed out at %s, and is left alone until %s", time_text(when).str,
		    time_text(when + hosts->memory).str);
	json_decref(record);
}

static struct host *
find(struct hosts *hosts, const struct url *url)
{
	struct buf origin = { 0 };
	struct host *host;

	url_print_origin(url, &origin);
	host = memo_claim(hosts->known, buf_span(&origin));
	if (host == NULL) {
		host = xcalloc(1, sizeof(*host));
		host->name = hash_of(buf_span(&origin));
		recall(hosts, host);
		memo_fill(hosts->known, buf_span(&origin), host);
	}
	buf_free(&origin);
	return host;
}

struct host *
hosts_enter(struct hosts *hosts, const struct url *url, struct error *err)
{
	struct host *host = find(hosts, url);

	pthread_mutex_lock(&hosts->lock);
	while (host->down.reason == REASON_NONE &&
	    host->active >= (host->has_answered ? MAX_HOST_CONNECTIONS : 1))
		pthread_cond_wait(&hosts->changed, &hosts->lock);
	if (host->down.reason == REASON_NONE) {
		host->active++;
	} else {
		*err = host->down;
		host = NULL;
	}
	pthread_mutex_unlock(&hosts->lock);
	return host;
}

void
hosts_leave(struct hosts *hosts, struct host *host, enum transfer result, const struct error *err)
{
	if (result == TRANSFER_TIMED_OUT)
		cache_write_record(hosts->cache, SHELF_HOSTS, &host->name,
		    json_pack("{s:o}", "timed_out",
			json_from_time(clock_now(hosts->cache->clock))));
	pthread_mutex_lock(&hosts->lock);
	host->active--;
	if (result >= TRANSFER_UNREACHABLE)
		host->down = *err;
	else
		host->has_answered = true;
	pthread_cond_broadcast(&hosts->changed);
	pthread_mutex_unlock(&hosts->lock);
}
