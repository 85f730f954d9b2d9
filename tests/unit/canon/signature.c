/* The signature attribute (RFC 7909 section 2.1) and its list of names (section 4). */
#include "canon/signature.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define V "v=rpkiv1; "
#define C "c=rsync://example.net/r/a.cer; "
#define M "m=sha256WithRSAEncryption; "
#define T "t=2026-01-01T00:00:00Z; "
#define A "a=route+origin; "
#define B "b=Zm9v"

/* Parses the last attribute of the text. */
static bool
parse(struct span text, struct signature *signature, struct error *err)
{
	struct object object = { 0 };
	bool ok;

	rpsl_parse(text, &object);
	ok = signature_parse(signature, &object, &object.attributes.at[object.attributes.len - 1],
	    err);
	object_free(&object);
	return ok;
}

/* `wanted` holds words of the message. */
static void
assert_judged(const struct example *examples, size_t count, enum reason reason)
{
	struct signature signature = { 0 };
	struct buf text = { 0 };

	for (size_t i = 0; i < count; i++) {
		struct error err = { 0 };
		bool ok;

		text.len = 0;
		buf_printf(&text, ROUTE "signature: %s\n", examples[i].given);
		ok = parse(buf_span(&text), &signature, &err);
		assert_error(examples[i].given, &err, reason, examples[i].wanted);
		assert_int_equal(ok, reason == REASON_NONE);
		assert_true(reason == REASON_NONE || span_starts(span_of(err.text), "line 3: "));
	}
	signature_free(&signature);
	buf_free(&text);
}

static void
compose_with_descr(struct span text, struct buf *out)
{
	struct object object = { 0 };
	struct selection also = { 0 };
	struct error err;

	rpsl_parse(text, &object);
	assert_true(selection_parse(&also, SPAN("signature+Descr"), &err));
	selection_compose(&object, &also, out);
	selection_free(&also);
	object_free(&object);
}

TEST(legal_variations_are_accepted)
{
	static const struct example examples[] = {
		{ A T M C V B, "" },
		{ V C "m=SHA256withrsaencryption; " T A B, "" },
		{ V C M "t=2014-12-31T23:59:60Z; x=2027-01-01T00:00:00.5Z; " A B, "" },
		{ V "c=https://example.net/a%3Bb%2B.cer; " M T A B, "" },
		{ "v=rpkiv1; # note\n+\t" C M T A "b= Zm\n 9v", "" },
		{ V C M T A "b=", "" },
	};

	assert_judged(examples, COUNT(examples), REASON_NONE);
}

TEST(each_mandatory_field_must_be_there)
{
	static const struct example examples[] = {
		{ "", "v= is missing" },
		{ C M T A B, "v= is missing" },
		{ V M T A B, "c= is missing" },
		{ V C T A B, "m= is missing" },
		{ V C M A B, "t= is missing" },
		{ V C M T B, "a= is missing" },
		{ V C M T "a=route", "b= is missing" },
	};

	assert_judged(examples, COUNT(examples), REASON_SIGNATURE_SYNTAX);
}

TEST(the_list_of_fields_has_one_form)
{
	static const struct example examples[] = {
		{ V C C M T A B, "c= appears twice" },
		{ V C M T "x=2027-01-01T00:00:00Z; x=2028-01-01T00:00:00Z; " A B,
		    "x= appears twice" },
		{ V C M T A "z=1; " B, "unknown field z=" },
		{ V C M T B "; a=route", "b= must be the last" },
		{ V C M T A B ";", "b= must be the last" },
		{ "v=rpkiv1;" C M T A B, "not a field" },
		{ "V=rpkiv1; " C M T A B, "not a field" },
		{ "v=; " C M T A B, "not a field" },
		{ V C M T "a=route+\n origin; " B, "not a field" },
	};

	assert_judged(examples, COUNT(examples), REASON_SIGNATURE_SYNTAX);
}

TEST(each_value_has_its_syntax)
{
	static const struct example examples[] = {
		{ V "c=file:///a.cer; " M T A B, "not an rsync" },
		{ V "c=rsync://h/r/%2e%2e/a.cer; " M T A B, "dot segment" },
		{ V "c=rsync://h/a+b.cer; " M T A B, "percent-encoded" },
		{ V C M "t=2026-01-01T00:00:00+00:00; " A B, "t=2026" },
		{ V C M T "x=tomorrow; " A B, "x=tomorrow" },
		{ V C M T "a=route+origin+ROUTE; " B, "listed twice" },
		{ V C M T "a=route++origin; " B, "not an attribute name" },
		{ V C M T "a=route,origin; " B, "not an attribute name" },
		{ V C M T A "b=Zm9", "not base64" },
	};

	assert_judged(examples, COUNT(examples), REASON_SIGNATURE_SYNTAX);
}

