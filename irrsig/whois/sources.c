#include "irrsig/whois/sources.h"

#include <inttypes.h>

#include "base/json.h"
#include "base/text.h"

static bool
check_snapshot(const struct whois_query *query, struct error *err)
{
	return view_check_snapshot(query->context->snapshot, query->context->now, err);
}

static void
list_selected(const struct whois_query *query, struct strings *names)
{
	const struct strings *chosen = &query->session->sources;

	for (size_t i = 0; i < chosen->len; i++)
		strings_add_once(names, chosen->at[i]);
	if (chosen->len == 0)
		view_default_sources(query->context->snapshot, query->context->sources, names);
}

bool
sources_open_view(struct whois_query *query, struct error *err)
{
	struct strings names = { 0 };
	bool ok;

	if (!check_snapshot(query, err))
		return false;
	list_selected(query, &names);
	ok =
	    view_open(&query->view, query->context->snapshot, query->context->sources, &names, err);
	strings_free(&names);
	return ok;
}

static bool
is_known(const struct query_context *context, const char *name)
{
	return view_knows_source(context->snapshot, context->sources, name);
}

bool
sources_select(struct whois_query *query, struct span list, struct error *err)
{
	struct strings chosen = { 0 };

	source_names_split(list, &chosen);
	for (size_t i = 0; query->context->snapshot != NULL && i < chosen.len; i++)
		if (!is_known(query->context, chosen.at[i])) {
			error_set(err, REASON_REFUSED, "there is no source %s", chosen.at[i]);
			strings_free(&chosen);
			return false;
		}

	/* The choice counts even before the first load, since the next query may come after it. */
	strings_free(&query->session->sources);
	query->session->sources = chosen;
	return check_snapshot(query, err);
}

static bool
answer_source_list(struct whois_query *query, struct error *err)
{
	struct strings names = { 0 };

	if (!check_snapshot(query, err))
		return false;
	list_selected(query, &names);
	for (size_t i = 0; i < names.len; i++)
		buf_printf(&query->result, "%s%s", i > 0 ? "," : "", names.at[i]);
	strings_free(&names);
	if (query->result.len == 0)
		return fail(err, REASON_REFUSED, "no source has been loaded yet");
	return true;
}

bool
answer_sources(struct whois_query *query, struct error *err)
{
	if (span_is(query->parameter, "-*"))
		return true;
	if (span_is(query->parameter, "-lc"))
		return answer_source_list(query, err);
	return sources_select(query, query->parameter, err);
}

static bool
list_named(const struct whois_query *query, struct strings *names, struct error *err)
{
	if (!check_snapshot(query, err))
		return false;
	if (span_is(query->parameter, "-*"))
		view_all_sources(query->context->snapshot, query->context->sources, names);
	else
		source_names_split(query->parameter, names);
	return true;
}

/* "N" says that we offer no journal. */
static void
print_serial(const struct query_context *context, const char *name, struct buf *out)
{
	const struct snapshot_source *source = snapshot_listed_source(context->snapshot, name);

	text_escape(span_of(name), out);
	if (!is_known(context, name))
		buf_add_str(out, ":X:Database unknown");
	else if (source != NULL && source->serial > 0)
		buf_printf(out, ":N:0-%" PRId64, source->serial);
	else
		buf_add_str(out, ":N:-");
}

bool
answer_serials(struct whois_query *query, struct error *err)
{
	struct strings names = { 0 };

	if (!list_named(query, &names, err))
		return false;
	for (size_t i = 0; i < names.len; i++) {
		if (i > 0)
			buf_add_char(&query->result, '\n');
		print_serial(query->context, names.at[i], &query->result);
	}
	strings_free(&names);
	return true;
}

static json_t *
describe_classes(const struct snapshot_source *source)
{
	struct span rest = span_trim(span_of(source->classes)), name;
	json_t *classes;

	if (rest.len == 0)
		return json_null();
	classes = must(json_array());
	while (span_next(&rest, ' ', &name))
		json_array_append_new(classes, json_from_span(name));
	return classes;
}

/* These are those of IRRd's members that have a meaning here, or that its clients always read. */
static json_t *
describe_source(const struct query_context *context, const char *name)
{
	const struct snapshot *snapshot = context->snapshot;
	const struct snapshot_source *source = snapshot_listed_source(snapshot, name);
	const struct snapshot_source *roas = snapshot_listed_source(snapshot, ROA_SOURCE);

	if (source == NULL || !source->is_loaded)
		return json_pack("{ss}", "error",
		    is_known(context, name) ? "Not loaded yet" : "Unknown source");
	return json_pack("{ss sb so sb sb sn sn sn so so}", "source_type", "regular",
	    "authoritative", false, "object_class_filter", describe_classes(source),
	    "rpki_rov_filter",
	    roas != NULL && roas->is_loaded && filter_has_rule(snapshot->filter, RULE_ROA_INVALID),
	    "local_journal_kept", false, "serial_oldest_journal", "serial_newest_journal",
	    "serial_last_export", "serial_newest_mirror",
	    source->serial >= 0 ? json_integer(source->serial) : json_null(), "last_update",
	    source->synced_at != 0 ? json_from_time(source->synced_at) : json_null());
}

bool
answer_source_status(struct whois_query *query, struct error *err)
{
	struct strings names = { 0 };
	struct buf name = { 0 };
	json_t *all;

	if (!list_named(query, &names, err))
		return false;
	all = must(json_object());
	for (size_t i = 0; i < names.len; i++, name.len = 0) {
		text_escape(span_of(names.at[i]), &name);
		json_object_set_new(all, buf_str(&name),
		    describe_source(query->context, names.at[i]));
	}
	json_print(all, &query->result);
	buf_free(&name);
	strings_free(&names);
	return true;
}
