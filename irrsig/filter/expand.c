#include "irrsig/filter/expand.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/limits.h"
#include "irrsig/filter/find.h"

/* A set that is reached with different operators gives different prefixes each time. */
struct visit {
	const struct set *set;
	struct range_operator op;
	size_t depth;
};

struct origin {
	uint32_t as_number;
	struct range_operator op;
};

struct expansion {
	const struct view *view;
	const struct expansion_request *request;
	const struct set *root;
	size_t items, max_items;
	struct trace *trace;    /* or NULL */
	struct trace_step step; /* for the trace: where the walk is */

	ARRAY(struct visit) visits;
	struct hash_index visited;

	/* The answer.  Under valid-only, `unproven` are the ranges that still need routes. */
	ARRAY(struct origin) origins;
	struct ranges prefixes, unproven;
	struct strings words;
};

static bool
count_items(struct expansion *expansion, size_t count, struct error *err)
{
	expansion->items += count;
	if (expansion->items > expansion->max_items)
		return fail(err, REASON_TOO_LARGE,
		    "the answer needs more than %zu members and routes", expansion->max_items);
	return true;
}

static struct span
visit_key(const void *visits, size_t position)
{
	return span_bytes((const struct visit *)visits + position,
	    offsetof(struct visit, op) + sizeof(struct range_operator));
}

static void
trace_member(struct expansion *expansion, const struct set_member *member)
{
	if (expansion->trace != NULL) {
		expansion->step.member = *member;
		*PUSH(&expansion->trace->steps) = expansion->step;
	}
}

/* The last step has led to this visit. */
static void
trace_visit(const struct expansion *expansion, const struct set *set, size_t position)
{
	struct trace *trace = expansion->trace;

	if (trace == NULL)
		return;
	if (position == trace->visits.len)
		*PUSH(&trace->visits) =
		    (struct trace_visit){ .set = set, .parent = expansion->step.visit };
	if (trace->steps.len > 0)
		trace->steps.at[trace->steps.len - 1].entered = position;
}

static bool
plan_visit(struct expansion *expansion, struct visit visit, struct error *err)
{
	struct keyed_array array = { expansion->visits.at, expansion->visits.len, visit_key };
	size_t position;

	if (visit.set == NULL)
		return true;
	if (hash_index_find(&expansion->visited, &array, visit_key(&visit, 0), &position)) {
		trace_visit(expansion, visit.set, position);
		return true;
	}
	trace_visit(expansion, visit.set, expansion->visits.len);
	if (visit.depth > MAX_WHOIS_DEPTH)
		return fail(err, REASON_REFUSED, "%s lies more than %d sets deep",
		    visit.set->names.at[0], MAX_WHOIS_DEPTH);
	*PUSH(&expansion->visits) = visit;
	array = (struct keyed_array){ expansion->visits.at, expansion->visits.len, visit_key };
	hash_index_add_last(&expansion->visited, &array);
	return true;
}

/* A client may name the set with or without the source that the member gives. */
static bool
is_excluded(const struct strings *excluded, const struct set *set, struct span member)
{
	struct buf name = { 0 };
	bool is_listed;

	set_name_print(member, &name);
	is_listed =
	    strings_have(excluded, set->names.at[0]) || strings_have(excluded, buf_str(&name));
	buf_free(&name);
	return is_listed;
}

static bool
enter_set(struct expansion *expansion, const struct set_member *member, size_t depth,
    struct error *err)
{
	const struct strings *excluded = expansion->request->excluded;
	const struct set *set;

	if (!find_set(expansion->view, member->name, expansion->root->kind == KIND_ROUTE_SET, &set,
		err))
		return false;
	if (set != NULL && excluded != NULL && is_excluded(excluded, set, member->name))
		return true;
	return plan_visit(expansion, (struct visit){ set, member->op, depth }, err);
}

static bool
check_proofs(const struct expansion *expansion, struct error *err)
{
	const struct snapshot *snapshot = expansion->view->snapshot;

	return filter_check_proofs(snapshot->filter, snapshot->are_proofs_neglected, err);
}

