#include "canon/prepare.h"

#include "canon/line.h"
#include "canon/numbers.h"

const char *
prepare_line_end(const struct object *object)
{
	if (object->paragraph.newline == '\r')
		return "\r";
	return span_ends(object->attributes.at[0].lines, "\r\n") ? "\r\n" : "\n";
}

static bool
is_in_minimum(const struct object *object, const struct attribute *attribute)
{
	for (const char *const *name = object->signable->minimum; *name != NULL; name++)
		if (span_is(attribute->name, *name))
			return true;
	return false;
}

static void
print_list(struct span value, struct buf *out)
{
	struct span item;

	while (span_next(&value, ',', &item)) {
		numbers_rewrite(span_trim(item), out);
		if (value.ptr != NULL)
			buf_add_char(out, ',');
	}
}

/* The value as IRRd and the RIPE database would both store it. */
static void
print_registry_form(const struct object *object, const struct attribute *attribute,
    struct span value, struct buf *out)
{
	const enum content content = schema_content(attribute->name);

	if (attribute == &object->attributes.at[0]) {
		object->signable->print_key(&object->resource, out);
	} else if (content == CONTENT_LIST) {
		print_list(value, out);
	} else if (content == CONTENT_KEY) {
		numbers_rewrite(value, out);
	} else {
		buf_add(out, value);
		if (span_is(attribute->name, "status"))
			buf_upper(out);
	}
}

/* Writes the attribute with another value, on one line, and keeps all its comments. */
static void
print_replaced(const struct object *object, const struct attribute *attribute, struct span value,
    struct buf *out)
{
	const char newline = object->paragraph.newline;
	struct span rest = attribute->lines, line, before, comment;
	size_t head = attribute->name.len + 1;

	while (head < rest.len && is_blank(rest.ptr[head]))
		head++;
	buf_add(out, span_head(rest, head));
	buf_add(out, value);
	while (line_next(&rest, newline, &line))
		if (!line_is_comment(line) && span_cut(line, '#', &before, &comment)) {
			buf_add_str(out, " #");
			buf_add(out, comment);
		}
	buf_add_str(out, prepare_line_end(object));
	for (rest = attribute->lines; line_next(&rest, newline, &line);)
		if (line_is_comment(line)) {
			buf_add(out, line);
			buf_add_str(out, prepare_line_end(object));
		}
}

static void
print_for_registries(const struct object *object, const struct attribute *attribute,
    struct buf *out, struct strings *notes)
{
	struct buf value = { 0 }, wanted = { 0 };

	object_raw_value(object, attribute, &value);
	print_registry_form(object, attribute, buf_span(&value), &wanted);
	if (span_equal(buf_span(&value), buf_span(&wanted))) {
		buf_add(out, attribute->lines);
	} else {
		print_replaced(object, attribute, buf_span(&wanted), out);
		*PUSH(notes) = xasprintf("line %zu: changed %.*s from \"%.*s\" to \"%.*s\", as "
					 "registries store it",
		    attribute->line, QUOTE(attribute->name), QUOTE(buf_span(&value)),
		    QUOTE(buf_span(&wanted)));
	}
	buf_free(&value);
	buf_free(&wanted);
}

struct span
prepare_object(const struct object *object, struct preparation how, struct buf *out,
    struct strings *notes)
{
	struct span rest = object->paragraph.text;

	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];
		const struct span between =
		    span_head(rest, (size_t)(attribute->lines.ptr - rest.ptr));

		buf_add(out, between);
		rest = span_skip(rest, between.len + attribute->lines.len);
		if (attribute->carrier != CARRIER_NONE && how.drop_signatures)
			*PUSH(notes) =
			    xasprintf("line %zu: replaced this signature; --cosign would keep it",
				attribute->line);
		else if (how.registry_forms && is_in_minimum(object, attribute))
			print_for_registries(object, attribute, out, notes);
		else
			buf_add(out, attribute->lines);
	}
	if (out->ptr[out->len - 1] != object->paragraph.newline)
		buf_add_str(out, prepare_line_end(object));
	return rest;
}

void
prepare_remarks_carrier(const struct object *object, struct buf *out)
{
	struct span rest = object->paragraph.text;

	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];
		const size_t before = (size_t)(attribute->lines.ptr - rest.ptr);

		if (attribute->carrier != CARRIER_ATTRIBUTE)
			continue;
		buf_add(out, span_head(rest, before));
		buf_add_str(out, REMARKS_CARRIER);
		rest = span_skip(rest, before + attribute->name.len + 1);
		while (rest.len > 0 && is_blank(rest.ptr[0]))
			rest = span_skip(rest, 1);
	}
	buf_add(out, rest);
}
