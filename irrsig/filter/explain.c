#include "irrsig/filter/explain.h"

#include "irrsig/filter/find.h"
#include "irrsig/filter/inquiry.h"

static bool
read_question(const struct explain_query *question, struct set_member *subject,
    struct prefix_range *prefix, struct error *err)
{
	if (!set_member_parse(span_trim(span_of(question->subject)), subject) ||
	    subject->kind == MEMBER_PREFIX || subject->op.is_set)
		return fail(err, REASON_USAGE,
		    "\"%.*s\" is neither an AS number nor the name of a set",
		    QUOTE(span_of(question->subject)));
	if (question->prefix != NULL &&
	    !prefix_range_parse(span_trim(span_of(question->prefix)), prefix))
		return fail(err, REASON_USAGE, "\"%.*s\" is not a prefix, such as 192.0.2.0/24",
		    QUOTE(span_of(question->prefix)));
	return true;
}

static bool
open_view(const struct explain_query *question, struct inquiry *inquiry, struct strings *names,
    struct error *err)
{
	const struct snapshot *snapshot = inquiry->excerpt.snapshot;

	if (question->sources != NULL)
		source_names_split(span_of(question->sources), names);
	else
		view_default_sources(snapshot, question->settings, names);
	for (size_t i = 0; question->sources != NULL && i < names->len; i++)
		if (!view_knows_source(snapshot, question->settings, names->at[i]))
			return fail(err, REASON_USAGE, "there is no source %.*s",
			    QUOTE(span_of(names->at[i])));
	return view_open(&inquiry->view, snapshot, question->settings, names, err);
}

/* These are the queries by which bgpq4 gets its list: !g and !6, !a, or !i for a route-set. */
static bool
build_list(struct inquiry *inquiry, const struct set_member *subject, const char **kind,
    struct error *err)
{
	struct expansion_request request = { .kind = EXPAND_ORIGIN,
		.name = subject->name,
		.origin = subject->as_number,
		.wants = { true, true },
		.needs_both_lengths = true };
	const struct set *root;

	*kind = "as";
	if (subject->kind == MEMBER_SET) {
		if (!find_root_set(&inquiry->view, subject->name, true, &root, err))
			return false;
		request.kind =
		    root != NULL && root->kind == KIND_ROUTE_SET ? EXPAND_RECURSIVE : EXPAND_AS_SET;
		*kind = root == NULL               ? "unknown"
		    : root->kind == KIND_ROUTE_SET ? "route-set"
						   : "as-set";
	}
	return expand_traced(&inquiry->view, &request, &inquiry->trace, err);
}

json_t *
explain(struct db *db, const struct explain_query *question, struct error *err)
{
	struct inquiry inquiry = { .max_items = question->max_items };
	struct strings sources = { 0 };
	struct set_member subject;
	struct prefix_range prefix;
	struct error ignored;
	const char *kind = NULL;
	json_t *answer = NULL;
	bool ok;

	if (!read_question(question, &subject, &prefix, err) || !feed_begin(db, err))
		return NULL;
	ok = select_check_whole(db, NULL, err) &&
	    excerpt_load(db, question->filter, &subject, &inquiry.excerpt, err) &&
	    open_view(question, &inquiry, &sources, err) &&
	    build_list(&inquiry, &subject, &kind, err);
	if (ok) {
		answer = must(json_pack("{s:o, s:s, s:s, s:o}", "subject", member_to_json(&subject),
		    "kind", kind, "filter", route_filter_name(question->filter), "sources",
		    json_from_strings(&sources)));
		if (question->prefix != NULL)
			ok = explain_prefix(db, &inquiry, &prefix, answer, err);
		else
			explain_list(&inquiry, answer);
		inquiry_add_namesakes(&inquiry, answer);
	}
	db_script(db, "ROLLBACK", &ignored);
	strings_free(&sources);
	trace_free(&inquiry.trace);
	view_close(&inquiry.view);
	excerpt_free(&inquiry.excerpt);
	if (ok)
		return answer;
	json_decref(answer);
	return NULL;
}
