/* What a running verifier keeps, for how long, and what it drops first. */
#include <string.h>

#include "tests/support/counting.h"
#include "tests/support/rpsl.h"
#include "tests/support/unit.h"

#define MEMORY_TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

static struct world *world;
static struct counting counting;
static struct buf text;

static int
start(void **state __attribute__((unused)))
{
	world = world_new(NULL);
	buf_set(&text, SPAN(ROUTE));
	signing_add(world, world->signer, 0, &text);
	return 0;
}

static int
stop(void **state __attribute__((unused)))
{
	counting_close(&counting);
	world_free(world);
	buf_free(&text);
	return 0;
}

static const struct path_node *
expect(time_t seconds_on, enum reason reason)
{
	const struct verdict *verdict;

	world->now += seconds_on;
	verdict = judge_text(&counting.judge, buf_span(&text));
	assert_int_equal(verdict->fault.reason, reason);
	return verdict->signatures[0].path;
}

TEST(files_that_stay_the_same_are_read_again_but_not_checked_again)
{
	const struct path_node *before, *after;

	counting_open(&counting, world, (struct trust_context){ 0 });
	before = counted_hold(expect(0, REASON_NONE));
	assert_ptr_equal(expect(MINUTE - 1, REASON_NONE), before);
	assert_int_equal(counting.fetches, 10);
	after = expect(1, REASON_NONE);
	assert_int_equal(counting.fetches, 20);
	assert_ptr_equal(after->cert, before->cert);
	assert_ptr_equal(after->issuer, before->issuer);
	assert_ptr_equal(after->issuer_freshness, before->issuer_freshness);
	counted_release(before);
}

TEST(a_new_manifest_leaves_the_other_publication_points_alone)
{
	const struct path_node *before, *after;

	counting_open(&counting, world, (struct trust_context){ 0 });
	before = counted_hold(expect(0, REASON_NONE));
	world_publish_ca(world, world->registry);
	after = expect(MINUTE, REASON_NONE);
	assert_ptr_not_equal(after->issuer->issuer_freshness, before->issuer->issuer_freshness);
	assert_ptr_equal(after->issuer->cert, before->issuer->cert);
	assert_ptr_equal(after->issuer_freshness, before->issuer_freshness);
	counted_release(before);
}

/* The new certificate and the CRL that revokes the old one are published in one step. */
static void
reissue_before_the_manifest(const char *url)
{
	if (strcmp(url, world->holder->cert->manifest) != 0)
		return;
	counting.before_fetch = NULL;
	world_reissue(world, world->signer, (struct terms){ 0 });
	world_publish_ca(world, world->holder);
}

TEST(a_certificate_that_is_reissued_between_two_fetches_is_not_called_revoked)
{
	counting_open(&counting, world, (struct trust_context){ 0 });
	counting.before_fetch = reissue_before_the_manifest;
	expect(0, REASON_NONE);
	assert_null(counting.before_fetch);
}

TEST(a_revoked_certificate_is_fetched_again_once_and_not_for_each_object)
{
	world_revoke(world, world->signer);
	world_publish_ca(world, world->holder);
	counting_open(&counting, world, (struct trust_context){ 0 });
	expect(0, REASON_CERTIFICATE_REVOKED);
	assert_int_equal(counting.fetches, 11);
	expect(0, REASON_CERTIFICATE_REVOKED);
	assert_int_equal(counting.fetches, 11);
}

TEST(a_mirror_that_goes_back_undoes_no_revocation_in_a_running_verifier)
{
	const struct instance *ca = &world->holder->instance;
	struct buf manifest = { 0 }, crl = { 0 };

	counting_open(&counting, world, (struct trust_context){ 0 });
	world_read(world, ca->manifest_url, &manifest);
	world_read(world, ca->crl_url, &crl);
	world_revoke(world, world->signer);
	world_publish(world);
	expect(0, REASON_CERTIFICATE_REVOKED);
	world_remove(world, ca->manifest_url);
	expect(MINUTE, REASON_REPOSITORY_INVALID);
	world_write(world, ca->manifest_url, buf_span(&manifest));
	world_write(world, ca->crl_url, buf_span(&crl));
	expect(MINUTE, REASON_CERTIFICATE_REVOKED);
	buf_free(&manifest);
	buf_free(&crl);
}

/* The holder's server takes two minutes, and meanwhile the registry revokes the holder. */
static void
revoke_holder_slowly(const char *url)
{
	if (strcmp(url, world->holder->instance.manifest_url) != 0)
		return;
	counting.before_fetch = NULL;
	world_revoke(world, world->holder);
	world_publish_ca(world, world->registry);
	world->now += 2 * MINUTE;
}

