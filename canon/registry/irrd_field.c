#include "canon/registry/irrd_field.h"

#include <stdio.h>

#include "base/number.h"
#include "base/text.h"
#include "canon/registry/irrd_chars.h"
#include "canon/sets.h"
#include "canon/short_key.h"

#define SETS "as-set route-set"
#define ALL "as-block aut-num inetnum inet6num route route6 " SETS
#define NETS "inetnum inet6num"
#define ROUTES "route route6"

static const struct {
	const char *classes, *names;
	enum irrd_field field;
} fields[] = {
	{ "route", "route", IRRD_FIELD_IPV4_PREFIX },
	{ "route", "holes", IRRD_FIELD_IPV4_PREFIXES },
	{ "route6", "route6", IRRD_FIELD_IPV6_PREFIX },
	{ "route6", "holes", IRRD_FIELD_IPV6_PREFIXES },
	{ ROUTES, "origin", IRRD_FIELD_AS },
	{ ROUTES " aut-num", "member-of", IRRD_FIELD_SET_NAMES },
	{ ROUTES, "inject aggr-bndry aggr-mtd export-comps components geoidx roa-uri",
	    IRRD_FIELD_TEXT },
	{ "aut-num", "aut-num", IRRD_FIELD_AS },
	{ "aut-num", "as-name", IRRD_FIELD_NAME },
	{ "aut-num", "import export mp-import mp-export import-via export-via default mp-default",
	    IRRD_FIELD_TEXT },
	{ "as-block", "as-block", IRRD_FIELD_AS_RANGE },
	{ "inetnum", "inetnum", IRRD_FIELD_IPV4_RANGE },
	{ "inet6num", "inet6num", IRRD_FIELD_IPV6_PREFIX },
	{ NETS, "netname country status rev-srv", IRRD_FIELD_TEXT },
	{ NETS, "geofeed", IRRD_FIELD_UNCHANGED },
	{ "as-set", "as-set", IRRD_FIELD_SET_NAME },
	{ "route-set", "route-set", IRRD_FIELD_SET_NAME },
	{ SETS, "members", IRRD_FIELD_MEMBERS },
	{ "route-set", "mp-members", IRRD_FIELD_MEMBERS },
	{ SETS, "mbrs-by-ref", IRRD_FIELD_NAMES },
	{ ALL, "descr remarks", IRRD_FIELD_TEXT },
	{ ALL, "admin-c tech-c source", IRRD_FIELD_NAME },
	{ ALL, "notify changed", IRRD_FIELD_UNCHANGED },
	{ ALL, "mnt-by", IRRD_FIELD_NAMES },
};

static bool
has_word(const char *words, struct span wanted)
{
	struct span rest = span_of(words), word;

	while (span_next(&rest, ' ', &word))
		if (word.len == wanted.len && span_order(word, wanted) == 0)
			return true;
	return false;
}

enum irrd_field
irrd_field_of(struct span class_name, struct span name)
{
	for (size_t i = 0; i < COUNT(fields); i++)
		if (has_word(fields[i].names, name) && has_word(fields[i].classes, class_name))
			return fields[i].field;
	return IRRD_FIELD_UNKNOWN;
}

static bool
parse_text(struct span value, struct buf *out)
{
	uint32_t code_point;

	while (text_next_char(&value, &code_point))
		if (irrd_char_kind(code_point) == IRRD_CHAR_KEPT)
			text_add_code_point(out, code_point);
	return true;
}

/* IRRd uses Python's int(), which takes blanks, a sign, and "_" between digits, but no asdot. */
static bool
parse_as(struct span value, struct buf *out)
{
	struct span rest = text_trim_spaces(span_skip(value, 2)), digits;
	const uint64_t max = span_starts(rest, "-") ? 0 : UINT32_MAX;
	uint64_t number = 0;

	if (!span_is(span_head(value, 2), "as"))
		return false;
	if (span_starts(rest, "+") || span_starts(rest, "-"))
		rest = span_skip(rest, 1);
	while (span_next(&rest, '_', &digits)) {
		if (digits.len == 0)
			return false;
		for (size_t i = 0; i < digits.len; i++) {
			if (!is_digit(digits.ptr[i]))
				return false;
			number = number * 10 + (uint64_t)(digits.ptr[i] - '0');
			if (number > max)
				return false;
		}
	}
	buf_printf(out, "AS%u", (unsigned int)number);
	return true;
}

static bool
parse_prefix(struct span value, enum family family, struct buf *out)
{
	struct range range;

	if (family == FAMILY_IPV6 && span_has(value, '.'))
		return false;
	if (range_parse_prefix(value, family, &range) != NULL)
		return false;
	range_print(&range, out);
	return true;
}

