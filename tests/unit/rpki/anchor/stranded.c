/* An anchor retires its old key while the verifier still waits to switch to the successor. */
#include "tests/support/rolling.h"

#define NEW_REGISTRY_URL WORLD_BASE "b/registry.cer"

static struct error fault;

/* Makes the holder's AIA lead to the successor, as the registry does when it learns its new URL. */
static void
point_aias_at_successor(void)
{
	struct buf der = { 0 };
	struct error err;

	world_read(world, NEW_REGISTRY_URL, &der);
	assert_true(instance_set_cert(&world->registry->instance, buf_span(&der), NEW_REGISTRY_URL,
	    &err));
	world_reissue(world, world->holder, (struct terms){ .resources = WORLD_HOLDING });
	world_publish_ca(world, world->registry);
	buf_free(&der);
}

static void
start_timer(void)
{
	succession_begin(world, a, b);
	assert_run(0, a);
	assert_non_null(anchor_state.successor.key);
}

static void
let_old_manifest_go_stale(void)
{
	const time_t next_update = world->next_update;

	world->next_update = world->now + DAY;
	world_publish_ca(world, a);
	world->next_update = next_update;
	world->now += 2 * DAY;
}

static void
let_old_certificate_expire(void)
{
	world_reissue(world, a, (struct terms){ .not_after = world->now + DAY });
	world_publish_ca(world, a);
	world->now += 2 * DAY;
}

static enum reason
judge_anew(void)
{
	struct judge judge = { .trust = must(open_trust(&fault)) };

	fault = judge_text(&judge, buf_span(&object))->fault;
	judge_close(&judge);
	return fault.reason;
}

static bool
names_the_remedy(const struct error *err)
{
	return strstr(err->text, "\"irrsig anchor accept anchor\"") != NULL &&
	    strstr(err->text, key_id_text(key_id(b->key)).str) != NULL;
}

static void
assert_doubt_until_accepted(void)
{
	assert_int_equal(reason_status(judge_anew()), STATUS_INDETERMINATE);
	assert_true(names_the_remedy(&fault));
	assert_int_equal(status_after(40), STATUS_INDETERMINATE);
	assert_true(keys_are(ANCHORS(a)));
	assert_true(accept_now());
	assert_run(0, b);
}

static void
assert_accept_refuses(const char *words)
{
	struct error err;
	struct trust *trust = must(open_trust(&err));
	struct query query = { 0 };

	query_start(&query, trust_validator(trust), FETCH_AGAIN);
	assert_false(tracker_accept(trust_anchor_set(trust)->trackers, &query, &err));
	assert_error("accept", &err, REASON_REFUSED, words);
	query_free(&query);
	trust_free(trust);
	assert_int_equal(status_after(0), STATUS_INDETERMINATE);
	assert_true(keys_are(ANCHORS(a)));
	assert_non_null(anchor_state.successor.key);
}

TEST(the_old_keys_files_are_gone)
{
	start_timer();
	succession_delete(world, a);
	succession_announce(world, b, NULL, NULL);
	assert_doubt_until_accepted();
}

TEST(the_old_keys_certificate_alone_is_gone)
{
	start_timer();
	world_remove(world, a->url);
	assert_doubt_until_accepted();
}

TEST(the_old_keys_manifest_is_stale)
{
	start_timer();
	let_old_manifest_go_stale();
	assert_doubt_until_accepted();
}

TEST(the_old_keys_certificate_has_expired)
{
	start_timer();
	let_old_certificate_expire();
	assert_doubt_until_accepted();
}

TEST(what_the_old_key_has_issued_has_expired)
{
	start_timer();
	world_reissue(world, world->registry, (struct terms){ .not_after = world->now + DAY });
	let_old_manifest_go_stale();
	assert_doubt_until_accepted();
}

TEST(the_old_keys_stale_crl_revokes_the_registry)
{
	struct buf der = { 0 };

	start_timer();
	world_read(world, WORLD_BASE "anchor/registry.cer", &der);
	withdraw_registry(a);
	let_old_manifest_go_stale();
	world_write(world, WORLD_BASE "anchor/registry.cer", buf_span(&der));
	buf_free(&der);
	assert_doubt_until_accepted();
}

TEST(the_verifier_waits_in_manual_mode)
{
	setting.mode = ROLL_MANUAL;
	start_timer();
	assert_run(31, a);
	succession_delete(world, a);
	assert_doubt_until_accepted();
}

TEST(the_key_before_the_current_one_still_has_the_aias)
{
	succession_begin(world, a, c);
	assert_true(accept_now());
	succession_begin(world, c, b);
	assert_run(0, c);
	world_reissue(world, c, (struct terms){ .not_after = world->now + DAY });
	world_publish_ca(world, c);
	assert_int_equal(status_after(2), STATUS_INDETERMINATE);
	judge_anew();
	assert_true(names_the_remedy(&fault));
	assert_true(accept_now());
	assert_run(0, b);
}

