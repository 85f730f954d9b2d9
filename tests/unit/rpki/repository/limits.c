/* Each bound on signed messages and on a publisher, at its value and just past it. */
#include <stdlib.h>
#include <string.h>

#include "base/file.h"
#include "base/limits.h"
#include "rpki/protocol/message.h"
#include "rpki/protocol/xml.h"
#include "rpki/repository/commit.h"
#include "rpki/repository/pubquery.h"
#include "tests/support/unit.h"

#define NOW ((time_t)1900000000)
#define BASE "rsync://rpki.example/repo/"
#define HANDLE "alice"
#define SPACE "urn:test/"

#define WITH_STORE(test) cmocka_unit_test_setup_teardown(test, with_store, without_store)

static char folder[] = "/tmp/irrsig-limits.XXXXXX";
static char *store_folder;
static struct identity *identity;
static struct pubstore store;
static struct publication query, reply;
static struct buf text, sealed;
static struct error err;

static int
start(void **state __attribute__((unused)))
{
	identity = identity_create(must(mkdtemp(folder)), NOW, &err);
	store_folder = xasprintf("%s/store", folder);
	return identity != NULL ? 0 : -1;
}

static int
stop(void **state __attribute__((unused)))
{
	identity_free(identity);
	folder_remove(folder);
	free(store_folder);
	buf_free(&text);
	buf_free(&sealed);
	return 0;
}

static int
with_store(void **state __attribute__((unused)))
{
	assert_true(folder_make(store_folder, 0700, &err) &&
	    pubstore_load(&store, store_folder, &err));
	store.rsync_url = xstrdup(BASE);
	return commit_tidy(&store, NOW, (struct notices){ 0 }, &err) ? 0 : -1;
}

static int
without_store(void **state __attribute__((unused)))
{
	publication_free(&reply);
	pubstore_free(&store);
	folder_remove(store_folder);
	return 0;
}

static void
add_run(struct buf *out, char c, size_t len)
{
	memset(buf_room(out, len), c, len);
	out->len += len;
}

static bool
is_read(void)
{
	xmlNode *root = xml_read(buf_span(&text), SPACE, &err);

	xml_free(root);
	assert_true(root != NULL || err.reason == REASON_TOO_LARGE);
	return root != NULL;
}

TEST(a_message_may_have_half_a_million_tags)
{
	for (size_t tags = 500000; tags <= 500001; tags++) {
		buf_set(&text, SPAN("<a xmlns='" SPACE "'>"));
		for (size_t i = 2; i < tags; i++)
			buf_add_str(&text, "<b/>");
		buf_add_str(&text, "</a>");
		assert_int_equal(is_read(), tags == 500000);
	}
}

/*
 * The CMS wrapper has a fixed size for texts this long, so a first message shows how much room is
 * left.
 */
TEST(a_signed_message_may_have_64_mib)
{
	struct buf xml = { 0 };
	size_t room;

	text.len = 0;
	add_run(&text, 'a', 64 * MIB + 1);
	assert_false(is_read());
	assert_false(message_sign(identity, buf_span(&text), NOW, &sealed, &err));
	assert_true(message_sign(identity, span_head(buf_span(&text), 16 * MIB), NOW, &sealed,
	    &err));
	room = 64 * MIB - (sealed.len - 16 * MIB);
	for (size_t over = 0; over <= 1; over++) {
		assert_true(message_sign(identity, span_head(buf_span(&text), room + over), NOW,
		    &sealed, &err));
		assert_int_equal(sealed.len, 64 * MIB + over);
		assert_int_equal(message_peek(buf_span(&sealed), &xml, &err), over == 0);
	}
	buf_free(&xml);
}

static enum message_status
open_request(struct peer_state *peer, time_t now)
{
	assert_true(message_sign(identity, SPAN("<a/>"), now, &sealed, &err));
	return message_verify(buf_span(&sealed), peer, true, now, &text, &err);
}

TEST(a_peer_may_sign_a_thousand_requests_in_one_second)
{
	struct peer_state peer = { .last_signed = NOW };

	buf_set(&peer.cert, identity_cert(identity));
	for (int i = 1; i < 1000; i++)
		*PUSH(&peer.seen) = xasprintf("%d", i);
	assert_int_equal(open_request(&peer, NOW), MESSAGE_GOOD);
	assert_int_equal(open_request(&peer, NOW), MESSAGE_REPLAYED);
	assert_error("the request", &err, REASON_REFUSED, "too many requests");
	assert_int_equal(open_request(&peer, NOW + 1), MESSAGE_GOOD);
	peer_state_free(&peer);
}

