/* A property of the canonical form, on objects drawn from a fixed seed. */
#include <stdlib.h>

#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define ROUNDS 20000
#define ATTRIBUTES "aut-num+import+holes+member-of+created+descr"

static const char *const names[] = { "import", "IMPORT", "holes", "Member-Of", "created", "descr" };

/* Pieces run into each other, which makes numbers, near misses, and odd folding. */
static const char *const pieces[] = { "as", "AS", "as01", "AS1.10", "0", "00", "1", "65536", "ffff",
	"DB8", "192.0.02.0", "2001:0DB8::", "0:0:0:0", "::", "::FFFF:", ":", ".", "-", "/", "/024",
	"^+", ",", "{", "+", "%", "as-foo", " ", " ", "\t", "# note", "\n+", "\r\n x",
	"\n% note\n\tx", "\xfc", "\xc3", "\xbc", "2026-01-01t00:59:60.50+01:00" };

/* nrand48() is the same on every POSIX system. */
static size_t
draw(unsigned short seed[3], size_t bound)
{
	return (size_t)nrand48(seed) % bound;
}

static void
draw_object(unsigned short seed[3], struct buf *text)
{
	buf_set(text, SPAN("aut-num: as01\n"));
	for (size_t lines = 1 + draw(seed, 6); lines > 0; lines--) {
		buf_printf(text, "%s:", names[draw(seed, COUNT(names))]);
		for (size_t left = draw(seed, 10); left > 0; left--)
			buf_add_str(text, pieces[draw(seed, COUNT(pieces))]);
		buf_add_char(text, '\n');
	}
}

TEST(canonicalizing_twice_changes_nothing)
{
	unsigned short seed[3] = { 7909, 5952, 2622 };
	struct buf text = { 0 }, once = { 0 }, twice = { 0 };

	for (int round = 0; round < ROUNDS; round++) {
		once.len = twice.len = 0;
		draw_object(seed, &text);
		rpsl_canon(buf_span(&text), ATTRIBUTES, &once);
		rpsl_canon(buf_span(&once), ATTRIBUTES, &twice);
		assert_true(span_starts(buf_span(&once), "aut-num: AS1\n"));
		assert_gives(buf_str(&text), buf_span(&twice), buf_str(&once));
	}
	buf_free(&text);
	buf_free(&once);
	buf_free(&twice);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(canonicalizing_twice_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