/* Appends the text, with the prefix length in place of a netmask such as /255.255.255.0. */
static void
replace_netmask(struct span text, struct buf *out)
{
	struct span address, mask_text;

	if (span_cut(text, '/', &address, &mask_text))
		for (unsigned int length = 0; length <= 32; length++) {
			const uint32_t bits = (uint32_t)(UINT64_MAX << (32 - length));
			char expected[sizeof("255.255.255.255")];

			snprintf(expected, sizeof(expected), "%u.%u.%u.%u", bits >> 24,
			    bits >> 16 & 0xff, bits >> 8 & 0xff, bits & 0xff);
			if (span_equal(mask_text, span_of(expected))) {
				buf_printf(out, "%.*s/%u", (int)address.len, address.ptr, length);
				return;
			}
		}
	buf_add(out, text);
}

/* An end of an inetnum may be a prefix, also in a short form, and a /32 loses its length. */
static bool
parse_address(struct span value, struct buf *out)
{
	struct buf prefix = { 0 }, key = { 0 };
	struct range range;
	bool ok;

	replace_netmask(value, &prefix);
	ok = !span_has(value, ':') &&
	    short_key_parse(schema_signable(SPAN("inetnum")), buf_span(&prefix), &range, &key);
	buf_free(&key);
	buf_free(&prefix);
	if (!ok)
		return false;
	if (number_compare(&range.low, &range.high) == 0)
		number_print(FAMILY_IPV4, &range.low, out);
	else
		range_print(&range, out);
	return true;
}

static bool
parse_range(struct span value, bool (*parse_end)(struct span, struct buf *), struct buf *out)
{
	struct span first, last;

	if (!span_cut(value, '-', &first, &last) || !parse_end(text_trim_spaces(first), out))
		return false;
	buf_add_str(out, " - ");
	return parse_end(text_trim_spaces(last), out);
}

/* Only in this field does IRRd ignore the commas with which it joins lines. */
static bool
parse_addresses(struct span value, struct buf *out)
{
	struct buf joined = { 0 };
	struct span piece;
	bool ok;

	while (span_next(&value, ',', &piece))
		buf_add(&joined, piece);
	value = buf_span(&joined);
	ok = span_has(value, '-') ? parse_range(value, parse_address, out)
				  : parse_address(value, out);
	buf_free(&joined);
	return ok;
}

static bool
parse_name(struct span value, struct buf *out)
{
	for (size_t i = 0; i < value.len; i++)
		if (!is_name_char(value.ptr[i]))
			return false;
	buf_add(out, value);
	return value.len > 0;
}

static bool
parse_set_name(struct span value, struct buf *out)
{
	struct span component;

	while (span_next(&value, ':', &component)) {
		if (!parse_as(component, out) && !parse_name(component, out))
			return false;
		if (value.ptr != NULL)
			buf_add_char(out, ':');
	}
	return true;
}

static bool
parse_member(struct span value, struct buf *out)
{
	struct set_member member;

	if (!set_member_parse(value, &member))
		return false;
	if (member.kind == MEMBER_SET)
		buf_add(out, value);
	else
		set_member_print(&member, out);
	return true;
}

/* Parses a whole value, or one item if the field is a list. */
static bool
parse_item(enum irrd_field field, struct span value, struct buf *out)
{
	switch (field) {
	case IRRD_FIELD_TEXT:
		return parse_text(value, out);
	case IRRD_FIELD_UNCHANGED:
		buf_add(out, value);
		return true;
	case IRRD_FIELD_AS:
		return parse_as(value, out);
	case IRRD_FIELD_AS_RANGE:
		return parse_range(value, parse_as, out);
	case IRRD_FIELD_IPV4_RANGE:
		return parse_addresses(value, out);
	case IRRD_FIELD_IPV4_PREFIX:
	case IRRD_FIELD_IPV4_PREFIXES:
		return parse_prefix(value, FAMILY_IPV4, out);
	case IRRD_FIELD_IPV6_PREFIX:
	case IRRD_FIELD_IPV6_PREFIXES:
		return parse_prefix(value, FAMILY_IPV6, out);
	case IRRD_FIELD_NAME:
	case IRRD_FIELD_NAMES:
		return parse_name(value, out);
	case IRRD_FIELD_SET_NAME:
	case IRRD_FIELD_SET_NAMES:
		return parse_set_name(value, out);
	case IRRD_FIELD_MEMBERS:
		return parse_member(value, out);
	case IRRD_FIELD_UNKNOWN:
		break;
	}
	return false;
}

bool
irrd_field_parse(enum irrd_field field, struct span value, struct buf *out)
{
	const size_t start = out->len;
	struct span item;

	if (!irrd_field_is_list(field))
		return parse_item(field, value, out);
	while (span_next(&value, ',', &item)) {
		item = text_trim_spaces(item);
		if (item.len == 0)
			continue;
		if (out->len > start)
			buf_add_char(out, ',');
		if (!parse_item(field, item, out))
			return false;
	}
	return true;
}
