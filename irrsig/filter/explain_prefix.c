/* Why one prefix is or is not in a list.  The list itself decides which; this file only finds the
 * cause. */
#include "base/limits.h"
#include "irrsig/filter/inquiry.h"
#include "sql/matches.h"

/* What keeps a route out of the list, from the first test that it must pass to the last. */
enum obstacle {
	NO_ROUTE,
	ORIGIN_NOT_MEMBER,
	SOURCE_NOT_SELECTED,
	DROPPED,
	OUTSIDE_OPERATOR,
	NO_OBSTACLE
};

static const char *const obstacle_names[] = { "no-route", "origin-not-member",
	"source-not-selected", "dropped", "outside-operator", NULL };

struct route_search {
	const struct inquiry *inquiry;
	const struct prefix_range *prefix;
	json_t *answer;
	enum obstacle furthest;        /* that any route with the prefix has reached */
	const struct trace_step *step; /* to the origin of the route with that obstacle, or NULL */
};

static bool
gives(struct prefix_range range, struct range_operator op, const struct prefix_range *prefix)
{
	return (!op.is_set || range_operator_apply(op, &range)) && range_holds(&range, prefix);
}

static bool
step_gives(const struct inquiry *inquiry, const struct trace_step *step,
    const struct prefix_range *prefix)
{
	const struct set_member *member = &step->member;
	const struct route *routes = NULL;
	size_t count = 0;

	if (member->kind == MEMBER_AS)
		routes = routes_of(&inquiry->view.snapshot->routes[DOUBT_NONE], member->as_number,
		    &count);
	for (size_t i = 0; i < count; i++)
		if (inquiry->view.ranks[routes[i].source] != 0 &&
		    gives(route_prefix(&routes[i]), member->op, prefix))
			return true;
	return member->kind == MEMBER_PREFIX && gives(member->prefix, member->op, prefix);
}

/* The walk was breadth first, so the first step that fits has the shortest chain. */
static const struct trace_step *
find_giver(const struct inquiry *inquiry, const struct prefix_range *prefix)
{
	for (size_t i = 0; i < inquiry->trace.steps.len; i++)
		if (step_gives(inquiry, &inquiry->trace.steps.at[i], prefix))
			return &inquiry->trace.steps.at[i];
	return NULL;
}

static const struct trace_step *
find_origin(const struct inquiry *inquiry, uint32_t origin)
{
	for (size_t i = 0; i < inquiry->trace.steps.len; i++) {
		const struct trace_step *step = &inquiry->trace.steps.at[i];

		if (step->member.kind == MEMBER_AS && step->member.as_number == origin)
			return step;
	}
	return NULL;
}

/* Gives the sets from the root down to the step, and then its member.  Without a step it gives only
 * the root. */
static json_t *
chain_to(const struct inquiry *inquiry, const struct trace_step *step)
{
	const struct trace *trace = &inquiry->trace;
	json_t *chain = must(json_array());
	size_t visit = step != NULL ? step->visit : trace->visits.len > 0 ? 0 : NO_VISIT;

	for (; visit != NO_VISIT; visit = trace->visits.at[visit].parent) {
		const struct set *set = trace->visits.at[visit].set;

		json_array_insert_new(chain, 0,
		    must(json_pack("{s:o, s:o, s:b}", "name", json_from_str(set->names.at[0]),
			"source", json_from_str(inquiry_source_name(inquiry, set->source)),
			"signed", set->is_proven)));
	}
	if (step != NULL)
		json_array_append_new(chain,
		    must(json_pack("{s:o, s:b, s:b}", "name", member_to_json(&step->member),
			"by_reference", step->is_claim, "has_operator", step->member.op.is_set)));
	return chain;
}

static enum obstacle
find_obstacle(const struct route_search *search, const struct object_match *match,
    const struct trace_step *step)
{
	const struct view *view = &search->inquiry->view;

	if (step == NULL)
		return ORIGIN_NOT_MEMBER;
	if (view->ranks[snapshot_find_source(view->snapshot, match->source)] == 0)
		return SOURCE_NOT_SELECTED;
	if (match->judgement.drop.len > 0)
		return DROPPED;
	return json_is_true(json_object_get(search->answer, "in_list")) ? NO_OBSTACLE
									: OUTSIDE_OPERATOR;
}

