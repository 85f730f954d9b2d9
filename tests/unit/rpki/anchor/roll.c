/* Trust anchor key rolls by RFC 9691, as the verifier follows them. */
#include "base/file.h"
#include "tests/support/rolling.h"

static void
start_timer(void)
{
	succession_begin(world, a, b);
	assert_run(0, a);
	assert_true(key_equal(must(anchor_state.successor.key), b->key));
	assert_int_equal(anchor_state.first_seen, world->now);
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
	assert_null(anchor_state.successor.key);
	assert_said("cancelled");
	start_timer();
	assert_run(29, a);
	assert_run(1, b);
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
	assert_null(anchor_state.successor.key);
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
	assert_string_equal(anchor_state.keys.at[0].uris.at[0], ELSEWHERE);
}

TEST(an_unreachable_current_key_changes_nothing)
{
	start_timer();
	succession_delete(world, a);
	assert_int_equal(status_after(40), STATUS_INDETERMINATE);
	assert_true(keys_are(ANCHORS(a)));
	assert_int_equal(anchor_state.first_seen, WORLD_NOW);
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
	assert_string_equal(anchor_state.keys.at[0].uris.at[0], a->url);
	assert_run(1, a);
	world_remove(world, a->url);
	touch_tal();
	assert_run(1, a);
	assert_string_equal(anchor_state.keys.at[0].uris.at[0], ELSEWHERE);
	assert_null(anchor_state.successor.key);
	assert_int_equal(anchor_state.retired.len, 0);
}

TEST(the_current_keys_uris_in_a_tak_are_not_adopted)
{
	succession_publish(world, a, &(struct tak){ .current = moved(a) });
	assert_run(0, a);
	assert_run(31, a);
	assert_string_equal(anchor_state.keys.at[0].uris.at[0], a->url);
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
	assert_int_equal(anchor_state.first_seen, WORLD_NOW);
}

TEST(a_tal_with_a_new_key_takes_over)
{
	start_timer();
	world_trust(world, c);
	assert_run(30, c);
	assert_null(anchor_state.successor.key);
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
	assert_null(anchor_state.successor.key);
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
	assert_null(anchor_state.successor.key);
	assert_false(accept_now());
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
		CASE(a_damaged_or_newer_state_file_is_refused_and_kept),
		CASE(state_that_is_damaged_meanwhile_does_not_bring_back_the_tal),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
