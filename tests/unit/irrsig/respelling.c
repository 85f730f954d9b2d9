/* Seeded properties: how an object is written never changes its verdict, and what it says does. */
#include <ctype.h>
#include <string.h>

#include "tests/support/signing.h"
#include "tests/support/unit.h"

#define ROUNDS 300

/* Words that mean the same.  The first is the one that is signed. */
static const char *const spellings[][3] = {
	{ "AS64496", "as64496", "AS0.64496" },
	{ "AS65546", "as1.10", "As065546" },
	{ "192.0.2.0/24", "192.0.02.0/24", "192.000.002.000/24" },
	{ "2001:db8::/32", "2001:DB8:0::/32", "2001:0db8:0:0:0:0:0:0/32" },
	{ "2001:db8:1::/48", "2001:DB8:0001::/48", "2001:db8:1:0::0/48" },
};

/* All of these lines are signed. */
static const char *const objects[] = {
	"route: 192.0.2.0/24\norigin: AS64496\nmember-of: RS-ONE, RS-TWO\n",
	"route6: 2001:db8::/32\norigin: AS64496\nholes: 2001:db8:1::/48\n",
	"inet6num: 2001:db8:1::/48\nnetname: EXAMPLE\ncountry: NL\nstatus: ASSIGNED PA\n",
	"as-block: AS64496 - AS64500\n",
	("aut-num: AS64496\nas-name: EXAMPLE\nimport: from AS65546 accept { 192.0.2.0/24 }\n"
	 "mp-export: afi ipv6 to AS65546 announce { 2001:db8::/32 }\n"),
};

static uint32_t seed = 7909;

static size_t
pick(size_t choices)
{
	seed = seed * 1664525U + 1013904223U;
	return (seed >> 8) % choices;
}

static void
respell_line(struct span line, struct buf *out)
{
	static const char *const gaps[] = { " ", "\t", "   ", "\n ", "\n+", "\r\n\t", " # note\n ",
		"\n# note\n " };
	static const char *const ends[] = { "\n", "\r\n", " \t\n", " # AS1\n", "\n+\n" };
	struct span word;

	if (line.ptr[0] == ' ') {
		/* Not a blank, as a gap could then leave a line of only blanks. */
		buf_add_char(out, '+');
	} else if (span_next(&line, ' ', &word)) {
		for (size_t i = 0; i < word.len; i++)
			buf_add_char(out,
			    (char)(pick(2) == 0 ? word.ptr[i] : toupper(word.ptr[i])));
	}
	while (span_next(&line, ' ', &word)) {
		if (word.len == 0)
			continue;
		for (size_t i = 0; i < COUNT(spellings); i++)
			if (span_equal(word, span_of(spellings[i][0])))
				word = span_of(spellings[i][pick(3)]);
		buf_add_str(out, gaps[pick(COUNT(gaps))]);
		buf_add(out, word);
	}
	buf_add_str(out, ends[pick(COUNT(ends))]);
}

static enum status
judge_respelled(struct judge *judge, struct span text, struct buf *out)
{
	struct span line;

	out->len = 0;
	while (span_next(&text, '\n', &line) && line.len > 0)
		respell_line(line, out);
	return judge_text(judge, buf_span(out))->status;
}

/* Puts another digit in the place of a character in a value, among the first `len` bytes. */
static void
change_value(struct buf *text, size_t len)
{
	for (;;) {
		char *at = text->ptr + pick(len);
		const char *newline = memrchr(text->ptr, '\n', (size_t)(at - text->ptr));

		if (isalnum(*at) && at > strchr(newline != NULL ? newline : text->ptr, ':')) {
			*at = *at == '1' ? '2' : '1';
			return;
		}
	}
}

static void
run_rounds(bool with_change)
{
	struct world *world = world_new(NULL);
	struct buf text = { 0 }, copy = { 0 }, out = { 0 };
	struct judge judge;

	judge_open(&judge, world);
	for (size_t i = 0; i < COUNT(objects); i++) {
		buf_set(&text, span_of(objects[i]));
		signing_add(world, world->signer, 0, &text);
		for (int round = 0; round < ROUNDS; round++) {
			enum status status;

			buf_set(&copy, buf_span(&text));
			buf_str(&copy);
			if (with_change)
				change_value(&copy, strlen(objects[i]));
			status = judge_text(&judge, buf_span(&copy))->status;
			if ((status == STATUS_VALID) == with_change ||
			    judge_respelled(&judge, buf_span(&copy), &out) != status)
				fail_msg("wrong verdict on:\n%s\nor:\n%s", buf_str(&copy),
				    buf_str(&out));
		}
	}
	judge_close(&judge);
	buf_free(&out);
	buf_free(&copy);
	buf_free(&text);
	world_free(world);
}

TEST(folding_comments_case_and_number_spelling_keep_an_object_valid)
{
	run_rounds(false);
}

TEST(a_changed_value_fails_however_it_is_written)
{
	run_rounds(true);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(folding_comments_case_and_number_spelling_keep_an_object_valid),
		cmocka_unit_test(a_changed_value_fails_however_it_is_written),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
