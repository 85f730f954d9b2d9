/* The anchor commands of the built program, which runs by the real clock. */
#include <fcntl.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "base/json.h"
#include "base/time.h"
#include "tests/support/succession.h"
#include "tests/support/unit.h"

#define TAK_FILE ("mirror/rpki.example/repo/anchor/" TAK_NAME)
#define SETTINGS "[trust]\ntal = anchor.tal\nstate = state\nmirror = mirror\noffline = yes\n"

#define irrsig(...) run((const char *const[]){ "irrsig", __VA_ARGS__, NULL })
#define assert_has(text, words) assert_non_null(strstr(buf_str(&(text)), words))

static struct world *world;
static struct member *a, *b;
static struct buf out, said;
static const char *program;

static void
write_here(const char *name, const char *text)
{
	char *path = xasprintf("%s/%s", world->folder, name);
	struct error err;

	assert_true(file_write(path, span_of(text), 0644, FILE_ATOMIC, &err));
	free(path);
}

static int
start(void **state __attribute__((unused)))
{
	world = world_new(&(struct plan){ .now = time(NULL) });
	a = world->anchor;
	b = succession_add_key(world, "b");
	succession_begin(world, a, b);
	write_here("irrsig.conf", SETTINGS);
	return chdir(world->folder);
}

static int
stop(void **state __attribute__((unused)))
{
	buf_free(&out);
	buf_free(&said);
	world_free(world);
	return chdir("/");
}

static int
run(const char *const *argv)
{
	static const char *const variables[] = { "IRRSIG_CONF=./irrsig.conf", NULL };
	const int flags = O_WRONLY | O_CREAT | O_TRUNC;
	posix_spawn_file_actions_t files;
	struct error err;
	pid_t pid;
	int status;

	posix_spawn_file_actions_init(&files);
	posix_spawn_file_actions_addopen(&files, STDOUT_FILENO, "out", flags, 0600);
	posix_spawn_file_actions_addopen(&files, STDERR_FILENO, "err", flags, 0600);
	assert_int_equal(posix_spawn(&pid, program, &files, NULL, (char *const *)argv,
			     (char *const *)variables),
	    0);
	posix_spawn_file_actions_destroy(&files);
	assert_int_equal(waitpid(pid, &status, 0), pid);
	assert_true(file_read("out", MIB, &out, &err) && file_read("err", MIB, &said, &err));
	assert_true(WIFEXITED(status));
	return WEXITSTATUS(status);
}

static void
assert_key(json_t *json, const struct member *anchor)
{
	const char *id = "", *uri = "";

	assert_int_equal(json_unpack(json, "{s:s, s:[s!]}", "key_id", &id, "uris", &uri), 0);
	assert_string_equal(id, key_id_text(key_id(anchor->key)).str);
	assert_string_equal(uri, anchor->url);
}

static void
assert_status(const struct member *current, const struct member *successor)
{
	json_t *json, *next;
	time_t first_seen = 0, accept_at = 0;

	assert_int_equal(irrsig("anchor", "status", "--json"), 0);
	assert_ptr_equal(strchr(buf_str(&out), '\n'), out.ptr + out.len - 1);
	json = must(json_loads(buf_str(&out), 0, NULL));
	next = json_object_get(json, "successor");
	assert_string_equal(json_string_value(json_object_get(json, "name")), "anchor");
	assert_key(json, current);
	assert_int_equal(json_is_null(next), successor == NULL);
	if (successor != NULL) {
		assert_key(next, successor);
		assert_true(json_to_time(json_object_get(next, "first_seen"), &first_seen));
		assert_true(json_to_time(json_object_get(next, "accept_at"), &accept_at));
		assert_in_range(first_seen, world->now, time(NULL));
		assert_int_equal(accept_at - first_seen, 30 * DAY);
	}
	json_decref(json);
}

static void
assert_printed_tal(const struct member *anchor)
{
	struct tal printed = { 0 }, wanted = succession_locator(anchor);
	struct error err;

	assert_true(tal_parse(&printed, buf_span(&out), &err) && tal_equal(&printed, &wanted));
	tal_free(&printed);
	tal_free(&wanted);
}

TEST(update_starts_the_timer_and_accept_switches)
{
	assert_status(a, NULL);
	assert_int_equal(irrsig("anchor", "update"), 0);
	assert_has(out, b->url);
	assert_has(said, "saw successor");
	assert_status(a, b);
	assert_int_equal(irrsig("anchor", "accept", "anchor"), 0);
	assert_status(b, NULL);
	assert_int_equal(irrsig("anchor", "accept", "anchor"), 1);
	assert_int_equal(irrsig("anchor", "accept", "other"), 2);
}

TEST(another_time_updates_and_accepts_nothing)
{
	const struct time_text now = time_text(world->now);

	assert_int_equal(irrsig("anchor", "update", "--at", now.str), 0);
	assert_int_equal(irrsig("anchor", "accept", "--at", now.str, "anchor"), 2);
	assert_status(a, NULL);
}

