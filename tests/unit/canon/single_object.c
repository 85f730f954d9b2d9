/* A text that must hold only one object.  An empty line ends an object (RFC 2622 section 2). */
#include "canon/input/single_object.h"

#include <string.h>

#include "base/limits.h"
#include "tests/support/unit.h"

#define BOM "\xef\xbb\xbf"
#define NOT_ONE "an entry must be exactly one object, and this is "

/* Prints the object in brackets, or the error. */
static void
extract(struct span text, struct buf *out)
{
	struct span object;
	struct error err;

	if (single_object_extract(text, &object, &err))
		buf_printf(out, "[%.*s]", (int)object.len, object.ptr);
	else
		buf_add_str(out, err.text);
}

static void
print_second_line(struct span text, struct buf *out)
{
	buf_printf(out, "%zu", count_objects(text, '\n').second_line);
}

static void
add_repeated(struct buf *text, char byte, size_t count)
{
	memset(buf_room(text, count), byte, count);
	text->len += count;
}

TEST(comments_and_blank_lines_around_the_object_are_left_out)
{
	static const struct example examples[] = {
		{ "as-set: A", "[as-set: A]" },
		{ "\n% a\n \t\n # b\nas-set: A\n\n# c\n # d\n \n", "[as-set: A\n]" },
		{ "\r\nas-set: A\r\n\r\n", "[as-set: A\r\n]" },
		{ "as-set: A\n# a\n \nsource: B\n", "[as-set: A\n# a\n \nsource: B\n]" },
		{ BOM "# a\n\nas-set: A\n", "[as-set: A\n]" },
		{ "# a\ras-set: A\r\r", "[as-set: A\r]" },
	};

	assert_examples(extract, examples, COUNT(examples));
}

TEST(a_text_without_exactly_one_object_is_refused)
{
	static const struct example examples[] = {
		{ "", NOT_ONE "0" },
		{ BOM "# a\n\n", NOT_ONE "0" },
		{ "as-set: A\n\nas-set: B\n\nas-set: C\n", NOT_ONE "3" },
		{ "as-set: A\r\n\r\nas-set: B", NOT_ONE "2" },
		{ "as-set: A\r\ras-set: B", NOT_ONE "2" },
		{ "as-set: A\n\n*xxset: B\n", NOT_ONE "2" },
		{ "as-set: A\n\n# a\ras-set: B\n", NOT_ONE "2" },
		{ "as-set: A\n\n" BOM "# a\n", NOT_ONE "2" },
	};

	assert_examples(extract, examples, COUNT(examples));
}

TEST(the_line_of_the_second_object_is_reported)
{
	static const struct example examples[] = {
		{ "\n% a\nas-set: A\n\n# b\n # c\n", "0" },
		{ "\n% a\nas-set: A\nsource: B\r\n\r\n# b\nas-set: C\n\nas-set: D\n", "7" },
		{ "as-set: A\n\n continued\n", "3" },
		{ "as-set: A\n\n % a\n", "3" },
		{ "as-set: A\n\r\r\nas-set: B", "3" },
		{ BOM "\n\nas-set: A\n", "3" },
	};

	assert_examples(print_second_line, examples, COUNT(examples));
	assert_int_equal(count_objects(SPAN("as-set: A\n\n#\0as-set: B\n"), '\n').second_line, 3);
}

TEST(a_wrong_guess_of_the_line_end_hides_no_object)
{
	struct buf text = { 0 }, out = { 0 };

	add_repeated(&text, '\r', NEWLINE_PROBE_SIZE);
	buf_add_str(&text, "as-set: A\n");
	extract(buf_span(&text), &out);
	assert_gives("one object", buf_span(&out), "[as-set: A\n]");
	buf_add_str(&text, "\nas-set: B\n");
	out.len = 0;
	extract(buf_span(&text), &out);
	assert_gives("two objects", buf_span(&out), NOT_ONE "2");

	/* The probe ends between the CR and the LF of the first line. */
	text.len = out.len = 0;
	add_repeated(&text, '#', NEWLINE_PROBE_SIZE - 1);
	buf_add_str(&text, "\r\nas-set: A\r\n\r\nas-set: B\r\n");
	extract(buf_span(&text), &out);
	assert_gives("a long first line", buf_span(&out), NOT_ONE "2");
	assert_int_equal(count_objects(buf_span(&text), '\n').second_line, 4);
	buf_free(&text);
	buf_free(&out);
}

TEST(the_size_limit_applies_to_the_object_alone)
{
	struct buf text = { 0 };
	struct span object;
	struct error err;

	buf_add_str(&text, "# a\n");
	add_repeated(&text, 'a', MAX_OBJECT_SIZE);
	assert_true(single_object_extract(buf_span(&text), &object, &err));
	assert_int_equal(object.len, MAX_OBJECT_SIZE);
	buf_add_char(&text, '\n');
	assert_false(single_object_extract(buf_span(&text), &object, &err));
	assert_error("one byte more", &err, REASON_TOO_LARGE, "larger than 16 MiB");
	buf_free(&text);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(comments_and_blank_lines_around_the_object_are_left_out),
		cmocka_unit_test(a_text_without_exactly_one_object_is_refused),
		cmocka_unit_test(the_line_of_the_second_object_is_reported),
		cmocka_unit_test(a_wrong_guess_of_the_line_end_hides_no_object),
		cmocka_unit_test(the_size_limit_applies_to_the_object_alone),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
