#include "canon/registry/ripe_check.h"

#include "base/text.h"
#include "canon/registry/irrd_check.h"

#define RIPE_WARNING "line %zu: " SURVIVAL_WARNING "the RIPE Database, "

/* Those that it adds would break the signature even of an object that lacks them. */
static const struct {
	const char *class_name, *name; /* a NULL class is any */
	bool is_added;
} rewritten[] = {
	{ NULL, "admin-c", false },
	{ NULL, "tech-c", false },
	{ NULL, "ping-hdl", false },
	{ NULL, "changed", false },
	{ NULL, "remarks", true },
	{ NULL, "created", true },
	{ "aut-num", "status", true },
};

bool
ripe_splits_list(struct span name)
{
	return span_is(name, "holes") || span_is(name, "member-of") || span_is(name, "mnt-by") ||
	    span_is(name, "mnt-lower");
}

/* The block of combining diacritical marks has what Latin, Greek and Cyrillic letters take. */
static bool
has_combining_mark(struct span value)
{
	uint32_t code_point;

	while (text_next_char(&value, &code_point))
		if (code_point >= 0x300 && code_point <= 0x36f)
			return true;
	return false;
}

static bool
check_value(const struct object *object, const struct attribute *attribute, struct strings *notes)
{
	const size_t start = notes->len;
	struct buf value = { 0 };

	object_value(object, attribute, &value);
	if (has_combining_mark(buf_span(&value)))
		*PUSH(notes) =
		    xasprintf(RIPE_WARNING "which joins the accents in %.*s to their letters (NFC)",
			attribute->line, QUOTE(attribute->name));
	else if (ripe_splits_list(attribute->name) && span_has(buf_span(&value), ','))
		*PUSH(notes) = xasprintf(RIPE_WARNING
		    "whose REST API splits %.*s; write one item in each attribute",
		    attribute->line, QUOTE(attribute->name));
	buf_free(&value);
	return notes->len == start;
}

void
ripe_check_object(const struct object *object, const struct selection *selection,
    struct strings *notes)
{
	for (size_t i = 0; i < COUNT(rewritten); i++)
		if (selection_find(selection, span_of(rewritten[i].name)) != NULL &&
		    (rewritten[i].class_name == NULL ||
			span_is(buf_span(&object->class_name), rewritten[i].class_name)) &&
		    (rewritten[i].is_added || object_find(object, rewritten[i].name) != NULL))
			*PUSH(notes) = xasprintf(RIPE_WARNING "which %s %s", object->paragraph.line,
			    rewritten[i].is_added ? "adds its own" : "exports a placeholder for",
			    rewritten[i].name);
	for (size_t i = 0; i < object->attributes.len; i++)
		if (selection_find(selection, object->attributes.at[i].name) != NULL &&
		    !check_value(object, &object->attributes.at[i], notes))
			break;
	if (span_starts(buf_span(&object->source), "RIPE"))
		*PUSH(notes) = xasprintf(
		    "line %zu: the RIPE Database keeps a signature only in remarks, "
		    "and its NRTM 4 removes those; mirrors get them from its dumps and NRTM 3",
		    object->paragraph.line);
}
