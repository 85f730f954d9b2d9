/* How signatures add up, and how long they last. */
#include <string.h>

#include "canon/canon.h"
#include "irrsig/core/sign.h"
#include "tests/support/counting.h"
#include "tests/support/rpsl.h"
#include "tests/support/signing.h"
#include "tests/support/tamper.h"

static struct world *world;
static struct member *prefix, *origin;
static struct judge judge;
static struct buf text;

static int
set_up(void **state)
{
	(void)state;
	world = world_new(NULL);
	prefix = world_add_signer(world, world->holder, "prefix",
	    (struct terms){ .resources = "192.0.2.0/24" });
	origin = world_add_signer(world, world->holder, "origin",
	    (struct terms){ .resources = "AS64496", .not_after = WORLD_NOW + DAY });
	world_publish(world);
	judge_open(&judge, world);
	buf_set(&text, SPAN(ROUTE));
	return 0;
}

static int
tear_down(void **state)
{
	(void)state;
	judge_close(&judge);
	world_free(world);
	buf_free(&text);
	return 0;
}

static void
sign_by(const struct member *member, time_t expires)
{
	signing_add(world, member, expires, &text);
}

static void
expect_at(time_t now, enum reason reason)
{
	world->now = now;
	judge_text(&judge, buf_span(&text));
	assert_int_equal(judge.verdict.fault.reason, reason);
	assert_int_equal(judge.verdict.status,
	    reason == REASON_NONE ? STATUS_VALID : reason_status(reason));
}

static void
expect_under(enum coverage coverage, enum reason reason)
{
	judge.config.route_coverage = (int)coverage;
	expect_at(world->now, reason);
}

TEST(two_halves_add_up_but_not_one_half_twice)
{
	sign_by(prefix, 0);
	sign_by(prefix, 0);
	expect_under(COVERAGE_BOTH, REASON_NOT_COVERED);
	expect_under(COVERAGE_PREFIX, REASON_NONE);
	sign_by(origin, 0);
	expect_under(COVERAGE_BOTH, REASON_NONE);
}

TEST(the_origin_alone_suffices_only_under_either)
{
	sign_by(origin, 0);
	expect_under(COVERAGE_BOTH, REASON_NOT_COVERED);
	expect_under(COVERAGE_PREFIX, REASON_NOT_COVERED);
	expect_under(COVERAGE_EITHER, REASON_NONE);
}

/* The certificate is reissued with the lower half of each range, or without the AS number. */
TEST(no_class_is_valid_unless_its_whole_range_is_held)
{
	static const char *const objects[] = { "aut-num: AS64511\n",
		"as-block: AS64496 - AS64511\n", "inetnum: 192.0.2.0 - 192.0.2.255\n",
		"inet6num: 2001:db8::/32\n", "route6: 2001:db8::/32\norigin: AS64511\n" };
	struct buf signed_texts[COUNT(objects)] = { 0 };

	for (size_t i = 0; i < COUNT(objects); i++) {
		buf_set(&text, span_of(objects[i]));
		sign_by(world->signer, 0);
		expect_at(WORLD_NOW, REASON_NONE);
		buf_set(&signed_texts[i], buf_span(&text));
	}
	world_reissue(world, world->signer,
	    (struct terms){ .resources = "192.0.2.0/25, 2001:db8::/33, AS64496-AS64503" });
	world_publish(world);
	world->now += 10 * MINUTE;
	for (size_t i = 0; i < COUNT(objects); i++) {
		buf_set(&text, buf_span(&signed_texts[i]));
		for (enum coverage coverage = COVERAGE_BOTH; coverage <= COVERAGE_EITHER;
		     coverage++)
			expect_under(coverage, REASON_NOT_COVERED);
		buf_free(&signed_texts[i]);
	}
}

TEST(a_revoked_half_adds_nothing_and_spoils_nothing)
{
	sign_by(prefix, 0);
	sign_by(origin, 0);
	world_revoke(world, origin);
	world_publish(world);
	expect_under(COVERAGE_BOTH, REASON_CERTIFICATE_REVOKED);
	sign_by(world->signer, 0);
	expect_under(COVERAGE_BOTH, REASON_NONE);
}

TEST(a_doubtful_half_leaves_doubt_only_where_it_is_needed)
{
	sign_by(prefix, 0);
	sign_by(origin, 0);
	world_remove(world, origin->url);
	expect_under(COVERAGE_BOTH, REASON_FETCH_FAILED);
	expect_under(COVERAGE_PREFIX, REASON_NONE);
}

