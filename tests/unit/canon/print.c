/* Printed text has no secrets, and every parser reads it as the same attributes. */
#include "canon/print.h"

#include "canon/object.h"
#include "canon/secret.h"
#include "canon/signature.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

TEST(ordinary_text_is_printed_byte_for_byte)
{
	static const char *const texts[] = {
		"as-set:\tAS-A \r\n# why\r\n+ \\N\r\n",
		"person: Andr\xe9\nremarks: \xc3\x85 \x1b\n",
		ROUTE "descr: Manual override: call the NOC\n  BGP password: on request\n",
		ROUTE "remarks: OAuth: yes\nholes: 192.0.2.0/25 # manual override: no\n",
		"as-set: AS-OVERRIDE:AS-PEERS\nmembers: AS1:AS-AUTH:AS2\n",
		ROUTE "signature: v=rpkiv1; c=rsync://a.example/auth:1.cer\n",
		ROUTE "descr: \xd0\xa0 override: call\n",
		"mntner: A\nauth: MD5-PW DummyValue\n",
	};

	for (size_t i = 0; i < COUNT(texts); i++)
		assert_examples(print_stored_text, &(struct example){ texts[i], texts[i] }, 1);
}

TEST(a_secret_is_hidden_with_the_rest_of_its_line)
{
	static const struct example examples[] = {
		{ ROUTE "descr: a\n password: x\n y\n", ROUTE "descr: a\n [hidden]\n y\n" },
		{ ROUTE "descr: a\n password:\n x\n y\n",
		    ROUTE "descr: a\n [hidden]\n [hidden]\n y\n" },
		{ ROUTE "descr: a\r\n\tAUTH : SSO x\r\n", ROUTE "descr: a\r\n\t[hidden]\r\n" },
		{ ROUTE "remarks: a\n > override:x\n", ROUTE "remarks: a\n > [hidden]\n" },
		{ ROUTE "descr: a\rapi-key: x\n", ROUTE "descr: a [hidden]\n" },
		{ ROUTE "descr: a\xe2\x80\xa8password: x\n", ROUTE "descr: a [hidden]\n" },
		{ ROUTE "-password: x\n", ROUTE "-[hidden]\n" },
		{ ROUTE "mnt-by: A/password: x\n", ROUTE "mnt-by: A/[hidden]\n" },
		{ "as-set: AS-Aauth:x\n", "as-set: AS-A[hidden]\n" },
		{ ROUTE "mntner: A\nauth: SSO x\nfolded\nsource: B\n",
		    ROUTE "mntner: A\nsource: B\n" },
		{ ROUTE "# password: x\nsource: B\n", ROUTE "# [hidden]\nsource: B\n" },
		{ "mntner: A\nauth: B\n password: x\n", "mntner: A\nauth: B\n [hidden]\n" },
	};

	assert_examples(print_stored_text, examples, COUNT(examples));
}

TEST(a_comment_cannot_hide_the_rest_of_a_signed_attribute)
{
	static const struct example examples[] = {
		{ "aut-num: AS1\nimport: ANY # auth:\n AND NOT AS2\n",
		    "aut-num: AS1\nimport: ANY # [hidden]\n AND NOT AS2\n" },
		{ "aut-num: AS1\nimport: ANY\n% auth:\n AND NOT AS2\n",
		    "aut-num: AS1\nimport: ANY\n% [hidden]\n AND NOT AS2\n" },
	};

	assert_examples(print_stored_text, examples, COUNT(examples));
}

TEST(a_line_of_unusual_spaces_is_left_out)
{
	const struct example example = { "as-set: AS-A\n\xc2\xa0\n \x1f\nroute: a\n",
		"as-set: AS-A\nroute: a\n" };

	assert_examples(print_stored_text, &example, 1);
}

TEST(leaving_out_a_secret_never_changes_the_class)
{
	const struct example example = { "auth: a\naut-num: AS1\n", "auth: a\naut-num: AS1\n" };

	assert_examples(print_stored_text, &example, 1);
}

/* Gives the key, the source, and the message about the object or its signature. */
static void
describe(struct span text, struct buf *out)
{
	const struct paragraph paragraph = paragraph_of(text);
	struct object object = { 0 };
	struct signature signature = { 0 };
	struct error err = { 0 };

	if (object_parse(&object, &paragraph, &err) && object.signature_count > 0)
		signature_parse(&signature, &object, object_find(&object, "signature"), &err);
	buf_printf(out, "%s|%s|%s", buf_str(&object.key), buf_str(&object.source), err.text);
	signature_free(&signature);
	object_free(&object);
}

TEST(no_key_or_message_shows_a_secret)
{
	static const struct example examples[] = {
		{ "as-set: AS-A\n auth: SSO x\nsource: B\n password: y\n",
		    "AS-A [HIDDEN]|B [HIDDEN]|" },
		{ "auth: SSO x\n", "||" },
		{ "aut-num: AS1\n auth: SSO x\n",
		    "AS1 [HIDDEN]||line 1: aut-num \"AS1 [hidden]\" is not an AS number" },
		{ "aut-num: AS1\nsignature: v=rpkiv1;\n password: x\n",
		    "AS1||line 2: the signature has a password or another secret among its fields "
		    "(RFC 7909 2.1)" },
	};

	assert_examples(describe, examples, COUNT(examples));
}

