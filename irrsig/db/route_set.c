#include "irrsig/db/route_set.h"

#include <stdlib.h>

#include "canon/sets.h"

static bool
parse_prefix(struct span text, struct range *range)
{
	return range_parse_prefix(text, span_has(text, ':') ? FAMILY_IPV6 : FAMILY_IPV4, range) ==
	    NULL;
}

bool
prefix_list_add(struct prefix_list *list, struct span text)
{
	struct range range;

	if (!parse_prefix(text, &range))
		return false;
	*PUSH(&list->ranges) = range;
	return true;
}

/* In this order, the prefixes within a prefix come right after it. */
static int
compare_prefixes(const void *left, const void *right)
{
	const struct range *a = left, *b = right;
	const int order = number_compare(&a->low, &b->low);

	if (a->family != b->family)
		return a->family < b->family ? -1 : 1;
	return order != 0 ? order : number_compare(&b->high, &a->high);
}

void
prefix_list_sort(struct prefix_list *list)
{
	if (list->ranges.len > 0)
		qsort(list->ranges.at, list->ranges.len, sizeof(struct range), compare_prefixes);
}

void
prefix_list_free(struct prefix_list *list)
{
	free(list->ranges.at);
}

static size_t
first_not_before(const struct prefix_list *list, const struct range *prefix)
{
	size_t low = 0, high = list->ranges.len;

	while (low < high) {
		const size_t middle = low + (high - low) / 2;

		if (compare_prefixes(&list->ranges.at[middle], prefix) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	return low;
}

static void
add_member(struct span member, struct buf *members)
{
	buf_add_str(members, members->len > 0 ? ", " : "");
	buf_add(members, member);
}

/* RFC 2622 section 5: how an AS number or the name of a set starts. */
static bool
is_name(struct span member)
{
	return (span_is(span_head(member, 2), "as") || span_is(span_head(member, 3), "rs-")) &&
	    !span_has(member, '/');
}

static bool
find_addresses(struct prefix_range prefix, struct range *addresses)
{
	struct buf text = { 0 };
	bool ok;

	prefix.low = prefix.high = prefix.length;
	prefix_range_print(&prefix, &text);
	ok = parse_prefix(buf_span(&text), addresses);
	buf_free(&text);
	return ok;
}

/* Returns whether the member stays as it is. */
static bool
restrict_member(struct span member, const struct prefix_list *allowed, struct buf *members)
{
	struct set_member parsed;
	struct range outer;
	bool has_match = false;

	if (is_name(member)) {
		add_member(member, members);
		return true;
	}
	if (!set_member_parse(member, &parsed) || parsed.kind != MEMBER_PREFIX ||
	    !find_addresses(parsed.prefix, &outer) ||
	    !range_operator_apply(parsed.op, &parsed.prefix))
		return false;
	for (size_t i = first_not_before(allowed, &outer); i < allowed->ranges.len; i++) {
		const struct range *prefix = &allowed->ranges.at[i];
		const int length = range_prefix_length(prefix);

		if (prefix->family != outer.family || number_compare(&prefix->low, &outer.high) > 0)
			break;
		if (length >= parsed.prefix.low && length <= parsed.prefix.high) {
			add_member(span_of(range_text(prefix).str), members);
			has_match = true;
		}
	}
	return has_match && !span_has(member, '^');
}

/* Returns whether all members of the attribute stay as they are. */
static bool
restrict_members(const struct attribute *attribute, const struct prefix_list *allowed,
    struct buf *members)
{
	struct strings items = { 0 };
	bool is_same = true;

	set_attribute_items(attribute, &items);
	for (size_t i = 0; i < items.len; i++)
		if (!restrict_member(span_of(items.at[i]), allowed, members))
			is_same = false;
	strings_free(&items);
	return is_same;
}

void
route_set_restrict(struct span text, const struct prefix_list *allowed, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;
	struct buf members = { 0 };

	while (attribute_next(&reader, &attribute)) {
		const struct span name = attribute.name;

		buf_add(out, reader.gap);
		members.len = 0;
		if (!(span_is(name, "members") || span_is(name, "mp-members")) ||
		    restrict_members(&attribute, allowed, &members)) {
			buf_add(out, attribute.lines);
		} else if (members.len > 0) {
			buf_printf(out, "%.*s:%*s", QUOTE(name), (int)(15 - name.len), "");
			buf_add(out, buf_span(&members));
			buf_add_str(out, span_ends(attribute.lines, "\r\n") ? "\r\n" : "\n");
		}
	}
	buf_add(out, reader.gap);
	buf_free(&members);
}
