#include "irrsig/whois/search.h"

#include <stdlib.h>

#include "canon/schema.h"
#include "irrsig/db/lookup.h"
#include "irrsig/filter/find.h"
#include "irrsig/whois/objects.h"
#include "irrsig/whois/sources.h"

/* The letters of "!r" are also flags.  "x" is only a flag, and "o" is none. */
static const struct {
	char letter;
	enum prefix_relation relation;
} route_searches[] = {
	{ 'x', PREFIX_SAME },
	{ 'o', PREFIX_SAME },
	{ 'l', PREFIX_SHORTER },
	{ 'L', PREFIX_SAME_OR_SHORTER },
	{ 'M', PREFIX_LONGER },
};

static bool
is_route_search(struct span letter, char except, enum prefix_relation *relation)
{
	for (size_t i = 0; letter.len == 1 && letter.ptr[0] != except && i < COUNT(route_searches);
	     i++)
		if (route_searches[i].letter == letter.ptr[0]) {
			*relation = route_searches[i].relation;
			return true;
		}
	return false;
}

/* An address stands for the prefix that has only itself. */
static bool
read_prefix(struct span text, struct buf *prefix)
{
	struct set_member member;

	if (!set_member_parse(text, &member) || member.kind != MEMBER_PREFIX || member.op.is_set)
		return false;
	prefix_range_print(&member.prefix, prefix);
	return true;
}

static bool
find_routes(struct whois_query *query, struct object_search search, struct span text,
    struct error *err)
{
	struct buf prefix = { 0 };
	bool ok = read_prefix(text, &prefix) ||
	    fail(err, REASON_USAGE, "\"%.*s\" is not an address, or a prefix without host bits",
		QUOTE(text));

	search.wanted.prefix = buf_str(&prefix);
	search.only_routes = true;
	ok = ok && sources_open_view(query, err) && objects_find(query, search, err);
	buf_free(&prefix);
	return ok;
}

bool
answer_route_search(struct whois_query *query, struct error *err)
{
	struct object_search search = { 0 };
	struct span prefix, option;

	if (span_cut(query->parameter, ',', &prefix, &option) &&
	    !is_route_search(option, 'x', &search.wanted.relation))
		return fail(err, REASON_USAGE, "\"%.*s\" is not one of the options o, l, L and M",
		    QUOTE(option));
	if (span_is(option, "o"))
		search.style = STYLE_ORIGINS;
	return find_routes(query, search, prefix, err);
}

/* SOURCE::NAME selects that source for this query alone. */
static bool
open_view_for_key(struct whois_query *query, struct span *key, struct error *err)
{
	const struct query_context *context = query->context;
	struct strings only = { 0 };
	struct span source, rest;
	struct number address;
	bool ok;

	if (!span_cut(*key, ':', &source, &rest) || !span_starts(rest, ":") ||
	    span_has(*key, '/') || number_parse(*key, FAMILY_IPV6, &address))
		return sources_open_view(query, err);
	*key = span_skip(rest, 1);
	source_names_split(source, &only);
	ok = view_check_snapshot(context->snapshot, context->now, err) &&
	    (view_knows_source(context->snapshot, context->sources, only.at[0]) ||
		fail(err, REASON_REFUSED, "there is no source %s", only.at[0])) &&
	    view_open(&query->view, context->snapshot, context->sources, &only, err);
	strings_free(&only);
	return ok;
}

static bool
find_by_key(struct whois_query *query, struct object_search search, struct span key,
    struct error *err)
{
	struct buf text = { 0 }, prefix = { 0 };
	struct lookup lookup;
	bool ok;

	if (!open_view_for_key(query, &key, err))
		return false;
	buf_add(&text, key);
	lookup_init(&lookup, NULL, NULL, buf_str(&text));
	memcpy(search.wanted.keys, lookup.criteria.keys, sizeof(search.wanted.keys));
	if (!search.only_first && read_prefix(key, &prefix)) {
		search.wanted.prefix = buf_str(&prefix);
		search.wanted.relation = PREFIX_SAME_OR_SHORTER;
	}
	ok = objects_find(query, search, err);
	lookup_free(&lookup);
	buf_free(&prefix);
	buf_free(&text);
	return ok;
}

static bool
check_class(struct span name, struct error *err)
{
	if (!schema_is_public(name))
		return fail(err, REASON_USAGE, "objects of class %.*s are not served here",
		    QUOTE(name));
	return true;
}

