/* The syntax of an object, its primary key, and which attributes are signatures. */
#include <stdlib.h>
#include <string.h>

#include "canon/object.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define SIGNATURE "signature: " FIELDS("route+origin") "AAAA\n"

/* Gives "class|key|source|signatures", or the reason and the line that the error names. */
static void
describe(struct span text, struct buf *out)
{
	const struct paragraph paragraph = paragraph_of(text);
	struct object object = { 0 };
	struct error err;

	if (object_parse(&object, &paragraph, &err))
		buf_printf(out, "%s|%s|%s|%zu", buf_str(&object.class_name), buf_str(&object.key),
		    buf_str(&object.source), object.signature_count);
	else
		buf_printf(out, "%s at %ld", reason_name(err.reason),
		    strtol(err.text + strlen("line "), NULL, 10));
	object_free(&object);
}

TEST(the_six_signable_classes_have_canonical_keys)
{
	static const struct example examples[] = {
		{ "Route: 192.0.02.0/24\nORIGIN: as1.10\nsource: test\n",
		    "route|192.0.2.0/24AS65546|TEST|0" },
		{ "route6: 2001:0DB8::/32\norigin: AS1\n", "route6|2001:db8::/32AS1||0" },
		{ "inetnum: 192.0.2.0/24\n", "inetnum|192.0.2.0 - 192.0.2.255||0" },
		{ "inetnum: 192.0.2.0 - # from\n+ 192.0.2.9\n",
		    "inetnum|192.0.2.0 - 192.0.2.9||0" },
		{ "inet6num: 2001:db8:0::/48\n", "inet6num|2001:db8::/48||0" },
		{ "aut-num:as01", "aut-num|AS1||0" },
		{ "as-block: as1-as5\n", "as-block|AS1 - AS5||0" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

TEST(other_classes_are_named_but_never_signed)
{
	static const struct example examples[] = {
		{ "person: A B\nnic-hdl: ab1-test\n", "person|AB1-TEST||0" },
		{ "irt: irt-a\nsignature: PGPKEY-01234567\n", "irt|IRT-A||0" },
		{ "as-set: AS-A\n" SIGNATURE, "as-set|AS-A||0" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

TEST(a_bad_line_is_named)
{
	static const struct example examples[] = {
		{ ROUTE "no colon\n", "object-syntax at 3" },
		{ ROUTE "holes : 192.0.2.0/25\n", "object-syntax at 3" },
		{ "1st: a\n" ROUTE, "object-syntax at 1" },
		{ ROUTE ": a\n", "object-syntax at 3" },
		{ ROUTE "hölés: a\n", "object-syntax at 3" },
		{ ROUTE "descr: a\rorigin: AS1\n", "object-syntax at 3" },
		{ ROUTE "descr: a\rsignature: b\n", "object-syntax at 3" },
		{ "as-set: AS-A\n# a\r\rroute: 192.0.2.0/25\n", "object-syntax at 2" },
		{ " a\n" ROUTE, "object-syntax at 1" },
		{ "% only a comment\n", "object-syntax at 1" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

TEST(a_bad_primary_key_is_named)
{
	static const struct example examples[] = {
		{ "route: 192.0.2.0/24\n", "primary-key at 1" },
		{ "route: 192.0.2.1/24\norigin: AS1\n", "primary-key at 1" },
		{ "route: 2001:db8::/32\norigin: AS1\n", "primary-key at 1" },
		{ "route6: 192.0.2.0/24\norigin: AS1\n", "primary-key at 1" },
		{ "route: 192.0.2.0/24\norigin: AS1 AS2\n", "primary-key at 2" },
		{ ROUTE "Origin: AS64496\n", "primary-key at 3" },
		{ ROUTE "route: 192.0.2.0/24\n", "primary-key at 3" },
		{ "aut-num:\n", "primary-key at 1" },
		{ "as-block: AS5 - AS1\n", "primary-key at 1" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

TEST(what_readers_disagree_on_spoils_a_signed_object)
{
	static const struct example examples[] = {
		{ ROUTE SIGNATURE " \nholes: 192.0.2.0/25\n", "object-syntax at 5" },
		{ ROUTE "\t\n" SIGNATURE, "object-syntax at 4" },
		{ ROUTE SIGNATURE " \n+ AAAA\n", "object-syntax at 5" },
		{ ROUTE "ho: 192.0.2.0/25\n" SIGNATURE, "object-syntax at 3" },
		{ ROUTE SIGNATURE "*ho: 192.0.2.0/25\n", "object-syntax at 4" },
		{ ROUTE SIGNATURE "6to4: a\n", "object-syntax at 4" },
		{ ROUTE "descr: a\rholes: 192.0.2.0/25\n" SIGNATURE, "object-syntax at 3" },
		{ ROUTE SIGNATURE "# a\rholes: 192.0.2.0/25\n", "object-syntax at 4" },
		{ ROUTE SIGNATURE "\rholes: 192.0.2.0/25\n", "object-syntax at 4" },
		{ ROUTE "descr: a\r\r\nsignature: x\n", "object-syntax at 3" },
		{ ROUTE "descr: a\rremarks: " SIGNATURE, "object-syntax at 3" },
		{ "route: 192.0.2.0/24\norigin: AS1\xc2\xa0\n" SIGNATURE, "object-syntax at 2" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

TEST(what_readers_disagree_on_is_harmless_otherwise)
{
	static const struct example examples[] = {
		{ ROUTE " \nsource: TEST\n", "route|192.0.2.0/24AS64496|TEST|0" },
		{ ROUTE "*ho: 192.0.2.0/25\n", "route|192.0.2.0/24AS64496||0" },
		{ ROUTE "6to4: a\n_b: c\nsource: TEST\n", "route|192.0.2.0/24AS64496|TEST|0" },
		{ ROUTE "descr: a\rb\nsource: TEST\n", "route|192.0.2.0/24AS64496|TEST|0" },
		{ "route: 192.0.2.0/24\r\r\n\rorigin: AS1\r\r\n", "route|192.0.2.0/24AS1||0" },
		{ "route:\xc2\xa0 192.0.2.0/24\norigin: AS1\xa0\nsource: A\xe2\x80\x83\n",
		    "route|192.0.2.0/24AS1|A|0" },
		{ "route: 192.0.2.0/24\n\r\rorigin: AS1\n\f\n", "route|192.0.2.0/24AS1||0" },
		{ "as-set: AS-A\xc2\xa0\n", "as-set|AS-A||0" },
		{ ROUTE SIGNATURE " \n", "route|192.0.2.0/24AS64496||1" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

TEST(a_remark_is_a_signature_only_with_the_mark_and_a_version)
{
	static const struct example examples[] = {
		{ "aut-num: AS1\nremarks: " SIGNATURE, "aut-num|AS1||1" },
		{ "aut-num: AS1\nremarks: signature: c=x; v=rpkiv2\n", "aut-num|AS1||1" },
		{ "aut-num: AS1\nremarks: signature: see=our web site\n", "aut-num|AS1||0" },
		{ "aut-num: AS1\nremarks: our " SIGNATURE, "aut-num|AS1||0" },
		{ "aut-num: AS1\ndescr: " SIGNATURE, "aut-num|AS1||0" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

TEST(a_nul_byte_spoils_only_a_signed_object)
{
	struct buf out = { 0 };

	describe(SPAN(ROUTE "descr: a\0b\n" SIGNATURE), &out);
	assert_string_equal(buf_str(&out), "object-syntax at 3");
	out.len = 0;
	describe(SPAN(ROUTE "descr: a\0b\n"), &out);
	assert_string_equal(buf_str(&out), "route|192.0.2.0/24AS64496||0");
	buf_free(&out);
}

TEST(an_object_may_have_eight_signatures_and_no_more)
{
	struct buf text = { 0 }, out = { 0 };

	buf_add_str(&text, "aut-num: AS1\n");
	for (int i = 0; i < 4; i++)
		buf_add_str(&text, SIGNATURE "remarks: " SIGNATURE);
	describe(buf_span(&text), &out);
	assert_string_equal(buf_str(&out), "aut-num|AS1||8");
	out.len = 0;
	buf_add_str(&text, SIGNATURE);
	describe(buf_span(&text), &out);
	assert_string_equal(buf_str(&out), "too-large at 10");
	buf_free(&text);
	buf_free(&out);
}

TEST(an_oversized_object_is_refused_but_still_named)
{
	struct buf text = { 0 };
	struct object object = { 0 };
	struct paragraph paragraph;
	struct error err;

	buf_printf(&text, "aut-num: AS1\nremarks: %*s\n", (int)(16 * MIB), "x");
	paragraph = paragraph_of(buf_span(&text));
	assert_false(object_parse(&object, &paragraph, &err));
	assert_error("16 MiB", &err, REASON_TOO_LARGE, "line 1");
	assert_string_equal(buf_str(&object.key), "AS1");
	object_free(&object);
	buf_free(&text);
}

TEST(a_reused_object_keeps_nothing_of_the_last)
{
	struct object object = { 0 };
	struct error err;

	rpsl_parse(SPAN(ROUTE "ho: a\nsource: TEST\n"), &object);
	assert_false(object_check_undisputed(&object, &err));
	rpsl_parse(SPAN(ROUTE SIGNATURE), &object);
	rpsl_parse(SPAN("mntner: A\n"), &object);
	assert_null(object.signable);
	assert_int_equal(object.signature_count, 0);
	assert_int_equal(object.source.len, 0);
	object_free(&object);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_six_signable_classes_have_canonical_keys),
		cmocka_unit_test(other_classes_are_named_but_never_signed),
		cmocka_unit_test(a_bad_line_is_named),
		cmocka_unit_test(a_bad_primary_key_is_named),
		cmocka_unit_test(what_readers_disagree_on_spoils_a_signed_object),
		cmocka_unit_test(what_readers_disagree_on_is_harmless_otherwise),
		cmocka_unit_test(a_remark_is_a_signature_only_with_the_mark_and_a_version),
		cmocka_unit_test(a_nul_byte_spoils_only_a_signed_object),
		cmocka_unit_test(an_object_may_have_eight_signatures_and_no_more),
		cmocka_unit_test(an_oversized_object_is_refused_but_still_named),
		cmocka_unit_test(a_reused_object_keeps_nothing_of_the_last),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