TEST(another_version_is_unsupported_whatever_its_fields)
{
	static const struct example examples[] = {
		{ "v=rpkiv2; " C M T A B, "rpkiv2" },
		{ "new field; v=rpkiv2", "rpkiv2" },
	};

	assert_judged(examples, COUNT(examples), REASON_UNSUPPORTED_VERSION);
}

TEST(another_algorithm_is_unsupported)
{
	static const struct example examples[] = {
		{ V C "m=sha1WithRSAEncryption; " T A B, "sha1" },
		{ V C "m=sha256; " T A B, "sha256" },
	};

	assert_judged(examples, COUNT(examples), REASON_UNSUPPORTED_ALGORITHM);
}

TEST(the_signer_lists_the_minimum_set_then_policy_then_extras)
{
	static const struct example examples[] = {
		{ "as-block: AS1 - AS5\n", "as-block+descr+signature" },
		{ "inetnum: 192.0.2.0/24\n", "inetnum+netname+country+status+descr+signature" },
		{ "inet6num: 2001:db8::/32\n", "inet6num+netname+country+status+descr+signature" },
		{ "route6: 2001:db8::/32\norigin: AS1\n",
		    "route6+origin+holes+member-of+descr+signature" },
		{ ROUTE "Inject: a\ninject: b\nmnt-by: A\n",
		    "route+origin+holes+member-of+inject+descr+signature" },
		{ "aut-num: AS1\nimport-via: a\nexport: b\n",
		    "aut-num+as-name+member-of+import+mp-import+export+mp-export+default+mp-default+"
		    "import-via+descr+signature" },
	};

	assert_examples(compose_with_descr, examples, COUNT(examples));
}

TEST(only_present_attributes_of_the_minimum_set_must_be_listed)
{
	struct object object = { 0 };
	struct selection selection = { 0 };
	struct error err;

	assert_true(selection_parse(&selection, SPAN("ORIGIN+route"), &err));
	rpsl_parse(SPAN(ROUTE "descr: a\n"), &object);
	assert_true(selection_check_minimum(&selection, &object, &err));
	rpsl_parse(SPAN(ROUTE "Holes:\n"), &object);
	assert_false(selection_check_minimum(&selection, &object, &err));
	assert_error("holes", &err, REASON_MISSING_ATTRIBUTE, "line 3: holes");
	selection_free(&selection);
	object_free(&object);
}

TEST(a_printed_signature_reads_back_from_either_carrier)
{
	static const char value[256] = "a signature of 2048 bits";
	struct signature signature = { 0 };
	struct buf fields = { 0 }, text = { 0 };
	struct error err;

	signature_compose("rsync://example.net/r/a.cer", 1767225600, TIME_NEVER,
	    SPAN("route+origin"), &fields);
	assert_string_equal(buf_str(&fields), V C M T A "b=");
	signature_compose("rsync://example.net/r/a.cer", 1767225600, 1767225660,
	    SPAN("route+origin"), &fields);
	for (enum carrier carrier = CARRIER_ATTRIBUTE; carrier <= CARRIER_REMARKS; carrier++) {
		buf_set(&text, SPAN(ROUTE));
		signature_print(buf_span(&fields), span_bytes(value, sizeof(value)), carrier,
		    "\r\n", &text);
		assert_true(parse(buf_span(&text), &signature, &err));
		assert_int_equal(signature.carrier, carrier);
		assert_int_equal(signature.signed_at, 1767225600);
		assert_int_equal(signature.expires, 1767225660);
		assert_gives("c=", signature.url, "rsync://example.net/r/a.cer");
		assert_gives("the fields", signature.signed_fields,
		    V C M T "x=2026-01-01T00:01:00Z; " A "b=");
		assert_true(span_equal(buf_span(&signature.value),
		    span_bytes(value, sizeof(value))));
	}
	signature_free(&signature);
	buf_free(&fields);
	buf_free(&text);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(legal_variations_are_accepted),
		cmocka_unit_test(each_mandatory_field_must_be_there),
		cmocka_unit_test(the_list_of_fields_has_one_form),
		cmocka_unit_test(each_value_has_its_syntax),
		cmocka_unit_test(another_version_is_unsupported_whatever_its_fields),
		cmocka_unit_test(another_algorithm_is_unsupported),
		cmocka_unit_test(the_signer_lists_the_minimum_set_then_policy_then_extras),
		cmocka_unit_test(only_present_attributes_of_the_minimum_set_must_be_listed),
		cmocka_unit_test(a_printed_signature_reads_back_from_either_carrier),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
