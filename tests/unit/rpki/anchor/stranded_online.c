/* An anchor retires its old key too early for a verifier that fetches, and so has a cache. */
#include <string.h>

#include "base/file.h"
#include "tests/support/site.h"
#include "tests/support/succession.h"

#define REMEDY "\"irrsig anchor accept anchor\" switches"

static struct member *a, *b;

/* The old key's manifest lasts for a day, and all others for a week. */
static void
start_timer(void)
{
	struct world *world = site.world;
	const time_t next_update = world->next_update;

	a = world->anchor;
	b = succession_add_key(world, "b");
	succession_begin(world, a, b);
	world->next_update = world->now + DAY;
	world_publish_ca(world, a);
	world->next_update = next_update;
	feed_publish(&site.feed, world);
	site_expect(0, REASON_NONE, "saw successor");
}

/* Replaces the site's route with one whose signer has a path only under the successor. */
static void
sign_under_successor(void)
{
	struct world *world = site.world;
	struct member *ca =
	    world_add_ca(world, b, "late", (struct terms){ .resources = WORLD_HOLDING });

	world->signer = world_add_signer(world, ca, "late", (struct terms){ 0 });
	world->now++;
	world_publish_ca(world, ca);
	world_publish_ca(world, b);
	site_sign(world->signer->url);
}

static void
assert_valid_once_accepted(void)
{
	struct query query = { 0 };
	struct error err;

	query_start(&query, trust_validator(site.judge.trust), FETCH_AGAIN);
	if (!tracker_accept(trust_anchor_set(site.judge.trust)->trackers, &query, &err))
		fail_msg("%s", err.text);
	query_free(&query);
	site_expect(0, REASON_NONE, "");
}

/* RFC 9286 section 6.6 */
SITE_TEST(the_cached_copies_last_until_they_are_stale, BY_RSYNC)
{
	start_timer();
	succession_delete(site.world, a);
	site_expect(PAST_REFRESH, REASON_NONE, "using the cached copy");
	site_expect_still(DAY, REASON_REPOSITORY_INVALID, REMEDY);
	site.judge.config.offline = true;
	site_expect(0, REASON_REPOSITORY_INVALID, REMEDY);
	site.judge.config.offline = false;
	site_expect(0, REASON_REPOSITORY_INVALID, REMEDY);
	assert_valid_once_accepted();
}

SITE_TEST(a_cached_copy_does_not_make_the_successor_untrusted, BY_RSYNC)
{
	start_timer();
	sign_under_successor();
	site_expect(PAST_REFRESH, REASON_UNTRUSTED, "not a configured trust anchor");
	succession_delete(site.world, a);
	site_expect(PAST_REFRESH, REASON_FETCH_FAILED, REMEDY);
	assert_valid_once_accepted();
}

SITE_TEST(a_cached_crl_that_is_in_force_still_revokes, BY_RSYNC)
{
	start_timer();
	world_revoke(site.world, site.world->registry);
	site.world->now++;
	world_publish_ca(site.world, a);
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
	world_remove(site.world, a->instance.manifest_url);
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
}

SITE_TEST(a_fault_below_a_cached_copy_is_not_blamed_on_the_anchor, BY_RSYNC)
{
	start_timer();
	world_remove(site.world, a->instance.manifest_url);
	site.world->now++;
	site.world->next_update = site.world->now + HOUR;
	world_publish_ca(site.world, site.world->holder);
	site_expect(PAST_REFRESH, REASON_NONE, "");
	site_expect(HOUR, REASON_REPOSITORY_INVALID, site.world->holder->instance.manifest_url);
	assert_null(strstr(buf_str(&site.notices), REMEDY));
}

SITE_TEST(the_old_keys_files_are_gone_from_server_and_cache, BY_RSYNC)
{
	start_timer();
	succession_delete(site.world, a);
	folder_remove(site_printf("%s/cache", site.judge.config.state));
	site_expect(PAST_REFRESH, REASON_FETCH_FAILED, REMEDY);
	assert_valid_once_accepted();
}

SITE_TEST(the_old_keys_manifest_is_stale_on_the_rrdp_server, BY_BOTH)
{
	start_timer();
	site_expect(2 * DAY, REASON_REPOSITORY_INVALID, REMEDY);
	assert_valid_once_accepted();
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(the_cached_copies_last_until_they_are_stale),
		site_test(a_cached_copy_does_not_make_the_successor_untrusted),
		site_test(a_cached_crl_that_is_in_force_still_revokes),
		site_test(a_fault_below_a_cached_copy_is_not_blamed_on_the_anchor),
		site_test(the_old_keys_files_are_gone_from_server_and_cache),
		site_test(the_old_keys_manifest_is_stale_on_the_rrdp_server),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
