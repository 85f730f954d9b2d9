/* Cutting a stream into objects, in every form that the stream may come in. */
#include <fcntl.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>
#include <zlib.h>

#include "canon/input/reader.h"
#include "canon/object.h"
#include "tests/support/unit.h"

/* Lists each object as "[line:text]" or "[line:too large]", and then any failure. */
static void
list_from(struct stream *stream, struct buf *out)
{
	struct reader *reader = reader_new(stream);
	struct paragraph paragraph;
	struct error err;
	enum read_result result;

	while ((result = reader_next(reader, &paragraph, &err)) == READ_PARAGRAPH) {
		if (!paragraph.is_object)
			continue;
		buf_printf(out, "[%zu:", paragraph.line);
		if (paragraph.too_large)
			buf_add_str(out, "too large");
		else
			buf_add(out, paragraph.text);
		buf_add_char(out, ']');
	}
	if (result == READ_FAILED)
		buf_add_str(out, err.text);
	reader_free(reader);
}

static void
list(struct span bytes, struct buf *out)
{
	list_from(stream_from_memory(bytes), out);
}

/* Each read() of a packet socket gives one packet, and so one byte here. */
static void
list_bytewise(struct span bytes, struct buf *out)
{
	int ends[2];

	assert_int_equal(socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK, 0, ends), 0);
	for (size_t i = 0; i < bytes.len; i++)
		assert_int_equal(write(ends[1], bytes.ptr + i, 1), 1);
	close(ends[1]);
	list_from(stream_from_fd(ends[0]), out);
	close(ends[0]);
}

static void
assert_lists(struct span bytes, const char *wanted)
{
	struct buf out = { 0 };

	list(bytes, &out);
	assert_gives("the whole stream", buf_span(&out), wanted);
	if (bytes.len < 100) {
		out.len = 0;
		list_bytewise(bytes, &out);
		assert_gives("one byte at a time", buf_span(&out), wanted);
	}
	buf_free(&out);
}

static void
add_gzip(struct buf *out, struct span bytes)
{
	z_stream zlib = { .next_in = (Bytef *)bytes.ptr, .avail_in = (uInt)bytes.len };

	assert_int_equal(deflateInit2(&zlib, 6, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY),
	    Z_OK);
	zlib.avail_out = (uInt)deflateBound(&zlib, bytes.len);
	zlib.next_out = (Bytef *)buf_room(out, zlib.avail_out);
	assert_int_equal(deflate(&zlib, Z_FINISH), Z_STREAM_END);
	out->len += zlib.total_out;
	deflateEnd(&zlib);
}

static void
add_run(struct buf *out, char c, size_t len)
{
	memset(buf_room(out, len), c, len);
	out->len += len;
}

TEST(an_empty_line_ends_an_object)
{
	static const struct example examples[] = {
		{ "", "" },
		{ "a: 1\nb: 2\n\n\nc: 3", "[1:a: 1\nb: 2\n][5:c: 3]" },
		{ "a: 1\r\n\r\nb: 2\r\n", "[1:a: 1\r\n][3:b: 2\r\n]" },
		{ "a: 1\n\r\nb: 2\n", "[1:a: 1\n][3:b: 2\n]" },
	};

	assert_examples(list, examples, COUNT(examples));
}

TEST(blanks_comments_and_line_separators_end_no_object)
{
	static const struct example examples[] = {
		{ "a: 1\n \t\nb: 2\n", "[1:a: 1\n \t\nb: 2\n]" },
		{ "a: 1\n#\n%\nb: 2\n", "[1:a: 1\n#\n%\nb: 2\n]" },
		{ "a: 1\u2028\u2028b: 2\n", "[1:a: 1\u2028\u2028b: 2\n]" },
	};

	assert_examples(list, examples, COUNT(examples));
}

