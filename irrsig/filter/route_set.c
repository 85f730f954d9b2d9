#include "irrsig/filter/route_set.h"

#include "base/limits.h"
#include "irrsig/filter/expand.h"

struct restriction {
	const struct view *view;
	size_t items_left;
	struct buf members, prefixes;
	bool has_changed;
};

static void
add_member(struct span member, struct buf *members)
{
	buf_add_str(members, members->len > 0 ? ", " : "");
	buf_add(members, member);
}

static bool
restrict_member(struct restriction *restriction, struct span text, struct error *err)
{
	struct set_member member;
	struct span rest, prefix;

	if (!set_member_parse(text, &member)) {
		restriction->has_changed = true;
		return true;
	}
	if (member.kind != MEMBER_PREFIX && !member.op.is_set) {
		add_member(text, &restriction->members);
		return true;
	}
	restriction->prefixes.len = 0;
	if (!expand_member(restriction->view, text, &restriction->items_left,
		&restriction->prefixes, err))
		return false;
	if (member.op.is_set || restriction->prefixes.len == 0)
		restriction->has_changed = true;
	rest = buf_span(&restriction->prefixes);
	while (rest.len > 0 && span_next(&rest, ' ', &prefix))
		add_member(prefix, &restriction->members);
	return true;
}

static bool
restrict_attribute(struct restriction *restriction, const struct attribute *attribute,
    struct buf *out, struct error *err)
{
	const struct span name = attribute->name;
	struct strings items = { 0 };
	bool ok = true;

	restriction->members.len = 0;
	restriction->has_changed = false;
	if (span_is(name, "members") || span_is(name, "mp-members"))
		set_attribute_items(attribute, &items);
	for (size_t i = 0; ok && i < items.len; i++)
		ok = restrict_member(restriction, span_of(items.at[i]), err);
	strings_free(&items);
	if (!restriction->has_changed) {
		buf_add(out, attribute->lines);
	} else if (restriction->members.len > 0) {
		buf_printf(out, "%.*s:%*s", QUOTE(name), (int)(15 - name.len), "");
		buf_add(out, buf_span(&restriction->members));
		buf_add_str(out, span_ends(attribute->lines, "\r\n") ? "\r\n" : "\n");
	}
	return ok;
}

bool
route_set_restrict(struct span text, const struct view *view, struct buf *out, struct error *err)
{
	struct restriction restriction = { .view = view, .items_left = MAX_WHOIS_ITEMS };
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;
	bool ok = true;

	while (ok && attribute_next(&reader, &attribute)) {
		buf_add(out, reader.gap);
		ok = restrict_attribute(&restriction, &attribute, out, err);
	}
	buf_add(out, reader.gap);
	buf_free(&restriction.members);
	buf_free(&restriction.prefixes);
	return ok;
}
