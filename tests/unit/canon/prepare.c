/* Preparing the text of an object for a new signature. */
#include "canon/registry/prepare.h"

#include "canon/registry/irrd_check.h"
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
		    ROUTE "holes: 192.0.2.0/26\nholes: 192.0.2.64/26\n<1>" },
		{ ROUTE "member-of: as01:rs-a,\n rs-b\n",
		    ROUTE "member-of: AS1:rs-a\nmember-of: rs-b\n<1>" },
		{ "as-block: AS1-AS5\n", "as-block: AS1 - AS5\n<1>" },
		{ "inetnum: 192.0.2.0-192.0.2.9\n", "inetnum: 192.0.2.0 - 192.0.2.9\n<1>" },
		{ "inetnum: 192.0.2.0/24\nstatus: assigned pa\n",
		    "inetnum: 192.0.2.0 - 192.0.2.255\nstatus: ASSIGNED PA\n<2>" },
	};

	assert_examples(for_signing, examples, COUNT(examples));
}

static void
for_signing_more(struct span text, struct buf *out)
{
	struct selection also = { 0 };
	struct error err;

	assert_true(selection_parse(&also, SPAN("descr+mnt-by"), &err));
	prepare(text, (struct preparation){ .registry_forms = true, .also = &also }, out);
	selection_free(&also);
}

TEST(other_signed_values_change_only_if_irrd_would_change_them)
{
	static const struct example examples[] = {
		{ ROUTE "member-of: RS-ONE, RS-TWO,\n",
		    ROUTE "member-of: RS-ONE\nmember-of: RS-TWO\n<1>" },
		{ ROUTE "member-of: RS-A, RS-B\n RS-C\n",
		    ROUTE "member-of: RS-A\nmember-of: RS-B\nmember-of: RS-C\n<1>" },
		{ ROUTE "member-of: AS1_0:RS-A\n", ROUTE "member-of: AS10:RS-A\n<1>" },
		{ ROUTE "mnt-by: as01 ,,B-MNT\n", ROUTE "mnt-by: as01\nmnt-by: B-MNT\n<1>" },
		{ ROUTE "mnt-by: A-MNT,\n B-MNT\n", ROUTE "mnt-by: A-MNT\nmnt-by: B-MNT\n<1>" },
		{ ROUTE "descr: x\xc2\xa0y\xe2\x80\x8bz\n", ROUTE "descr: x yz\n<1>" },
		{ ROUTE "descr: x\xc2\xa0y\n z\n", ROUTE "descr: x\xc2\xa0y\n z\n<0>" },
		{ "inet6num: ::/0\nstatus: x\xc2\xa0y\n z\n",
		    "inet6num: ::/0\nstatus: X Y Z\n<1>" },
		{ ROUTE "remarks: x\xc2\xa0y\n", ROUTE "remarks: x\xc2\xa0y\n<0>" },
	};

	assert_examples(for_signing_more, examples, COUNT(examples));
}

static void
cause_of_warning(struct span text, struct buf *out)
{
	struct selection also = { 0 };
	struct object object = { 0 };
	struct strings notes = { 0 };
	struct buf prepared = { 0 };
	struct error err;

	assert_true(selection_parse(&also, SPAN("descr+mnt-by+org+suspension"), &err));
	rpsl_parse(text, &object);
	prepare_object(&object, (struct preparation){ .also = &also }, &prepared, &notes);
	for (size_t i = 0; i < notes.len; i++) {
		const char *warning = strstr(notes.at[i], IRRD_WARNING);

		assert_non_null(strstr(notes.at[i], SURVIVAL_WARNING));
		if (warning != NULL)
			buf_add_str(out, warning + strlen(IRRD_WARNING));
	}
	buf_free(&prepared);
	strings_free(&notes);
	object_free(&object);
	selection_free(&also);
}

TEST(a_warning_names_the_attribute_and_the_cause)
{
	static const struct example examples[] = {
		{ ROUTE "mnt-by: A-MNT, B-MNT\n", "stores mnt-by as \"A-MNT,B-MNT\"" },
		{ ROUTE "mnt-by:\n A-MNT,\n", "stores mnt-by as \"A-MNT\"" },
		{ "inetnum: 192.0.2.1/32\n", "stores inetnum as \"192.0.2.1\"" },
		{ ROUTE "descr: x\xc2\xa0y\n", "deletes U+00A0 from descr" },
		{ ROUTE "descr: MD5-PW secret\n",
		    "masks what follows \"MD5-PW\" in descr as a password hash" },
		{ ROUTE "descr: Z\xfcrich\n",
		    "needs descr in UTF-8; convert the text before you submit it" },
		{ "aut-num: AS1.10\n", "cannot read aut-num as it is written here" },
		{ ROUTE "holes: 192.0.2.1/25\n", "cannot read holes as it is written here" },
		{ ROUTE "org: ORG-A\n", "does not allow org in class route" },
		{ ROUTE "descr: x\ndelete: y\n z\n",
		    "reads the lines around descr differently, and so changes it" },
		{ ROUTE "signature: " FIELDS("route+origin+remarks") "Zm9v\nremarks: x\x7f\n",
		    "deletes U+007F from remarks" },
		{ ROUTE "signature: " FIELDS("route+origin+last-modified") "Zm9v\n",
		    "writes last-modified itself" },
		{ ROUTE "signature: " FIELDS("route+origin+rpki-ov-state") "Zm9v\n",
		    "writes rpki-ov-state itself" },
		{ ROUTE "suspension: x\n", "takes suspension out of the object" },
		{ ROUTE "descr: x # MD5-PW y\nchanged: a@example.net\ncreated: x\n", "" },
	};

	assert_examples(cause_of_warning, examples, COUNT(examples));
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
		{ "as-block: as1 - as5\n" SIGNATURE, "as-block: as1 - as5\n" SIGNATURE "<0>" },
	};

	assert_examples(for_cosigning, examples, COUNT(examples));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(signed_values_take_the_forms_that_registries_store),
		cmocka_unit_test(other_signed_values_change_only_if_irrd_would_change_them),
		cmocka_unit_test(a_warning_names_the_attribute_and_the_cause),
		cmocka_unit_test(other_lines_keep_their_bytes),
		cmocka_unit_test(comments_survive_a_rewrite),
		cmocka_unit_test(line_ends_are_those_of_the_object),
		cmocka_unit_test(the_signature_goes_before_trailing_blanks_and_comments),
		cmocka_unit_test(earlier_signatures_are_replaced),
		cmocka_unit_test(cosigning_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
