/* The report on a whole list: its size, its largest members, and what is wrong with its sets. */
#include <stdlib.h>

#include "base/limits.h"
#include "irrsig/filter/inquiry.h"

struct origin_count {
	uint32_t as_number; /* comes first, for as_numbers_compare() */
	size_t routes;      /* with different prefixes, in the selected sources */
	size_t counted_for; /* the last member that has counted it, from 1 on */
};

struct report {
	const struct inquiry *inquiry;
	const struct trace *trace;
	json_t *answer;
	ARRAY(struct origin_count) origins; /* sorted */
	size_t *marks;                      /* one for each visit */
	size_t work;
};

struct member_size {
	const struct trace_step *step;
	size_t routes;
};

static size_t
count_routes(const struct view *view, uint32_t origin)
{
	size_t count, distinct = 0;
	const struct route *routes = routes_of(&view->snapshot->routes[DOUBT_NONE], origin, &count);
	struct prefix_range last = { .length = UINT8_MAX };

	for (size_t i = 0; i < count; i++) {
		const struct prefix_range prefix = route_prefix(&routes[i]);

		if (view->ranks[routes[i].source] != 0 &&
		    prefix_range_compare(&prefix, &last) != 0) {
			distinct++;
			last = prefix;
		}
	}
	return distinct;
}

static void
list_origins(struct report *report)
{
	size_t kept = 0;

	for (size_t i = 0; i < report->trace->steps.len; i++)
		if (report->trace->steps.at[i].member.kind == MEMBER_AS)
			*PUSH(&report->origins) = (struct origin_count){
				.as_number = report->trace->steps.at[i].member.as_number
			};
	if (report->origins.len > 0)
		qsort(report->origins.at, report->origins.len, sizeof(struct origin_count),
		    as_numbers_compare);
	for (size_t i = 0; i < report->origins.len; i++) {
		const uint32_t origin = report->origins.at[i].as_number;

		if (kept == 0 || report->origins.at[kept - 1].as_number != origin)
			report->origins.at[kept++] = (struct origin_count){ origin,
				count_routes(&report->inquiry->view, origin), 0 };
	}
	report->origins.len = kept;
}

static struct origin_count *
find_origin(const struct report *report, uint32_t origin)
{
	return report->origins.len == 0 ? NULL
					: bsearch(&origin, report->origins.at, report->origins.len,
					      sizeof(struct origin_count), as_numbers_compare);
}

/* The root is not entered again, since a member with a loop would otherwise seem to bring
 * everything. */
static size_t
measure(struct report *report, size_t first, size_t mark)
{
	ARRAY(struct trace_visit) pending = { 0 };
	size_t routes = 0;

	*PUSH(&pending) = (struct trace_visit){ .first_step = first, .end_step = first + 1 };
	report->marks[0] = mark;
	while (pending.len > 0) {
		const struct trace_visit visit = pending.at[--pending.len];

		report->work += visit.end_step - visit.first_step;
		for (size_t i = visit.first_step; i < visit.end_step; i++) {
			const struct trace_step *step = &report->trace->steps.at[i];
			struct origin_count *origin = step->member.kind == MEMBER_AS
			    ? find_origin(report, step->member.as_number)
			    : NULL;

			routes += step->member.kind == MEMBER_PREFIX;
			if (origin != NULL && origin->counted_for != mark) {
				origin->counted_for = mark;
				routes += origin->routes;
			} else if (step->entered != NO_VISIT &&
			    report->marks[step->entered] != mark) {
				report->marks[step->entered] = mark;
				*PUSH(&pending) = report->trace->visits.at[step->entered];
			}
		}
	}
	free(pending.at);
	return routes;
}

static int
compare_sizes(const void *left, const void *right)
{
	const struct member_size *a = left, *b = right;

	if (a->routes != b->routes)
		return a->routes > b->routes ? -1 : 1;
	return (a->step > b->step) - (a->step < b->step);
}

static void
add_largest(struct report *report)
{
	const size_t count =
	    report->trace->visits.len > 0 ? report->trace->visits.at[0].end_step : 0;
	struct member_size *sizes = xcalloc(count + 1, sizeof(*sizes));
	size_t measured = 0;

	for (; measured < count && report->work <= MAX_EXPLAIN_STEPS; measured++)
		sizes[measured] = (struct member_size){ &report->trace->steps.at[measured],
			measure(report, measured, measured + 1) };
	qsort(sizes, measured, sizeof(*sizes), compare_sizes);
	inquiry_start_list(report->answer, "largest");
	json_object_set_new(report->answer, "unmeasured",
	    json_integer((json_int_t)(count - measured)));
	for (size_t i = 0; i < measured; i++) {
		json_t *list = inquiry_count(report->inquiry, report->answer, "largest");

		if (list != NULL)
			json_array_append_new(list,
			    must(json_pack("{s:o, s:I}", "name",
				member_to_json(&sizes[i].step->member), "routes",
				(json_int_t)sizes[i].routes)));
	}
	free(sizes);
}

struct place {
	size_t visit, next_step;
};

