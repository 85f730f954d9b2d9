/* The caps that tests/support/capped.sh puts on every test. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/mem.h"
#include "base/subprocess.h"
#include "tests/support/unit.h"

#define HELD "all is held"

static const char *self;

/* AddressSanitizer looks ten times a second, so this waits for it if told to. */
static int
hold(size_t size, bool waits)
{
	char *volatile block = xcalloc(size, 1);

	memset(block, 1, size);
	if (waits)
		sleep(30);
	free(block);
	return fputs(HELD, stderr) < 0;
}

static void
assert_under_cap(const char *role, const char *words, const char *or_words)
{
	static const char *const inherited[] = { "PATH", "BUILT_WITH", NULL };
	char *capped = xasprintf("%s/tests/support/capped.sh", (char *)must(getenv("srcdir")));
	const char *const argv[] = { "sh", capped, "32", self, role, NULL };
	struct subprocess child = { .argv = argv, .inherited = inherited, .seconds = 120 };
	struct error err;

	assert_true(subprocess_run(&child, &err));
	if (strstr(buf_str(&child.output), words) == NULL &&
	    strstr(buf_str(&child.output), or_words) == NULL)
		fail_msg("%s: status %d and \"%s\"", role, child.status, buf_str(&child.output));
	buf_free(&child.output);
	free(capped);
}

TEST(a_process_may_take_less_than_its_cap_and_not_more)
{
#ifdef __SANITIZE_THREAD__
	skip();
#endif
	assert_under_cap("modest", HELD, HELD);
	assert_under_cap("greedy", "out of memory", "hard rss limit exhausted");
}

TEST(make_check_runs_a_test_under_the_caps)
{
	const char *options = getenv("ASAN_OPTIONS");
	struct rlimit limit;

	assert_int_equal(getrlimit(RLIMIT_CPU, &limit), 0);
	assert_in_range(limit.rlim_cur, 1, 10 * MINUTE);
	assert_int_equal(getrlimit(RLIMIT_DATA, &limit), 0);
	assert_true(limit.rlim_cur <= 1024 * MIB ||
	    (options != NULL && strstr(options, "hard_rss_limit_mb=2048") != NULL));
}

int
main(int argc, char **argv)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_process_may_take_less_than_its_cap_and_not_more),
		cmocka_unit_test(make_check_runs_a_test_under_the_caps),
	};

	if (argc > 1)
		return strcmp(argv[1], "greedy") == 0 ? hold(80 * MIB, true) : hold(8 * MIB, false);
	self = argv[0];
	return cmocka_run_group_tests(tests, NULL, NULL);
}