/* The PDU replaces any object at the path, which is below the publisher's base. */
static void
add_publish(const char *path, size_t size)
{
	struct pdu *pdu = PUSH(&query.pdus);
	const json_t *entry;

	*pdu = (struct pdu){ .kind = PDU_PUBLISH, .uri = xasprintf(BASE HANDLE "/%s", path) };
	entry = json_object_get(store.objects, pdu->uri + strlen(BASE));
	pdu->hash = entry != NULL ? xstrdup(pubstore_entry_hash(entry)) : NULL;
	add_run(&pdu->content, 'a', size);
}

static void
run_query(void)
{
	publication_free(&reply);
	pubquery_run(&store, HANDLE, &query, NOW, (struct notices){ 0 }, &reply);
	publication_free(&query);
}

/* If `refusal` is NULL, the query must succeed. */
static void
expect_publish(const char *path, size_t size, const char *refusal)
{
	const struct pdu *answer;

	add_publish(path, size);
	run_query();
	answer = &reply.pdus.at[0];
	if (answer->kind == PDU_SUCCESS ? refusal != NULL
					: refusal == NULL || strstr(answer->text, refusal) == NULL)
		fail_msg("%s: %s", path, answer->kind == PDU_SUCCESS ? "published" : answer->text);
}

TEST(an_object_may_have_16_mib)
{
	expect_publish("a", 16 * MIB + 1, "too large");
	expect_publish("a", 16 * MIB, NULL);
}

TEST(a_uri_may_have_2048_bytes_and_8_names_of_255)
{
	expect_publish("1/2/3/4/5/6/7/8", 1, NULL);
	expect_publish("a/2/3/4/5/6/7/8/9", 1, "too deep");
	text.len = 0;
	add_run(&text, 'a', 255);
	expect_publish(buf_str(&text), 1, NULL);
	add_run(&text, 'a', 1);
	expect_publish(buf_str(&text), 1, "not allowed");
	text.len = 0;
	while (strlen(BASE HANDLE "/") + text.len < 2048)
		buf_add_char(&text, text.len % 256 == 255 ? '/' : 'b');
	expect_publish(buf_str(&text), 1, NULL);
	buf_add_char(&text, 'b');
	expect_publish(buf_str(&text), 1, "too long");
}

/*
 * Adds an entry to the store without its content.  Publishing "a" again then checks the quota, and
 * writes nothing.
 */
static void
declare(size_t number, size_t size)
{
	char *path = xasprintf(HANDLE "/%zu", number);

	json_object_set_new(store.objects, path, json_pack("{s:I}", "size", (json_int_t)size));
	free(path);
}

TEST(a_publisher_may_have_256_mib)
{
	expect_publish("a", 1, NULL);
	declare(1, 256 * MIB - 1);
	expect_publish("a", 1, NULL);
	expect_publish("a", 2, "quota");
}

TEST(a_publisher_may_have_a_hundred_thousand_objects)
{
	expect_publish("a", 1, NULL);
	for (size_t i = 1; i < 100000; i++)
		declare(i, 1);
	expect_publish("a", 1, NULL);
	expect_publish("b", 1, "quota");
}

TEST(a_reply_reports_a_hundred_errors_and_no_more)
{
	for (size_t count = 100; count <= 101; count++) {
		for (size_t i = 0; i < count; i++)
			add_publish("empty", 0);
		run_query();
		assert_int_equal(reply.pdus.len, 100);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_message_may_have_half_a_million_tags),
		cmocka_unit_test(a_signed_message_may_have_64_mib),
		cmocka_unit_test(a_peer_may_sign_a_thousand_requests_in_one_second),
		WITH_STORE(an_object_may_have_16_mib),
		WITH_STORE(a_uri_may_have_2048_bytes_and_8_names_of_255),
		WITH_STORE(a_publisher_may_have_256_mib),
		WITH_STORE(a_publisher_may_have_a_hundred_thousand_objects),
		WITH_STORE(a_reply_reports_a_hundred_errors_and_no_more),
	};

	return cmocka_run_group_tests(tests, start, stop);
}
