/* The cache's layout, for cache.c and sweep.c alone.  The caller frees each path. */
#ifndef RPKI_FETCH_SHELVES_H
#define RPKI_FETCH_SHELVES_H

#include "rpki/fetch/cache.h"

char *shelf_folder(const struct cache *cache, enum shelf shelf);
char *shelf_lock_path(const struct cache *cache, enum shelf shelf, const char *name);

#endif
