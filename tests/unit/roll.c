/* Trust anchor key rolls, as the verifier follows them.  Each run starts from the state on disk. */
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>

#include "base/file.h"
#include "tests/support/signing.h"
#include "tests/support/succession.h"
#include "tests/support/unit.h"

#define ELSEWHERE WORLD_BASE "elsewhere.cer"

static struct world *world;
static struct member *a, *b, *c;
static struct trust_config config;
static struct anchor_config setting;
static struct standing standing;
static struct buf object, said;
static char *state_file;

static int
start(void **state __attribute__((unused)))
{
	static char name[] = "anchor";

	world = world_new(NULL);
	succession_prepare(world);
	a = world->anchor;
	b = succession_add_key(world, "b");
	c = succession_add_key(world, "c");
	setting = (struct anchor_config){ name, ROLL_AUTO };
	config = (struct trust_config){
		.anchors = { .at = &setting, .len = 1 },
		.state = world->folder,
		.mirror = world->mirror,
		.offline = true,
	};
	strings_add_once(&config.tals, world->tal);
	state_file = xasprintf("%s/anchors/anchor.json", world->folder);
	buf_add_str(&object, "route: 192.0.2.0/24\norigin: AS64496\n");
	signing_add(world, world->signer, 0, &object);
	return 0;
}

static int
stop(void **state __attribute__((unused)))
{
	free(state_file);
	buf_free(&object);
	buf_free(&said);
	standing_free(&standing);
	strings_free(&config.tals);
	world_free(world);
	return 0;
}

static void
hear(const char *text, void *arg)
{
	buf_printf(arg, "%s\n", text);
}

static struct trust *
open_trust(struct error *err)
{
	const struct surroundings with = { .clock = clock_showing(&world->now),
		.notices = { hear, &said } };

	said.len = 0;
	return trust_new(&config, with, err);
}

static void
close_trust(struct trust *trust)
{
	struct keeper keeper = trust_roster(trust)->keepers[0];
	struct error err;

	keeper.notices = (struct notices){ 0 };
	assert_true(keeper_read(&keeper, &standing, &err));
	trust_free(trust);
}

static enum status
status_after(time_t days)
{
	struct error err;
	struct judge judge = { 0 };
	enum status status;

	world->now += days * DAY;
	judge.trust = must(open_trust(&err));
	status = judge_text(&judge, buf_span(&object))->status;
	verdict_free(&judge.verdict);
	close_trust(judge.trust);
	return status;
}

static bool
accept_now(void)
{
	struct error err;
	struct trust *trust = must(open_trust(&err));
	struct view *view = trust_bare_view(trust);
	const bool ok =
	    keeper_accept(trust_roster(trust)->keepers, view_tree(view, TEMPER_EAGER_STRICT), &err);

	view_release(view);
	close_trust(trust);
	return ok;
}

static bool
keys_are(struct member *const *wanted)
{
	size_t count = 0;

	for (; wanted[count] != NULL; count++)
		if (tals_find(&standing.keys, wanted[count]->key) == NULL)
			return false;
	return count == standing.keys.len;
}

/* So many days on, the object is valid and these are the current keys. */
#define assert_run(days, ...)                                                                      \
	do {                                                                                       \
		assert_int_equal(status_after(days), STATUS_VALID);                                \
		assert_true(keys_are(ANCHORS(__VA_ARGS__)));                                       \
	} while (0)

#define assert_said(words) assert_non_null(strstr(buf_str(&said), words))

static void
start_timer(void)
{
	succession_begin(world, a, b);
	assert_run(0, a);
	assert_true(key_equal(must(standing.successor.key), b->key));
	assert_int_equal(standing.first_seen, world->now);
}

static void
roll_to_b(void)
{
	start_timer();
	assert_run(30, b);
}

static void
assert_cancelled_until_mended(void)
{
	assert_run(20, a);
	assert_null(standing.successor.key);
	assert_said("cancelled");
	start_timer();
	assert_run(29, a);
	assert_run(1, b);
}

/* A locator that has the anchor's certificate at another place. */
static struct tal
moved(const struct member *anchor)
{
	struct tal tal = { .key = key_copy(anchor->key) };

	strings_add_once(&tal.uris, ELSEWHERE);
	world_write(world, ELSEWHERE, buf_span(&anchor->der));
	return tal;
}

static void
withdraw_registry(struct member *anchor)
{
	instance_revoke(&anchor->instance, "registry.cer", world->now);
	world_publish_ca(world, anchor);
}

static void
touch_tal(void)
{
	const struct timespec times[2] = { { .tv_sec = 1 }, { .tv_sec = 1 } };

	assert_int_equal(utimensat(AT_FDCWD, world->tal, times, 0), 0);
}

