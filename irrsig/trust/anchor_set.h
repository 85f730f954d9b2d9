/* The configured trust anchors, each with its tracker. */
#ifndef IRRSIG_TRUST_ANCHOR_SET_H
#define IRRSIG_TRUST_ANCHOR_SET_H

#include "irrsig/config/sections.h"
#include "rpki/anchor/tracker.h"

#define TAL_SOURCES                                                                                \
	"Each regional registry publishes its own; Debian's package rpki-trust-anchors has all "   \
	"but ARIN's, which is at https://www.arin.net/resources/manage/rpki/arin.tal"
#define NO_ANCHORS                                                                                 \
	"no trust anchors: name TAL files with --tal, or put them in " SYSCONFDIR                  \
	"/irrsig/tals. " TAL_SOURCES

/* All zeroes is an empty one. */
struct anchor_set {
	struct anchors configured;
	struct anchor_tracker *trackers; /* one for each of those */
};

/*
 * Reads the TALs, and checks that their state can be read.  On failure the caller still frees it.
 */
bool anchor_set_load(struct anchor_set *anchor_set, const struct trust_config *config,
    const char *state, struct notices notices, struct error *err);
void anchor_set_free(struct anchor_set *anchor_set);

/* NULL if there is no anchor of that name. */
const struct anchor_tracker *anchor_set_find(const struct anchor_set *anchor_set, const char *name);

struct anchor_result {
	enum anchor_update update;
	struct anchor_state anchor_state;
	struct error err;
};

/* Follows one anchor's key roll, or with a NULL query only reads its state. */
void anchor_set_update_one(const struct anchor_tracker *tracker, struct query *query,
    struct anchor_result *result);

/*
 * The same for all anchors side by side, fetching again even if the cache is fresh.  The validator
 * may be NULL.  Returns a result for each, for anchor_set_free_results().
 */
struct anchor_result *anchor_set_update(const struct anchor_set *anchor_set,
    struct validator *validator);
void anchor_set_free_results(const struct anchor_set *anchor_set, struct anchor_result *results);

/* One anchor's state, as `anchor status --json` prints it. */
json_t *anchor_set_status(const struct anchor_tracker *tracker,
    const struct anchor_state *anchor_state);

#endif