TEST(banners_and_deletions_are_skipped)
{
	static const struct example examples[] = {
		{ "% whois\n\n# note\n \na: 1\n\n% end\n", "[5:a: 1\n]" },
		{ "*xxute: 192.0.2.0/24\norigin: AS1\n\na: 1\n", "[4:a: 1\n]" },
	};

	assert_examples(list, examples, COUNT(examples));
}

TEST(a_lone_carriage_return_ends_lines_only_without_line_feeds)
{
	static const struct example examples[] = {
		{ "a: 1\r\r% c\rb: 2\r", "[1:a: 1\r][4:b: 2\r]" },
		{ "a: 1\r\rb: 2\n", "[1:a: 1\r\rb: 2\n]" },
		{ "% hides\ra: 1\n", "[1:% hides\ra: 1\n]" },
	};

	assert_examples(list, examples, COUNT(examples));
}

TEST(a_late_line_feed_among_carriage_returns_is_bad_syntax)
{
	struct buf text = { 0 };
	struct object object = { 0 };
	struct reader *reader;
	struct paragraph paragraph;
	struct error err;

	buf_add_str(&text, "person: A\rremarks: ");
	add_run(&text, 'x', 64 * KIB);
	buf_add_str(&text, "\nsource: TEST\r");
	reader = reader_new(stream_from_memory(buf_span(&text)));
	assert_int_equal(reader_next(reader, &paragraph, &err), READ_PARAGRAPH);
	assert_false(object_parse(&object, &paragraph, &err));
	assert_error("a late LF", &err, REASON_OBJECT_SYNTAX, "line 2 has a line feed");
	object_free(&object);
	reader_free(reader);
	buf_free(&text);
}

TEST(the_passages_add_up_to_the_stream)
{
	const char *text = "% a\r\n\n \nb: 1\n# c\n\n*xx: 2\n\nd: 3";
	struct reader *reader = reader_new(stream_from_memory(span_of(text)));
	struct buf all = { 0 };
	struct paragraph paragraph;
	struct error err;

	while (reader_next(reader, &paragraph, &err) == READ_PARAGRAPH)
		buf_add(&all, paragraph.text);
	assert_string_equal(buf_str(&all), text);
	buf_free(&all);
	reader_free(reader);
}

TEST(byte_order_marks_choose_the_encoding)
{
	assert_lists(SPAN("\357\273\277a:é𝄞\n"), "[1:a:é𝄞\n]");
	assert_lists(SPAN("\377\376a\0:\0\xe9\0\x34\xd8\x1e\xdd\n\0"), "[1:a:é𝄞\n]");
	assert_lists(SPAN("\376\377\0a\0:\0\xe9\xd8\x34\xdd\x1e\0\n"), "[1:a:é𝄞\n]");
}

TEST(an_unpaired_surrogate_becomes_nul_and_the_text_goes_on)
{
	struct stream *stream = stream_from_memory(SPAN("\377\376a\0\x34\xd8z\0\x1e\xdd\n\0"));
	struct buf text = { 0 };
	struct error err;

	assert_true(stream_read(stream, &text, &err));
	assert_true(span_equal(buf_span(&text), SPAN("a\0z\0\n")));
	buf_free(&text);
	stream_free(stream);
}

TEST(utf16_that_is_cut_short_fails)
{
	assert_lists(SPAN("\377\376a\0:"), "line 1: the UTF-16 text ends inside a character");
	assert_lists(SPAN("\377\376a\0\x34\xd8"),
	    "line 1: the UTF-16 text ends inside a character");
}

TEST(gzip_is_read_through_all_its_members)
{
	struct buf packed = { 0 };

	add_gzip(&packed, SPAN("\357\273\277a: 1\n\nb:"));
	add_gzip(&packed, SPAN(""));
	add_gzip(&packed, SPAN(" 2\n"));
	assert_lists(buf_span(&packed), "[1:a: 1\n][3:b: 2\n]");
	buf_free(&packed);
}

