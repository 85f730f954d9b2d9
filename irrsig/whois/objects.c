#include "irrsig/whois/objects.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"
#include "base/table.h"
#include "base/text.h"
#include "canon/line.h"
#include "canon/print.h"
#include "canon/registry/irrd.h"
#include "canon/schema.h"
#include "irrsig/filter/find.h"
#include "irrsig/filter/restore.h"

struct found {
	struct route_key route;
	char *key;
	size_t rank;
	bool is_kept, is_too_large, has_changed, needs_proofs;
	enum doubt doubt;
	struct buf text;
};

struct findings {
	const struct whois_query *query;
	const struct object_search *search;
	ARRAY(struct found) list;
	size_t size;
	bool is_too_many;
};

/* Anyone can write rpki-ov-state into a route, so only ours is shown. */
static void
print_text(struct span text, const struct object_match *match, const char *margin, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct buf lines = { 0 }, masked = { 0 };
	struct attribute attribute;
	struct span rest, line;

	while (attribute_next(&reader, &attribute)) {
		buf_add(&lines, reader.gap);
		if (match->roa.len == 0 || !span_is(attribute.name, "rpki-ov-state"))
			buf_add(&lines, attribute.lines);
	}
	buf_add(&lines, reader.gap);
	if (match->roa.len > 0)
		buf_printf(&lines, "rpki-ov-state:  %.*s\n",
		    QUOTE(span_is(match->roa, "not-found") ? SPAN("not_found") : match->roa));
	for (rest = buf_span(&lines); line_next(&rest, '\n', &line);) {
		buf_add_str(&masked, margin);
		irrd_print_masked(line, &masked);
	}
	text_escape_lines(buf_span(&masked), out);
	buf_free(&masked);
	buf_free(&lines);
}

static void
print_attribute(struct span name, struct span value, struct buf *out)
{
	buf_printf(out, "%.*s: ", QUOTE(name));
	text_escape(value, out);
	buf_add_char(out, '\n');
}

static void
print_keys(struct span text, const struct object_match *match, struct buf *out)
{
	static const char *const lists[] = { "members", "mp-members" };
	const struct route_key *route = &match->route;

	if (route->has_prefix && route->has_origin) {
		buf_printf(out, "%.*s: ", QUOTE(match->class_name));
		number_print(route->family, &route->address, out);
		buf_printf(out, "/%d\norigin: AS%" PRIu32 "\n", route->length, route->origin);
		return;
	}
	print_attribute(match->class_name, match->key, out);
	for (size_t i = 0; i < COUNT(lists); i++) {
		struct strings items = { 0 };

		set_list_items(text, lists[i], &items);
		for (size_t k = 0; k < items.len; k++)
			print_attribute(span_of(lists[i]), span_of(items.at[k]), out);
		strings_free(&items);
	}
}

static void
print_verdict(const struct object_match *match, enum route_filter filter, struct buf *out)
{
	buf_printf(out, "%% %.*s", QUOTE(match->status));
	if (match->reason.len > 0)
		buf_printf(out, " (%.*s)", QUOTE(match->reason));
	if (match->alert.len > 0)
		buf_printf(out, ", alert: %.*s", QUOTE(match->alert));
	if (match->judgement.drop.len > 0)
		buf_printf(out, ", dropped by filter %s (rule %.*s)", route_filter_name(filter),
		    QUOTE(match->judgement.drop));
	else if (match->judgement.proof.text.len > 0 &&
	    !span_equal(match->judgement.proof.text, match->text))
		buf_add_str(out, ", served with the signed attributes of its proof");
	buf_add_char(out, '\n');
}

/* A dropped object is shown as a comment, so that people see it and programs do not. */
static void
print_match(const struct object_match *match, enum route_filter filter, enum object_style style,
    struct buf *out)
{
	const bool is_kept = match->judgement.drop.len == 0;
	struct buf restored = { 0 }, printed = { 0 };
	struct span text = match->text;

