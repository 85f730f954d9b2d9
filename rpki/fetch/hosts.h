/*
 * Limits the connections to each host, and remembers which hosts are down and which URLs have timed
 * out.  Anyone can name a URL on another's host, so a host is down only if the host itself is
 * silent.  All calls are safe from several threads.
 */
#ifndef RPKI_FETCH_HOSTS_H
#define RPKI_FETCH_HOSTS_H

#include "rpki/fetch/cache.h"
#include "rpki/fetch/transfer.h"

struct hosts;

/*
 * An unreachable host is tried again after `retry_interval`, and a host or URL that timed out after
 * `timeout_memory` if that is longer.  Both go by the cache's clock.  Time-outs are also written to
 * the cache, for other processes.  Hosts are probed through `network`.  Both pointers must outlive
 * the result.
 */
struct hosts *hosts_new(const struct cache *cache, const struct network *network,
    time_t timeout_memory, time_t retry_interval);
void hosts_free(struct hosts *hosts);

/* The use of one of a host's connection slots.  The caller sets the first two fields. */
struct host_request {
	const char *url;
	bool is_rrdp;         /* a URL's time-outs are remembered separately for each use */
	enum contact contact; /* the transfer may set it */

	const atomic_bool *is_cancelled;
	struct url parts;
	struct host *host;
};

/*
 * Checks the URL with the guard, and waits for a slot.  A host that has not answered yet has only
 * one.  After TRANSFER_DONE the caller must call hosts_leave(); any other result is the request's.
 */
enum transfer hosts_enter(struct hosts *hosts, const struct network *network,
    struct host_request *request, struct error *err);

/* Frees the slot, and may probe the host first.  Returns the request's final result. */
enum transfer hosts_leave(struct hosts *hosts, struct host_request *request, enum transfer result,
    struct error *err);

/* Remembers a time-out for the request's URL alone.  It needs no slot. */
void hosts_note_timeout(const struct hosts *hosts, const struct host_request *request);

#endif
