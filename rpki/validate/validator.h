/*
 * The RPKI as one program knows it.  Threads share a validator, and each asks it through a query of
 * its own (query.h).
 */
#ifndef RPKI_VALIDATE_VALIDATOR_H
#define RPKI_VALIDATE_VALIDATOR_H

#include <pthread.h>

#include "rpki/validate/memory.h"
#include "rpki/validate/trust_anchor.h"

struct query;

/* The keys that paths may start from, for one configured anchor. */
struct anchor_keys {
	struct value value;
	struct anchors keys;
};

struct validator_setup {
	struct fetcher *fetcher;
	struct clock clock;         /* for the age of what was fetched */
	struct clock judging_clock; /* for the dates in the files */
	struct lifetimes lifetimes;
	size_t max_size;

	/* Follows the key roll of the anchor that was added under `id`, and gives its keys. */
	void (*update_anchor)(void *arg, size_t id, struct query *query, struct anchors *keys);
	void *arg;
};

struct validator_anchor {
	char *name;
	size_t id;
	const struct anchor_keys *latest; /* guarded by the validator's lock */
};

/* Only the files of this folder look inside. */
struct validator {
	struct validator_setup setup;
	struct memory *memory;

	/* They are sorted by name, so that the order of the TALs changes no verdict. */
	ARRAY(struct validator_anchor) anchors;
	pthread_mutex_t lock;
	atomic_bool is_closing;
};

/* The fetcher must outlive the validator. */
struct validator *validator_new(const struct validator_setup *setup);

/* Cancels the fetches that are under way. */
void validator_free(struct validator *validator);

/* Comes before the first query.  It takes the keys over. */
void validator_add_anchor(struct validator *validator, const char *name, size_t id,
    struct anchors keys);

/* Takes the keys over, and returns a value for the caller to release. */
struct anchor_keys *anchor_keys_new(struct anchors keys);

/* The keys as of the last update, however long ago that was, for the caller to release. */
const struct anchor_keys *validator_latest_keys(struct validator *validator, size_t anchor);
void validator_set_latest_keys(struct validator *validator, size_t anchor,
    const struct anchor_keys *keys);

#endif
