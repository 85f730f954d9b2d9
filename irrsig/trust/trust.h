/* The RPKI as a running program knows it: anchors, sources of files, and a view that is renewed. */
#ifndef IRRSIG_TRUST_TRUST_H
#define IRRSIG_TRUST_TRUST_H

#include "irrsig/trust/anchor_set.h"
#include "irrsig/trust/view.h"

/* What a program brings besides its settings.  All zeroes is the real world, in silence. */
struct trust_context {
	struct clock clock;
	struct notices notices;
	struct fetcher
	    *fetcher; /* stands in for mirror, cache and network; the trust takes it over */
	atomic_uint_least64_t *fetch_failures;
	bool needs_no_anchors;
};

/* Threads may share one. */
struct trust;

/* The settings must outlive the result. */
struct trust *trust_new(const struct trust_config *config, struct trust_context with,
    struct error *err);
void trust_free(struct trust *trust);

const struct anchor_set *trust_anchor_set(const struct trust *trust);

/* NULL if we are offline. */
const struct network *trust_network(const struct trust *trust);

/* The time to judge by. */
time_t trust_now(const struct trust *trust);

/*
 * The current view, for the caller to release.  It is a new one if `outdated` is still current.
 * Making a new one brings the anchors up to date.
 */
struct view *trust_view(struct trust *trust, const struct view *outdated);

/* Whether trust_view() would give this one again, which the caller holds.  It takes no lock. */
bool trust_stands_by(const struct trust *trust, const struct view *view);

/*
 * For each anchor: its status, whether it was `up` at the last look, and when it was last
 * validated.
 */
json_t *trust_describe_anchors(struct trust *trust);

/* Whether the last look reached an anchor, or there is none to reach. */
bool trust_reaches_an_anchor(struct trust *trust);

/* A view of the caller's own, with no anchors, and which has updated none. */
struct view *trust_bare_view(struct trust *trust);

#endif