static bool
is_valid_only(const struct expansion *expansion)
{
	return expansion->view->snapshot->filter == FILTER_VALID_ONLY;
}

static void
add_prefix(struct expansion *expansion, struct prefix_range prefix, struct range_operator op,
    bool is_route)
{
	const bool needs_route = is_valid_only(expansion) && (!is_route || op.is_set);
	struct ranges *list = needs_route ? &expansion->unproven : &expansion->prefixes;

	if (!op.is_set || range_operator_apply(op, &prefix))
		*PUSH(list) = prefix;
}

static bool
add_member(struct expansion *expansion, const struct visit *visit, struct span text,
    struct error *err)
{
	struct set_member member;

	if (!set_member_parse(text, &member) || !range_operator_combine(visit->op, &member.op))
		return true;
	trace_member(expansion, &member);

	/* IRRd gives "^n" as it is written, and we would make it "^n-n". */
	if (member.kind == MEMBER_PREFIX && member.has_one_length && !visit->op.is_set &&
	    !is_valid_only(expansion) && !expansion->request->needs_both_lengths) {
		if (range_operator_apply(member.op, &member.prefix))
			strings_add(&expansion->words, text);
		return true;
	}
	if (member.kind == MEMBER_PREFIX)
		add_prefix(expansion, member.prefix, member.op, false);
	else if (expansion->request->kind == EXPAND_MEMBERS)
		strings_add(&expansion->words, text);
	else if (member.kind == MEMBER_AS)
		*PUSH(&expansion->origins) = (struct origin){ member.as_number, member.op };
	else
		return enter_set(expansion, &member, visit->depth + 1, err);
	return true;
}

static void
add_origin(struct expansion *expansion, uint32_t as_number, struct range_operator op)
{
	*PUSH(&expansion->origins) = (struct origin){ as_number, op };
	if (expansion->trace != NULL)
		trace_member(expansion,
		    &(struct set_member){ .kind = MEMBER_AS, .as_number = as_number, .op = op });
}

/* `holder` is the visited set, or a claim that it accepts. */
static bool
add_members(struct expansion *expansion, const struct visit *visit, const struct set *holder,
    struct error *err)
{
	struct span rest = holder->others != NULL ? span_of(holder->others) : (struct span){ 0 },
		    text;

	if (!count_items(expansion, holder->as_numbers.len, err))
		return false;
	expansion->step.is_claim = holder != visit->set;
	for (size_t i = 0; i < holder->as_numbers.len; i++)
		add_origin(expansion, holder->as_numbers.at[i], visit->op);
	while (span_next(&rest, ' ', &text))
		if (!count_items(expansion, 1, err) || !add_member(expansion, visit, text, err))
			return false;
	return true;
}

static bool
names_maintainer(const struct set *set, const char *name)
{
	return bsearch(&name, set->maintainers.at, set->maintainers.len, sizeof(name),
		   strings_compare) != NULL;
}

/* RFC 2622 sections 5.1 and 5.2 */
static bool
accepts_claim(const struct set *set, const struct set *claim)
{
	for (size_t i = 0; i < claim->maintainers.len; i++)
		if (names_maintainer(set, claim->maintainers.at[i]))
			return true;
	return names_maintainer(set, "ANY");
}

static bool
check_claim(const struct expansion *expansion, const struct set *claim, struct error *err)
{
	char subject[32];

	if (claim->doubt == DOUBT_NONE || expansion->view->ignores_doubts)
		return true;
	if (claim->others != NULL)
		return doubt_check(claim->doubt, claim->others, err);
	snprintf(subject, sizeof(subject), "AS%" PRIu32, claim->as_numbers.at[0]);
	return doubt_check(claim->doubt, subject, err);
}

/*
 * Only claims from the set's own source count, because a maintainer's name means nothing elsewhere.
 * Anyone can make claims, so those that the set rejects cost nothing in its visit without operator.
 */