TEST(what_has_aged_while_a_server_was_slow_is_fetched_again)
{
	counting_open(&counting, world, (struct trust_context){ 0 });
	counting.before_fetch = revoke_holder_slowly;
	expect(0, REASON_CERTIFICATE_REVOKED);
}

static void
take_two_minutes(const char *url __attribute__((unused)))
{
	world->now += 2 * MINUTE;
}

TEST(a_path_that_is_never_fresh_as_a_whole_is_not_valid)
{
	counting_open(&counting, world, (struct trust_context){ 0 });
	counting.before_fetch = take_two_minutes;
	expect(0, REASON_FETCH_FAILED);
}

static void
ask_for_missing(int number)
{
	char *url = xasprintf(WORLD_BASE "missing/%d.cer", number);

	query_certificate(judge_query(&counting.judge), url);
	free(url);
}

TEST(at_the_bound_the_least_recently_used_is_dropped)
{
	const size_t bound = 64 * KIB;
	const int count = 1000;

	counting_open(&counting, world, (struct trust_context){ .max_memory = bound });
	for (int i = 0; i < count; i++) {
		expect(0, REASON_NONE);
		ask_for_missing(i);
		assert_in_range(memory_size(trust_validator(counting.judge.trust)->memory), 1,
		    bound);
	}
	assert_int_equal(counting.fetches, 10 + count);
	ask_for_missing(count - 10);
	assert_int_equal(counting.fetches, 10 + count);
	ask_for_missing(0);
	assert_int_equal(counting.fetches, 10 + count + 1);
}

TEST(a_memory_that_can_keep_nothing_still_gives_the_verdict)
{
	counting_open(&counting, world, (struct trust_context){ .max_memory = 1 });
	expect(0, REASON_NONE);
	world_revoke(world, world->signer);
	world_publish(world);
	expect(MINUTE, REASON_CERTIFICATE_REVOKED);
}

/* The background never runs here, as if it were stuck. */
TEST(a_daemon_uses_nothing_past_its_margin)
{
	counting_open(&counting, world, (struct trust_context){ .renews_in_background = true });
	expect(0, REASON_NONE);
	world_revoke(world, world->signer);
	world_publish(world);
	expect(MINUTE - 1, REASON_NONE);
	expect(1, REASON_CERTIFICATE_REVOKED);
}

static size_t
fetches_of_renewal(time_t seconds_on)
{
	const size_t before = counting.fetches;

	world->now += seconds_on;
	trust_renew(counting.judge.trust);
	memory_await_renewals(trust_validator(counting.judge.trust)->memory);
	return counting.fetches - before;
}

TEST(a_daemon_renews_the_paths_that_objects_have_named_for_an_hour)
{
	size_t fetches;

	counting_open(&counting, world, (struct trust_context){ .renews_in_background = true });
	expect(0, REASON_NONE);
	ask_for_missing(0);
	assert_int_equal(fetches_of_renewal(10), 0);
	assert_int_equal(fetches_of_renewal(50 * MINUTE), 10);
	fetches = counting.fetches;
	expect(0, REASON_NONE);
	assert_int_equal(counting.fetches, fetches);

	/* The anchor's certificate, manifest and CRL are always kept current. */
	assert_int_equal(fetches_of_renewal(HOUR), 3);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		MEMORY_TEST(files_that_stay_the_same_are_read_again_but_not_checked_again),
		MEMORY_TEST(a_new_manifest_leaves_the_other_publication_points_alone),
		MEMORY_TEST(
		    a_certificate_that_is_reissued_between_two_fetches_is_not_called_revoked),
		MEMORY_TEST(a_revoked_certificate_is_fetched_again_once_and_not_for_each_object),
		MEMORY_TEST(a_mirror_that_goes_back_undoes_no_revocation_in_a_running_verifier),
		MEMORY_TEST(what_has_aged_while_a_server_was_slow_is_fetched_again),
		MEMORY_TEST(a_path_that_is_never_fresh_as_a_whole_is_not_valid),
		MEMORY_TEST(at_the_bound_the_least_recently_used_is_dropped),
		MEMORY_TEST(a_memory_that_can_keep_nothing_still_gives_the_verdict),
		MEMORY_TEST(a_daemon_uses_nothing_past_its_margin),
		MEMORY_TEST(a_daemon_renews_the_paths_that_objects_have_named_for_an_hour),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
