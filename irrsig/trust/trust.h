/* The RPKI as a running program knows it: its anchors, its fetcher, and its validator. */
#ifndef IRRSIG_TRUST_TRUST_H
#define IRRSIG_TRUST_TRUST_H

#include "irrsig/trust/anchor_set.h"
#include "rpki/fetch/transfer.h"

/* What a program brings besides its settings.  All zeroes is the real world, in silence. */
struct trust_context {
	struct clock clock;
	struct notices notices;

	/* If set, it replaces mirror, cache and network.  The trust takes it over. */
	struct fetcher *fetcher;

	atomic_uint_least64_t *fetch_failures;
	size_t max_memory; /* 0 for MAX_VALIDATOR_MEMORY */
	bool needs_no_anchors;
	bool renews_in_background; /* the program calls trust_renew() */
};

/* Threads may share one. */
struct trust;

/* The settings must outlive the result. */
struct trust *trust_new(const struct trust_config *config, struct trust_context context,
    struct error *err);

/* Gives the updates of anchors that are under way a few seconds to finish. */
void trust_free(struct trust *trust);

const struct anchor_set *trust_anchor_set(const struct trust *trust);
struct validator *trust_validator(const struct trust *trust);

/* NULL if we are offline. */
const struct network *trust_network(const struct trust *trust);

/* The time to judge by. */
time_t trust_now(const struct trust *trust);

/* The real time, by which evidence ages. */
time_t trust_clock(const struct trust *trust);

/* Starts the query.  It also starts the updates that are due, of anchors that no path leads to. */
void trust_start_query(struct trust *trust, struct query *query, enum fetch_mode mode);

/*
 * Starts renewing the anchors, and the paths that objects have named lately, where that is due.
 * Returns the seconds until the next call.
 */
time_t trust_renew(struct trust *trust);

/* Call this on learning that others have seen newer files.  See memory_doubt(). */
void trust_doubt(struct trust *trust);

/* Updates the anchors that are due, and waits a few seconds at most. */
void trust_await_anchors(struct trust *trust);

/* What the latest updates of the anchors have come to. */
struct trust_health {
	bool is_updating;    /* one has ended lately, or there is no anchor */
	bool reaches_anchor; /* and has validated its anchor */
};

struct trust_health trust_health(struct trust *trust);

/* For each anchor: its status, whether it was `up` at its last update, and when it last was. */
json_t *trust_describe_anchors(struct trust *trust);

#endif