static bool
visit_set(struct expansion *expansion, struct visit visit, struct error *err)
{
	const struct set *set = visit.set;
	const struct set_record *records;
	size_t count;

	if (!set_check_size(set->is_too_large, set->names.at[0], err) ||
	    !add_members(expansion, &visit, set, err))
		return false;
	if (set->maintainers.len == 0)
		return true;
	if (!check_proofs(expansion, err))
		return false;
	records = snapshot_sets(expansion->view->snapshot, set->names.at[0],
	    set->kind == KIND_AS_SET ? KIND_AS_CLAIM : KIND_ROUTE_CLAIM, set->source, &count);
	for (size_t i = 0; i < count; i++) {
		const struct set *claim = records[i].set;

		if (visit.op.is_set && !count_items(expansion, claim->maintainers.len, err))
			return false;
		if (accepts_claim(set, claim) &&
		    (!check_claim(expansion, claim, err) ||
			(!claim->is_dropped && !add_members(expansion, &visit, claim, err))))
			return false;
	}
	return true;
}

/* The walk goes breadth first, so a set's depth is that of the shortest way to it. */
static bool
walk_sets(struct expansion *expansion, struct error *err)
{
	struct trace *trace = expansion->trace;

	for (size_t i = 0; i < expansion->visits.len; i++) {
		expansion->step.visit = i;
		if (trace != NULL)
			trace->visits.at[i].first_step = trace->steps.len;
		if (!visit_set(expansion, expansion->visits.at[i], err))
			return false;
		if (trace != NULL)
			trace->visits.at[i].end_step = trace->steps.len;
	}
	return true;
}

static int
compare_origins(const void *left, const void *right)
{
	const struct origin *a = left, *b = right;

	if (a->as_number != b->as_number)
		return a->as_number < b->as_number ? -1 : 1;
	return memcmp(&a->op, &b->op, sizeof(a->op));
}

static void
sort_origins(struct expansion *expansion)
{
	struct origin *origins = expansion->origins.at;
	size_t kept = 1;

	if (expansion->origins.len == 0)
		return;
	qsort(origins, expansion->origins.len, sizeof(*origins), compare_origins);
	for (size_t i = 1; i < expansion->origins.len; i++)
		if (compare_origins(&origins[i], &origins[kept - 1]) != 0)
			origins[kept++] = origins[i];
	expansion->origins.len = kept;
}

/* Replaces the origins with their routes. */
static bool
add_routes(struct expansion *expansion, struct error *err)
{
	for (size_t i = 0; i < expansion->origins.len; i++) {
		const struct origin *origin = &expansion->origins.at[i];
		size_t count;
		const struct route *routes =
		    routes_of(&expansion->view->snapshot->routes[DOUBT_NONE], origin->as_number,
			&count);

		if (!count_items(expansion, count, err) || !check_proofs(expansion, err) ||
		    !view_check_origin(expansion->view, origin->as_number, err))
			return false;
		for (size_t k = 0; k < count; k++)
			if (expansion->request->wants[routes[k].family] &&
			    expansion->view->ranks[routes[k].source] != 0)
				add_prefix(expansion, route_prefix(&routes[k]), origin->op, true);
	}
	expansion->origins.len = 0;
	return true;
}

static bool
wants_routes(const struct expansion *expansion)
{
	const enum expansion_kind kind = expansion->request->kind;

	if (kind == EXPAND_RECURSIVE)
		return expansion->root != NULL && expansion->root->kind == KIND_ROUTE_SET;
	return kind != EXPAND_MEMBERS;
}

/* Under valid-only, a range stands for the valid routes in it, of whichever source. */
static bool
prove_ranges(struct expansion *expansion, struct error *err)
{
	const struct view *view = expansion->view;

	ranges_sort(&expansion->unproven);
	for (size_t i = 0; i < expansion->unproven.len; i++) {
		const struct prefix_range *range = &expansion->unproven.at[i];
		const size_t count = ranges_find(&view->snapshot->prefixes->with[DOUBT_NONE], range,
		    &expansion->prefixes);

		if (!count_items(expansion, count, err) || !view_check_range(view, range, err))
			return false;
	}
	return true;
}

