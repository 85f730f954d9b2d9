/* The fetcher of the programs: files come from the mirror, else the cache, else the network. */
#ifndef RPKI_FETCH_LAYERS_H
#define RPKI_FETCH_LAYERS_H

#include <stdatomic.h>

#include "rpki/fetch/cache.h"
#include "rpki/fetch/fetcher.h"
#include "rpki/fetch/transfer.h"

struct fetch_layers {
	struct fetcher *mirror; /* or NULL */
	struct cache cache;     /* its folder is NULL if there is none */
	struct network network;
	time_t refresh;                  /* a cached file is used for so long without asking */
	time_t retry;                    /* the least time between two polls of a server */
	atomic_uint_least64_t *failures; /* counts the failed fetches; may be NULL */
	bool offline;
	bool is_dry_run; /* we judge as of another time, so no manifest is kept as the last good */
};

/* The layers must outlive the fetcher. */
struct fetcher *layered_fetcher_new(const struct fetch_layers *layers);

#endif