TEST(doubt_that_could_not_suffice_is_invalid)
{
	sign_by(prefix, 0);
	expect_at(world->next_update + 1, REASON_NOT_COVERED);
}

TEST(each_part_lasts_as_long_as_its_longest_signature)
{
	sign_by(prefix, WORLD_NOW + 10);
	sign_by(prefix, WORLD_NOW + 30);
	sign_by(origin, WORLD_NOW + 20);
	expect_under(COVERAGE_BOTH, REASON_NONE);
	assert_int_equal(judge.verdict.valid_until, WORLD_NOW + 20);
	expect_under(COVERAGE_EITHER, REASON_NONE);
	assert_int_equal(judge.verdict.valid_until, WORLD_NOW + 30);
}

TEST(dates_come_only_from_signatures_that_count)
{
	sign_by(prefix, 0);
	world->now += MINUTE;
	sign_by(origin, 0);
	expect_under(COVERAGE_PREFIX, REASON_NONE);
	assert_int_equal(judge.verdict.signed_at, WORLD_NOW);
	assert_int_equal(judge.verdict.valid_until, WORLD_NOW + 365 * DAY);
	expect_under(COVERAGE_BOTH, REASON_NONE);
	assert_int_equal(judge.verdict.signed_at, WORLD_NOW + MINUTE);
	assert_int_equal(judge.verdict.valid_until, WORLD_NOW + DAY);
}

TEST(a_signature_holds_from_five_minutes_before_t_until_x)
{
	world->now += DAY;
	sign_by(world->signer, WORLD_NOW + 2 * DAY);
	expect_at(WORLD_NOW + DAY - 5 * MINUTE - 1, REASON_NOT_YET_VALID);
	expect_at(WORLD_NOW + DAY - 5 * MINUTE, REASON_NONE);
	expect_at(WORLD_NOW + 2 * DAY, REASON_NONE);
	expect_at(WORLD_NOW + 2 * DAY + 1, REASON_EXPIRED);
}

/* This makes signatures that our signer would refuse to make. */
static void
sign_by_hand(const struct member *member, time_t signed_at, time_t expires)
{
	struct buf fields = { 0 }, bytes = { 0 }, value = { 0 };
	struct error err;

	signature_compose(member->url, signed_at, expires, SPAN("route+origin"), &fields);
	buf_printf(&bytes, ROUTE "signature: %s\n", buf_str(&fields));
	assert_true(key_sign(member->key, buf_span(&bytes), &value, &err));
	signature_print(buf_span(&fields), buf_span(&value), CARRIER_ATTRIBUTE, "\n", &text);
	buf_free(&value);
	buf_free(&bytes);
	buf_free(&fields);
}

TEST(a_signature_that_ends_before_it_starts_never_holds)
{
	sign_by_hand(world->signer, WORLD_NOW + 20, WORLD_NOW + 10);
	expect_at(WORLD_NOW, REASON_EXPIRED);
}

TEST(a_remembered_path_ends_with_its_certificate)
{
	sign_by(prefix, 0);
	sign_by(origin, 0);
	expect_at(WORLD_NOW + DAY, REASON_NONE);
	expect_at(WORLD_NOW + DAY + 1, REASON_CERTIFICATE_EXPIRED);
}

TEST(a_remembered_path_ends_with_its_manifest)
{
	sign_by(world->signer, 0);
	expect_at(world->next_update - 1, REASON_NONE);
	expect_at(world->next_update + 1, REASON_REPOSITORY_INVALID);
}

TEST(a_running_verifier_learns_of_a_revocation)
{
	sign_by(world->signer, 0);
	expect_at(WORLD_NOW, REASON_NONE);
	world_revoke(world, world->signer);
	world_publish(world);
	expect_at(WORLD_NOW + 10 * MINUTE, REASON_CERTIFICATE_REVOKED);
}

TEST(a_signer_that_is_kept_stops_at_its_expiry_or_its_certificates)
{
	struct sign_config how = { .key = xasprintf("%s/signer.key", world->folder),
		.cert = xasprintf("%s/signer.cer", world->folder),
		.url = origin->url,
		.expires = { .is_set = true, .seconds = WORLD_NOW + HOUR } };
	const struct paragraph paragraph = paragraph_of(SPAN("aut-num: AS64496\n"));
	struct strings notes = { 0 };
	struct signer *signer;
	struct error err;

	signing_export(world, origin);
	signer = must(signer_new(&how, NULL, clock_showing(&world->now), &err));
	world->now += HOUR - 1;
	assert_true(signer_sign(signer, &paragraph, &text, &notes, &err));
	world->now++;
	assert_refused(signer_sign(signer, &paragraph, &text, &notes, &err), &err, "has passed");
	world->now += DAY;
	assert_refused(signer_sign(signer, &paragraph, &text, &notes, &err), &err, "expired");
	signer_free(signer);
	strings_free(&notes);
	free(how.key);
	free(how.cert);
}

