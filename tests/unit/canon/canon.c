/* The canonical form: the nine rules of RFC 7909 section 3.1, and the order of section 3.2. */
#include "canon/canon.h"
#include "canon/signature.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define SIGNED(attributes) "signature: " FIELDS(attributes)

/* The canonical form of some attributes of an aut-num. */
static void
canon(struct span lines, struct buf *out)
{
	struct buf text = { 0 };

	buf_printf(&text, "aut-num: AS1\n%.*s", (int)lines.len, lines.ptr);
	rpsl_canon(buf_span(&text),
	    "descr+as-name+import+mp-export+member-of+holes+created+last-modified", out);
	buf_free(&text);
}

static void
canon_key(struct span text, struct buf *out)
{
	rpsl_canon(text, "route+route6+inetnum+inet6num+aut-num+as-block+origin", out);
}

/* What the signature in the last attribute is made over. */
static void
signed_bytes(struct span text, struct buf *out)
{
	struct object object = { 0 };
	struct signature signature = { 0 };
	struct error err;

	rpsl_parse(text, &object);
	assert_true(signature_parse(&signature, &object,
	    &object.attributes.at[object.attributes.len - 1], &err));
	canon_print(&object, &signature.attributes, signature.signed_fields, out);
	signature_free(&signature);
	object_free(&object);
}

