#include "irrsig/whois/view.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"
#include "irrsig/db/lookup.h"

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
bool
view_check_verdicts(const struct view *view, bool uses_all_sources, struct error *err)
{
	const struct snapshot *snapshot = view->snapshot;

	if (snapshot->filter != FILTER_PREFER_SIGNED && snapshot->filter != FILTER_VALID_ONLY)
		return true;
	for (size_t i = 0; i < snapshot->sources.len; i++) {
		const struct snapshot_source *source = &snapshot->sources.at[i];
		const bool matters = uses_all_sources || view->ranks[i] != 0 ||
		    snapshot->filter == FILTER_PREFER_SIGNED;

		if (matters && source->lapsed > 0)
			return fail(err, REASON_REFUSED,
			    "filter %s needs verdicts, but %" PRIu64 " in source %s %s lapsed",
			    route_filter_name(snapshot->filter), source->lapsed, source->name,
			    source->lapsed == 1 ? "has" : "have");
	}
	return true;
}
