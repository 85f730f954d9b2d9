/* The bounds on what a verifier holds: an anchor's keys and URIs, and connections. */
#include <arpa/inet.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "irrsig/db/connections.h"
#include "rpki/anchor/roll.h"
#include "tests/support/signing.h"
#include "tests/support/succession.h"
#include "tests/support/tamper.h"

#define IN_WORLD(name) cmocka_unit_test_setup_teardown(name, with_world, without_world)

static struct error err;

/* A public key that nobody has, made by changing a byte of a real one's modulus. */
static struct tal
made_up_locator(int number)
{
	struct buf spki = { 0 };
	struct tal tal = { 0 };

	key_print_spki(world_key(0), &spki);
	spki.ptr[spki.len / 2] = (char)number;
	tal.key = must(key_from_der(buf_span(&spki), &err));
	strings_add_once(&tal.uris, WORLD_BASE "nowhere.cer");
	buf_free(&spki);
	return tal;
}

static void
add_uris(struct tal *tal, char letter, size_t total)
{
	for (size_t i = tal->uris.len; i < total; i++)
		*PUSH(&tal->uris) = xasprintf(WORLD_BASE "%c%zu.cer", letter, i);
}

/* Frees the TAK. */
static bool
is_read(struct world *world, struct tak *tak)
{
	struct tak parsed = { 0 };
	bool ok;

	succession_publish(world, world->anchor, tak);
	ok = tak_parse(&parsed, buf_span(&instance_find(&world->anchor->instance, TAK_NAME)->bytes),
	    &err);
	tak_free(&parsed);
	return ok;
}

TEST(a_key_in_a_tak_may_have_16_uris)
{
	struct world *world = *state;

	for (size_t count = 16; count <= 17; count++) {
		struct tak tak = { .current = succession_locator(world->anchor) };

		add_uris(&tak.current, 'a', count);
		assert_int_equal(is_read(world, &tak), count == 16);
	}
	assert_refused(false, &err, "from 1 to 16 URIs");
}

TEST(a_tak_may_have_16_current_keys)
{
	for (int count = 16; count <= 17; count++) {
		struct tak tak = { .format = TAK_DRAFT_05 };

		for (int i = 0; i < count; i++)
			*PUSH(&tak.keys) = made_up_locator(i);
		assert_int_equal(is_read(*state, &tak), count == 16);
	}
	assert_refused(false, &err, "from 1 to 16 current keys");
}

/* Both anchors name both, and the first of them with `uris` URIs. */
static void
publish_set(struct world *world, struct member *ca, const struct member *second, size_t uris,
    int first_extra, int extras)
{
	struct tak tak = { .format = TAK_DRAFT_05 };

	*PUSH(&tak.keys) = succession_locator(world->anchor);
	add_uris(&tak.keys.at[0], ca == second ? 'b' : 'a', uris);
	*PUSH(&tak.keys) = succession_locator(second);
	for (int i = 0; i < extras; i++)
		*PUSH(&tak.keys) = made_up_locator(first_extra + i);
	succession_publish(world, ca, &tak);
}

TEST(merging_gives_an_anchor_16_keys_and_a_key_16_uris)
{
	struct world *world = *state;
	struct member *second = succession_add_key(world, "second");

	publish_set(world, world->anchor, second, 8, 0, 7);
	for (int offered = 15; offered <= 17; offered++) {
		struct anchor_state anchor_state = { 0 };
		struct roll roll = { .anchor_state = &anchor_state };
		struct judge judge;

		publish_set(world, second, second, (size_t)offered - 7, 7, offered - 9);
		*PUSH(&anchor_state.keys) = succession_locator(world->anchor);
		judge_open(&judge, world);
		roll.query = judge_query(&judge);
		assert_true(roll_by_key_sets(&roll, &err));
		assert_int_equal(anchor_state.keys.len, offered == 15 ? 15 : 16);
		assert_int_equal(anchor_state.keys.at[0].uris.len, offered == 15 ? 15 : 16);
		strings_free(&roll.events);
		judge_close(&judge);
		anchor_state_free(&anchor_state);
	}
}

static bool
do_nothing(struct db *db, void *arg, struct error *unused)
{
	(void)db, (void)arg, (void)unused;
	return true;
}

static void *
use_database(void *connections)
{
	struct error ignored;

	connections_use(connections, NULL, do_nothing, NULL, &ignored);
	return NULL;
}

static bool
has_caller(int listener, int milliseconds)
{
	return poll(&(struct pollfd){ .fd = listener, .events = POLLIN }, 1, milliseconds) == 1;
}

/* The server is a socket that never answers, so each request holds on to its connection. */
TEST(requests_get_eight_database_connections_and_the_ninth_waits)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	socklen_t len = sizeof(address);
	struct connections *connections;
	pthread_t threads[9];
	int calls[COUNT(threads)];
	char *conninfo;

	assert_true(bind(listener, (struct sockaddr *)&address, len) == 0 &&
	    getsockname(listener, (struct sockaddr *)&address, &len) == 0 &&
	    listen(listener, SOMAXCONN) == 0);
	conninfo = xasprintf("hostaddr=127.0.0.1 port=%u user=test password=test sslmode=disable "
			     "gssencmode=disable connect_timeout=0",
	    ntohs(address.sin_port));
	connections = connections_new(conninfo, 0, (struct notices){ 0 });
	for (size_t i = 0; i < COUNT(threads); i++)
		assert_int_equal(pthread_create(&threads[i], NULL, use_database, connections), 0);
	for (size_t i = 0; i < COUNT(calls); i++) {
		if (i == 8) {
			assert_false(has_caller(listener, 200));
			shutdown(calls[0], SHUT_RDWR);
		}
		assert_true(has_caller(listener, -1));
		calls[i] = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
	}
	for (size_t i = 0; i < COUNT(calls); i++)
		close(calls[i]);
	for (size_t i = 0; i < COUNT(threads); i++)
		pthread_join(threads[i], NULL);
	close(listener);
	connections_free(connections);
	free(conninfo);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		IN_WORLD(a_key_in_a_tak_may_have_16_uris),
		IN_WORLD(a_tak_may_have_16_current_keys),
		IN_WORLD(merging_gives_an_anchor_16_keys_and_a_key_16_uris),
		cmocka_unit_test(requests_get_eight_database_connections_and_the_ninth_waits),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