static bool
start(struct expansion *expansion, struct error *err)
{
	const struct expansion_request *request = expansion->request;

	if (request->kind == EXPAND_ORIGIN) {
		add_origin(expansion, request->origin, (struct range_operator){ 0 });
		return true;
	}
	return find_root_set(expansion->view, request->name, request->kind != EXPAND_AS_SET,
		   &expansion->root, err) &&
	    plan_visit(expansion, (struct visit){ .set = expansion->root, .depth = 1 }, err);
}

static bool
gather(struct expansion *expansion, struct error *err)
{
	if (!walk_sets(expansion, err))
		return false;
	sort_origins(expansion);
	return (!wants_routes(expansion) || add_routes(expansion, err)) &&
	    prove_ranges(expansion, err);
}

/* IRRd leaves a set out of its own members. */
static void
print_words(struct expansion *expansion, struct buf *out)
{
	const struct strings *words = &expansion->words;

	strings_sort(&expansion->words);
	for (size_t i = 0; i < words->len; i++)
		if (strcmp(words->at[i], expansion->root->names.at[0]) != 0 &&
		    (i == 0 || strcmp(words->at[i], words->at[i - 1]) != 0))
			buf_printf(out, "%s ", words->at[i]);
}

static void
print_answer(struct expansion *expansion, struct buf *out)
{
	const size_t start = out->len;

	ranges_sort(&expansion->prefixes);
	for (size_t i = 0; i < expansion->prefixes.len; i++) {
		prefix_range_print(&expansion->prefixes.at[i], out);
		buf_add_char(out, ' ');
	}
	for (size_t i = 0; i < expansion->origins.len; i++) {
		const struct number number = number_from_u32(expansion->origins.at[i].as_number);

		number_print(FAMILY_AS, &number, out);
		buf_add_char(out, ' ');
	}
	print_words(expansion, out);
	if (out->len > start)
		out->len--;
}

/* Frees the expansion in any case. */
static bool
finish(struct expansion *expansion, bool ok, struct buf *out, struct error *err)
{
	ok = ok && gather(expansion, err);
	if (ok && expansion->trace != NULL) {
		ranges_sort(&expansion->prefixes);
		expansion->trace->prefixes = expansion->prefixes;
		expansion->prefixes.at = NULL;
	} else if (ok) {
		print_answer(expansion, out);
	}
	free(expansion->visits.at);
	hash_index_free(&expansion->visited);
	free(expansion->origins.at);
	free(expansion->prefixes.at);
	free(expansion->unproven.at);
	strings_free(&expansion->words);
	return ok;
}

bool
expand(const struct view *view, const struct expansion_request *request, size_t max_items,
    struct buf *out, struct error *err)
{
	struct expansion expansion = { .view = view, .request = request, .max_items = max_items };

	return finish(&expansion, start(&expansion, err), out, err);
}

bool
expand_traced(const struct view *view, const struct expansion_request *request, struct trace *trace,
    struct error *err)
{
	struct expansion expansion = { .view = view,
		.request = request,
		.max_items = MAX_WHOIS_ITEMS,
		.trace = trace,
		.step = { .visit = NO_VISIT, .entered = NO_VISIT } };

	return finish(&expansion, start(&expansion, err), NULL, err);
}

void
trace_free(struct trace *trace)
{
	free(trace->visits.at);
	free(trace->steps.at);
	free(trace->prefixes.at);
}

bool
expand_member(const struct view *view, struct span member, size_t *items_left, struct buf *out,
    struct error *err)
{
	static const struct expansion_request request = {
		.kind = EXPAND_RECURSIVE, .wants = { true, true }, .needs_both_lengths = true
	};
	static const struct set nameless = { .kind = KIND_ROUTE_SET };
	struct expansion expansion = {
		.view = view, .request = &request, .root = &nameless, .max_items = *items_left
	};
	const bool ok = finish(&expansion,
	    add_member(&expansion, &(struct visit){ .depth = 1 }, member, err), out, err);

	*items_left -= ok ? expansion.items : *items_left;
	return ok;
}
