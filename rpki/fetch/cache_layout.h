/* The cache's layout, for cache.c and sweep.c alone.  The caller frees each path. */
#ifndef RPKI_FETCH_CACHE_LAYOUT_H
#define RPKI_FETCH_CACHE_LAYOUT_H

#include "rpki/fetch/cache.h"

char *cache_area_folder(const struct cache *cache, enum cache_area area);

/* As cache_lock(), but fails where it would have to wait. */
bool cache_try_lock(const struct cache *cache, enum cache_area area, const struct hash *name,
    int *fd);

#endif