static bool
take_route(const struct object_match *match, void *arg, struct error *err)
{
	struct route_search *search = arg;
	const bool is_same = match->route.length == search->prefix->length;
	const struct trace_step *step =
	    match->route.has_origin ? find_origin(search->inquiry, match->route.origin) : NULL;
	const enum obstacle obstacle = find_obstacle(search, match, step);
	json_t *list =
	    inquiry_count(search->inquiry, search->answer, is_same ? "routes" : "covering");
	struct span rule = { 0 }, cause = { 0 };

	(void)err;
	if (is_same && obstacle > search->furthest) {
		search->furthest = obstacle;
		search->step = step;
	}
	if (match->judgement.drop.len > 0)
		span_cut(match->judgement.drop, ' ', &rule, &cause);
	if (list != NULL)
		json_array_append_new(list,
		    must(json_pack("{s:o, s:o, s:o, s:I, s:o, s:o, s:o, s:o, s:o, s:s?}", "source",
			json_from_span(match->source), "class", json_from_span(match->class_name),
			"key", json_from_span(match->key), "origin",
			(json_int_t)match->route.origin, "status", json_from_span(match->status),
			"reason", json_from_span_or_null(match->reason), "roa",
			json_from_span_or_null(match->roa), "rule", json_from_span_or_null(rule),
			"cause", json_from_span_or_null(cause), "obstacle",
			is_same ? obstacle_names[obstacle] : NULL)));
	return true;
}

static bool
find_routes(struct db *db, struct route_search *search, const char *prefix, struct error *err)
{
	const struct snapshot *snapshot = search->inquiry->view.snapshot;
	struct match_query query = {
		.classes = "route,route6", .prefix = prefix, .relation = PREFIX_SAME_OR_SHORTER
	};
	struct buf sources = { 0 };
	bool is_too_large, ok;

	for (size_t i = 0; i < snapshot->sources.len; i++)
		buf_printf(&sources, "%s%s", i > 0 ? "," : "", snapshot->sources.at[i].name);
	query.sources = buf_str(&sources);
	inquiry_start_list(search->answer, "routes");
	inquiry_start_list(search->answer, "covering");
	ok = matches_find(db, filter_as_sql(snapshot->filter), &query, take_route, search,
	    &is_too_large, err);
	buf_free(&sources);
	if (ok && is_too_large)
		return fail(err, REASON_TOO_LARGE, "more than %d routes cover %s",
		    MAX_WHOIS_OBJECTS, prefix);
	return ok;
}

static const char *
name_cause(const struct route_search *search, bool is_in_list, const struct trace_step *giver)
{
	if (is_in_list)
		return giver != NULL && giver->member.kind == MEMBER_PREFIX ? "listed" : "route";
	if (search->inquiry->trace.visits.len == 0 && search->inquiry->trace.steps.len == 0)
		return "unknown-set";
	return giver != NULL ? "no-valid-route" : obstacle_names[search->furthest];
}

static const char *
describe_cause(const char *cause)
{
	static const char *const sentences[][2] = {
		{ "listed", "a route-set has it as a member" },
		{ "route", "a member has a route for it" },
		{ "unknown-set", "no selected source has the set" },
		{ "no-valid-route",
		    "a route-set has it, but valid-only also needs a valid route for it" },
		{ "no-route", "no source has a route for exactly this prefix" },
		{ "origin-not-member", "its routes have origins that are not members" },
		{ "source-not-selected",
		    "a member has a route for it, but only in a source that is not selected" },
		{ "dropped", "a member has a route for it, but the filter drops that route" },
		{ "outside-operator",
		    "a member has a route for it, but a range operator leaves out this length" },
	};
	size_t i = 0;

	while (i + 1 < COUNT(sentences) && strcmp(sentences[i][0], cause) != 0)
		i++;
	return sentences[i][1];
}

bool
explain_prefix(struct db *db, const struct inquiry *inquiry, const struct prefix_range *prefix,
    json_t *answer, struct error *err)
{
	const struct trace_step *giver = find_giver(inquiry, prefix);
	struct route_search search = { inquiry, prefix, answer, NO_ROUTE, NULL };
	struct buf text = { 0 };
	bool is_in_list = false, ok;

	for (size_t i = 0; !is_in_list && i < inquiry->trace.prefixes.len; i++)
		is_in_list = range_holds(&inquiry->trace.prefixes.at[i], prefix);
	prefix_range_print(prefix, &text);
	json_object_set_new(answer, "prefix", json_from_span(buf_span(&text)));
	json_object_set_new(answer, "in_list", json_boolean(is_in_list));
	ok = find_routes(db, &search, buf_str(&text), err);
	if (ok) {
		const char *cause = name_cause(&search, is_in_list, giver);

		json_object_update_new(answer,
		    must(json_pack("{s:s, s:s, s:o}", "cause", cause, "detail",
			describe_cause(cause), "chain",
			chain_to(inquiry, giver != NULL ? giver : search.step))));
	}
	buf_free(&text);
	return ok;
}