static void
add_loop(const struct report *report, const struct place *path, size_t count)
{
	json_t *list = inquiry_count(report->inquiry, report->answer, "loops");
	json_t *names = must(json_array());

	for (size_t i = 0; list != NULL && i < count && i < MAX_WHOIS_DEPTH; i++)
		json_array_append_new(names,
		    json_from_str(report->trace->visits.at[path[i].visit].set->names.at[0]));
	if (list != NULL)
		json_array_append(list, names);
	json_decref(names);
}

/* A walk in depth.  A visit's mark is its place on the path from 1 on, or SIZE_MAX once it is done.
 */
static void
add_loops(struct report *report)
{
	const struct trace *trace = report->trace;
	ARRAY(struct place) path = { 0 };

	inquiry_start_list(report->answer, "loops");
	memset(report->marks, 0, trace->visits.len * sizeof(*report->marks));
	if (trace->visits.len > 0) {
		*PUSH(&path) = (struct place){ 0, 0 };
		report->marks[0] = 1;
	}
	while (path.len > 0) {
		struct place *place = &path.at[path.len - 1];
		size_t entered;

		if (place->next_step == trace->visits.at[place->visit].end_step) {
			report->marks[place->visit] = SIZE_MAX;
			path.len--;
			continue;
		}
		entered = trace->steps.at[place->next_step++].entered;
		if (entered != NO_VISIT && report->marks[entered] == 0) {
			*PUSH(&path) =
			    (struct place){ entered, trace->visits.at[entered].first_step };
			report->marks[entered] = path.len;
		} else if (entered != NO_VISIT && report->marks[entered] != SIZE_MAX) {
			add_loop(report, path.at + report->marks[entered] - 1,
			    path.len - report->marks[entered] + 1);
		}
	}
	free(path.at);
}

static void
add_unknown(const struct report *report)
{
	inquiry_start_list(report->answer, "unknown");
	for (size_t i = 0; i < report->trace->steps.len; i++) {
		const struct trace_step *step = &report->trace->steps.at[i];
		json_t *list = step->member.kind == MEMBER_SET && step->entered == NO_VISIT
		    ? inquiry_count(report->inquiry, report->answer, "unknown")
		    : NULL;

		if (list != NULL)
			json_array_append_new(list,
			    must(json_pack("{s:o, s:o}", "name", member_to_json(&step->member),
				"in",
				json_from_str(report->trace->visits.at[step->visit]
						  .set->names.at[0]))));
	}
}

static int
compare_drops(const void *left, const void *right)
{
	const struct excerpt_drop *a = left, *b = right;
	const struct prefix_range first = route_prefix(&a->route), second = route_prefix(&b->route);

	if (a->rule != b->rule)
		return a->rule < b->rule ? -1 : 1;
	return prefix_range_compare(&first, &second) != 0
	    ? prefix_range_compare(&first, &second)
	    : as_numbers_compare(&a->route.origin, &b->route.origin);
}

static void
add_dropped(const struct report *report)
{
	const struct inquiry *inquiry = report->inquiry;
	json_t *rules = must(json_object());

	if (inquiry->excerpt.drops.len > 0)
		qsort(inquiry->excerpt.drops.at, inquiry->excerpt.drops.len,
		    sizeof(struct excerpt_drop), compare_drops);
	for (size_t i = 0; i < inquiry->excerpt.drops.len; i++) {
		const struct excerpt_drop *drop = &inquiry->excerpt.drops.at[i];
		const struct set_member prefix = { .kind = MEMBER_PREFIX,
			.prefix = route_prefix(&drop->route) };
		json_t *rule = json_object_get(rules, rule_name(drop->rule)), *list;

		if (inquiry->view.ranks[drop->route.source] == 0 ||
		    find_origin(report, drop->route.origin) == NULL)
			continue;
		if (rule == NULL) {
			rule = must(json_object());
			inquiry_start_list(rule, "routes");
			json_object_set_new(rules, rule_name(drop->rule), rule);
		}
		list = inquiry_count(inquiry, rule, "routes");
		if (list != NULL)
			json_array_append_new(list,
			    must(json_pack("{s:o, s:I, s:o}", "prefix", member_to_json(&prefix),
				"origin", (json_int_t)drop->route.origin, "source",
				json_from_str(inquiry_source_name(inquiry, drop->route.source)))));
	}
	json_object_set_new(report->answer, "dropped", rules);
}

void
explain_list(const struct inquiry *inquiry, json_t *answer)
{
	const struct trace *trace = &inquiry->trace;
	struct report report = { inquiry, trace, answer,
		.marks = xcalloc(trace->visits.len + 1, sizeof(size_t)) };
	size_t ipv4 = 0;

	for (size_t i = 0; i < trace->prefixes.len; i++)
		ipv4 += trace->prefixes.at[i].family == FAMILY_IPV4;
	list_origins(&report);
	json_object_update_new(answer,
	    must(json_pack("{s:I, s:I, s:I, s:I, s:I}", "prefixes", (json_int_t)trace->prefixes.len,
		"ipv4", (json_int_t)ipv4, "ipv6", (json_int_t)(trace->prefixes.len - ipv4),
		"origins", (json_int_t)report.origins.len, "sets", (json_int_t)trace->visits.len)));
	add_largest(&report);
	add_loops(&report);
	add_unknown(&report);
	add_dropped(&report);
	free(report.marks);
	free(report.origins.at);
}
