/* Single files by their own URL, over rsync or HTTP, with the last good copy in the cache. */
#ifndef RPKI_FETCH_DIRECT_H
#define RPKI_FETCH_DIRECT_H

#include "rpki/fetch/hosts.h"

/* Gives the cached copy, and when the server last vouched for it. */
bool direct_read(const struct cache *cache, const char *url, struct buf *out, time_t *fetched);

/* Keeps bytes that came some other way, for direct_read() to give under this name. */
void direct_keep(const struct cache *cache, const char *name, struct span bytes);

/*
 * Fetches the file into `out` and into the cache, if the guard and the state of its host allow.
 * TRANSFER_UNCHANGED fills `out` too.  After TRANSFER_ABSENT the cache keeps its copy.
 */
enum transfer direct_fetch(struct hosts *hosts, const struct network *network,
    const struct cache *cache, const char *url, struct buf *out, struct error *err);

#endif