TEST(an_object_stays_valid_throughout_a_roll)
{
	assert_run(0, a);
	succession_announce(world, a, NULL, NULL);
	assert_run(1, a);
	start_timer();
	assert_run(29, a);
	world->now += DAY - 1;
	assert_run(0, a);
	world->now++;
	assert_run(0, b);
	assert_said("switched");
	assert_run(1, b);
	assert_string_equal(buf_str(&said), "");
	succession_delete(world, a);
	assert_run(1, b);
}

TEST(a_running_verifier_follows_a_roll)
{
	struct judge judge;

	succession_begin(world, a, b);
	judge_open(&judge, world);
	for (int day = 0; day < 50; day += 10, world->now += 10 * DAY) {
		if (day == 40)
			succession_delete(world, a);
		assert_int_equal(judge_text(&judge, buf_span(&object))->status, STATUS_VALID);
	}
	judge_close(&judge);
}

TEST(draft_10_rolls_alike)
{
	succession_publish(world, a,
	    &(struct tak){ .format = TAK_DRAFT_10,
		.current = succession_locator(a),
		.successor = succession_locator(b) });
	succession_publish(world, b,
	    &(struct tak){ .format = TAK_DRAFT_10,
		.current = succession_locator(b),
		.predecessor = succession_locator(a) });
	assert_run(0, a);
	assert_run(30, b);
}

TEST(a_successor_vouches_for_nothing_before_the_switch)
{
	start_timer();
	withdraw_registry(a);
	assert_int_equal(status_after(29), STATUS_INVALID);
	assert_run(1, b);
}

TEST(a_retired_key_vouches_for_nothing)
{
	roll_to_b();
	withdraw_registry(b);
	assert_int_equal(status_after(1), STATUS_INVALID);
	succession_delete(world, b);
	assert_int_equal(status_after(1), STATUS_INDETERMINATE);
}

TEST(a_successor_must_name_the_current_key_as_its_predecessor)
{
	succession_announce(world, a, NULL, b);
	assert_run(0, a);
	assert_said("fails verification");
	succession_announce(world, b, NULL, NULL);
	assert_run(31, a);
	assert_said("predecessor");
	assert_null(standing.successor.key);
}

TEST(a_withdrawn_successor_cancels_the_timer)
{
	start_timer();
	succession_announce(world, a, NULL, NULL);
	assert_cancelled_until_mended();
}

TEST(an_invalid_tak_cancels_the_timer)
{
	start_timer();
	succession_sign(world, a, TAK_NAME, SPAN("junk"));
	assert_cancelled_until_mended();
}

TEST(a_mismatched_successor_cancels_the_timer)
{
	start_timer();
	succession_announce(world, b, c, NULL);
	assert_cancelled_until_mended();
}

TEST(another_key_at_the_successors_uri_cancels_the_timer)
{
	start_timer();
	succession_announce(world, c, a, NULL);
	world_write(world, b->url, buf_span(&c->der));
	assert_cancelled_until_mended();
}

TEST(an_unreachable_successor_cancels_the_timer)
{
	start_timer();
	succession_delete(world, b);
	assert_cancelled_until_mended();
}

TEST(another_successor_restarts_the_timer)
{
	start_timer();
	succession_begin(world, a, c);
	assert_run(30, a);
	assert_run(30, c);
}

TEST(changed_uris_restart_the_timer)
{
	start_timer();
	succession_publish(world, a,
	    &(struct tak){ .current = succession_locator(a), .successor = moved(b) });
	assert_run(20, a);
	assert_run(29, a);
	assert_run(1, b);
	assert_string_equal(standing.keys.at[0].uris.at[0], ELSEWHERE);
}

TEST(an_unreachable_current_key_changes_nothing)
{
	start_timer();
	succession_delete(world, a);
	assert_int_equal(status_after(40), STATUS_INDETERMINATE);
	assert_true(keys_are(ANCHORS(a)));
	assert_int_equal(standing.first_seen, WORLD_NOW);
	world_publish_ca(world, a);
	assert_run(0, b);
}

TEST(a_successor_may_change_only_the_uris)
{
	succession_publish(world, a,
	    &(struct tak){ .current = succession_locator(a),
		.predecessor = succession_locator(a),
		.successor = moved(a) });
	assert_run(0, a);
	assert_run(29, a);
	assert_string_equal(standing.keys.at[0].uris.at[0], a->url);
	assert_run(1, a);
	world_remove(world, a->url);
	touch_tal();
	assert_run(1, a);
	assert_string_equal(standing.keys.at[0].uris.at[0], ELSEWHERE);
	assert_null(standing.successor.key);
	assert_int_equal(standing.retired.len, 0);
}

TEST(the_current_keys_uris_in_a_tak_are_not_adopted)
{
	succession_publish(world, a, &(struct tak){ .current = moved(a) });
	assert_run(0, a);
	assert_run(31, a);
	assert_string_equal(standing.keys.at[0].uris.at[0], a->url);
}

