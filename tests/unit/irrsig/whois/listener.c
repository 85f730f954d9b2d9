/* The whois port's connections, with a stand-in for the larger answers. */
#include "irrsig/whois/listener.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/limits.h"
#include "tests/support/unit.h"

static struct sockaddr_un address;
static socklen_t address_len;
static struct listener *listener;
static sem_t may_answer;

/* "large" and "huge" give so many bytes that the socket fills, and "slow" waits for the test. */
static bool
answer(struct whois_session *session, struct span line, struct buf *out, void *arg)
{
	const size_t size = span_is(line, "huge") ? MAX_WHOIS_UNSENT_SIZE + 1
	    : span_is(line, "large")              ? 2 * SMALL_WHOIS_ANSWER_SIZE
						  : 0;

	(void)arg;
	if (span_is(line, "slow")) {
		sem_wait(&may_answer);
		line = SPAN("!v");
	}
	if (size == 0)
		return query_answer(session, &(struct query_context){ 0 }, line, out);
	memset(buf_room(out, size), 'x', 2 * SMALL_WHOIS_ANSWER_SIZE);
	out->len += size;
	return true;
}

/* Binding to an empty address makes the kernel choose a name. */
static int
start(void **state)
{
	const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);
	struct error err;

	(void)state;
	address = (struct sockaddr_un){ .sun_family = AF_UNIX };
	address_len = sizeof(address);
	if (bind(fd, (struct sockaddr *)&address, sizeof(address.sun_family)) != 0 ||
	    listen(fd, SOMAXCONN) != 0 ||
	    getsockname(fd, (struct sockaddr *)&address, &address_len) != 0)
		return -1;
	sem_init(&may_answer, 0, 0);
	listener = listener_start(fd, answer, NULL, &err);
	return listener != NULL ? 0 : -1;
}

static int
stop(void **state)
{
	(void)state;
	return listener_stop(listener, clock_monotonic() + 300) ? 0 : -1;
}

static int
open_with(const char *text)
{
	const int fd = socket(AF_UNIX, SOCK_STREAM, 0);

	assert_int_equal(connect(fd, (struct sockaddr *)&address, address_len), 0);
	assert_int_equal(write(fd, text, strlen(text)), strlen(text));
	return fd;
}

/* Reads until the server closes, and returns the size. */
static size_t
assert_ends_with(int fd, const char *wanted)
{
	struct buf in = { 0 };
	size_t size;

	for (ssize_t count; (count = read(fd, buf_room(&in, MIB), MIB)) > 0;)
		in.len += (size_t)count;
	size = in.len;
	assert_true(size >= strlen(wanted));
	assert_gives("the end", span_skip(buf_span(&in), size - strlen(wanted)), wanted);
	buf_free(&in);
	close(fd);
	return size;
}

TEST(a_connection_ends_after_one_query_or_when_told)
{
	assert_int_equal(assert_ends_with(open_with("\r\n!na\r\n!nb\n"), "C\n"), 2);
	assert_int_equal(assert_ends_with(open_with("!!\n!na\n!nb\n!q\n!nc\n"), "C\n"), 4);
}

TEST(a_half_closed_client_gets_all_answers)
{
	const int fd = open_with("!!\nlarge\nlarge\n!nlast");

	shutdown(fd, SHUT_WR);
	assert_int_equal(assert_ends_with(fd, "xC\n"), 4 * SMALL_WHOIS_ANSWER_SIZE + 2);
}

TEST(a_slow_query_and_a_client_that_does_not_read_hold_up_no_other)
{
	const int slow = open_with("slow\n"), deaf = open_with("!!\nlarge\n!q\n");

	assert_ends_with(open_with("!na\n"), "C\n");
	sem_post(&may_answer);
	assert_ends_with(slow, "\nC\n");
	assert_ends_with(deaf, "x");
}

TEST(a_long_line_is_refused)
{
	char line[MAX_WHOIS_LINE + 2] = "!n";

	memset(line + 2, 'a', MAX_WHOIS_LINE - 1);
	assert_ends_with(open_with(line), "F the query is longer than 1024 bytes\n");
	line[MAX_WHOIS_LINE] = '\n';
	assert_ends_with(open_with(line), "C\n");
}

TEST(an_idle_client_is_sent_away)
{
	assert_ends_with(open_with("!!\n!t1\n!n"), "C\nF no query has come within 1 seconds\n");
}

TEST(an_answer_for_which_there_is_no_room_is_refused)
{
	assert_ends_with(open_with("!!\n!na\nhuge\n!nb\n!q\n"),
	    "C\nF too many large answers wait to be read; try again later\nC\n");
}

TEST(a_connection_too_many_is_refused)
{
	int fds[MAX_WHOIS_CONNECTIONS];

	for (size_t i = 0; i < COUNT(fds); i++)
		fds[i] = open_with("!!\n!t1000\n");
	assert_ends_with(open_with(""), "F there are already 128 connections\n");
	for (size_t i = 0; i < COUNT(fds); i++) {
		shutdown(fds[i], SHUT_WR);
		assert_ends_with(fds[i], "C\n");
	}
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, start, stop)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(a_connection_ends_after_one_query_or_when_told),
		CASE(a_half_closed_client_gets_all_answers),
		CASE(a_slow_query_and_a_client_that_does_not_read_hold_up_no_other),
		CASE(a_long_line_is_refused),
		CASE(an_idle_client_is_sent_away),
		CASE(an_answer_for_which_there_is_no_room_is_refused),
		CASE(a_connection_too_many_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
