/* A snapshot as one query sees it: through the sources that the client has selected. */
#ifndef IRRSIG_FILTER_VIEW_H
#define IRRSIG_FILTER_VIEW_H

#include "irrsig/filter/snapshot.h"

struct view {
	const struct snapshot *snapshot;
	size_t *ranks; /* for each source, its place in the order from 1 on, or 0 if it is not
			  selected */
};

/* Fails if there is no snapshot, or if it is too old at `now`, a time of clock_monotonic(). */
bool view_check_snapshot(const struct snapshot *snapshot, double now, struct error *err);

/* Adds the configured sources, and then the other loaded ones by name. */
void view_default_sources(const struct snapshot *snapshot, const struct strings *configured,
    struct strings *names);

/* Fails unless there are sources, and all of them are loaded.  Close the view in any case. */
bool view_open(struct view *view, const struct snapshot *snapshot, const struct strings *names,
    struct error *err);
void view_close(struct view *view);

/*
 * Fails if the filter rests on verdicts, and some that matter have lapsed.  Those of all sources
 * matter if `uses_all_sources` is set.
 */
bool view_check_verdicts(const struct view *view, bool uses_all_sources, struct error *err);

/* Fails in the same way, but only if no verdict that the view uses is still valid. */
bool view_check_any_verdict(const struct view *view, struct error *err);

/* Fails if a lapsed verdict may have changed the routes of this origin. */
bool view_check_origin(const struct view *view, uint32_t origin, struct error *err);

bool view_fail_lapsed(const struct view *view, uint32_t as_number, struct error *err);

#endif
