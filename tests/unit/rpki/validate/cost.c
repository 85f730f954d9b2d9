/* What an object costs under a registry with many members, whether it is honest or fails. */
#include "base/file.h"
#include "tests/support/rpsl.h"
#include "tests/support/site.h"
#include "tests/support/tamper.h"

/* Three certificates below the anchor, and a manifest and a CRL for each of three CAs. */
#define HONEST_FETCHES 9

static void
add_members(size_t count)
{
	struct world *world = site.world;
	const struct terms terms = { .resources = "10.0.0.0/8" };

	world_certify_often(world, world->registry,
	    world_add_ca(world, world->registry, "member", terms), terms.resources, count);
}

static void
expect_cheap(enum reason reason, const char *words)
{
	site_expect(0, reason, words);
	assert_in_range(server_connections(site.rsync), 1, HONEST_FETCHES + 1);
	assert_int_equal(server_count(site.web, ".xml"), 0);
}

SITE_TEST(a_certificate_that_is_gone_starts_no_search, BY_BOTH)
{
	add_members(40);
	site_publish();
	world_remove(site.world, site.world->signer->url);
	expect_cheap(REASON_FETCH_FAILED, "No such file");
}

SITE_TEST(a_stale_manifest_starts_no_search, BY_BOTH)
{
	add_members(40);
	site_publish();
	site.world->next_update = site.world->now - 1;
	world_publish_ca(site.world, site.world->holder);
	expect_cheap(REASON_REPOSITORY_INVALID, "stale since");
}

SITE_TEST(a_ca_that_is_gone_is_not_sought_among_a_registrys_members, BY_BOTH)
{
	add_members(MAX_CHEAPLY_INDEXED_CHILDREN + 1);
	world_revoke(site.world, site.world->holder);
	site_publish();
	world_remove(site.world, site.world->holder->url);
	expect_cheap(REASON_FETCH_FAILED, "the issuer cannot be had");
}

/* Nothing in this certificate or in the route says which CAs are worth entering. */
SITE_TEST(a_certificate_that_inherits_nothing_of_use_starts_no_search, BY_BOTH)
{
	struct member *signer = site.world->signer;

	add_members(40);
	world_reissue(site.world, signer, (struct terms){ .resources = "IPv6 inherited" });
	site_publish();
	server_stop(site.other);
	tamper_extension(&signer->der, "authorityInfoAccess",
	    site_printf("caIssuers;URI:%s", site_url("rsync", site.other, "/repo/a.cer")));
	world_write(site.world, signer->url, buf_span(&signer->der));
	expect_cheap(REASON_NOT_COVERED, "does not hold");
}

SITE_TEST(a_renamed_ca_is_found_among_a_few_dozen_by_rsync, BY_RSYNC)
{
	struct member *signer = site.world->signer;

	add_members(MAX_SINGLY_READ_CHILDREN);
	site_publish();
	tamper_extension(&signer->der, "authorityInfoAccess",
	    site_printf("caIssuers;URI:%sgone.cer", site.world->base));
	tamper_sign(&signer->der, site.world->holder->key);
	world_write(site.world, signer->url, buf_span(&signer->der));
	site_expect(0, REASON_NONE, "");
}

/* The holder has its own server, which only its certificate on the registry's manifest names. */
static void
add_delegated_holder(struct feed *feed)
{
	struct member *holder = world_add_ca(site.world, site.world->registry, "delegated",
	    (struct terms){ .resources = WORLD_HOLDING,
		.notify = site_url("https", site.other, "/notify.xml") });

	buf_set(&site.text, SPAN(ROUTE));
	signing_add(site.world, world_add_signer(site.world, holder, "signer", (struct terms){ 0 }),
	    0, &site.text);
	add_members(40);
	site_publish();
	*feed = (struct feed){ .server = site.other };
	feed_publish(feed, site.world);
}

static struct store_row
row_of_index(void)
{
	size_t count;
	struct store_row *rows = site_rows("records", CACHE_INDEX, &count), row;

	assert_int_equal(count, 1);
	row = rows[0];
	free(rows);
	return row;
}

/* Without the registry's files, an index that was made anew would have only the holder in it. */
SITE_TEST(without_rsync_the_members_are_indexed_once_for_all_processes, BY_RRDP)
{
	struct store_row before;
	struct feed feed;

	add_delegated_holder(&feed);
	site_expect(0, REASON_NONE, "");
	before = row_of_index();
	assert_in_range(site_count_entries("records", CACHE_OBJECT), 1, 20);
	server_stop(site.web);
	folder_remove(site_printf("%s/cache/v2/%s", site.judge.config.state, site_replica()));
	site_expect(0, REASON_NONE, "");
	assert_int_equal(row_of_index().offset, before.offset);
	site_alter_entries("records", CACHE_INDEX);
	site_expect(0, REASON_NONE, "");
	assert_in_range(row_of_index().size, 1, before.size / 2);
	feed_close(&feed);
}

