#include "irrsig/gate/text.h"

#include "base/text.h"
#include "canon/secret.h"

static struct span
span_of_json(const json_t *json)
{
	return span_bytes(json_string_value(json), json_string_length(json));
}

static bool
read_attribute(const json_t *attribute, struct buf *text)
{
	const json_t *name = json_object_get(attribute, "name"),
		     *value = json_object_get(attribute, "value");
	const size_t line_start = text->len;
	size_t start;

	if (!json_is_string(name) || !(json_is_string(value) || json_is_array(value)))
		return false;
	buf_add(text, span_of_json(name));
	buf_add_str(text, ": ");
	start = text->len;
	buf_add(text, span_of_json(value));
	for (size_t i = 0; i < json_array_size(value); i++) {
		if (!json_is_string(json_array_get(value, i)))
			return false;
		buf_add_str(text, i > 0 ? ", " : "");
		buf_add(text, span_of_json(json_array_get(value, i)));
	}

	/* A credential's later lines would look like attributes, and come back in the reply. */
	if (secret_starts_credential(text_skip_invisible(span_skip(buf_span(text), line_start))))
		text->len = start;
	buf_add_char(text, '\n');
	return true;
}

bool
gate_text_read(const json_t *json, struct buf *out)
{
	const json_t *text = json_object_get(json, "object_text");
	const json_t *attributes = json_object_get(json, "attributes");

	if (text != NULL && !json_is_null(text) && !json_is_string(text))
		return false;
	if (attributes != NULL && !json_is_null(attributes) && !json_is_array(attributes))
		return false;
	if (!json_is_string(text) && !json_is_array(attributes))
		return false;
	if (json_string_length(text) > 0 && json_array_size(attributes) > 0)
		return false;
	buf_add(out, span_of_json(text));
	for (size_t i = 0; i < json_array_size(attributes); i++)
		if (!read_attribute(json_array_get(attributes, i), out))
			return false;
	return true;
}

/* These lines belong to a submission by e-mail. */
static bool
is_instruction(const struct attribute *attribute)
{
	return secret_starts_credential(attribute->lines) || span_is(attribute->name, "delete");
}

/*
 * IRRd obeys these lines only in e-mail.  Over HTTP it refuses them and repeats them in its reply,
 * or publishes them if the source is not strict.
 */
bool
gate_text_check_no_instructions(struct span text, struct error *err)
{
	/* The parser passes over a credential that is indented, if no attribute precedes it. */
	struct attribute_reader reader = attributes_of(text_skip_invisible(text));
	struct attribute attribute;

	while (attribute_next(&reader, &attribute))
		if (is_instruction(&attribute))
			return fail(err, REASON_OBJECT_SYNTAX,
			    "line %zu: \"%.*s\" belongs in the request, not in the object",
			    attribute.line, QUOTE(attribute.name));
	return true;
}

/* In a deletion IRRd ignores these lines, but it would repeat them in its reply. */
void
gate_text_drop_instructions(struct span text, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;

	while (attribute_next(&reader, &attribute)) {
		buf_add(out, reader.gap);
		if (!is_instruction(&attribute))
			buf_add(out, attribute.lines);
	}
	buf_add(out, reader.gap);
}