TEST(judging_at_another_time_moves_no_timer)
{
	succession_begin(world, a, b);
	config.at = (struct moment){ .is_set = true, .seconds = world->now + 40 * DAY };
	assert_run(0, a);
	assert_false(file_exists(state_file));
	config.at.is_set = false;
	start_timer();
	config.at.is_set = true;
	assert_run(35, a);
	assert_int_equal(standing.first_seen, WORLD_NOW);
}

TEST(a_tal_with_a_new_key_takes_over)
{
	start_timer();
	world_trust(world, c);
	assert_run(30, c);
	assert_null(standing.successor.key);
}

TEST(a_tal_with_a_retired_key_waits_for_accept)
{
	roll_to_b();
	assert_false(accept_now());
	world_trust(world, b);
	assert_run(1, b);
	world_trust(world, a);
	assert_run(1, b);
	assert_said("retired key");
	assert_true(accept_now());
	assert_run(1, a);
}

TEST(accept_prefers_a_successor_to_an_old_tal_that_was_only_rewritten)
{
	roll_to_b();
	succession_begin(world, b, c);
	touch_tal();
	assert_run(1, b);
	assert_true(accept_now());
	assert_run(0, c);
}

TEST(accept_refuses_a_successor_other_than_the_one_shown)
{
	start_timer();
	succession_begin(world, a, c);
	assert_false(accept_now());
	assert_true(keys_are(ANCHORS(a)));
	assert_true(accept_now());
	assert_run(0, c);
}

TEST(accept_refuses_a_successor_that_no_longer_verifies)
{
	start_timer();
	succession_delete(world, b);
	assert_false(accept_now());
	assert_true(keys_are(ANCHORS(a)));
	assert_null(standing.successor.key);
}

TEST(manual_warns_and_waits_for_accept)
{
	setting.mode = ROLL_MANUAL;
	start_timer();
	assert_said("anchor accept");
	assert_run(31, a);
	assert_said("ran out");
	assert_true(accept_now());
	assert_run(0, b);
}

TEST(off_follows_nothing_and_stops_a_timer)
{
	start_timer();
	setting.mode = ROLL_OFF;
	assert_run(31, a);
	assert_null(standing.successor.key);
	assert_false(accept_now());
}

static void
start_with_two_keys(void)
{
	setting.mode = ROLL_MULTI_KEY;
	succession_list(world, a, ANCHORS(a, b), NULL);
	succession_list(world, b, ANCHORS(a, b), NULL);
	assert_run(0, a, b);
}

TEST(draft_05_planned_roll)
{
	start_with_two_keys();
	succession_list(world, a, ANCHORS(b, c), ANCHORS(a));
	succession_list(world, b, ANCHORS(b, c), ANCHORS(a));
	succession_list(world, c, ANCHORS(b, c), ANCHORS(a));
	withdraw_registry(a);
	assert_run(1, b, c);
	standing_free(&standing);
	folder_remove(state_file);
	assert_run(1, b, c);
	succession_delete(world, a);
	assert_run(1, b, c);
}

TEST(draft_05_unplanned_roll)
{
	start_with_two_keys();
	succession_list(world, a, ANCHORS(a, c), ANCHORS(b));
	succession_list(world, c, ANCHORS(a, c), ANCHORS(b));
	assert_run(1, a, c);
	succession_list(world, b, ANCHORS(b), ANCHORS(a, c));
	assert_run(1, a, c);
	withdraw_registry(a);
	withdraw_registry(c);
	assert_int_equal(status_after(1), STATUS_INVALID);
}

TEST(draft_05_finds_keys_recursively_and_any_may_revoke)
{
	setting.mode = ROLL_MULTI_KEY;
	succession_list(world, a, ANCHORS(a, b), NULL);
	succession_list(world, b, ANCHORS(b, c), NULL);
	succession_list(world, c, ANCHORS(c), ANCHORS(a));
	assert_run(0, b, c);
}

TEST(draft_05_merges_uris)
{
	struct tak tak = { .format = TAK_DRAFT_05 };
	const struct tal *merged;

	start_with_two_keys();
	*PUSH(&tak.keys) = moved(b);
	succession_publish(world, b, &tak);
	assert_run(1, a, b);
	merged = must(tals_find(&standing.keys, b->key));
	assert_true(strings_have(&merged->uris, b->url) && strings_have(&merged->uris, ELSEWHERE));
}

TEST(draft_05_keeps_a_key_that_is_unnamed_or_unreachable)
{
	start_with_two_keys();
	succession_list(world, b, ANCHORS(b), NULL);
	succession_delete(world, a);
	assert_run(1, a, b);
}

