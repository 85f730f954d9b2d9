#include "canon/registry/irrd_check.h"

#include "base/text.h"
#include "canon/canon.h"
#include "canon/line.h"
#include "canon/numbers.h"
#include "canon/registry/irrd.h"
#include "canon/registry/irrd_chars.h"
#include "canon/registry/irrd_field.h"

/* A mirror parses the stored text again, and may then rewrite a value that IRRd had unfolded. */
#define PASSES 2

static void
add_with_line_feeds(const struct object *object, struct span text, struct buf *out)
{
	struct span line;

	while (line_next(&text, object->paragraph.newline, &line)) {
		buf_add(out, line);
		buf_add_char(out, '\n');
	}
}

static void
set_value(struct span name, const struct buf *lines, struct buf *out)
{
	const struct object object = { .paragraph.newline = '\n' };
	const struct attribute attribute = { .name = name, .lines = buf_span(lines) };
	struct buf value = { 0 };

	out->len = 0;
	object_value(&object, &attribute, &value);
	if (schema_content(name) == CONTENT_TEXT)
		buf_add(out, buf_span(&value));
	else
		numbers_rewrite(buf_span(&value), out);
	buf_free(&value);
}

static bool
find_deleted_char(struct span value, uint32_t *code_point)
{
	while (text_next_char(&value, code_point))
		if (irrd_char_kind(*code_point) != IRRD_CHAR_KEPT)
			return true;
	return false;
}

/* A value with a hash is never quoted. */
static void
explain_change(struct span name, struct span before, struct span after, struct buf *why)
{
	const struct span hash = irrd_find_hash(after);
	uint32_t code_point;

	if (hash.len > 0)
		buf_printf(why, "masks what follows \"%.*s\" in %.*s as a password hash",
		    QUOTE(hash), QUOTE(name));
	else if (find_deleted_char(before, &code_point))
		buf_printf(why, "deletes U+%04X from %.*s", (unsigned int)code_point, QUOTE(name));
	else
		buf_printf(why, "stores %.*s as \"%.*s\"", QUOTE(name), QUOTE(after));
}

/* Replaces `lines` with the stored ones. */
static void
check_value(struct span class_name, struct span name, struct buf *lines, struct buf *why)
{
	struct buf before = { 0 }, after = { 0 }, stored = { 0 };
	const size_t start = why->len;

	set_value(name, lines, &before);
	for (int pass = 0; pass < PASSES && why->len == start; pass++) {
		const bool is_read = irrd_stored_attribute(class_name, buf_span(lines), &stored);

		set_value(name, &stored, &after);
		if (!span_equal(buf_span(&before), buf_span(&after)))
			explain_change(name, buf_span(&before), buf_span(&after), why);
		else if (!is_read)
			buf_printf(why, "cannot read %.*s as it is written here", QUOTE(name));
		buf_set(lines, buf_span(&stored));
		stored.len = 0;
	}
	buf_free(&stored);
	buf_free(&after);
	buf_free(&before);
}

bool
irrd_keeps_attribute(const struct object *object, const struct attribute *attribute,
    struct buf *why)
{
	const struct span class_name = buf_span(&object->class_name), name = attribute->name;
	struct buf value = { 0 }, lines = { 0 };
	const size_t start = why->len;

	object_raw_value(object, attribute, &value);
	add_with_line_feeds(object, attribute->lines, &lines);
	if (irrd_takes_line(attribute->lines))
		buf_printf(why, "takes %.*s out of the object", QUOTE(name));
	else if (irrd_field_of(class_name, name) == IRRD_FIELD_UNKNOWN)
		buf_printf(why, "does not allow %.*s in class %.*s", QUOTE(name),
		    QUOTE(class_name));
	else if (!text_is_utf8(buf_span(&value)))
		buf_printf(why, "needs %.*s in UTF-8; convert the text before you submit it",
		    QUOTE(name));
	else if (irrd_field_of(class_name, name) != IRRD_FIELD_MEMBERS) /* signed item by item */
		check_value(class_name, name, &lines, why);
	buf_free(&lines);
	buf_free(&value);
	return why->len == start;
}

bool
irrd_check_selection(const struct object *object, const struct selection *selection,
    struct strings *notes)
{
	const size_t start = notes->len;

	for (size_t i = 0; i < selection->by_name.len; i++) {
		const struct span name = selection->by_name.at[i].name;

		if (irrd_sets_attribute(buf_span(&object->class_name), name))
			*PUSH(notes) = xasprintf("line %zu: " IRRD_WARNING "writes %.*s itself",
			    object->paragraph.line, QUOTE(name));
	}
	return notes->len == start;
}

/* The name of the first attribute in which two canonical forms differ, or nothing. */
static struct span
first_difference(struct span before, struct span after)
{
	struct span line, other, name, value;

	while (line_next(&before, '\n', &line))
		if (!line_next(&after, '\n', &other) || !span_equal(line, other)) {
			after = line;
			break;
		}
	span_cut(after, ':', &name, &value);
	return name;
}

void
irrd_check_object(const struct object *object, const struct selection *selection,
    struct strings *notes)
{
	struct buf text = { 0 }, stored = { 0 }, before = { 0 }, after = { 0 };
	struct object served = { 0 };
	struct paragraph paragraph;
	struct span name;
	struct error err;

	add_with_line_feeds(object, object->paragraph.text, &text);
	irrd_stored_text(buf_span(&text), &stored);
	paragraph = paragraph_of(buf_span(&stored));
	canon_print(object, selection, SPAN(""), &before);

	/* An object that fails to parse still has the attributes up to its fault. */
	object_parse(&served, &paragraph, &err);
	canon_print(&served, selection, SPAN(""), &after);
	name = first_difference(buf_span(&before), buf_span(&after));
	if (name.len > 0)
		*PUSH(notes) = xasprintf("line %zu: " IRRD_WARNING "reads the lines around %.*s "
					 "differently, and so changes it",
		    object->paragraph.line, QUOTE(name));
	object_free(&served);
	buf_free(&after);
	buf_free(&before);
	buf_free(&stored);
	buf_free(&text);
}

void
irrd_check_fields(const struct object *object, struct span fields, struct strings *notes)
{
	const struct span hash = irrd_find_hash(fields);

	if (hash.len > 0)
		*PUSH(notes) = xasprintf("line %zu: " IRRD_WARNING "masks what follows \"%.*s\" in "
					 "the signature as a password hash",
		    object->paragraph.line, QUOTE(hash));
}
