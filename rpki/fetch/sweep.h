/* Keeps the cache within its bounds of age and size. */
#ifndef RPKI_FETCH_SWEEP_H
#define RPKI_FETCH_SWEEP_H

#include "rpki/fetch/cache_layout.h"

/* Accounts for growth.  Drops what has long been unused, and more if the cache is full. */
void cache_charge(const struct cache *cache, uint64_t cost);

#endif
