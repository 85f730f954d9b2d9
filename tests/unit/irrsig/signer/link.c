/* The messages between the verifier's process and the signer's are bounded. */
#include <pthread.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/limits.h"
#include "irrsig/signer/link.h"
#include "tests/support/unit.h"

struct sender {
	struct link link;
	json_t *head;
};

static void *
send_and_close(void *arg)
{
	const struct sender *sender = arg;

	link_send(&sender->link, sender->head, SPAN("body"));
	close(sender->link.fd);
	return NULL;
}

/* Sends the head with a body of four bytes. */
static bool
is_received(json_t *head, size_t max_body)
{
	struct sender sender = { .head = head };
	struct buf body = { 0 };
	pthread_t thread;
	json_t *received;
	bool is_whole;
	int ends[2];

	assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
	sender.link.fd = ends[0];
	assert_int_equal(pthread_create(&thread, NULL, send_and_close, &sender), 0);
	received = link_receive(&(struct link){ .fd = ends[1] }, max_body, &body);
	close(ends[1]);
	pthread_join(thread, NULL);
	is_whole = received != NULL;
	if (is_whole)
		assert_string_equal(buf_str(&body), "body");
	json_decref(received);
	buf_free(&body);
	return is_whole;
}

static json_t *
head_with_text(size_t len)
{
	char *text = xcalloc(len + 1, 1);
	json_t *head;

	memset(text, 'x', len);
	head = json_pack("{s:s}", "text", text);
	free(text);
	return head;
}

static void
a_body_beyond_the_limit_is_refused(void **state)
{
	(void)state;
	assert_true(is_received(json_object(), 4));
	assert_false(is_received(json_object(), 3));
}

static void
a_head_beyond_the_limit_is_refused(void **state)
{
	(void)state;
	assert_true(is_received(head_with_text(MAX_LINK_HEAD_SIZE - 20), 4));
	assert_false(is_received(head_with_text(MAX_LINK_HEAD_SIZE), 4));
}

static void
a_head_that_is_no_object_is_refused(void **state)
{
	(void)state;
	assert_false(is_received(json_array(), 4));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_body_beyond_the_limit_is_refused),
		cmocka_unit_test(a_head_beyond_the_limit_is_refused),
		cmocka_unit_test(a_head_that_is_no_object_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