	if (is_kept && span_is(match->status, status_name(STATUS_MALFORMED)))
		text = readable_part(filter, text);
	print_stored_text(restore_signed(text, &match->judgement.proof, &restored), &printed);
	if (style == STYLE_VERDICTS)
		print_verdict(match, filter, out);
	if (style == STYLE_ORIGINS)
		buf_printf(out, "AS%" PRIu32, match->route.origin);
	else if (style == STYLE_KEYS)
		print_keys(buf_span(&printed), match, out);
	else
		print_text(buf_span(&printed), match, is_kept ? "" : "% ", out);
	buf_free(&printed);
	buf_free(&restored);
}

static bool
take_match(const struct object_match *match, void *arg, struct error *err)
{
	struct findings *findings = arg;
	const struct view *view = &findings->query->view;
	const enum object_style style = findings->search->style;
	struct found found = {
		.route = match->route,
		.rank = view->ranks[snapshot_find_source(view->snapshot, match->source)],
		.is_kept = match->judgement.drop.len == 0,
		.is_too_large = schema_has_members(match->class_name) &&
		    stored_set_is_too_large(match->text) && match->judgement.proof.text.len == 0,
		.has_changed = match->text.len == 0,
		.needs_proofs = schema_resource_class(match->class_name) != NULL,
		.doubt = style == STYLE_VERDICTS ? DOUBT_NONE : match->judgement.doubt,
	};

	(void)err;
	if (findings->size > MAX_WHOIS_ANSWER_SIZE ||
	    (!found.is_kept && style != STYLE_VERDICTS && found.doubt == DOUBT_NONE))
		return true;
	found.key = span_dup(match->key);
	print_match(match, view->snapshot->filter, style, &found.text);
	findings->size += found.text.len + 1;
	*PUSH(&findings->list) = found;
	return true;
}

static void
forget_found(struct findings *findings)
{
	for (size_t i = 0; i < findings->list.len; i++) {
		buf_free(&findings->list.at[i].text);
		free(findings->list.at[i].key);
	}
	findings->list.len = findings->size = 0;
}

static bool
run_search(struct db *db, void *arg, struct error *err)
{
	struct findings *findings = arg;
	const enum route_filter filter = findings->query->view.snapshot->filter;

	forget_found(findings);
	return matches_find(db,
	    findings->query->session->shows_roa_invalid ? filter_without_roas_as_sql(filter)
							: filter_as_sql(filter),
	    &findings->search->wanted, take_match, findings, &findings->is_too_many, err);
}

static int
compare_ranks(const void *left, const void *right)
{
	const struct found *a = left, *b = right;

	return a->rank != b->rank ? (a->rank < b->rank ? -1 : 1) : strcmp(a->key, b->key);
}

/* The objects that cover an address are sorted from the longest prefix on. */
static int
compare_lengths(const void *left, const void *right)
{
	const struct found *a = left, *b = right;

	return a->route.length != b->route.length ? b->route.length - a->route.length
						  : compare_ranks(a, b);
}

static int
compare_prefixes(const void *left, const void *right)
{
	const struct found *a = left, *b = right;
	int order = (int)a->route.family - (int)b->route.family;

	if (order == 0)
		order = number_compare(&a->route.address, &b->route.address);
	if (order == 0)
		order = a->route.length - b->route.length;
	if (order == 0)
		order = strcmp(a->key, b->key);
	return order != 0 ? order : compare_ranks(a, b);
}

/* Sorts the list, and returns how many of its objects are in the answer. */
static size_t
choose_found(struct findings *findings)
{
	const struct object_search *search = findings->search;
	const bool only_nearest = search->wanted.relation == PREFIX_SHORTER;
	const struct found *list = findings->list.at;
	size_t count = 1;

	qsort(findings->list.at, findings->list.len, sizeof(*list),
	    search->only_first || search->style == STYLE_VERDICTS || only_nearest
		? compare_lengths
		: compare_prefixes);
	while (!search->only_first && count < findings->list.len &&
	    (!only_nearest || list[count].route.length == list[0].route.length))
		count++;
	return count;
}