TEST(a_successor_that_changes_only_the_uris_is_accepted)
{
	succession_publish(world, a,
	    &(struct tak){ .current = succession_locator(a),
		.predecessor = succession_locator(a),
		.successor = moved(a) });
	assert_run(0, a);
	world_remove(world, a->url);
	assert_int_equal(status_after(0), STATUS_INDETERMINATE);
	assert_true(accept_now());
	assert_run(0, a);
}

TEST(a_running_verifier_learns_of_each_successor)
{
	struct judge judge;

	judge_open(&judge, world);
	assert_int_equal(judge_text(&judge, buf_span(&object))->status, STATUS_VALID);
	succession_begin(world, a, c);
	world->now += DAY;
	assert_int_equal(judge_text(&judge, buf_span(&object))->status, STATUS_VALID);
	start_timer();
	succession_delete(world, a);
	world->now += DAY;
	assert_true(names_the_remedy(&judge_text(&judge, buf_span(&object))->fault));
	assert_true(accept_now());
	world->now += DAY;
	assert_int_equal(judge_text(&judge, buf_span(&object))->status, STATUS_VALID);
	judge_close(&judge);
}

TEST(a_path_under_the_successor_is_untrusted_while_the_current_key_validates)
{
	start_timer();
	withdraw_registry(a);
	assert_int_equal(judge_anew(), REASON_UNTRUSTED);
}

TEST(a_path_under_another_key_is_untrusted)
{
	succession_begin(world, a, c);
	assert_run(0, a);
	succession_delete(world, a);
	assert_int_equal(judge_anew(), REASON_UNTRUSTED);
}

TEST(a_mode_without_a_timer_has_no_successor)
{
	start_timer();
	succession_delete(world, a);
	setting.mode = ROLL_OFF;
	config.at = (struct moment){ .is_set = true, .seconds = world->now };
	assert_int_equal(judge_anew(), REASON_UNTRUSTED);
}

TEST(an_expired_signer_stays_invalid)
{
	start_timer();
	world_reissue(world, world->signer, (struct terms){ .not_after = world->now + DAY });
	world_publish_ca(world, world->holder);
	let_old_certificate_expire();
	assert_int_equal(judge_anew(), REASON_CERTIFICATE_EXPIRED);
}

TEST(a_revoked_signer_stays_invalid)
{
	start_timer();
	world_revoke(world, world->signer);
	world_publish_ca(world, world->holder);
	let_old_manifest_go_stale();
	assert_int_equal(judge_anew(), REASON_CERTIFICATE_REVOKED);
}

TEST(accept_refuses_a_successor_that_is_not_valid_by_itself)
{
	start_timer();
	succession_delete(world, a);
	succession_delete(world, b);
	assert_accept_refuses(b->url);
	succession_sign(world, b, TAK_NAME, SPAN("junk"));
	assert_accept_refuses("well-formed");
	instance_revoke(&b->instance, TAK_NAME, world->now);
	world_publish_ca(world, b);
	assert_accept_refuses("lists 0 TAK");
	succession_announce(world, b, a, NULL);
	world_remove(world, b->instance.crl_url);
	assert_accept_refuses(b->instance.crl_url);
}

TEST(accept_refuses_a_successor_with_another_predecessor)
{
	start_timer();
	succession_delete(world, a);
	succession_announce(world, b, c, NULL);
	assert_accept_refuses("predecessor");
}

TEST(accept_refuses_a_successor_that_was_never_verified)
{
	succession_begin(world, a, b);
	succession_delete(world, a);
	assert_false(accept_now());
	assert_true(keys_are(ANCHORS(a)));
}

static int
start_with_new_aias(void **state)
{
	roll_start(state);
	point_aias_at_successor();
	return 0;
}

#define WITH_NEW_AIAS(name)                                                                        \
	{                                                                                          \
#name " (AIAs lead to the successor)", name, start_with_new_aias, roll_stop, NULL  \
	}
#define WITH_BOTH(name) CASE(name), WITH_NEW_AIAS(name)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		WITH_BOTH(the_old_keys_files_are_gone),
		WITH_BOTH(the_old_keys_certificate_alone_is_gone),
		WITH_BOTH(the_old_keys_manifest_is_stale),
		WITH_BOTH(the_old_keys_certificate_has_expired),
		CASE(what_the_old_key_has_issued_has_expired),
		CASE(the_old_keys_stale_crl_revokes_the_registry),
		WITH_BOTH(the_verifier_waits_in_manual_mode),
		CASE(the_key_before_the_current_one_still_has_the_aias),
		CASE(a_successor_that_changes_only_the_uris_is_accepted),
		WITH_BOTH(a_running_verifier_learns_of_each_successor),
		WITH_NEW_AIAS(
		    a_path_under_the_successor_is_untrusted_while_the_current_key_validates),
		WITH_NEW_AIAS(a_path_under_another_key_is_untrusted),
		WITH_NEW_AIAS(a_mode_without_a_timer_has_no_successor),
		WITH_BOTH(an_expired_signer_stays_invalid),
		WITH_BOTH(a_revoked_signer_stays_invalid),
		CASE(accept_refuses_a_successor_that_is_not_valid_by_itself),
		CASE(accept_refuses_a_successor_with_another_predecessor),
		CASE(accept_refuses_a_successor_that_was_never_verified),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