TEST(a_certificate_may_be_younger_than_the_signature)
{
	sign_by(world->signer, 0);
	world->now += 3 * DAY;
	world_reissue(world, world->signer, (struct terms){ 0 });
	world_publish(world);
	expect_at(world->now, REASON_NONE);
}

/* RFC 7909 section 5 */
TEST(a_ca_certificate_is_not_a_signers)
{
	sign_by_hand(world->holder, WORLD_NOW, WORLD_NOW + DAY);
	expect_at(WORLD_NOW, REASON_CERTIFICATE_PROFILE);
	assert_non_null(strstr(judge.verdict.fault.text, "a CA certificate cannot sign"));
}

static void
let_prefix_last_one_second(void)
{
	world_reissue(world, prefix,
	    (struct terms){ .resources = "192.0.2.0/24", .not_after = world->now + 1 });
	world_publish(world);
}

/* This is within FRESHNESS_MARGIN, so only the dates on the path show that time has passed. */
static void
take_two_seconds(const char *url)
{
	if (strcmp(url, origin->url) == 0)
		world->now += 2;
}

static void
take_an_hour(const char *url)
{
	if (strcmp(url, prefix->url) == 0 || strcmp(url, origin->url) == 0)
		world->now += HOUR;
}

static void
take_an_hour_and_reissue(const char *url)
{
	take_an_hour(url);
	if (strcmp(url, prefix->url) == 0)
		let_prefix_last_one_second();
}

/* The first signature is good when it is checked.  Then the verifier has to wait for the second. */
static void
expect_after_waiting(void (*before_fetch)(const char *url), enum reason reason, const char *words)
{
	struct counting counting;
	const struct verdict *verdict;

	sign_by(prefix, 0);
	sign_by(origin, 0);
	counting_open(&counting, world, (struct trust_context){ 0 });
	counting.before_fetch = before_fetch;
	verdict = judge_text(&counting.judge, buf_span(&text));
	assert_int_equal(verdict->status, reason_status(reason));
	assert_error("the first signature", &verdict->signatures[0].fault, reason, words);
	counting_close(&counting);
}

TEST(evidence_that_runs_out_during_verification_is_checked_again)
{
	let_prefix_last_one_second();
	expect_after_waiting(take_two_seconds, REASON_CERTIFICATE_EXPIRED, prefix->url);
}

TEST(evidence_that_runs_out_at_each_attempt_gives_no_valid_verdict)
{
	expect_after_waiting(take_an_hour_and_reissue, REASON_REPOSITORY_INVALID, "ran out");
}

TEST(evidence_that_is_due_again_at_each_attempt_gives_no_valid_verdict)
{
	expect_after_waiting(take_an_hour, REASON_FETCH_FAILED, "due again");
}

#define IN_WORLD(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		IN_WORLD(two_halves_add_up_but_not_one_half_twice),
		IN_WORLD(the_origin_alone_suffices_only_under_either),
		IN_WORLD(no_class_is_valid_unless_its_whole_range_is_held),
		IN_WORLD(a_revoked_half_adds_nothing_and_spoils_nothing),
		IN_WORLD(a_doubtful_half_leaves_doubt_only_where_it_is_needed),
		IN_WORLD(doubt_that_could_not_suffice_is_invalid),
		IN_WORLD(each_part_lasts_as_long_as_its_longest_signature),
		IN_WORLD(dates_come_only_from_signatures_that_count),
		IN_WORLD(a_signature_holds_from_five_minutes_before_t_until_x),
		IN_WORLD(a_signature_that_ends_before_it_starts_never_holds),
		IN_WORLD(a_remembered_path_ends_with_its_certificate),
		IN_WORLD(a_remembered_path_ends_with_its_manifest),
		IN_WORLD(a_running_verifier_learns_of_a_revocation),
		IN_WORLD(a_signer_that_is_kept_stops_at_its_expiry_or_its_certificates),
		IN_WORLD(a_certificate_may_be_younger_than_the_signature),
		IN_WORLD(a_ca_certificate_is_not_a_signers),
		IN_WORLD(evidence_that_runs_out_during_verification_is_checked_again),
		IN_WORLD(evidence_that_runs_out_at_each_attempt_gives_no_valid_verdict),
		IN_WORLD(evidence_that_is_due_again_at_each_attempt_gives_no_valid_verdict),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
