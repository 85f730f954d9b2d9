/* A store that is damaged or restored, as a publisher and a relying party see it. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/file.h"
#include "rpki/protocol/publication.h"
#include "rpki/repository/continuity.h"
#include "rpki/repository/repository.h"
#include "tests/support/unit.h"

#define BASE "rsync://rpki.example/repo/"
#define TREE "store/rsync/current/"

static char folder[] = "/tmp/irrsig-recovery.XXXXXX";
static struct identity *identity;
static struct repository *repository;
static struct publication reply;
static struct buf sealed, text, saved_state, saved_peer;
static struct error err;
static time_t offset;
static char session[37];

static time_t
read_clock(const void *arg __attribute__((unused)))
{
	return time(NULL) + offset;
}

static bool
restart(void)
{
	const struct repository_settings plan = { "store", BASE, "https://rpki.example/",
		.clock = { .read = read_clock } };

	repository_free(repository);
	repository = repository_open(&plan, &err);
	return repository != NULL;
}

static void
load(const char *path, struct buf *out)
{
	assert_true(file_read(path, MIB, out, &err));
}

/* Keeps the inode, so that hard links change too. */
static void
overwrite(const char *path, struct span content)
{
	FILE *file = must(fopen(path, "w"));

	assert_int_equal(fwrite(content.ptr, 1, content.len, file), content.len);
	assert_int_equal(fclose(file), 0);
}

static bool
add(const char *handle)
{
	struct setup request = { SETUP_PUBLISHER_REQUEST, .handle = xstrdup(handle) }, response;
	bool ok;

	buf_set(&request.cert, identity_cert(identity));
	ok = repository_add(repository, &request, &response, &err);
	setup_free(&request);
	setup_free(&response);
	return ok;
}

/* Whether the notification has another session than at the last call. */
static bool
has_new_session(void)
{
	const char *id;
	bool is_new;

	load("store/rrdp/notification.xml", &text);
	id = (char *)must(strstr(buf_str(&text), "session_id=\"")) + strlen("session_id=\"");
	is_new = memcmp(session, id, sizeof(session) - 1) != 0;
	memcpy(session, id, sizeof(session) - 1);
	return is_new;
}

static bool
send_sealed(const char *handle)
{
	struct buf answer = { 0 };
	const bool ok =
	    repository_answer(repository, handle, buf_span(&sealed), &answer, &err) == ANSWER_GIVEN;

	publication_free(&reply);
	if (ok)
		assert_true(message_peek(buf_span(&answer), &text, &err) &&
		    publication_parse(&reply, buf_span(&text), &err));
	buf_free(&answer);
	return ok && (reply.pdus.len == 0 || reply.pdus.at[0].kind != PDU_ERROR);
}

static bool
ask(const char *handle, struct pdu *pdu, time_t lead)
{
	text.len = 0;
	publication_print(&(struct publication){ .pdus = { pdu, 1, 1 } }, &text);
	assert_true(message_sign(identity, buf_span(&text), read_clock(NULL) + lead, &sealed,
	    &err));
	return send_sealed(handle);
}

/* Publishes HANDLE/a.  `old` is the content that it replaces, or NULL. */
static bool
put(const char *handle, const char *content, const char *old)
{
	const struct hash hash = hash_of(span_of(old != NULL ? old : ""));
	struct hash_text hex = hash_text(&hash);
	struct pdu pdu = { PDU_PUBLISH, .uri = xasprintf(BASE "%s/a", handle),
		.hash = old != NULL ? hex.str : NULL };
	bool ok;

	buf_set(&pdu.content, span_of(content));
	ok = ask(handle, &pdu, 0);
	buf_free(&pdu.content);
	free(pdu.uri);
	return ok;
}

static size_t
count_listed(const char *handle)
{
	assert_true(ask(handle, &(struct pdu){ .kind = PDU_LIST }, 0));
	return reply.pdus.len;
}

static void
assert_served(const char *path, const char *content)
{
	load(path, &text);
	assert_string_equal(buf_str(&text), content);
}

static int
start(void **state __attribute__((unused)))
{
	assert_int_equal(chdir(must(mkdtemp(folder))), 0);
	identity = identity_create("identity", time(NULL), &err);
	return identity != NULL ? 0 : -1;
}

static int
stop(void **state __attribute__((unused)))
{
	identity_free(identity);
	folder_remove(folder);
	return 0;
}

/* All parties share one identity, because making keys is slow. */
static int
with_store(void **state __attribute__((unused)))
{
	offset = 0;
	assert_true(folder_make("store", 0755, &err) &&
	    symlink("../identity", "store/identity") == 0);
	assert_true(restart() && add("alice") && add("bob") && put("alice", "one", NULL));
	assert_true(has_new_session());
	load("store/store.json", &saved_state);
	load("store/publishers/alice", &saved_peer);
	return 0;
}

static int
without_store(void **state __attribute__((unused)))
{
	repository_free(repository);
	repository = NULL;
	folder_remove("store");
	return 0;
}

/* The RRDP files are untouched, as they are after a rollback of the file system. */
static void
roll_back(void)
{
	overwrite("store/store.json", buf_span(&saved_state));
	overwrite("store/publishers/alice", buf_span(&saved_peer));
}

TEST(an_object_is_restored_from_rrdp_or_from_a_tree)
{
	overwrite(TREE "alice/a", SPAN("eno"));
	assert_true(repository_tidy(repository, &err));
	assert_served(TREE "alice/a", "one");
	assert_false(has_new_session());
	folder_remove("store/objects");
	folder_remove("store/rrdp");
	assert_true(restart());
	assert_int_equal(count_listed("alice"), 1);
	assert_served(TREE "alice/a", "one");
}

