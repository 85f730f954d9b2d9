#include "canon/schema.h"

static const struct signable signable_classes[] = {
	{ "route", FAMILY_IPV4, range_parse_prefix, range_print, true,
	    { "route", "origin", "holes", "member-of" }, .is_filtered = true },
	{ "route6", FAMILY_IPV6, range_parse_prefix, range_print, true,
	    { "route6", "origin", "holes", "member-of" }, .is_filtered = true },
	{ "inetnum", FAMILY_IPV4, range_parse_any, range_print_bounds, false,
	    .minimum = { "inetnum", "netname", "country", "status" } },
	{ "inet6num", FAMILY_IPV6, range_parse_any, range_print, false,
	    .minimum = { "inet6num", "netname", "country", "status" } },
	{ "aut-num", FAMILY_AS, range_parse_single, range_print, false,
	    { "aut-num", "as-name", "member-of", "import", "mp-import", "export", "mp-export",
		"default", "mp-default" },
	    .is_filtered = true },
	{ "as-block", FAMILY_AS, range_parse_bounds, range_print_bounds, false,
	    .minimum = { "as-block" } },
	{ "as-set", FAMILY_AS, .minimum = { "as-set", "members", "mp-members", "mbrs-by-ref" },
	    .is_filtered = true, .is_set = true },
	{ "route-set", FAMILY_AS,
	    .minimum = { "route-set", "members", "mp-members", "mbrs-by-ref" }, .is_filtered = true,
	    .is_set = true },
};

static const struct {
	const char *name;
	enum content content;
} contents[] = {
	{ "origin", CONTENT_KEY },
	{ "holes", CONTENT_LIST },
	{ "member-of", CONTENT_LIST },
	{ "import", CONTENT_POLICY },
	{ "export", CONTENT_POLICY },
	{ "default", CONTENT_POLICY },
	{ "mp-import", CONTENT_POLICY },
	{ "mp-export", CONTENT_POLICY },
	{ "mp-default", CONTENT_POLICY },
	{ "import-via", CONTENT_POLICY },
	{ "export-via", CONTENT_POLICY },
	{ "inject", CONTENT_POLICY },
	{ "components", CONTENT_POLICY },
	{ "aggr-bndry", CONTENT_POLICY },
	{ "aggr-mtd", CONTENT_POLICY },
	{ "export-comps", CONTENT_POLICY },
	{ "created", CONTENT_TIME },
	{ "last-modified", CONTENT_TIME },
};

const struct signable *
schema_signable(struct span class_name)
{
	for (size_t i = 0; i < COUNT(signable_classes); i++)
		if (span_is(class_name, signable_classes[i].name))
			return &signable_classes[i];
	return NULL;
}

const struct signable *
schema_resource_class(struct span class_name)
{
	const struct signable *signable = schema_signable(class_name);

	return signable != NULL && !signable->is_set ? signable : NULL;
}

void
schema_print_classes(bool only_filtered, struct buf *out)
{
	for (size_t i = 0; i < COUNT(signable_classes); i++)
		if (signable_classes[i].is_filtered || !only_filtered)
			buf_printf(out, "%s%s", i > 0 ? ", " : "", signable_classes[i].name);
}

bool
schema_is_usual_class(struct span class_name)
{
	struct span rest = SPAN(USUAL_CLASSES), name;

	while (span_next(&rest, '|', &name))
		if (span_order(name, class_name) == 0)
			return true;
	return false;
}

bool
schema_has_members(struct span class_name)
{
	const struct signable *signable = schema_signable(class_name);

	return signable != NULL && signable->is_set;
}

bool
schema_is_public(struct span class_name)
{
	static const char *const sets[] = { "filter-set", "peering-set", "rtr-set" };

	for (size_t i = 0; i < COUNT(sets); i++)
		if (span_is(class_name, sets[i]))
			return true;
	return schema_signable(class_name) != NULL;
}

enum content
schema_content(struct span attribute_name)
{
	if (schema_resource_class(attribute_name) != NULL)
		return CONTENT_KEY;
	for (size_t i = 0; i < COUNT(contents); i++)
		if (span_is(attribute_name, contents[i].name))
			return contents[i].content;
	return CONTENT_TEXT;
}

size_t
schema_name_length(struct span text)
{
	size_t len = 0;

	if (text.len > 0 && is_letter(text.ptr[0]))
		while (len < text.len && is_name_char(text.ptr[len]))
			len++;
	return len;
}