TEST(draft_05_remembers_revocations)
{
	start_with_two_keys();
	succession_list(world, b, ANCHORS(b), ANCHORS(a));
	assert_run(1, b);
	succession_list(world, b, ANCHORS(a, b), NULL);
	touch_tal();
	assert_run(1, b);
}

TEST(draft_05_can_revoke_all_keys)
{
	start_with_two_keys();
	succession_list(world, b, ANCHORS(b), ANCHORS(a, b));
	assert_int_equal(status_after(1), STATUS_INVALID);
	assert_int_equal(status_after(1), STATUS_INVALID);
	world_trust(world, c);
	assert_run(1, c);
}

TEST(a_tal_chooses_among_the_keys_of_draft_05)
{
	start_with_two_keys();
	setting.mode = ROLL_OFF;
	world_trust(world, b);
	withdraw_registry(b);
	assert_int_equal(status_after(1), STATUS_INVALID);
}

TEST(the_model_is_never_guessed_from_the_object)
{
	succession_list(world, a, ANCHORS(b), ANCHORS(a));
	assert_run(0, a);
	assert_said("ignoring");
	setting.mode = ROLL_MULTI_KEY;
	succession_begin(world, a, b);
	assert_run(0, a);
	assert_run(31, a);
	assert_said("ignoring");
}

TEST(a_damaged_or_newer_state_file_is_refused_and_kept)
{
	static const struct example files[] = {
		{ "", "damaged" },
		{ "{\"version\":1,\"keys\":[", "damaged" },
		{ "{\"version\":1}", "damaged" },
		{ "{\"version\":2}", "newer" },
	};
	struct buf kept = { 0 };
	struct error err;

	for (size_t i = 0; i < COUNT(files); i++) {
		const char *text = files[i].given;

		assert_true(file_write(state_file, span_of(text), 0644, FILE_ATOMIC, &err));
		assert_null(open_trust(&err));
		assert_error(text, &err, REASON_SYSTEM, files[i].wanted);
		assert_error(text, &err, REASON_SYSTEM, state_file);
		assert_true(file_read(state_file, MIB, &kept, &err));
		assert_gives(text, buf_span(&kept), text);
	}
	buf_free(&kept);
}

TEST(state_that_is_damaged_meanwhile_does_not_bring_back_the_tal)
{
	struct judge judge;
	struct error err;

	roll_to_b();
	judge_open(&judge, world);
	assert_true(file_write(state_file, SPAN("{"), 0644, FILE_ATOMIC, &err));
	assert_int_not_equal(judge_text(&judge, buf_span(&object))->status, STATUS_VALID);
	judge_close(&judge);
}

#define CASE(name) cmocka_unit_test_setup_teardown(name, start, stop)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(an_object_stays_valid_throughout_a_roll),
		CASE(a_running_verifier_follows_a_roll),
		CASE(draft_10_rolls_alike),
		CASE(a_successor_vouches_for_nothing_before_the_switch),
		CASE(a_retired_key_vouches_for_nothing),
		CASE(a_successor_must_name_the_current_key_as_its_predecessor),
		CASE(a_withdrawn_successor_cancels_the_timer),
		CASE(an_invalid_tak_cancels_the_timer),
		CASE(a_mismatched_successor_cancels_the_timer),
		CASE(another_key_at_the_successors_uri_cancels_the_timer),
		CASE(an_unreachable_successor_cancels_the_timer),
		CASE(another_successor_restarts_the_timer),
		CASE(changed_uris_restart_the_timer),
		CASE(an_unreachable_current_key_changes_nothing),
		CASE(a_successor_may_change_only_the_uris),
		CASE(the_current_keys_uris_in_a_tak_are_not_adopted),
		CASE(judging_at_another_time_moves_no_timer),
		CASE(a_tal_with_a_new_key_takes_over),
		CASE(a_tal_with_a_retired_key_waits_for_accept),
		CASE(accept_prefers_a_successor_to_an_old_tal_that_was_only_rewritten),
		CASE(accept_refuses_a_successor_other_than_the_one_shown),
		CASE(accept_refuses_a_successor_that_no_longer_verifies),
		CASE(manual_warns_and_waits_for_accept),
		CASE(off_follows_nothing_and_stops_a_timer),
		CASE(draft_05_planned_roll),
		CASE(draft_05_unplanned_roll),
		CASE(draft_05_finds_keys_recursively_and_any_may_revoke),
		CASE(draft_05_merges_uris),
		CASE(draft_05_keeps_a_key_that_is_unnamed_or_unreachable),
		CASE(draft_05_remembers_revocations),
		CASE(draft_05_can_revoke_all_keys),
		CASE(a_tal_chooses_among_the_keys_of_draft_05),
		CASE(the_model_is_never_guessed_from_the_object),
		CASE(a_damaged_or_newer_state_file_is_refused_and_kept),
		CASE(state_that_is_damaged_meanwhile_does_not_bring_back_the_tal),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
