#include "tests/support/rpsl.h"

#include "canon/canon.h"
#include "canon/input/reader.h"
#include "tests/support/unit.h"

void
rpsl_parse(struct span text, struct object *object)
{
	struct reader *reader = reader_new(stream_from_memory(text));
	struct paragraph paragraph;
	struct error err;

	assert_int_equal(reader_next(reader, &paragraph, &err), READ_PARAGRAPH);
	assert_true(span_equal(paragraph.text, text));
	paragraph.text = text;
	reader_free(reader);
	if (!object_parse(object, &paragraph, &err))
		fail_msg("%s, in:\n%.*s", err.text, QUOTE(text));
}

void
rpsl_canon(struct span text, const char *attributes, struct buf *out)
{
	struct object object = { 0 };
	struct selection selection = { 0 };
	struct error err;

	rpsl_parse(text, &object);
	assert_true(selection_parse(&selection, span_of(attributes), &err));
	canon_print(&object, &selection, SPAN(""), out);
	selection_free(&selection);
	object_free(&object);
}
