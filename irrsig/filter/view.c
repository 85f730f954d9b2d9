#include "irrsig/filter/view.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"
#include "irrsig/db/lookup.h"
#include "irrsig/filter/ranges.h"

bool
view_check_snapshot(const struct snapshot *snapshot, double now, struct error *err)
{
	if (snapshot == NULL)
		return fail(err, REASON_REFUSED, "the routes and sets have not been loaded yet");
	if (now - snapshot->taken_at > (double)MAX_WHOIS_LAG)
		return fail(err, REASON_REFUSED, "the database has not been read for %.0f seconds",
		    now - snapshot->taken_at);
	return true;
}

void
view_default_sources(const struct snapshot *snapshot, const struct strings *configured,
    struct strings *names)
{
	struct strings others = { 0 };

	for (size_t i = 0; i < configured->len; i++)
		strings_add_once(names, configured->at[i]);
	for (size_t i = 0; i < snapshot->sources.len; i++)
		if (snapshot->sources.at[i].is_loaded)
			strings_add(&others, span_of(snapshot->sources.at[i].name));
	strings_sort(&others);
	for (size_t i = 0; i < others.len; i++)
		strings_add_once(names, others.at[i]);
	strings_free(&others);
}

bool
view_open(struct view *view, const struct snapshot *snapshot, const struct strings *names,
    struct error *err)
{
	*view = (struct view){ snapshot, xcalloc(snapshot->sources.len + 1, sizeof(*view->ranks)) };
	if (names->len == 0)
		return fail(err, REASON_REFUSED, "no source has been loaded yet");
	for (size_t i = 0; i < names->len; i++) {
		const size_t source = snapshot_find_source(snapshot, span_of(names->at[i]));

		if (source == snapshot->sources.len || !snapshot->sources.at[source].is_loaded)
			return fail(err, REASON_REFUSED, "source %s has not been loaded yet",
			    names->at[i]);
		if (view->ranks[source] == 0)
			view->ranks[source] = i + 1;
	}
	return true;
}

void
view_close(struct view *view)
{
	free(view->ranks);
}

/* Under prefer-signed, a valid route protects its prefix in all sources. */
static bool
uses_source(const struct view *view, size_t source)
{
	return view->ranks[source] != 0 || view->snapshot->filter == FILTER_PREFER_SIGNED;
}

bool
view_check_verdicts(const struct view *view, bool uses_all_sources, struct error *err)
{
	const struct snapshot *snapshot = view->snapshot;

	if (!snapshot_needs_verdicts(snapshot))
		return true;
	for (size_t i = 0; i < snapshot->sources.len; i++) {
		const struct snapshot_source *source = &snapshot->sources.at[i];

		if ((uses_all_sources || uses_source(view, i)) && source->lapsed > 0)
			return fail(err, REASON_REFUSED,
			    "filter %s needs verdicts, but %" PRIu64 " in source %s %s lapsed",
			    route_filter_name(snapshot->filter), source->lapsed, source->name,
			    source->lapsed == 1 ? "has" : "have");
	}
	return true;
}

bool
view_check_any_verdict(const struct view *view, struct error *err)
{
	for (size_t i = 0; i < view->snapshot->sources.len; i++)
		if (uses_source(view, i) && view->snapshot->sources.at[i].valid > 0)
			return true;
	return view_check_verdicts(view, false, err);
}

bool
view_fail_lapsed(const struct view *view, uint32_t as_number, struct error *err)
{
	return fail(err, REASON_REFUSED,
	    "filter %s needs a verdict for AS%" PRIu32 ", but that has lapsed",
	    route_filter_name(view->snapshot->filter), as_number);
}

/*
 * When the verdict on a route lapses, the filter may drop that route.  It may also let in the
 * routes within its prefix, which that route no longer protects.  No other origin is affected.
 */
bool
view_check_origin(const struct view *view, uint32_t origin, struct error *err)
{
	const struct snapshot *snapshot = view->snapshot;
	size_t count;
	const struct route *routes = routes_of(&snapshot->lapsed_routes, origin, &count);

	if (!snapshot_needs_verdicts(snapshot))
		return true;
	for (size_t i = 0; i < count; i++)
		if (uses_source(view, routes[i].source))
			return view_fail_lapsed(view, origin, err);
	if (snapshot->unprotected.len == 0)
		return true;
	routes = routes_of(&snapshot->routes, origin, &count);
	for (size_t i = 0; i < count; i++) {
		const struct prefix_range prefix = route_prefix(&routes[i]);

		if (view->ranks[routes[i].source] != 0 &&
		    ranges_hold(&snapshot->unprotected, &prefix))
			return view_fail_lapsed(view, origin, err);
	}
	return true;
}
