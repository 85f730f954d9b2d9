/* RRDP over HTTPS (RFC 8182, RFC 9674, RFC 9697). */
#include <string.h>

#include "tests/support/site.h"

static void
revoke_signer(void)
{
	world_revoke(site.world, site.world->signer);
	site_publish();
}

static void
verify_then_revoke(void)
{
	site_expect(0, REASON_NONE, "");
	revoke_signer();
}

static void
expect_revoked_by(size_t snapshots, size_t deltas, const char *words)
{
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, words);
	assert_int_equal(server_count(site.web, "/snapshot"), 1 + snapshots);
	assert_int_equal(server_count(site.web, "/delta"), deltas);
}

SITE_TEST(the_program_verifies_without_rsync_and_sees_a_revocation, BY_RRDP)
{
	assert_int_equal(site_run("--refresh=0"), 0);
	revoke_signer();
	assert_int_equal(site_run("--refresh=0"), 1);
	assert_non_null(strstr(buf_str(&site.output), "certificate-revoked"));
}

SITE_TEST(a_revocation_arrives_by_deltas, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	site_publish();
	revoke_signer();
	expect_revoked_by(0, 2, "");
}

SITE_TEST(an_unchanged_notification_is_not_sent_again, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	site_expect(MINUTE, REASON_NONE, "");
	assert_int_equal(server_count(site.web, "/notify.xml"), 1);
	site_expect(PAST_REFRESH, REASON_NONE, "");
	assert_int_equal(server_count(site.web, "/notify.xml 304"), 1);
}

SITE_TEST(a_gap_takes_the_snapshot, BY_RRDP)
{
	verify_then_revoke();
	site.feed.forgotten = 2;
	site_publish();
	expect_revoked_by(1, 0, "");
}

SITE_TEST(a_new_session_takes_the_snapshot, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	site.feed.serial = 0;
	site.feed.session++;
	revoke_signer();
	expect_revoked_by(1, 0, "");
}

SITE_TEST(a_changed_delta_takes_the_snapshot, BY_RRDP)
{
	site_publish();
	verify_then_revoke();
	site.feed.deltas[2].bytes[0] ^= 1;
	feed_announce(&site.feed);
	expect_revoked_by(1, 0, "RFC 9697");
}

SITE_TEST(a_delta_with_a_bad_hash_takes_the_snapshot, BY_RRDP)
{
	verify_then_revoke();
	site.feed.deltas[2].bytes[0] ^= 1;
	feed_announce(&site.feed);
	expect_revoked_by(1, 1, "does not match its hash");
}

SITE_TEST(a_snapshot_that_is_cut_or_has_a_bad_hash_is_not_used, BY_RRDP)
{
	site.feed.snapshot.bytes[0] ^= 1;
	feed_announce(&site.feed);
	site_expect(0, REASON_FETCH_FAILED, "does not match its hash");
	server_put(site.web, "/snapshot-1.xml", SPAN("<snapshot xmlns="));
	site_expect(0, REASON_FETCH_FAILED, "RFC 8182 3.5");
}

SITE_TEST(a_snapshot_of_another_session_is_not_used, BY_RRDP)
{
	site.feed.session++;
	feed_announce(&site.feed);
	site_expect(0, REASON_FETCH_FAILED, "another session or serial");
}

SITE_TEST(a_serial_that_goes_back_is_refused, BY_RRDP)
{
	struct hash first = site.feed.snapshot;

	verify_then_revoke();
	expect_revoked_by(0, 1, "");
	site.feed.serial = 1;
	site.feed.snapshot = first;
	feed_announce(&site.feed);
	expect_revoked_by(0, 1, "gone back");
}

SITE_TEST(rsync_stands_in_for_rrdp, BY_BOTH)
{
	strings_add_once(&site.judge.config.deny_urls, "^rsync:");
	verify_then_revoke();
	strings_free(&site.judge.config.deny_urls);
	server_stop(site.web);
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "using rsync");
}

SITE_TEST(rrdp_renews_a_failing_certificate_that_rsync_once_gave, BY_BOTH)
{
	site_expect(0, REASON_NONE, "");
	server_stop(site.rsync);
	world_reissue(site.world, site.world->signer, (struct terms){ 0 });
	site_publish();
	site_expect(PAST_REFRESH, REASON_NONE, "");
}