TEST(rule_1_comments_are_omitted)
{
	static const struct example examples[] = {
		{ "descr: a # b\n", "descr: a\n" },
		{ "descr: a#b\n c#d\n", "descr: a c\n" },
		{ "descr: a\n# b\n% c\n d\n", "descr: a d\n" },
		{ "descr: # b\n", "descr:\n" },
		{ "descr: 100% a\n", "descr: 100% a\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(rule_2_trailing_white_space_is_omitted)
{
	static const struct example examples[] = {
		{ "descr: a \t \n", "descr: a\n" },
		{ "descr:  \n", "descr:\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(rule_3_continuations_join_with_one_space)
{
	static const struct example examples[] = {
		{ "descr: a\n b\n\tc\n+d\n", "descr: a b c d\n" },
		{ "descr:\n+\n+ a\n+\n", "descr: a\n" },
		{ "descr: a\n++b\n +c\n", "descr: a +b +c\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(rule_4_times_go_to_utc)
{
	static const struct example examples[] = {
		{ "created: 2026-01-01T01:30:00+02:00\n", "created: 2025-12-31T23:30:00Z\n" },
		{ "last-modified: 2026-01-01t00:00:00z\n",
		    "last-modified: 2026-01-01T00:00:00Z\n" },
		{ "created: yesterday\n", "created: yesterday\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(rule_4_numbers_in_keys_get_one_spelling)
{
	static const struct example examples[] = {
		{ "route: 192.0.02.0/024\norigin: as1.10\n",
		    "route: 192.0.2.0/24\norigin: AS65546\n" },
		{ "route6: 2001:0DB8:0::/48\norigin: AS01\n",
		    "route6: 2001:db8::/48\norigin: AS1\n" },
		{ "inet6num: 2001:DB8:0:0:0:0:0:0/32\n", "inet6num: 2001:db8::/32\n" },
		{ "aut-num: as0.1\n", "aut-num: AS1\n" },
	};

	assert_examples(canon_key, examples, COUNT(examples));
}

TEST(rule_5_ranges_keep_their_punctuation)
{
	static const struct example examples[] = {
		{ "as-block: as01-as05\n", "as-block: AS1-AS5\n" },
		{ "as-block: as01 -as05\n", "as-block: AS1 -AS5\n" },
		{ "inetnum: 192.0.02.0 - 192.0.02.9\n", "inetnum: 192.0.2.0 - 192.0.2.9\n" },
		{ "inetnum: 192.0.02.0/24\n", "inetnum: 192.0.2.0/24\n" },
	};

	assert_examples(canon_key, examples, COUNT(examples));
}

TEST(rule_5_lists_and_policy_keep_their_order)
{
	static const struct example examples[] = {
		{ "holes: 10.2.0.00/16,10.01.0.0/16 , 10.0.0.0/016\n",
		    "holes: 10.2.0.0/16,10.1.0.0/16 , 10.0.0.0/16\n" },
		{ "member-of: as1.10:as-Foo:as02, as-bar\n",
		    "member-of: AS65546:as-Foo:AS2, as-bar\n" },
		{ "import: from as02 at 192.0.02.1 accept <^as02+ [as03-as05] as06.*$>\n",
		    "import: from AS2 at 192.0.2.1 accept <^AS2+ [AS3-AS5] AS6.*$>\n" },
		{ "mp-export: to as02 announce {2001:0DB8::/32^48-64,::0/0^+}\n",
		    "mp-export: to AS2 announce {2001:db8::/32^48-64,::/0^+}\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(only_whole_tokens_are_numbers)
{
	static const struct example examples[] = {
		{ "import: as01-foo fooas01 as01_ as01é\n",
		    "import: as01-foo fooas01 as01_ as01é\n" },
		{ "import: community(064496:0100); pref=010\n",
		    "import: community(064496:0100); pref=010\n" },
		{ "import: as4294967296 01.2.3.4.5 01.2.3.256\n",
		    "import: as4294967296 01.2.3.4.5 01.2.3.256\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(free_text_has_no_numbers)
{
	static const struct example examples[] = {
		{ "as-name: as01\n", "as-name: as01\n" },
		{ "descr: 192.0.02.0 2026-01-01t00:00:00z\n",
		    "descr: 192.0.02.0 2026-01-01t00:00:00z\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(rule_6_names_go_to_lower_case_and_values_do_not)
{
	static const struct example examples[] = {
		{ "DESCR:Ab\n", "descr: Ab\n" },
		{ "As-Name: Ab\n", "as-name: Ab\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(rules_7_and_8_runs_of_blanks_become_one_space)
{
	static const struct example examples[] = {
		{ "descr:\ta\tb\n", "descr: a b\n" },
		{ "descr:    a  \t  b\n", "descr: a b\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(rule_9_every_line_ends_in_a_line_feed)
{
	static const struct example examples[] = {
		{ "route: 192.0.2.0/24\r\norigin:\r\n AS64496\r\n", ROUTE },
		{ "route: 192.0.2.0/24\rorigin:\r AS64496\r", ROUTE },
		{ "route: 192.0.2.0/24\norigin: AS64496", ROUTE },
	};

	assert_examples(canon_key, examples, COUNT(examples));
}

TEST(values_are_utf8)
{
	static const struct example examples[] = {
		{ "descr: Z\xfcrich\ndescr: Zürich # \xfc\n", "descr: Zürich\ndescr: Zürich\n" },
		{ "descr: a\u2028b\u00a0\n", "descr: a\u2028b\u00a0\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(attributes_follow_the_list_and_then_the_object)
{
	static const struct example examples[] = {
		{ "import: b\ndescr: z\nmnt-by: A\nimport: a\ndescr: y\n",
		    "descr: z\ndescr: y\nimport: b\nimport: a\n" },
	};

	assert_examples(canon, examples, COUNT(examples));
}

TEST(the_signature_stands_where_it_is_listed_or_last)
{
	static const struct example examples[] = {
		{ ROUTE SIGNED("route+origin") "Zm\n 9v\n", ROUTE SIGNED("route+origin") "\n" },
		{ ROUTE SIGNED("signature+route+origin") " Zm9v\n",
		    SIGNED("signature+route+origin") "\n" ROUTE },
		{ ROUTE "remarks: " SIGNED("route+origin") "Zm9v\n",
		    ROUTE SIGNED("route+origin") "\n" },
	};

	assert_examples(signed_bytes, examples, COUNT(examples));
}

TEST(other_signatures_are_left_out_but_not_remarks_that_resemble_them)
{
	static const struct example examples[] = {
		{ ROUTE "signature: other\n" SIGNED("signature"), SIGNED("signature") "\n" },
		{ ROUTE "remarks: " SIGNED("route") "Zm9v\n" SIGNED("remarks"),
		    SIGNED("remarks") "\n" },
		{ ROUTE "remarks: signature: v=rpkiv1; call us\n" SIGNED("remarks"),
		    "remarks: signature: v=rpkiv1; call us\n" SIGNED("remarks") "\n" },
	};

	assert_examples(signed_bytes, examples, COUNT(examples));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(rule_1_comments_are_omitted),
		cmocka_unit_test(rule_2_trailing_white_space_is_omitted),
		cmocka_unit_test(rule_3_continuations_join_with_one_space),
		cmocka_unit_test(rule_4_times_go_to_utc),
		cmocka_unit_test(rule_4_numbers_in_keys_get_one_spelling),
		cmocka_unit_test(rule_5_ranges_keep_their_punctuation),
		cmocka_unit_test(rule_5_lists_and_policy_keep_their_order),
		cmocka_unit_test(only_whole_tokens_are_numbers),
		cmocka_unit_test(free_text_has_no_numbers),
		cmocka_unit_test(rule_6_names_go_to_lower_case_and_values_do_not),
		cmocka_unit_test(rules_7_and_8_runs_of_blanks_become_one_space),
		cmocka_unit_test(rule_9_every_line_ends_in_a_line_feed),
		cmocka_unit_test(values_are_utf8),
		cmocka_unit_test(attributes_follow_the_list_and_then_the_object),
		cmocka_unit_test(the_signature_stands_where_it_is_listed_or_last),
		cmocka_unit_test(other_signatures_are_left_out_but_not_remarks_that_resemble_them),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
