/* Strangers' bytes as terminal text, UTF-8, JSON and base64. */
#include "base/encoding.h"
#include "base/json.h"
#include "base/text.h"
#include "tests/support/unit.h"

static void
to_utf8(struct span text, struct buf *out)
{
	buf_add(out, text);
	text_make_utf8(out, 0);
}

static void
to_json(struct span text, struct buf *out)
{
	json_print(json_from_span(text), out);
}

static void
from_base64(struct span text, struct buf *out)
{
	if (!base64_decode(text, out))
		buf_add_str(out, "refused");
}

TEST(what_could_steer_a_terminal_is_escaped)
{
	static const struct example examples[] = {
		{ "\033[2J\a\177", "\\x1b[2J\\x07\\x7f" },
		{ "a\tb\r\n", "a\\x09b\\x0d\\x0a" },
		{ "\xc2\x9b", "<U+009B>" },
		{ "a\xc2\xa0z", "a<U+00A0>z" },
		{ "\xe2\x80\x8f", "<U+200F>" },
		{ "\xe2\x80\xa8", "<U+2028>" },
		{ "\x9b\xff\xe2\x82", "\\x9b\\xff\\xe2\\x82" },
		{ "Zürich € 𝄞", "Zürich € 𝄞" },
	};

	assert_examples(text_escape, examples, COUNT(examples));
}

TEST(layout_passes_but_not_a_lone_carriage_return)
{
	static const struct example examples[] = {
		{ "a\tb\nc\r\n", "a\tb\nc\r\n" },
		{ "bad\rgood\033", "bad\\x0dgood\\x1b" },
	};

	assert_examples(text_escape_lines, examples, COUNT(examples));
}

TEST(what_is_not_utf8_is_latin1)
{
	static const struct example examples[] = {
		{ "Zürich", "Zürich" },
		{ "Z\xfcrich", "Zürich" },
		{ "\xc3\xbc\xfc", "Ã¼ü" },
		{ "\xc0\xaf", "À¯" },
		{ "\xed\xa1\xa1", "í¡¡" },
		{ "\xf4\xa1\xa1\xa1", "ô¡¡¡" },
	};

	assert_examples(to_utf8, examples, COUNT(examples));
}

TEST(json_is_one_line_of_printable_ascii)
{
	static const struct example examples[] = {
		{ "a\"\\\n", "\"a\\\"\\\\\\n\"" },
		{ "\033\177", "\"\\u001B\\u007F\"" },
		{ "\xfc", "\"\\u00FC\"" },
	};

	assert_examples(to_json, examples, COUNT(examples));
}

TEST(base64_is_written_as_in_rfc_4648)
{
	static const struct example examples[] = {
		{ "", "" },
		{ "f", "Zg==" },
		{ "fo", "Zm8=" },
		{ "foobar", "Zm9vYmFy" },
	};

	assert_examples(base64_encode, examples, COUNT(examples));
}

TEST(base64_for_file_names_has_no_slash_or_padding)
{
	static const struct example examples[] = {
		{ "\xfb\xff", "-_8" },
		{ "f", "Zg" },
	};

	assert_examples(base64url_encode, examples, COUNT(examples));
}

TEST(base64_is_read_across_white_space)
{
	static const struct example examples[] = {
		{ " ", "" },
		{ "Zg= =", "f" },
		{ "Zm8=", "fo" },
		{ " Zm9\tv\r\nYmFy\n", "foobar" },
	};

	assert_examples(from_base64, examples, COUNT(examples));
}

TEST(bad_base64_is_refused)
{
	static const struct example examples[] = {
		{ "Zg", "refused" },
		{ "Zg=", "refused" },
		{ "Z===", "refused" },
		{ "====", "refused" },
		{ "Zg==Zg==", "refused" },
		{ "Zm9v----", "refused" },
		{ "Zm_v", "refused" },
		{ "Zm9!", "refused" },
		{ "Zm9v\f", "refused" },
		{ "Zm9\xff", "refused" },
	};

	assert_examples(from_base64, examples, COUNT(examples));
}

TEST(a_run_ends_at_the_first_smaller_byte_wherever_that_is)
{
	char text[20];

	for (size_t at = 0; at < sizeof(text); at++)
		for (int byte = 0; byte <= 0xff; byte++) {
			memset(text, at % 2 == 0 ? '$' : 0xff, sizeof(text));
			text[at] = (char)byte;
			assert_int_equal(span_run_from(span_bytes(text, sizeof(text)), '$'),
			    byte < '$' ? at : sizeof(text));
		}
}

TEST(hexadecimal_must_have_the_exact_length)
{
	uint8_t bytes[2];

	assert_true(hex_decode(SPAN("0aFf"), bytes, 2));
	assert_memory_equal(bytes, "\x0a\xff", 2);
	assert_false(hex_decode(SPAN("0aF"), bytes, 2));
	assert_false(hex_decode(SPAN("0aFf00"), bytes, 2));
	assert_false(hex_decode(SPAN("0aFg"), bytes, 2));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_could_steer_a_terminal_is_escaped),
		cmocka_unit_test(layout_passes_but_not_a_lone_carriage_return),
		cmocka_unit_test(what_is_not_utf8_is_latin1),
		cmocka_unit_test(json_is_one_line_of_printable_ascii),
		cmocka_unit_test(base64_is_written_as_in_rfc_4648),
		cmocka_unit_test(base64_for_file_names_has_no_slash_or_padding),
		cmocka_unit_test(base64_is_read_across_white_space),
		cmocka_unit_test(bad_base64_is_refused),
		cmocka_unit_test(a_run_ends_at_the_first_smaller_byte_wherever_that_is),
		cmocka_unit_test(hexadecimal_must_have_the_exact_length),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
