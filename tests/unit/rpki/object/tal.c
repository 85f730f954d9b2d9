#include "tests/support/tamper.h"

#include "base/encoding.h"
#include "rpki/validate/trust_anchor.h"

/* An "@" in the text stands for the anchor's key. */
static bool
parse(const struct world *world, const char *text, struct tal *tal, struct error *err)
{
	struct buf bytes = { 0 };
	bool ok;

	for (; *text != '\0'; text++)
		if (*text == '@')
			base64_encode(tamper_find(buf_span(&world->anchor->der), "0.6"), &bytes);
		else
			buf_add_char(&bytes, *text);
	ok = tal_parse(tal, buf_span(&bytes), err);
	buf_free(&bytes);
	return ok;
}

TEST(comments_uris_and_both_line_ends_are_read)
{
	static const char *const texts[] = {
		"# note\nhttps://a.example/a.cer\nrsync://a.example/a.cer\n\n@",
		"#note\r\nhttps://a.example/a.cer\r\nrsync://a.example/a.cer\r\n\r\n@\r\n",
	};
	const struct world *world = *state;
	struct error err;

	for (size_t i = 0; i < COUNT(texts); i++) {
		struct tal tal = { 0 };

		assert_true(parse(world, texts[i], &tal, &err));
		assert_string_equal(tal.comments.at[0], "note");
		assert_int_equal(tal.uris.len, 2);
		assert_string_equal(tal.uris.at[1], "rsync://a.example/a.cer");
		assert_true(key_equal(tal.key, world->anchor->key));
		tal_free(&tal);
	}
}

TEST(a_malformed_tal_is_refused)
{
	static const char *const cases[][2] = {
		{ "", "a TAL is URIs" },
		{ "\n@", "a TAL is URIs" },
		{ "rsync://a.example/a.cer\n", "a TAL is URIs" },
		{ "rsync://a.example/a.cer\n@\n", "line 2" },
		{ "rsync://a.example/a.cer\xc2\xa0\n\n@", "U+00A0" },
		{ "rsync://a.example/a.cer\n\n\xe2\x80\x8b@",
		    "line 3: it has the character U+200B" },
		{ "\xff\xfe#", "UTF-16LE text is damaged" },
		{ "http://a.example/a.cer\n\n@", "neither rsync nor https" },
		{ "rsync://a.example/a/\n\n@", "names a folder" },
		{ "rsync://a.example/../a.cer\n\n@", "dot segment" },
		{ "rsync://a.example/a.cer\n\n!@", "not base64" },
		{ "rsync://a.example/a.cer\n\n", "has no key" },
		{ "rsync://a.example/a.cer\n\n@AAAA", "bytes follow" },
	};
	struct error err;

	for (size_t i = 0; i < COUNT(cases); i++) {
		struct tal tal = { 0 };

		assert_refused(parse(*state, cases[i][0], &tal, &err), &err, cases[i][1]);
		tal_free(&tal);
	}
}

TEST(an_unusable_line_is_skipped_with_a_warning)
{
	static const char *const cases[][2] = {
		{ "rsync://a.example/a.cer\nhttp://a.example/a.cer\n\n@", "line 2 is skipped" },
		{ "Our TAL\n\nrsync://a.example/a.cer\n\n@", "line 1 is skipped" },
		{ "rsync://a.example/a.cer\n# late\n\n@", "line 2 is skipped" },
		{ "rsync://a.example/a.cer\n\nftp://a.example/a.cer\n\n@", "line 3 is skipped" },
		{ "rsync://a.example/a.cer\n\n@\n\x1a", "line 4 is skipped" },
	};
	const struct world *world = *state;
	struct error err;

	for (size_t i = 0; i < COUNT(cases); i++) {
		struct tal tal = { 0 };

		assert_true(parse(world, cases[i][0], &tal, &err));
		assert_int_equal(tal.uris.len, 1);
		assert_true(key_equal(tal.key, world->anchor->key));
		assert_int_equal(tal.warnings.len, 1);
		assert_true(span_starts(span_of(tal.warnings.at[0]), cases[i][1]));
		tal_free(&tal);
	}
}

TEST(a_folder_gives_its_tal_files_alone)
{
	const struct world *world = *state;
	struct anchors anchors = { 0 };
	struct error err;

	assert_true(anchors_load(&anchors, world->folder, false, &err));
	assert_int_equal(anchors.len, 1);
	assert_string_equal(anchors.at[0].name, "anchor");
	anchors_free(&anchors);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(comments_uris_and_both_line_ends_are_read),
		cmocka_unit_test(a_malformed_tal_is_refused),
		cmocka_unit_test(an_unusable_line_is_skipped_with_a_warning),
		cmocka_unit_test(a_folder_gives_its_tal_files_alone),
	};

	return cmocka_run_group_tests(tests, with_world, without_world);
}