SITE_TEST(only_useful_types_are_kept, BY_RRDP)
{
	feed_add(&site.feed, site_printf("%sa.roa", site.world->base), SPAN("a ROA"));
	feed_add(&site.feed, site_printf("%sa.tak", site.world->base), SPAN("a TAK"));
	site_publish();
	site_expect(0, REASON_NONE, "");

	/* All but the ROA. */
	assert_int_equal(site_count_entries(site_replica(), CACHE_REPLICA_FILE),
	    site.feed.held.list.len - 1);
}

SITE_TEST(one_server_cannot_replace_the_files_of_another, BY_RRDP)
{
	struct world *world = site.world;
	struct feed rival = { .server = site.other };
	struct member *ca = world_add_ca(world, world->anchor, "rival",
	    (struct terms){ .notify = site_url("https", site.other, "/notify.xml") });
	struct member *signer = world_add_signer(world, ca, "rival", (struct terms){ 0 });
	struct buf honest = site.text;

	site_publish();
	site_expect(0, REASON_NONE, "");
	feed_add(&rival, world->signer->url, buf_span(&signer->der));
	feed_add(&rival, world->holder->instance.manifest_url, SPAN("spoiled"));
	feed_publish(&rival, world);
	site.text = (struct buf){ 0 };
	buf_add_str(&site.text, "route: 203.0.113.0/24\norigin: AS65536\n");
	signing_add(world, signer, 0, &site.text);
	site_expect(0, REASON_NONE, "");
	assert_int_equal(server_count(site.other, "/snapshot-1.xml 200"), 1);
	buf_free(&site.text);
	site.text = honest;
	site_expect(0, REASON_NONE, "");
	assert_null(strstr(buf_str(&site.notices), "last good copy"));
	feed_close(&rival);
}

SITE_TEST(links_and_redirects_to_another_origin_are_not_followed, BY_RRDP)
{
	site.feed.link_address = server_address(site.other);
	feed_announce(&site.feed);
	site_expect(0, REASON_FETCH_FAILED, "RFC 9674");
	server_redirect(site.web, "/notify.xml", site_url("https", site.other, "/notify.xml"));
	site_expect(0, REASON_FETCH_FAILED, "RFC 9674");
	assert_int_equal(server_connections(site.other), 0);
}

SITE_TEST(a_delta_that_redirects_to_another_origin_ends_the_session, BY_RRDP)
{
	site_expect(0, REASON_NONE, "");
	site_publish();
	server_redirect(site.web, "/delta-2.xml", site_url("https", site.other, "/delta-2.xml"));
	site_expect(PAST_REFRESH, REASON_NONE, "RFC 9674");
	assert_int_equal(server_count(site.web, "/snapshot-2.xml"), 0);
	assert_int_equal(server_connections(site.other), 0);
}

SITE_TEST(a_dtd_is_refused_and_not_loaded, BY_RRDP)
{
	server_put(site.web, "/notify.xml",
	    span_of(site_printf("<!DOCTYPE notification SYSTEM '%s' [<!ENTITY a 'b'>]>"
				"<notification>&a;</notification>",
		site_url("http", site.other, "/a.dtd"))));
	site_expect(0, REASON_FETCH_FAILED, "DTD");
	assert_int_equal(server_connections(site.other), 0);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(the_program_verifies_without_rsync_and_sees_a_revocation),
		site_test(a_revocation_arrives_by_deltas),
		site_test(an_unchanged_notification_is_not_sent_again),
		site_test(a_gap_takes_the_snapshot),
		site_test(a_new_session_takes_the_snapshot),
		site_test(a_changed_delta_takes_the_snapshot),
		site_test(a_delta_with_a_bad_hash_takes_the_snapshot),
		site_test(a_snapshot_that_is_cut_or_has_a_bad_hash_is_not_used),
		site_test(a_snapshot_of_another_session_is_not_used),
		site_test(a_serial_that_goes_back_is_refused),
		site_test(rsync_stands_in_for_rrdp),
		site_test(rrdp_renews_a_failing_certificate_that_rsync_once_gave),
		site_test(only_useful_types_are_kept),
		site_test(one_server_cannot_replace_the_files_of_another),
		site_test(links_and_redirects_to_another_origin_are_not_followed),
		site_test(a_delta_that_redirects_to_another_origin_ends_the_session),
		site_test(a_dtd_is_refused_and_not_loaded),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
