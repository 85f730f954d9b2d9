/* A snapshot as one query sees it: through the sources that the client has selected. */
#ifndef IRRSIG_FILTER_VIEW_H
#define IRRSIG_FILTER_VIEW_H

#include "irrsig/filter/snapshot.h"

/* What the settings say about sources.  All zeroes means that they say nothing. */
struct source_settings {
	struct strings sections; /* the names of the [source] sections, in their order */
	time_t *max_ages;        /* one for each section; 0 means no limit */
	struct strings defaults; /* `sources` in [whois] */
};

/* `defaults` has commas between its names, and may be NULL. */
void source_settings_init(struct source_settings *settings, const struct source_configs *sources,
    const char *defaults);
void source_settings_free(struct source_settings *settings);

/* Adds each name of such a list once, in upper case. */
void source_names_split(struct span list, struct strings *names);

struct view {
	const struct snapshot *snapshot;
	const struct source_settings *settings;
	size_t *ranks;       /* for each source, its place in the order from 1 on, or 0 if it is not
				selected */
	bool ignores_doubts; /* the user has accepted an incomplete answer */
};

/* Fails if there is no snapshot, or if it is too old at `now`, a time of clock_monotonic(). */
bool view_check_snapshot(const struct snapshot *snapshot, double now, struct error *err);

/* Adds the configured sources, and then the other loaded ones by name.  RPKI comes last. */
void view_all_sources(const struct snapshot *snapshot, const struct source_settings *settings,
    struct strings *names);

/*
 * Adds the sources that the settings name as the default, or else all.  A source that was added
 * later counts only once it is loaded, because no answer has had its objects before.
 */
void view_default_sources(const struct snapshot *snapshot, const struct source_settings *settings,
    struct strings *names);

/* Whether the settings or the database have this source, whose name is in upper case. */
bool view_knows_source(const struct snapshot *snapshot, const struct source_settings *settings,
    const char *name);

/* Fails if the source has not been loaded, or has not been synced within its max-age. */
bool view_check_source(const struct view *view, const char *name, struct error *err);

/* Fails unless there are sources, and all of them pass that check.  Close the view in any case. */
bool view_open(struct view *view, const struct snapshot *snapshot,
    const struct source_settings *settings, const struct strings *names, struct error *err);
void view_close(struct view *view);

/* Fails if the filter is prefer-signed, and its proofs have ended because nobody renews them. */
bool filter_check_proofs(enum route_filter filter, bool are_neglected, struct error *err);

/* The same for an answer that has a set which can be signed.  valid-only needs those proofs too. */
bool filter_check_set_proofs(enum route_filter filter, bool are_neglected, struct error *err);

/* Fails unless the doubt is DOUBT_NONE.  `subject` names the objects that are in doubt. */
bool doubt_check(enum doubt doubt, const char *subject, struct error *err);

/* Fails if a route of this origin is in doubt, in a selected source. */
bool view_check_origin(const struct view *view, uint32_t origin, struct error *err);

/* Fails if a prefix in the range has a route in doubt, in any source, and no valid one. */
bool view_check_range(const struct view *view, const struct prefix_range *range, struct error *err);

/* Fails if the view refuses answers for a cause that is not one holder's. */
bool view_check_health(const struct view *view, struct error *err);

#endif
