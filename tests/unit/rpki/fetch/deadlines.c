/* The time that a transfer may take.  The linker hands clock_monotonic() over to this file. */
#include <stdlib.h>

#include "base/limits.h"
#include "rpki/fetch/http.h"
#include "tests/support/server.h"
#include "tests/support/unit.h"

#define TIMEOUT (20 * MINUTE)

static time_t shown, leap;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
double __wrap_clock_monotonic(void);

/* It leaps once, after the deadline has been set. */
double
__wrap_clock_monotonic(void)
{
	const time_t now = shown;

	shown += leap;
	leap = 0;
	return (double)now;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static bool
arrives(bool is_large, time_t elapsed)
{
	struct buf body = { 0 };
	const struct network network = { .guard.allows_private_hosts = true, .timeout = TIMEOUT };
	struct server *server = server_new();
	char *url = xasprintf("http://%s/file", server_address(server));
	const struct http_request request = {
		.url = url, .limit = MIB, .is_large = is_large, .sink = http_sink_buf, .arg = &body
	};
	enum transfer result;
	struct error err;

	server_put(server, "/file", SPAN("content"));
	leap = elapsed;
	result = http_get(&network, &request, &err);
	assert_true(result == TRANSFER_DONE || result == TRANSFER_TIMED_OUT);
	assert_int_equal(server_connections(server), result == TRANSFER_DONE);
	server_free(server);
	buf_free(&body);
	free(url);
	return result == TRANSFER_DONE;
}

TEST(a_file_may_take_as_long_as_the_timeout)
{
	assert_true(arrives(false, TIMEOUT - 5 * MINUTE));
	assert_false(arrives(false, TIMEOUT));
}

TEST(a_large_transfer_may_take_half_an_hour)
{
	assert_true(arrives(true, 25 * MINUTE));
	assert_false(arrives(true, 30 * MINUTE));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_file_may_take_as_long_as_the_timeout),
		cmocka_unit_test(a_large_transfer_may_take_half_an_hour),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