static void
mark_credentials(struct span text, struct buf *out)
{
	secret_remove(text, CREDENTIALS, "(gone)\n", out);
}

TEST(credentials_are_removed_before_a_text_is_stored)
{
	static const struct example well_formed[] = {
		{ " Password: x\n y\nmntner: A\napi-key: z\r\n+z\nsource: B\n",
		    "mntner: A\nsource: B\n" },
	};
	static const struct example malformed[] = {
		{ "mntner: A\rpassword: x\n y\n", "mntner: A\r[hidden]\n y\n(gone)\n" },
		{ "route: override: x\n", "route: [hidden]\n(gone)\n" },
	};

	assert_examples(secret_remove_credentials, well_formed, COUNT(well_formed));
	assert_examples(mark_credentials, malformed, COUNT(malformed));
}

/* What another parser may take for a line end.  It tries them in this order. */
static const char *const conventions[][13] = {
	{ "\n" },
	{ "\r\n", "\n" },
	{ "\r\n", "\n", "\r" },
	{ "\r\n", "\n", "\r", "\v", "\f", "\x1c", "\x1d", "\x1e", "\xc2\x85", "\x85",
	    "\xe2\x80\xa8", "\xe2\x80\xa9" },
};

static struct span
take_line(struct span *rest, const char *const *line_ends)
{
	struct span line = span_head(*rest, 0);

	for (; line.len < rest->len; line.len++)
		for (const char *const *end = line_ends; *end != NULL; end++)
			if (span_starts(span_skip(*rest, line.len), *end)) {
				*rest = span_skip(*rest, line.len + strlen(*end));
				return line;
			}
	*rest = span_skip(*rest, line.len);
	return line;
}

/* A parser of its own kind: it stops at a NUL, and ends an object at a line of only blanks. */
static void
list_names(struct span text, const char *const *line_ends, struct buf *out)
{
	struct span name, value;

	span_cut(text, '\0', &text, &value);
	while (text.len > 0) {
		const struct span line = take_line(&text, line_ends);

		if (span_trim(line).len == 0)
			buf_add_str(out, "(end) ");
		else if (strchr(" \t+#%", line.ptr[0]) == NULL &&
		    span_cut(line, ':', &name, &value))
			buf_printf(out, "%.*s ", (int)name.len, name.ptr);
	}
}

static void
list_own_names(struct span text, struct buf *out)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;

	while (attribute_next(&reader, &attribute))
		if (attribute.name.len > 0)
			buf_printf(out, "%.*s ", QUOTE(attribute.name));
}

static void
make_object(uint64_t *seed, size_t length, struct buf *text)
{
	static const char *const pieces[] = { "\n", "\n", "\r\n", "\r", "\r\r", "\v", "\f", "\x1c",
		"\x1d", "\x1e", "\x85", "\xc2\x85", "\xe2\x80\xa8", "\xe2\x80\xa9", "", " ", "\t",
		"+", "# c", "import: a", "route: b", "\ndescr: d", "\nremarks: e" };

	buf_set(text, SPAN("as-set: AS-A"));
	for (size_t i = 0; i < length; i++) {
		const char *piece;

		*seed = *seed * 6364136223846793005U + 1442695040888963407U;
		piece = pieces[(*seed >> 33) % COUNT(pieces)];
		buf_add(text, piece[0] != '\0' ? span_of(piece) : SPAN("\0"));
	}
	buf_add_str(text, "\nsource: TEST");
}

static bool
is_well_formed(struct span text)
{
	struct attribute_reader reader = attributes_of(text);
	struct attribute attribute;

	while (attribute_next(&reader, &attribute))
		if (!attribute_is_well_formed(&attribute))
			return false;
	return true;
}

TEST(printed_text_reads_back_the_same_under_every_line_end_convention)
{
	struct buf text = { 0 }, printed = { 0 }, wanted = { 0 }, got = { 0 };
	uint64_t seed = 1;

	for (size_t round = 0; round < 20000; round++) {
		printed.len = wanted.len = 0;
		make_object(&seed, round % 9, &text);
		print_stored_text(buf_span(&text), &printed);

		/* In a malformed text, a bad line may become a continuation. */
		list_own_names(buf_span(is_well_formed(buf_span(&text)) ? &text : &printed),
		    &wanted);
		for (size_t i = 0; i < COUNT(conventions); i++) {
			got.len = 0;
			list_names(buf_span(&printed), conventions[i], &got);
			assert_gives(buf_str(&text), buf_span(&got), buf_str(&wanted));
		}
	}
	buf_free(&got);
	buf_free(&wanted);
	buf_free(&printed);
	buf_free(&text);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ordinary_text_is_printed_byte_for_byte),
		cmocka_unit_test(a_secret_is_hidden_with_the_rest_of_its_line),
		cmocka_unit_test(a_comment_cannot_hide_the_rest_of_a_signed_attribute),
		cmocka_unit_test(a_line_of_unusual_spaces_is_left_out),
		cmocka_unit_test(leaving_out_a_secret_never_changes_the_class),
		cmocka_unit_test(no_key_or_message_shows_a_secret),
		cmocka_unit_test(credentials_are_removed_before_a_text_is_stored),
		cmocka_unit_test(printed_text_reads_back_the_same_under_every_line_end_convention),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
