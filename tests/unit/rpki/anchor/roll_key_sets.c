/* Trust anchor key rolls by draft 05, where an anchor has a set of current keys. */
#include "base/file.h"
#include "tests/support/rolling.h"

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
	anchor_state_free(&anchor_state);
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
	merged = must(tals_find(&anchor_state.keys, b->key));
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

TEST(a_tak_of_draft_05_draws_a_warning_that_names_the_mode_for_it)
{
	succession_list(world, a, ANCHORS(a, b), NULL);
	for (setting.mode = ROLL_AUTO; setting.mode <= ROLL_MANUAL; setting.mode++) {
		assert_run(0, a);
		assert_said("format draft-05, which needs \"mode = multi-key\" in [anchor anchor]");
	}
}

TEST(a_tak_of_another_format_draws_that_warning_under_multi_key)
{
	setting.mode = ROLL_MULTI_KEY;
	succession_announce(world, a, NULL, NULL);
	assert_run(0, a);
	assert_said(
	    "format rfc9691, which needs \"mode = auto\" or \"mode = manual\" in [anchor anchor]");
	succession_publish(world, a,
	    &(struct tak){ .format = TAK_DRAFT_10, .current = succession_locator(a) });
	assert_run(0, a);
	assert_said("format draft-10, which needs \"mode = auto\"");
}

TEST(no_mode_is_suggested_for_a_tak_that_is_not_valid)
{
	succession_list(world, a, ANCHORS(a), NULL);
	world->next_update += 10 * DAY;
	world_publish(world);
	assert_run(305, a);
	assert_said("expired");
	assert_null(strstr(buf_str(&said), "mode ="));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		CASE(draft_05_planned_roll),
		CASE(draft_05_unplanned_roll),
		CASE(draft_05_finds_keys_recursively_and_any_may_revoke),
		CASE(draft_05_merges_uris),
		CASE(draft_05_keeps_a_key_that_is_unnamed_or_unreachable),
		CASE(draft_05_remembers_revocations),
		CASE(draft_05_can_revoke_all_keys),
		CASE(a_tal_chooses_among_the_keys_of_draft_05),
		CASE(the_model_is_never_guessed_from_the_object),
		CASE(a_tak_of_draft_05_draws_a_warning_that_names_the_mode_for_it),
		CASE(a_tak_of_another_format_draws_that_warning_under_multi_key),
		CASE(no_mode_is_suggested_for_a_tak_that_is_not_valid),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