TEST(update_reports_an_anchor_that_is_unreachable_or_has_no_key_left)
{
	succession_delete(world, a);
	assert_int_equal(irrsig("anchor", "update"), 3);
	assert_has(said, a->url);
	write_here("irrsig.conf", SETTINGS "[anchor anchor]\nmode = multi-key\n");
	succession_list(world, a, ANCHORS(a), ANCHORS(a));
	assert_int_equal(irrsig("anchor", "update"), 3);
	assert_has(said, "all its keys are revoked");
}

TEST(damaged_state_is_trouble)
{
	write_here("state/anchors/anchor.json", "{");
	assert_int_equal(irrsig("anchor", "status"), 2);
	assert_has(said, "damaged");
	assert_has(said, "restore it");
}

TEST(an_anchors_section_sets_its_mode)
{
	write_here("irrsig.conf",
	    SETTINGS "[anchor anchor]\nmode = off\n[anchor x]\nmode = auto\n");
	assert_int_equal(irrsig("anchor", "update"), 0);
	assert_has(said, "no TAL has that name");
	assert_status(a, NULL);
	write_here("irrsig.conf", SETTINGS "[anchor anchor]\nmode = manual\n");
	assert_int_equal(irrsig("anchor", "update"), 0);
	assert_has(said, "anchor accept");
	write_here("irrsig.conf", SETTINGS "[anchor anchor]\nmode = sometimes\n");
	assert_int_equal(irrsig("anchor", "update"), 2);
	assert_has(said, "irrsig.conf:7");
}

TEST(tal_gives_the_current_key_with_its_comments_or_the_one_asked_for)
{
	struct tak tak = { .current = succession_locator(a), .successor = succession_locator(b) };

	strings_add_once(&tak.current.comments, "Key A");
	succession_publish(world, a, &tak);
	assert_int_equal(irrsig("anchor", "tal", TAK_FILE), 0);
	assert_printed_tal(a);
	assert_has(out, "# Key A\n");
	assert_string_equal(buf_str(&said), "");
	assert_int_equal(irrsig("anchor", "tal", "--key", "successor", TAK_FILE), 0);
	assert_printed_tal(b);
	assert_int_equal(irrsig("anchor", "tal", "--key", "predecessor", TAK_FILE), 1);
}

TEST(tal_says_that_an_anchor_is_not_configured)
{
	world_trust(world, b);
	assert_int_equal(irrsig("anchor", "tal", TAK_FILE), 0);
	assert_printed_tal(a);
	assert_has(said, "not a configured trust anchor");
}

TEST(a_replaced_tak_gives_no_tal_and_is_rejected)
{
	assert_int_equal(irrsig("inspect", "--tal", "anchor.tal", TAK_FILE), 0);
	assert_int_equal(link(TAK_FILE, "old.tak"), 0);
	succession_announce(world, a, NULL, NULL);
	assert_int_equal(irrsig("anchor", "tal", "old.tak"), 1);
	assert_int_equal(out.len, 0);
	assert_int_equal(irrsig("inspect", "--tal", "anchor.tal", "old.tak"), 1);
}

TEST(inspect_names_the_fault_in_a_tak_of_draft_05)
{
	struct tak tak = { .format = TAK_DRAFT_05 };

	succession_list(world, a, ANCHORS(a, b), NULL);
	assert_int_equal(irrsig("inspect", TAK_FILE), 0);
	assert_has(out, "draft-05");
	PUSH(&tak.keys)->key = key_copy(a->key);
	succession_publish(world, a, &tak);
	assert_int_equal(irrsig("inspect", TAK_FILE), 1);
	assert_has(out, "URIs");
}

TEST(tal_and_inspect_name_the_mode_for_a_tak_of_draft_05)
{
	succession_list(world, a, ANCHORS(a, b), NULL);
	assert_int_equal(irrsig("inspect", "--tal", "anchor.tal", TAK_FILE), 1);
	assert_has(out, "multi-key");
	assert_int_equal(irrsig("anchor", "tal", "--tal", "anchor.tal", TAK_FILE), 1);
	assert_int_equal(out.len, 0);
	assert_has(said, "format draft-05, which needs \"mode = multi-key\" in [anchor anchor]");
	assert_has(said, "no TAL can be made");
	world_trust(world, b);
	assert_int_equal(irrsig("anchor", "tal", "--tal", "anchor.tal", TAK_FILE), 1);
	assert_has(said, "[anchor NAME]");
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, start, stop)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(update_starts_the_timer_and_accept_switches),
		CASE(another_time_updates_and_accepts_nothing),
		CASE(update_reports_an_anchor_that_is_unreachable_or_has_no_key_left),
		CASE(damaged_state_is_trouble),
		CASE(an_anchors_section_sets_its_mode),
		CASE(tal_gives_the_current_key_with_its_comments_or_the_one_asked_for),
		CASE(tal_says_that_an_anchor_is_not_configured),
		CASE(a_replaced_tak_gives_no_tal_and_is_rejected),
		CASE(inspect_names_the_fault_in_a_tak_of_draft_05),
		CASE(tal_and_inspect_name_the_mode_for_a_tak_of_draft_05),
	};

	program = getenv("IRRSIG");
	if (program == NULL) {
		puts("Bail out! IRRSIG must be the full path of the program to test");
		return 1;
	}
	return cmocka_run_group_tests(tests, NULL, NULL);
}