TEST(gzip_that_is_cut_short_never_gives_its_last_object)
{
	struct buf packed = { 0 };

	add_gzip(&packed, SPAN("a: 1\n\nb: 2\n"));
	packed.len--;
	assert_lists(buf_span(&packed), "[1:a: 1\n]line 4: the gzip data is cut short");
	buf_free(&packed);
}

TEST(gzip_with_a_wrong_checksum_fails)
{
	struct buf packed = { 0 }, out = { 0 };

	add_gzip(&packed, SPAN("a: 1\n"));
	packed.ptr[packed.len - 8] ^= 1;
	list(buf_span(&packed), &out);
	assert_true(span_starts(buf_span(&out), "line 1: the gzip data is damaged"));
	buf_free(&packed);
	buf_free(&out);
}

TEST(an_unreadable_descriptor_fails)
{
	const int folder = open(".", O_RDONLY);
	struct buf out = { 0 };

	list_from(stream_from_fd(folder), &out);
	assert_string_equal(buf_str(&out), "line 1: cannot read: Is a directory");
	close(folder);
	buf_free(&out);
}

TEST(an_object_may_have_16_mib_and_no_more)
{
	struct buf text = { 0 }, out = { 0 };

	buf_add_str(&text, "a:");
	add_run(&text, 'x', 16 * MIB - 4);
	buf_add_str(&text, "\r\n\r\nb: 2\n");
	list(buf_span(&text), &out);
	assert_int_equal(out.len, 16 * MIB + strlen("[1:][3:b: 2\n]"));

	text.len = 16 * MIB;
	buf_add_str(&text, "+");
	assert_lists(buf_span(&text), "[1:too large]");
	buf_free(&text);
	buf_free(&out);
}

TEST(the_run_goes_on_after_an_oversized_object)
{
	struct buf text = { 0 };

	for (size_t i = 0; i < 40000; i++) {
		buf_add_str(&text, "a:");
		add_run(&text, 'x', KIB);
		buf_add_char(&text, '\n');
	}
	buf_add_str(&text, "\nb: 2\n");
	assert_lists(buf_span(&text), "[1:too large][40002:b: 2\n]");
	buf_free(&text);
}

TEST(text_amid_an_oversized_run_of_blanks_is_not_skipped)
{
	struct buf text = { 0 };

	add_run(&text, ' ', MIB);
	buf_add_str(&text, "a: 1");
	add_run(&text, ' ', 17 * MIB);
	buf_add_str(&text, "\n\nb: 2\n");
	assert_lists(buf_span(&text), "[1:too large][3:b: 2\n]");
	buf_free(&text);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(an_empty_line_ends_an_object),
		cmocka_unit_test(blanks_comments_and_line_separators_end_no_object),
		cmocka_unit_test(banners_and_deletions_are_skipped),
		cmocka_unit_test(a_lone_carriage_return_ends_lines_only_without_line_feeds),
		cmocka_unit_test(a_late_line_feed_among_carriage_returns_is_bad_syntax),
		cmocka_unit_test(the_passages_add_up_to_the_stream),
		cmocka_unit_test(byte_order_marks_choose_the_encoding),
		cmocka_unit_test(an_unpaired_surrogate_becomes_nul_and_the_text_goes_on),
		cmocka_unit_test(utf16_that_is_cut_short_fails),
		cmocka_unit_test(gzip_is_read_through_all_its_members),
		cmocka_unit_test(gzip_that_is_cut_short_never_gives_its_last_object),
		cmocka_unit_test(gzip_with_a_wrong_checksum_fails),
		cmocka_unit_test(an_unreadable_descriptor_fails),
		cmocka_unit_test(an_object_may_have_16_mib_and_no_more),
		cmocka_unit_test(the_run_goes_on_after_an_oversized_object),
		cmocka_unit_test(text_amid_an_oversized_run_of_blanks_is_not_skipped),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