SITE_TEST(a_damaged_index_is_made_again, BY_RRDP)
{
	struct store_row before;
	struct feed feed;

	add_delegated_holder(&feed);
	site_expect(0, REASON_NONE, "");
	before = row_of_index();
	site_alter_entries("records", CACHE_INDEX);
	site_expect(0, REASON_NONE, "");
	assert_int_not_equal(row_of_index().offset, before.offset);
	assert_int_equal(row_of_index().size, before.size);
	feed_close(&feed);
}

/* As in the registries' TALs, an rsync URI follows the https one. */
static void
name_rsync_in_tal(void)
{
	struct tal tal = { .key = site.world->anchor->key };
	struct buf text = { 0 };
	struct error err;

	strings_add_once(&tal.uris, site_url("https", site.web, "/anchor.cer"));
	strings_add_once(&tal.uris, site.world->anchor->url);
	tal_print(&tal, &text);
	assert_true(file_write(site.world->tal, buf_span(&text), 0644, FILE_ATOMIC, &err));
	buf_free(&text);
	strings_free(&tal.uris);
}

SITE_TEST(without_rsync_a_hosted_member_needs_no_index, BY_RRDP)
{
	name_rsync_in_tal();
	add_members(40);
	site_publish();
	site_expect(0, REASON_NONE, "");
	world_revoke(site.world, site.world->signer);
	site_publish();
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
	assert_int_equal(site_count_entries("records", CACHE_INDEX), 0);
}

#define MANY_SIGNERS (4 * (size_t)RSYNC_FILES_BEFORE_RRDP)

static const char *
url_of_copy(size_t number)
{
	return site_printf("%ssigners/%zu.cer", site.world->holder->instance.repository, number);
}

/* Each names its own copy of the signer's certificate. */
static void
verify_many_signers(void)
{
	const struct span der = buf_span(&site.world->signer->der);

	name_rsync_in_tal();
	for (size_t i = 0; i < MANY_SIGNERS; i++) {
		world_write(site.world, url_of_copy(i), der);
		feed_add(&site.feed, url_of_copy(i), der);
	}
	site_publish();
	site_expect(0, REASON_NONE, "");
	for (size_t i = 0; i < MANY_SIGNERS; i++) {
		/* On a slow machine, rsync goes on while the snapshot is coming. */
		if (i == MANY_SIGNERS / 2)
			server_await(site.web, "/snapshot", 1);
		site_sign(url_of_copy(i));
		site_expect_still(0, REASON_NONE, "");
	}
}

SITE_TEST(many_signers_come_by_rrdp_and_not_by_an_rsync_run_each, BY_BOTH)
{
	verify_many_signers();
	assert_in_range(server_connections(site.rsync), 1, MANY_SIGNERS - 1);

	/* RRDP still has the old certificate, but the URL has the last word. */
	site.world->signer->key = world_key(5);
	world_reissue(site.world, site.world->signer, (struct terms){ 0 });
	world_write(site.world, url_of_copy(MANY_SIGNERS - 1), buf_span(&site.world->signer->der));
	site_sign(url_of_copy(MANY_SIGNERS - 1));
	site_expect_still(0, REASON_NONE, "");
}

SITE_TEST(one_of_them_that_is_withdrawn_is_still_known_as_revoked, BY_BOTH)
{
	verify_many_signers();
	world_revoke(site.world, site.world->signer);
	site_publish();
	world_remove(site.world, url_of_copy(MANY_SIGNERS - 1));
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(a_certificate_that_is_gone_starts_no_search),
		site_test(a_stale_manifest_starts_no_search),
		site_test(a_ca_that_is_gone_is_not_sought_among_a_registrys_members),
		site_test(a_certificate_that_inherits_nothing_of_use_starts_no_search),
		site_test(a_renamed_ca_is_found_among_a_few_dozen_by_rsync),
		site_test(without_rsync_the_members_are_indexed_once_for_all_processes),
		site_test(a_damaged_index_is_made_again),
		site_test(without_rsync_a_hosted_member_needs_no_index),
		site_test(many_signers_come_by_rrdp_and_not_by_an_rsync_run_each),
		site_test(one_of_them_that_is_withdrawn_is_still_known_as_revoked),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
