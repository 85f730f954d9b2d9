#include "canon/signed_set.h"

#include <stdlib.h>

#include "base/text.h"
#include "canon/sets.h"

/*
 * Each spelling has its own key in a registry's mirror, so only the canonical one can be signed.
 * The name must show its class (RFC 2622 section 5), so that one name never has two proofs.
 */
const struct signable *
signed_set_class(struct span key, struct range *holder)
{
	struct span first, rest, part;
	struct number number;
	bool is_as_set = false, is_route_set = false;

	if (!span_cut(key, ':', &first, &rest) ||
	    range_parse_single(first, FAMILY_AS, holder) != NULL)
		return NULL;
	while (span_next(&rest, ':', &part)) {
		if (schema_name_length(part) != part.len)
			return NULL;
		if (span_starts(part, "AS-"))
			is_as_set = true;
		else if (span_starts(part, "RS-"))
			is_route_set = true;
		else if (!number_parse(part, FAMILY_AS, &number))
			return NULL;
	}
	if (is_as_set == is_route_set || !set_name_is_canonical(key))
		return NULL;
	return schema_signable(is_as_set ? SPAN("as-set") : SPAN("route-set"));
}

static bool
can_be_named(const struct object *set, struct span name)
{
	struct range holder;

	return signed_set_class(name, &holder) == schema_signable(buf_span(&set->class_name));
}

bool
signed_set_fail_name(const struct object *set, struct error *err)
{
	const struct span key = buf_span(&set->key);
	struct buf spelt = { 0 }, prefixed = { 0 };

	set_name_print(key, &spelt);
	buf_printf(&prefixed, "AS1:%s", buf_str(&spelt));
	error_set(err, REASON_REFUSED,
	    "line %zu: cannot sign %.*s %.*s, because its name must start with a plain AS number, which "
	    "has a holder (RFC 2725 9.7), and must show its class; the name %s%s would work",
	    set->paragraph.line, QUOTE(buf_span(&set->class_name)), QUOTE(key),
	    can_be_named(set, buf_span(&spelt)) ? "" : "AS<your number>:",
	    can_be_named(set, buf_span(&prefixed))              ? buf_str(&spelt)
		: span_is(buf_span(&set->class_name), "as-set") ? "AS-CUSTOMERS"
								: "RS-ROUTES");
	buf_free(&prefixed);
	buf_free(&spelt);
	return false;
}

bool
signed_set_is_list(const struct object *object, struct span name)
{
	return object->signable != NULL && object->signable->is_set &&
	    (span_is(name, "members") || span_is(name, "mp-members"));
}

/* Unlike the filters, this takes no blank for a separator.  IRRd does not either. */
static void
add_items(const struct object *set, const struct attribute *attribute, struct strings *items)
{
	struct span rest = attribute_value_lines(attribute), line, comment, item;

	while (attribute_next_value_line(&rest, set->paragraph.newline, &line)) {
		span_cut(line, '#', &line, &comment);
		while (span_next(&line, ',', &item))
			if (span_trim(item).len > 0)
				strings_add(items, span_trim(item));
	}
}

/* The filters also read asdot, short prefixes and blanks before an operator, but not all programs
 * do. */
static bool
parse_strictly(const struct object *set, struct span item, struct set_member *member)
{
	struct span prefix, op;
	struct prefix_range range;

	for (size_t i = 0; i < item.len; i++)
		if (!is_name_char(item.ptr[i]) && strchr(":./^+", item.ptr[i]) == NULL)
			return false;
	span_cut(item, '^', &prefix, &op);
	return set_member_parse(item, member) &&
	    set_member_fits(member, strcmp(set->signable->name, "route-set") == 0) &&
	    (member->kind == MEMBER_PREFIX ? prefix_range_parse(prefix, &range)
					   : !span_has(item, '.'));
}

static bool
check_attribute(const struct object *set, const struct attribute *attribute, struct error *err)
{
	struct strings items = { 0 };
	struct set_member member;
	bool ok = true;

	if (span_is(attribute->name, "mbrs-by-ref"))
		return fail(err, REASON_SIGNATURE_SYNTAX,
		    "line %zu: a set with mbrs-by-ref cannot be signed, because a maintainer's name "
		    "belongs to one registry; list the members instead",
		    attribute->line);
	if (attribute != set->attributes.at && span_is(attribute->name, set->signable->name))
		return fail(err, REASON_SIGNATURE_SYNTAX, "line %zu: the set has a second name",
		    attribute->line);
	if (signed_set_is_list(set, attribute->name))
		add_items(set, attribute, &items);
	for (size_t i = 0; ok && i < items.len; i++)
		if (!parse_strictly(set, span_of(items.at[i]), &member))
			ok = fail(err, REASON_SIGNATURE_SYNTAX,
			    "line %zu: a signed %s cannot have the member \"%.*s\" (RFC 2622 5)",
			    attribute->line, set->signable->name, QUOTE(span_of(items.at[i])));
	strings_free(&items);
	return ok;
}

bool
signed_set_check(const struct object *set, struct error *err)
{
	for (size_t i = 0; i < set->attributes.len; i++)
		if (!check_attribute(set, &set->attributes.at[i], err))
			return false;
	return true;
}

void
signed_set_print_list(const struct object *set, struct span name, struct buf *out)
{
	struct strings items = { 0 };
	struct set_member member;

	for (size_t i = 0; i < set->attributes.len; i++)
		if (span_order(set->attributes.at[i].name, name) == 0)
			add_items(set, &set->attributes.at[i], &items);
	for (size_t i = 0; i < items.len; i++) {
		struct buf text = { 0 };

		if (parse_strictly(set, span_of(items.at[i]), &member))
			set_member_print(&member, &text);
		else
			buf_add_str(&text, items.at[i]);
		text_make_utf8(&text, 0);
		free(items.at[i]);
		items.at[i] = buf_take(&text);
	}
	strings_sort(&items);
	if (items.len > 0) {
		buf_add_lower(out, name);
		buf_printf(out, ": %s", items.at[0]);
		for (size_t i = 1; i < items.len; i++)
			if (strcmp(items.at[i], items.at[i - 1]) != 0)
				buf_printf(out, ",%s", items.at[i]);
		buf_add_char(out, '\n');
	}
	strings_free(&items);
}
