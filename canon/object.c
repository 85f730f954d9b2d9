#include "canon/object.h"

#include <stdlib.h>

#include "base/text.h"
#include "canon/line.h"
#include "canon/secret.h"

void
object_free(struct object *object)
{
	free(object->attributes.at);
	buf_free(&object->class_name);
	buf_free(&object->key);
	buf_free(&object->source);
	buf_free(&object->scratch);
	*object = (struct object){ 0 };
}

const char *
carrier_name(enum carrier carrier)
{
	return carrier == CARRIER_REMARKS ? "remarks" : "attribute";
}

const struct attribute *
object_find(const struct object *object, const char *name)
{
	const size_t len = strlen(name);

	for (size_t i = 0; i < object->attributes.len; i++) {
		const struct attribute *attribute = &object->attributes.at[i];

		if (attribute->name.len == len && span_is(attribute->name, name))
			return attribute;
	}
	return NULL;
}

/* RFC 7909 section 3.1, rules 1 to 3 and 7 to 9 */
void
object_raw_value(const struct object *object, const struct attribute *attribute, struct buf *out)
{
	struct span rest = attribute_value_lines(attribute), line, word;
	char *to = buf_room(out, rest.len);
	size_t len = 0;

	while (attribute_next_value_line(&rest, object->paragraph.newline, &line)) {
		while (line_next_word(&line, &word)) {
			if (len > 0)
				to[len++] = ' ';
			memcpy(to + len, word.ptr, word.len);
			len += word.len;
		}
	}
	out->len += len;
}

void
object_value(const struct object *object, const struct attribute *attribute, struct buf *out)
{
	const size_t start = out->len;

	object_raw_value(object, attribute, out);
	text_make_utf8(out, start);
}

bool
object_shown_value(const struct object *object, const struct attribute *attribute, struct buf *out)
{
	struct attribute shown = *attribute;
	struct buf lines = { 0 };
	bool is_whole = true;

	/* A label has a colon, and most values have none. */
	if (span_has(span_skip(attribute->lines, attribute->name.len + 1), ':') ||
	    span_is(attribute->name, "auth")) {
		is_whole = !secret_hide_attribute(attribute, object->paragraph.newline,
		    CREDENTIALS_AND_AUTH, &lines);
		shown.lines = buf_span(&lines);
	}
	object_value(object, &shown, out);
	buf_free(&lines);
	return is_whole;
}

void
object_signature_text(const struct object *object, const struct attribute *attribute,
    struct buf *out)
{
	out->len = 0;
	object_raw_value(object, attribute, out);
	if (attribute->carrier == CARRIER_REMARKS)
		buf_consume(out,
		    out->len - span_trim(span_skip(buf_span(out), strlen(REMARK_MARK))).len);
}

bool
object_check_undisputed(const struct object *object, struct error *err)
{
	if (object->disputed_line != 0)
		return fail(err, REASON_OBJECT_SYNTAX,
		    "line %zu %s, so a signature would prove nothing", object->disputed_line,
		    object->dispute);
	return true;
}
