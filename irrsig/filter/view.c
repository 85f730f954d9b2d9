#include "irrsig/filter/view.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/limits.h"
#include "sql/roas.h"

void
source_names_split(struct span list, struct strings *names)
{
	struct buf name = { 0 };
	struct span item;

	while (span_next(&list, ',', &item)) {
		buf_set(&name, span_trim(item));
		buf_upper(&name);
		strings_add_once(names, buf_str(&name));
	}
	buf_free(&name);
}

void
source_settings_init(struct source_settings *settings, const struct source_configs *sources,
    const char *defaults)
{
	*settings =
	    (struct source_settings){ .max_ages = xcalloc(sources->len + 1, sizeof(time_t)) };
	for (size_t i = 0; i < sources->len; i++) {
		strings_add(&settings->sections, span_of(sources->at[i].name));
		settings->max_ages[i] = sources->at[i].max_age;
	}
	if (defaults != NULL)
		source_names_split(span_of(defaults), &settings->defaults);
}

void
source_settings_free(struct source_settings *settings)
{
	strings_free(&settings->sections);
	strings_free(&settings->defaults);
	free(settings->max_ages);
}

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
view_all_sources(const struct snapshot *snapshot, const struct source_settings *settings,
    struct strings *names)
{
	struct strings others = { 0 };

	for (size_t i = 0; i < settings->sections.len; i++)
		strings_add_once(names, settings->sections.at[i]);
	for (size_t i = 0; i < snapshot->sources.len; i++)
		if (snapshot->sources.at[i].is_loaded)
			strings_add(&others, span_of(snapshot->sources.at[i].name));
	strings_sort(&others);
	for (size_t i = 0; i < others.len; i++)
		if (strcmp(others.at[i], ROA_SOURCE) != 0)
			strings_add_once(names, others.at[i]);
	if (strings_have(&others, ROA_SOURCE))
		strings_add_once(names, ROA_SOURCE);
	strings_free(&others);
}

void
view_default_sources(const struct snapshot *snapshot, const struct source_settings *settings,
    struct strings *names)
{
	struct strings all = { 0 };

	for (size_t i = 0; i < settings->defaults.len; i++)
		strings_add_once(names, settings->defaults.at[i]);
	if (settings->defaults.len == 0)
		view_all_sources(snapshot, settings, &all);
	for (size_t i = 0; i < all.len; i++) {
		const struct snapshot_source *source = snapshot_listed_source(snapshot, all.at[i]);

		if (source == NULL || source->is_loaded || !source->is_addition)
			strings_add_once(names, all.at[i]);
	}
	strings_free(&all);
}

bool
view_knows_source(const struct snapshot *snapshot, const struct source_settings *settings,
    const char *name)
{
	return snapshot_listed_source(snapshot, name) != NULL ||
	    strings_have(&settings->sections, name);
}

bool
view_check_source(const struct view *view, const char *name, struct error *err)
{
	const struct snapshot_source *source = snapshot_listed_source(view->snapshot, name);
	const struct source_settings *settings = view->settings;

	if (source == NULL || !source->is_loaded)
		return fail(err, REASON_REFUSED, "source %s has not been loaded yet", name);
	for (size_t i = 0; i < settings->sections.len; i++)
		if (strcmp(settings->sections.at[i], name) == 0 && settings->max_ages[i] != 0 &&
		    source->age > settings->max_ages[i])
			return fail(err, REASON_REFUSED,
			    "source %s has not been synced since %s, which is longer than its max-age",
			    name, time_text(source->synced_at).str);
	return true;
}

bool
view_open(struct view *view, const struct snapshot *snapshot,
    const struct source_settings *settings, const struct strings *names, struct error *err)
{
	*view = (struct view){ snapshot, settings,
		xcalloc(snapshot->sources.len + 1, sizeof(*view->ranks)), false };
	if (names->len == 0)
		return fail(err, REASON_REFUSED, "no source has been loaded yet");
	for (size_t i = 0; i < names->len; i++) {
		if (!view_check_source(view, names->at[i], err))
			return false;
		view->ranks[snapshot_find_source(snapshot, span_of(names->at[i]))] = i + 1;
	}
	return true;
}

