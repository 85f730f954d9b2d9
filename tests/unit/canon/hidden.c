/* No object hides behind another passage. */
#include "canon/hidden.h"

#include "canon/input/reader.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define SIGNED_ROUTE ROUTE "signature: " FIELDS("route+origin") "AAAA\n"

/* Whether `verify --allow-unsigned` would pass the text without looking at any signature. */
static bool
passes_unjudged(struct span text)
{
	struct reader *reader = reader_new(stream_from_memory(text));
	struct object object = { 0 };
	struct paragraph paragraph;
	enum read_result result;
	struct error err;

	while ((result = reader_next(reader, &paragraph, &err)) == READ_PARAGRAPH)
		if (paragraph.is_object &&
		    (!object_parse(&object, &paragraph, &err) || object.signature_count > 0))
			break;
	object_free(&object);
	reader_free(reader);
	return result == READ_END;
}

TEST(a_signed_route_is_judged_whatever_precedes_it)
{
	static const char *const pieces[] = { "\n", "\n", "\n", "\n", "\r\n", "\r", " ", "\t", "+",
		"\f", "\xc2\xa0", "\xe2\x80\xa8", "\xef\xbb\xbf", "password: x",
		"Override:", "api-key: y\n", "delete: z\n", "# a", "% b", "*xxte: 10.0.0.0/8\n",
		"mntner: A\n", "person: B", "aut-num: AS1\n", "source: C\n", "A12\n", "C\n", "D\n",
		"F no", "EOF", "[whois]", "[", "Trying ", "remarks: " };
	struct buf text = { 0 };
	uint64_t seed = 1;

	for (size_t round = 0; round < 30000; round++) {
		text.len = 0;
		for (size_t i = 0; i < round % 7; i++) {
			seed = seed * 6364136223846793005U + 1442695040888963407U;
			buf_add_str(&text, pieces[(seed >> 33) % COUNT(pieces)]);
		}
		buf_add_str(&text, SIGNED_ROUTE);
		assert_string_equal(passes_unjudged(buf_span(&text)) ? buf_str(&text) : "", "");
	}
	buf_free(&text);
}

TEST(an_attribute_may_have_the_name_of_a_class)
{
	assert_true(passes_unjudged(SPAN("inetnum: 192.0.2/24\naut-num: AS1\nsource: A\n")));
	assert_true(passes_unjudged(SPAN("aut-num: AS1\nsource: A\ninetnum: 192.0.2.0/24\n")));
	assert_true(passes_unjudged(SPAN("person: A\nremarks: my\n route: b\n origin: c\n")));
	assert_true(passes_unjudged(SPAN("*xxte: 192.0.2.0/24\norigin: AS1\nsignature: x\n")));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_signed_route_is_judged_whatever_precedes_it),
		cmocka_unit_test(an_attribute_may_have_the_name_of_a_class),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
