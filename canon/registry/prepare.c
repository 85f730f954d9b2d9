#include "canon/registry/prepare.h"

#include <stdlib.h>

#include "base/text.h"
#include "canon/line.h"
#include "canon/numbers.h"
#include "canon/registry/irrd.h"
#include "canon/registry/irrd_chars.h"
#include "canon/registry/irrd_check.h"
#include "canon/registry/irrd_field.h"
#include "canon/registry/ripe_check.h"
#include "canon/signature.h"
#include "canon/signed_set.h"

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

/* IRRd deletes a no-break space, which would join two words.  A plain space keeps them apart. */
static void
print_visible(struct span value, struct buf *out)
{
	uint32_t code_point;
	bool needs_space = false;

	for (const size_t start = out->len; text_next_char(&value, &code_point);) {
		const enum irrd_char kind = irrd_char_kind(code_point);

		if (kind == IRRD_CHAR_BLANK || code_point == ' ' || code_point == '\t') {
			needs_space = out->len > start;
		} else if (kind != IRRD_CHAR_INVISIBLE) {
			if (needs_space)
				buf_add_char(out, ' ');
			text_add_code_point(out, code_point);
			needs_space = false;
		}
	}
}

/* For IRRd, the end of a line separates two items as a comma does. */
static void
read_list(const struct object *object, const struct attribute *attribute, struct buf *out)
{
	struct span rest = attribute_value_lines(attribute), line, items, comment;

	while (attribute_next_value_line(&rest, object->paragraph.newline, &line)) {
		span_cut(line, '#', &items, &comment);
		buf_add(out, items);
		buf_add_char(out, ',');
	}
	text_make_utf8(out, 0);
}

static void
print_list(const struct object *object, const struct attribute *attribute, enum irrd_field field,
    struct span value, struct buf *out)
{
	struct buf list = { 0 }, visible = { 0 }, parsed = { 0 };
	struct span rest, item;

	read_list(object, attribute, &list);
	print_visible(buf_span(&list), &visible);
	for (rest = buf_span(&visible); span_next(&rest, ',', &item);) {
		item = span_trim(item);
		if (item.len > 0 && out->len > 0)
			buf_add_char(out, ',');
		if (schema_content(attribute->name) == CONTENT_LIST)
			numbers_rewrite(item, out);
		else
			buf_add(out, item);
	}
	if (irrd_field_parse(field, buf_span(out), &parsed))
		buf_set(out, buf_span(&parsed));
	else if (span_has(buf_span(out), ' ')) /* This is no list, so we leave it alone. */
		buf_set(out, value);
	buf_free(&parsed);
	buf_free(&visible);
	buf_free(&list);
}

/* Puts the value, as IRRd and the RIPE database would both store it, into the empty `out`. */
static void
print_registry_form(const struct object *object, const struct attribute *attribute,
    struct span value, struct buf *out)
{
	const enum irrd_field field = irrd_field_of(buf_span(&object->class_name), attribute->name);
	const bool is_required = is_in_minimum(object, attribute);
	const bool is_status = is_required && span_is(attribute->name, "status");
	struct buf why = { 0 };
	const bool is_kept = irrd_keeps_attribute(object, attribute, &why);

	if (attribute == &object->attributes.at[0] && object->signable->is_set)
		buf_add(out, buf_span(&object->key));
	else if (attribute == &object->attributes.at[0])
		object->signable->print_key(&object->resource, out);
	else if (is_required && schema_content(attribute->name) == CONTENT_KEY)
		numbers_rewrite(value, out);
	else if (irrd_field_is_list(field) && field != IRRD_FIELD_MEMBERS &&
	    (is_required || !is_kept || ripe_splits_list(attribute->name)))
		print_list(object, attribute, field, value, out);
	else if (is_status || (field != IRRD_FIELD_UNKNOWN && !is_kept))
		print_visible(value, out);
	else
		buf_add(out, value);
	if (is_status)
		buf_upper(out);
	buf_free(&why);
}

/* Writes the attribute with another value, on one line, and keeps all its comments.  The other
 * items of a list, in `more`, each get an attribute of their own. */
static void
print_replaced(const struct object *object, const struct attribute *attribute, struct span value,
    struct span more, struct buf *out)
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
	while (more.len > 0 && span_next(&more, ',', &value)) {
		buf_add(out, span_head(attribute->lines, head));
		buf_add(out, value);
		buf_add_str(out, prepare_line_end(object));
	}
}

static void
print_for_registries(const struct object *object, const struct attribute *attribute,
    struct buf *out, struct strings *notes)
{
	struct buf value = { 0 }, wanted = { 0 };
	struct span first, more = { 0 };
	bool is_changed;

	object_value(object, attribute, &value);
	print_registry_form(object, attribute, buf_span(&value), &wanted);
	is_changed = !span_equal(buf_span(&value), buf_span(&wanted));
	first = buf_span(&wanted);
	if (ripe_splits_list(attribute->name) && !span_has(first, ' '))
		span_cut(first, ',', &first, &more);
	if (is_changed || more.len > 0)
		print_replaced(object, attribute, first, more, out);
	else
		buf_add(out, attribute->lines);
	if (is_changed)
		*PUSH(notes) = xasprintf("line %zu: changed %.*s from \"%.*s\" to \"%.*s\", as "
					 "registries store it",
		    attribute->line, QUOTE(attribute->name), QUOTE(buf_span(&value)),
		    QUOTE(buf_span(&wanted)));
	else if (more.len > 0)
		*PUSH(notes) =
		    xasprintf("line %zu: wrote each item of %.*s as an attribute, as the "
			      "RIPE Database would",
			attribute->line, QUOTE(attribute->name));
	buf_free(&value);
	buf_free(&wanted);
}

