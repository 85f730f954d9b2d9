#include "canon/canon.h"

#include <stdlib.h>

#include "canon/numbers.h"
#include "canon/signature.h"
#include "canon/signed_set.h"

/* One line of the canonical form.  A NULL `attribute` means the line of the signature itself. */
struct output_line {
	size_t rank;
	const struct attribute *attribute;
};

static int
compare_lines(const void *left, const void *right)
{
	const struct output_line *a = left, *b = right;

	if (a->rank != b->rank)
		return a->rank < b->rank ? -1 : 1;
	return (a->attribute > b->attribute) - (a->attribute < b->attribute);
}

static bool
is_in_order(const struct output_line *lines, size_t count)
{
	for (size_t i = 1; i < count; i++)
		if (compare_lines(&lines[i - 1], &lines[i]) > 0)
			return false;
	return true;
}

/*
 * A remark that looks like a signature but does not parse is signed like any other remark.
 * Otherwise anyone could add such remarks to a signed object.
 */
static bool
is_signature(const struct object *object, const struct attribute *attribute)
{
	struct signature signature;
	struct error ignored;
	bool parsed;

	if (attribute->carrier != CARRIER_REMARKS)
		return span_is(attribute->name, "signature");
	signature = (struct signature){ 0 };
	signature_parse(&signature, object, attribute, &ignored);
	parsed = signature.parsed;
	signature_free(&signature);
	return parsed;
}

static void
print_attribute(const struct object *object, const struct attribute *attribute, struct buf *value,
    struct buf *out)
{
	const enum content content = schema_content(attribute->name);
	struct timestamp stamp;

	value->len = 0;
	object_value(object, attribute, value);
	buf_add_lower(out, attribute->name);
	buf_add_str(out, value->len > 0 ? ": " : ":");
	if (attribute == object->attributes.at && object->signable != NULL &&
	    object->signable->is_set)
		buf_add(out, buf_span(&object->key));
	else if (content == CONTENT_TIME && timestamp_parse(buf_span(value), &stamp))
		timestamp_print(&stamp, out);
	else if (content == CONTENT_TIME || content == CONTENT_TEXT)
		buf_add(out, buf_span(value));
	else
		numbers_rewrite(buf_span(value), out);
	buf_add_char(out, '\n');
}

void
canon_print(const struct object *object, const struct selection *selection, struct span fields,
    struct buf *out)
{
	const struct selected *own = selection_find(selection, SPAN("signature"));
	struct output_line *lines = xreallocarray(NULL, object->attributes.len + 1, sizeof(*lines));
	struct buf value = { 0 };
	size_t count = 0;

	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];
		const struct selected *selected = selection_find(selection, attribute->name);

		if (selected != NULL && !is_signature(object, attribute))
			lines[count++] = (struct output_line){ selected->rank, attribute };
	}
	if (fields.len > 0)
		lines[count++] = (struct output_line){ own != NULL ? own->rank : SIZE_MAX, NULL };
	if (!is_in_order(lines, count))
		qsort(lines, count, sizeof(*lines), compare_lines);

	for (size_t i = 0; i < count; i++) {
		const struct attribute *attribute = lines[i].attribute;

		if (attribute == NULL) {
			buf_add_str(out, "signature: ");
			buf_add(out, fields);
			buf_add_char(out, '\n');
		} else if (!signed_set_is_list(object, attribute->name)) {
			print_attribute(object, attribute, &value, out);
		} else if (i == 0 || lines[i - 1].rank != lines[i].rank) {
			signed_set_print_list(object, attribute->name, out);
		}
	}
	buf_free(&value);
	free(lines);
}
