/*
 * One round of fetching, in which each URL and each RRDP server is asked at most once, and what
 * it said, good or bad, stands.  Files come from the mirror, else the cache, else the network.
 */
#ifndef RPKI_FETCH_SOURCES_H
#define RPKI_FETCH_SOURCES_H

#include <stdatomic.h>

#include "rpki/fetch/cache.h"
#include "rpki/fetch/fetcher.h"
#include "rpki/fetch/transfer.h"

/* What all rounds share. */
struct sources {
	struct fetcher *mirror; /* or NULL */
	struct cache cache;     /* its folder is NULL if there is none */
	struct network network;
	time_t refresh;                  /* a cached file is good for so long without asking */
	atomic_uint_least64_t *failures; /* counts them; may be NULL */
	bool offline;
	bool is_dry_run; /* the time is make-believe, so what seems good now is not kept as good */
};

enum temper {
	TEMPER_USUAL = 0,  /* takes a recent copy, and falls back on an old one */
	TEMPER_EAGER = 1,  /* asks the server even if the copy is recent */
	TEMPER_STRICT = 2, /* never falls back */
	TEMPER_EAGER_STRICT = TEMPER_EAGER | TEMPER_STRICT,
};
#define TEMPER_COUNT (TEMPER_EAGER_STRICT + 1)

struct round;

struct round *round_new(const struct sources *sources);
void round_free(struct round *round);

/* The round owns it. */
struct fetcher *round_fetcher(struct round *round, enum temper temper);

#endif