/* Adds the names that the signature covers, and that `selection` lacks, to its `list`. */
static void
add_covered(const struct signature *signature, struct selection *selection, struct buf *list)
{
	struct buf added = { 0 };
	struct error ignored;

	for (size_t i = 0; i < signature->attributes.by_name.len; i++) {
		const struct span name = signature->attributes.by_name.at[i].name;

		if (selection_find(selection, name) == NULL) {
			buf_add_char(&added, '+');
			buf_add(&added, name);
		}
	}
	buf_add(list, buf_span(&added));
	selection_parse(selection, buf_span(list), &ignored);
	buf_free(&added);
}

/* Selects what the new signature will cover, and what the signatures that stay do cover. */
static void
select_signed(const struct object *object, struct preparation how, struct selection *selection,
    struct buf *list)
{
	const struct selection none = { 0 };
	struct signature signature = { 0 };
	struct error ignored;

	selection_compose(object, how.also != NULL ? how.also : &none, list);
	selection_parse(selection, buf_span(list), &ignored);
	for (size_t i = 0; i < object->attributes.len && !how.drop_signatures; i++) {
		if (object->attributes.at[i].carrier == CARRIER_NONE)
			continue;
		signature_parse(&signature, object, &object->attributes.at[i], &ignored);
		if (signature.parsed)
			add_covered(&signature, selection, list);
	}
	signature_free(&signature);
}

/* Appends the attribute.  Adds a warning, and returns false, if it will not survive IRRd. */
static bool
print_signed(const struct object *object, const struct attribute *attribute, struct preparation how,
    struct buf *out, struct strings *notes)
{
	const size_t start = out->len;
	struct attribute_reader reader = { .newline = object->paragraph.newline };
	struct attribute written;
	struct buf why = { 0 };
	bool is_kept = true;

	if (how.registry_forms)
		print_for_registries(object, attribute, out, notes);
	else
		buf_add(out, attribute->lines);
	reader.rest = span_skip(buf_span(out), start);
	while (is_kept && attribute_next(&reader, &written))
		is_kept = irrd_keeps_attribute(object, &written, &why);
	if (!is_kept)
		*PUSH(notes) =
		    xasprintf("line %zu: " IRRD_WARNING "%s", attribute->line, buf_str(&why));
	buf_free(&why);
	return is_kept;
}

static void
check_whole(const struct object *object, struct span text, const struct selection *selection,
    bool has_survived_irrd, struct strings *notes)
{
	struct paragraph paragraph = object->paragraph;
	struct object prepared = { 0 };
	struct error ignored;

	paragraph.text = text;
	if (object_parse(&prepared, &paragraph, &ignored)) {
		if (has_survived_irrd)
			irrd_check_object(&prepared, selection, notes);
		ripe_check_object(&prepared, selection, notes);
	}
	object_free(&prepared);
}

/*
 * A remark that carries a signature must survive too.  That IRRd has no `signature` attribute gets
 * no warning, because it is the carrier that RFC 7909 defines.
 */
static bool
must_survive(const struct object *object, const struct attribute *attribute,
    const struct selection *selection)
{
	if (attribute->carrier != CARRIER_NONE)
		return attribute->carrier == CARRIER_REMARKS;
	return selection_find(selection, attribute->name) != NULL &&
	    !irrd_sets_attribute(buf_span(&object->class_name), attribute->name);
}

/* Frees the notes that follow the first `kept` ones, and returns their number. */
static size_t
drop_notes(struct strings *notes, size_t kept)
{
	size_t dropped = 0;

	for (; notes->len > kept; dropped++)
		free(notes->at[--notes->len]);
	return dropped;
}

struct span
prepare_object(const struct object *object, struct preparation how, struct buf *out,
    struct strings *notes)
{
	const size_t start = out->len, max_notes = notes->len + MAX_OBJECT_NOTES;
	size_t dropped = 0;
	struct span rest = object->paragraph.text;
	struct selection selection = { 0 };
	struct buf list = { 0 };
	bool survives;

	select_signed(object, how, &selection, &list);
	survives = irrd_check_selection(object, &selection, notes);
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
		else if (!must_survive(object, attribute, &selection))
			buf_add(out, attribute->lines);
		else if (!print_signed(object, attribute, how, out, notes))
			survives = false;
		dropped += drop_notes(notes, max_notes);
	}
	if (dropped > 0)
		*PUSH(notes) = xasprintf("line %zu: left out %zu more note%s about this object",
		    object->paragraph.line, dropped, plural(dropped));
	if (out->ptr[out->len - 1] != object->paragraph.newline)
		buf_add_str(out, prepare_line_end(object));
	check_whole(object, span_skip(buf_span(out), start), &selection, survives, notes);
	selection_free(&selection);
	buf_free(&list);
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
