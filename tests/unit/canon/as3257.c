/*
 * A real aut-num of 9,546 policy lines.  IRRSIG_EXHAUSTIVE=1 changes each, and not just a sample.
 */
#include <stdio.h>

#include "base/file.h"
#include "tests/support/signing.h"
#include "tests/support/unit.h"

#define SAMPLE_ONE_IN 150

static const char *const kinds[] = { "import:", "export:", "mp-import:", "mp-export:" };

/* The last character of a line belongs to the filter. */
static void
assert_protected(struct judge *judge, struct buf *text, struct span line)
{
	char *last = text->ptr + (line.ptr - text->ptr) + span_trim(line).len - 1;
	const char was = *last;

	*last = was == '1' ? '2' : '1';
	if (judge_text(judge, buf_span(text))->fault.reason != REASON_SIGNATURE_MISMATCH)
		fail_msg("this change goes unnoticed: %.*s", QUOTE(line));
	*last = was;
}

static void
change_lines(struct judge *judge, struct buf *text, const char *kind)
{
	const bool exhaustive = getenv("IRRSIG_EXHAUSTIVE") != NULL;
	struct span rest = buf_span(text), line, last = { 0 };
	uint32_t seed = 3257;

	while (span_next(&rest, '\n', &line)) {
		if (!span_starts(line, kind))
			continue;
		seed = seed * 1664525U + 1013904223U;
		if (exhaustive || last.len == 0 || (seed >> 8) % SAMPLE_ONE_IN == 0)
			assert_protected(judge, text, line);
		last = line;
	}
	assert_true(last.len > 0);
	assert_protected(judge, text, last);
}

TEST(it_verifies_and_fails_after_a_change_to_one_policy_line)
{
	struct world *world = world_new(&(struct plan){ .holder.resources = "AS3257" });
	char *path = xasprintf("%s/rpsl/as3257.rpsl", vectors_folder());
	struct buf text = { 0 };
	struct judge judge;
	struct error err;

	assert_true(file_read(path, MAX_OBJECT_SIZE, &text, &err));
	text.len = span_trim(buf_span(&text)).len;
	while (text.ptr[text.len - 1] == '\n')
		text.len--;
	signing_add(world, world->signer, 0, &text);
	judge_open(&judge, world);
	for (size_t i = 0; i < COUNT(kinds); i++) {
		assert_int_equal(judge_text(&judge, buf_span(&text))->status, STATUS_VALID);
		change_lines(&judge, &text, kinds[i]);
	}
	judge_close(&judge);
	buf_free(&text);
	free(path);
	world_free(world);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_verifies_and_fails_after_a_change_to_one_policy_line),
	};

	if (vectors_folder() == NULL) {
		puts("1..0 # SKIP IRRSIG_VECTORS is not set");
		return 0;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