bool
answer_object(struct whois_query *query, struct error *err)
{
	struct object_search search = { .only_first = true };
	struct buf joined = { 0 };
	struct span key;
	bool is_route, ok;

	if (!span_cut(query->parameter, ',', &search.classes, &key))
		return fail(err, REASON_USAGE, "\"%.*s\" is not CLASS,KEY",
		    QUOTE(query->parameter));

	/* Clients put a blank or a hyphen between a route's prefix and its origin. */
	is_route = span_is(search.classes, "route") || span_is(search.classes, "route6");
	for (size_t i = 0; i < key.len; i++)
		if (!is_route || (key.ptr[i] != ' ' && key.ptr[i] != '-'))
			buf_add_char(&joined, key.ptr[i]);
	ok = check_class(search.classes, err) && find_by_key(query, search, buf_span(&joined), err);
	buf_free(&joined);
	return ok;
}

static bool
read_origin(struct span text, struct buf *origin, struct error *err)
{
	struct number number;

	if (!number_parse(text, FAMILY_AS, &number))
		return fail(err, REASON_USAGE, "\"%.*s\" is not an AS number", QUOTE(text));
	buf_printf(origin, "%u", number_to_u32(&number));
	return true;
}

static bool
find_by_attribute(struct whois_query *query, struct object_search search, struct span name,
    struct span value, struct error *err)
{
	struct buf text = { 0 };
	bool ok = sources_open_view(query, err);

	search.only_routes = span_is(name, "origin");
	if (ok && search.only_routes)
		ok = read_origin(value, &text, err);
	else if (ok && span_is(name, "member-of"))
		find_claims(&query->view, value, &text);
	else if (ok && (span_is(name, "members") || span_is(name, "mp-members")))
		ok = find_parents(&query->view, value, &text, err);
	else if (ok)
		ok = fail(err, REASON_USAGE,
		    "-i takes origin, member-of or members, but not \"%.*s\"", QUOTE(name));
	*(search.only_routes ? &search.wanted.origin : &search.wanted.ids) = buf_str(&text);
	ok = ok && (text.len == 0 || objects_find(query, search, err));
	buf_free(&text);
	return ok;
}

static struct span
next_word(struct span *rest)
{
	struct span word;

	span_cut(span_trim(*rest), ' ', &word, rest);
	*rest = span_trim(*rest);
	return word;
}

static bool
take_value(struct span flag, struct span *rest, struct span *value, struct error *err)
{
	*value = next_word(rest);
	return value->len > 0 || fail(err, REASON_USAGE, "%.*s needs a value", QUOTE(flag));
}

static bool
check_classes(struct span list, struct error *err)
{
	struct span name;

	while (span_next(&list, ',', &name))
		if (!check_class(name, err))
			return false;
	return true;
}

/* As in IRRd, -s and -a last for the session, and -r and -F change nothing. */
static bool
take_setting(struct whois_query *query, struct span flag, struct span *rest,
    struct object_search *search, struct error *err)
{
	struct span value;

	switch (flag.len == 2 ? flag.ptr[1] : '\0') {
	case 'K':
		search->style = STYLE_KEYS;
		return true;
	case 'T':
		return take_value(flag, rest, &search->classes, err) &&
		    check_classes(search->classes, err);
	case 's':
		return take_value(flag, rest, &value, err) && sources_select(query, value, err);
	case 'a':
		strings_free(&query->session->sources);
		return true;
	case 'k':
		query->session->stays_open = true;
		query->session->has_quit = false;
		return true;
	case 'V':
		return take_value(flag, rest, &value, err);
	case 'F':
	case 'r':
		return true;
	default:
		return fail(err, REASON_USAGE, "the flag %.*s is not supported", QUOTE(flag));
	}
}

bool
answer_plain_query(struct whois_query *query, struct error *err)
{
	struct object_search search = { 0 };
	struct span rest = query->parameter, flag = { 0 }, attribute = { 0 };
	bool is_for_routes = false;

	while (span_starts(rest, "-")) {
		const struct span word = next_word(&rest);
		const bool is_route_flag =
		    is_route_search(span_skip(word, 1), 'o', &search.wanted.relation);

		if (!is_route_flag && !span_equal(word, SPAN("-i"))) {
			if (!take_setting(query, word, &rest, &search, err))
				return false;
			continue;
		}
		if (flag.len > 0)
			return fail(err, REASON_USAGE, "%.*s and %.*s do not go together",
			    QUOTE(flag), QUOTE(word));
		flag = word;
		is_for_routes = is_route_flag;
		if (!is_route_flag && !take_value(flag, &rest, &attribute, err))
			return false;
	}
	if (flag.len > 0 && rest.len == 0)
		return fail(err, REASON_USAGE, "%.*s needs a value", QUOTE(flag));
	if (flag.len > 0)
		return is_for_routes ? find_routes(query, search, rest, err)
				     : find_by_attribute(query, search, attribute, rest, err);
	if (search.style != STYLE_KEYS)
		search.style = STYLE_VERDICTS;
	return rest.len == 0 || find_by_key(query, search, rest, err);
}