TEST(an_object_without_a_good_copy_is_withdrawn_until_it_is_sent_again)
{
	for (int lists = 0; lists <= 1; lists++) {
		overwrite(TREE "alice/a", SPAN(""));
		folder_remove("store/rrdp");
		assert_true(put("bob", lists ? "y" : "x", lists ? "x" : NULL));
		assert_false(file_exists(TREE "alice/a"));
		assert_false(put("alice", "one", "other"));
		if (lists)
			assert_int_equal(count_listed("alice"), 0);
		assert_true(put("alice", "one", lists ? NULL : "one"));
		assert_served(TREE "alice/a", "one");
	}
}

TEST(a_damaged_rrdp_file_starts_a_new_session)
{
	struct strings names = { 0 };

	assert_true(folder_list("store/rrdp", &names, &err) && chdir("store/rrdp") == 0);
	for (size_t i = 0; i < names.len; i++)
		overwrite(names.at[i], SPAN(""));
	strings_free(&names);
	assert_true(chdir(folder) == 0 && repository_tidy(repository, &err));
	assert_true(has_new_session());
}

TEST(an_altered_state_and_a_lost_identity_are_errors)
{
	buf_set(&text, buf_span(&saved_state));
	*(char *)must(strstr(buf_str(&text), "alice/a")) = 'b';
	overwrite("store/store.json", buf_span(&text));
	assert_false(restart());
	assert_error("the state", &err, REASON_SYSTEM, "checksum");
	roll_back();
	assert_true(restart());
	folder_remove("store/identity");
	assert_false(repository_tidy(repository, &err));
	assert_false(restart());
	assert_error("the identity", &err, REASON_SYSTEM, "restore store/identity");
	assert_false(file_exists("store/identity"));
}

TEST(a_damaged_publisher_stops_no_other_and_can_be_added_again)
{
	overwrite("store/publishers/alice", SPAN("{\"version\": 2}"));
	assert_false(add("alice"));
	overwrite("store/publishers/alice", SPAN(""));
	assert_false(put("alice", "two", "one"));
	assert_true(put("bob", "x", NULL) && add("alice") && put("alice", "two", "one"));
}

TEST(a_rollback_under_the_server_starts_a_session_and_allows_no_replay)
{
	assert_true(put("alice", "two", "one"));
	assert_false(has_new_session());
	roll_back();
	assert_true(repository_tidy(repository, &err) && has_new_session());
	assert_false(send_sealed("alice"));
	assert_served(TREE "alice/a", "one");
}

TEST(a_rollback_while_stopped_reuses_no_serial_and_allows_no_replay)
{
	assert_true(put("alice", "two", "one"));
	roll_back();
	offset = MINUTE;
	assert_true(restart());
	assert_false(send_sealed("alice"));
	assert_non_null(strstr(reply.pdus.at[0].text, "before the server started"));
	assert_true(put("alice", "three", "one") && has_new_session());
	assert_true(put("alice", "four", "three"));
	assert_false(has_new_session());
}

TEST(a_jump_of_our_clock_or_of_a_publishers_ends_the_session)
{
	offset = HOUR;
	assert_true(repository_tidy(repository, &err));
	assert_true(put("alice", "two", "one") && has_new_session());
	assert_true(ask("bob", &(struct pdu){ .kind = PDU_LIST }, 2 * MINUTE));
	assert_true(put("alice", "three", "two") && has_new_session());
}

/* Starts so many seconds after the stop, and looks at the session at the time `used`. */
static enum session_use
use_after_stop(time_t started, time_t used)
{
	json_t *state = must(json_load_file("store/stopped.json", 0, NULL));
	struct continuity continuity;
	struct pubstore store;
	time_t stopped = 0;

	assert_true(json_to_time(json_object_get(state, "at"), &stopped));
	json_decref(state);
	assert_true(pubstore_load(&store, "store", &err));
	continuity_start(&continuity, "store", stopped + started);
	continuity.boot_time += used - started;
	continuity_check(&continuity, &store, stopped + used);
	continuity_free(&continuity);
	pubstore_free(&store);
	return store.session_use;
}

TEST(a_session_outlives_a_quick_clean_restart)
{
	assert_true(repository_stop(repository, &err));
	assert_int_equal(use_after_stop(119, 120), SESSION_OPEN);
	assert_int_equal(use_after_stop(1, 119), SESSION_FROZEN);
	assert_int_equal(use_after_stop(120, 500), SESSION_FROZEN);
	assert_int_equal(use_after_stop(-1, 500), SESSION_FROZEN);
	assert_true(restart());
	assert_false(has_new_session());
}

#define WITH_STORE(test) cmocka_unit_test_setup_teardown(test, with_store, without_store)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_STORE(an_object_is_restored_from_rrdp_or_from_a_tree),
		WITH_STORE(an_object_without_a_good_copy_is_withdrawn_until_it_is_sent_again),
		WITH_STORE(a_damaged_rrdp_file_starts_a_new_session),
		WITH_STORE(an_altered_state_and_a_lost_identity_are_errors),
		WITH_STORE(a_damaged_publisher_stops_no_other_and_can_be_added_again),
		WITH_STORE(a_rollback_under_the_server_starts_a_session_and_allows_no_replay),
		WITH_STORE(a_rollback_while_stopped_reuses_no_serial_and_allows_no_replay),
		WITH_STORE(a_jump_of_our_clock_or_of_a_publishers_ends_the_session),
		WITH_STORE(a_session_outlives_a_quick_clean_restart),
	};

	return cmocka_run_group_tests(tests, start, stop);
}