static bool
check_found(const struct findings *findings, const struct found *found, struct error *err)
{
	const struct snapshot *snapshot = findings->query->view.snapshot;

	if (found->has_changed)
		return fail(err, REASON_REFUSED, "%s has changed in IRRd, and waits to be verified",
		    found->key);
	return findings->search->style == STYLE_VERDICTS ||
	    (doubt_check(found->doubt, found->key, err) &&
		set_check_size(found->is_too_large, found->key, err) &&
		filter_check_proofs(snapshot->filter,
		    snapshot->are_proofs_neglected && found->needs_proofs, err));
}

/* Like IRRd, we give the keys of an object once, however many sources have it. */
static bool
print_found(struct findings *findings, struct buf *out, struct error *err)
{
	const enum object_style style = findings->search->style;
	const size_t count = choose_found(findings);
	struct table printed = { 0 };
	struct table_item *items = xcalloc(count, sizeof(*items));
	bool ok = true;

	for (size_t i = 0; ok && i < count; i++) {
		const struct span text = buf_span(&findings->list.at[i].text);

		ok = check_found(findings, &findings->list.at[i], err);
		if (style == STYLE_KEYS && table_find(&printed, text) != NULL)
			continue;
		if (style == STYLE_KEYS)
			table_add(&printed, &items[i], text);
		if (i > 0)
			buf_add_char(out, style == STYLE_ORIGINS ? ' ' : '\n');
		buf_add(out, text);
	}
	out->len -= span_ends(buf_span(out), "\n");
	table_free(&printed);
	free(items);
	return ok;
}

static void
list_sources(const struct view *view, struct buf *out)
{
	for (size_t i = 0; i < view->snapshot->sources.len; i++)
		if (view->ranks[i] != 0)
			buf_printf(out, "%s%s", out->len > 0 ? "," : "",
			    view->snapshot->sources.at[i].name);
}

static void
list_classes(const struct object_search *search, struct buf *out)
{
	struct span rest = search->classes.len > 0 ? search->classes : SPAN(USUAL_CLASSES), name;

	while (span_next(&rest, search->classes.len > 0 ? ',' : '|', &name))
		if (schema_is_public(name) &&
		    (!search->only_routes || span_is(name, "route") || span_is(name, "route6"))) {
			buf_add_str(out, out->len > 0 ? "," : "");
			buf_add_lower(out, name);
		}
}

bool
objects_find(struct whois_query *query, struct object_search search, struct error *err)
{
	struct findings findings = { .query = query, .search = &search };
	struct buf sources = { 0 }, classes = { 0 };
	bool ok;

	list_sources(&query->view, &sources);
	list_classes(&search, &classes);
	search.wanted.sources = buf_str(&sources);
	search.wanted.classes = buf_str(&classes);

	/* The text of a database's error is not for strangers. */
	if (!connections_use(query->context->database, query->context->is_cancelled, run_search,
		&findings, err))
		ok = fail(err, REASON_SYSTEM, "the database cannot be reached");
	else if (findings.is_too_many)
		ok = fail(err, REASON_TOO_LARGE, "the answer needs more than %d objects",
		    MAX_WHOIS_OBJECTS);
	else if (findings.size > MAX_WHOIS_ANSWER_SIZE)
		ok = fail(err, REASON_TOO_LARGE, "the answer is larger than %zu MiB",
		    MAX_WHOIS_ANSWER_SIZE / MIB);
	else
		ok = findings.list.len == 0 || print_found(&findings, &query->result, err);
	forget_found(&findings);
	free(findings.list.at);
	buf_free(&classes);
	buf_free(&sources);
	return ok;
}
