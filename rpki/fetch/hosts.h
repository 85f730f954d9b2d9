/* Remembers which hosts are down, so that each costs one attempt however many URLs name it. */
#ifndef RPKI_FETCH_HOSTS_H
#define RPKI_FETCH_HOSTS_H

#include "rpki/fetch/cache.h"
#include "rpki/fetch/transfer.h"

struct hosts;
struct host;

/* A time-out is also written to the cache, and heeded for `memory` seconds. */
struct hosts *hosts_new(const struct cache *cache, time_t memory);
void hosts_free(struct hosts *hosts);

/*
 * Asks for a turn at the URL's host, and waits if it has enough to do.  A host that has not
 * answered yet gets one request at a time.  Returns NULL, and why, if the host is known to be down.
 */
struct host *hosts_enter(struct hosts *hosts, const struct url *url, struct error *err);
void hosts_leave(struct hosts *hosts, struct host *host, enum transfer result,
    const struct error *err);

#endif
