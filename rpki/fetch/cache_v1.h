/*
 * A cache of version 1, which has a file for each entry.  We read it where our own cache lacks an
 * entry, and never add to it.  These calls do nothing if there is no such cache.
 */
#ifndef RPKI_FETCH_CACHE_V1_H
#define RPKI_FETCH_CACHE_V1_H

#include "rpki/fetch/cache_layout.h"

/* Gives a record in the form that it has in the store. */
bool cache_v1_read(const struct cache *cache, const struct store_name *name, struct buf *out);

bool cache_v1_read_replica_file(const struct cache *cache, const struct hash *server,
    const struct hash *name, struct buf *out);

/* For these two, CACHE_REPLICA_STATE with a server's hash names the whole copy of that server. */
bool cache_v1_has(const struct cache *cache, const struct store_name *name);
void cache_v1_remove(const struct cache *cache, const struct store_name *name);

#endif