void
view_close(struct view *view)
{
	free(view->ranks);
}

bool
filter_check_set_proofs(enum route_filter filter, bool are_neglected, struct error *err)
{
	if ((filter == FILTER_PREFER_SIGNED || filter == FILTER_VALID_ONLY) && are_neglected)
		return fail(err, REASON_REFUSED,
		    "filter %s needs proofs, but no reverify run has ended within the grace period; "
		    "run \"irrsig db reverify\"",
		    route_filter_name(filter));
	return true;
}

bool
filter_check_proofs(enum route_filter filter, bool are_neglected, struct error *err)
{
	return filter != FILTER_PREFER_SIGNED ||
	    filter_check_set_proofs(filter, are_neglected, err);
}

bool
doubt_check(enum doubt doubt, const char *subject, struct error *err)
{
	if (doubt == DOUBT_LAPSED)
		return fail(err, REASON_REFUSED,
		    "the verdict \"valid\" has lapsed for %s; run \"irrsig db reverify\"", subject);
	if (doubt == DOUBT_OUTAGE)
		return fail(err, REASON_REFUSED,
		    "an outage at a trust anchor or a registry's CA leaves no verdict for %s",
		    subject);
	return true;
}

static bool
has_selected(const struct view *view, const struct route *routes, size_t count)
{
	for (size_t i = 0; i < count; i++)
		if (view->ranks[routes[i].source] != 0)
			return true;
	return false;
}

bool
view_check_origin(const struct view *view, uint32_t origin, struct error *err)
{
	for (enum doubt doubt = DOUBT_LAPSED; !view->ignores_doubts && doubt < DOUBT_COUNT;
	     doubt++) {
		size_t count;
		const struct route *routes =
		    routes_of(&view->snapshot->routes[doubt], origin, &count);
		char subject[32];

		if (has_selected(view, routes, count)) {
			snprintf(subject, sizeof(subject), "a route of AS%" PRIu32, origin);
			return doubt_check(doubt, subject, err);
		}
	}
	return true;
}

bool
view_check_range(const struct view *view, const struct prefix_range *range, struct error *err)
{
	const struct ranges *with = view->snapshot->prefixes->with;
	struct ranges doubtful = { 0 }, valid = { 0 };
	struct buf subject = { 0 };
	bool ok = true;

	for (enum doubt doubt = DOUBT_LAPSED; !view->ignores_doubts && doubt < DOUBT_COUNT;
	     doubt++) {
		doubtful.len = 0;
		ranges_find(&with[doubt], range, &doubtful);
		for (size_t i = 0; ok && i < doubtful.len; i++) {
			valid.len = 0;
			ranges_find(&with[DOUBT_NONE], &doubtful.at[i], &valid);
			if (valid.len > 0)
				continue;
			prefix_range_print(&doubtful.at[i], &subject);
			ok = doubt_check(doubt, buf_str(&subject), err);
		}
	}
	free(doubtful.at);
	free(valid.at);
	buf_free(&subject);
	return ok;
}

static bool
has_routes_with(const struct view *view, enum doubt doubt)
{
	for (size_t i = 0; i < SHARD_COUNT; i++) {
		const struct shard *shard = view->snapshot->routes[doubt].at[i];

		if (shard != NULL && has_selected(view, (const void *)shard->records, shard->len))
			return true;
	}
	return false;
}

bool
view_check_health(const struct view *view, struct error *err)
{
	if (has_routes_with(view, DOUBT_OUTAGE))
		return doubt_check(DOUBT_OUTAGE, "some routes", err);
	if (has_routes_with(view, DOUBT_LAPSED) && !has_routes_with(view, DOUBT_NONE))
		return doubt_check(DOUBT_LAPSED, "all routes", err);
	return filter_check_proofs(view->snapshot->filter, view->snapshot->are_proofs_neglected,
	    err);
}
