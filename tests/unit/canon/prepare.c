/* Preparing the text of an object for a new signature. */
#include "canon/prepare.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define SIGNATURE "signature: " FIELDS("route+origin") "\n Zm9v\n"

/* Gives the text with "<N>" where the signature goes, N being the number of notes. */
static void
prepare(struct span text, struct preparation how, struct buf *out)
{
	struct object object = { 0 };
	struct strings notes = { 0 };
	struct span rest;

	rpsl_parse(text, &object);
	rest = prepare_object(&object, how, out, &notes);
	buf_printf(out, "<%zu>", notes.len);
	buf_add(out, rest);
	strings_free(&notes);
	object_free(&object);
}

static void
for_signing(struct span text, struct buf *out)
{
	prepare(text, (struct preparation){ .drop_signatures = true, .registry_forms = true }, out);
}

static void
for_cosigning(struct span text, struct buf *out)
{
	prepare(text, (struct preparation){ 0 }, out);
}

TEST(signed_values_take_the_forms_that_registries_store)
{
	static const struct example examples[] = {
		{ "route:\t192.0.02.0/24\norigin:  as1.10\n",
		    "route:\t192.0.2.0/24\norigin:  AS65546\n<2>" },
		{ ROUTE "holes: 192.0.2.0/26 , 192.0.02.64/26\n",
		    ROUTE "holes: 192.0.2.0/26,192.0.2.64/26\n<1>" },
		{ ROUTE "member-of: as01:rs-a,\n rs-b\n", ROUTE "member-of: AS1:rs-a,rs-b\n<1>" },
		{ "as-block: AS1-AS5\n", "as-block: AS1 - AS5\n<1>" },
		{ "inetnum: 192.0.2.0-192.0.2.9\n", "inetnum: 192.0.2.0 - 192.0.2.9\n<1>" },
		{ "inetnum: 192.0.2.0/24\nstatus: assigned pa\n",
		    "inetnum: 192.0.2.0 - 192.0.2.255\nstatus: ASSIGNED PA\n<2>" },
	};

	assert_examples(for_signing, examples, COUNT(examples));
}

TEST(other_lines_keep_their_bytes)
{
	static const struct example examples[] = {
		{ "Aut-Num:  AS1 # a\n% b\ndescr:\tZ\xfcrich \n+\n",
		    "Aut-Num:  AS1 # a\n% b\ndescr:\tZ\xfcrich \n+\n<0>" },
		{ "aut-num: AS1\nimport: from as02\n  accept {a, b}\n",
		    "aut-num: AS1\nimport: from as02\n  accept {a, b}\n<0>" },
	};

	assert_examples(for_signing, examples, COUNT(examples));
}

TEST(comments_survive_a_rewrite)
{
	static const struct example examples[] = {
		{ "as-block: AS1- # a\n% b\n AS5 # c\n", "as-block: AS1 - AS5 # a # c\n% b\n<1>" },
	};

	assert_examples(for_signing, examples, COUNT(examples));
}

TEST(line_ends_are_those_of_the_object)
{
	static const struct example examples[] = {
		{ "aut-num: AS1", "aut-num: AS1\n<0>" },
		{ "aut-num: as1\r\ndescr: a", "aut-num: AS1\r\ndescr: a\r\n<1>" },
		{ "aut-num: as1\rdescr: a", "aut-num: AS1\rdescr: a\r<1>" },
	};

	assert_examples(for_signing, examples, COUNT(examples));
}

TEST(the_signature_goes_before_trailing_blanks_and_comments)
{
	static const struct example examples[] = {
		{ ROUTE " \n", ROUTE "<0> \n" },
		{ ROUTE "% end", ROUTE "<0>% end" },
	};

	assert_examples(for_signing, examples, COUNT(examples));
}

TEST(earlier_signatures_are_replaced)
{
	static const struct example examples[] = {
		{ ROUTE SIGNATURE "remarks: a\nremarks: " SIGNATURE, ROUTE "remarks: a\n<2>" },
	};

	assert_examples(for_signing, examples, COUNT(examples));
}

TEST(cosigning_changes_nothing)
{
	static const struct example examples[] = {
		{ "as-block: as1-as5\n" SIGNATURE, "as-block: as1-as5\n" SIGNATURE "<0>" },
	};

	assert_examples(for_cosigning, examples, COUNT(examples));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(signed_values_take_the_forms_that_registries_store),
		cmocka_unit_test(other_lines_keep_their_bytes),
		cmocka_unit_test(comments_survive_a_rewrite),
		cmocka_unit_test(line_ends_are_those_of_the_object),
		cmocka_unit_test(the_signature_goes_before_trailing_blanks_and_comments),
		cmocka_unit_test(earlier_signatures_are_replaced),
		cmocka_unit_test(cosigning_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
