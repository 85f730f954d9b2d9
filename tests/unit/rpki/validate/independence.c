/* What other CAs and other objects do has no say in an honest object's verdict. */
#include <string.h>
#include <unistd.h>

#include "tests/support/rpsl.h"
#include "tests/support/site.h"
#include "tests/support/tamper.h"

#define OTHER_RESOURCES "203.0.113.0/24, AS65536"
#define OTHER_ROUTE "route: 203.0.113.0/24\norigin: AS65536\n"

static const char *
honest_text(void)
{
	return site_printf("%s", buf_str(&site.text));
}

static void
use_text(const char *text)
{
	buf_set(&site.text, span_of(text));
}

static void
sign_as(const struct member *signer, const char *object)
{
	use_text(object);
	signing_add(site.world, signer, 0, &site.text);
}

/* Anyone can make such a certificate: it takes only the honest signer's public name and key. */
SITE_TEST(a_signer_cannot_pass_for_an_issuer, BY_RSYNC)
{
	struct member *signer = site.world->signer;
	struct member forged =
	    *world_add_signer(site.world, site.world->holder, "forged", (struct terms){ 0 });
	const char *honest = honest_text();
	struct buf der = { 0 };

	site_publish();
	buf_add(&der, buf_span(&forged.der));
	tamper_extension(&der, "authorityInfoAccess", site_printf("caIssuers;URI:%s", signer->url));
	tamper_extension(&der, "authorityKeyIdentifier",
	    site_printf("DER:30168014%s", key_id_text(key_id(signer->key)).str));
	world_write(site.world, forged.url, buf_span(&der));
	sign_as(&forged, ROUTE);
	site_expect(0, REASON_UNTRUSTED, "its issuer is not a CA");
	use_text(honest);
	site_expect_still(0, REASON_NONE, "");
	buf_free(&der);
}

/* These objects lead the search past the holder's server. */
SITE_TEST(objects_that_name_a_certificate_in_vain_do_not_spoil_it, BY_RRDP)
{
	const char *honest = honest_text();

	use_text(site_printf(OTHER_ROUTE "%s", honest + strlen(ROUTE)));
	site_expect(0, REASON_FETCH_FAILED, "");
	for (int i = 0; i < 20; i++)
		site_expect_still(0, REASON_FETCH_FAILED, "");
	use_text(honest);
	site_expect_still(0, REASON_NONE, "");
}

/* A CA that claims the holder's folder, and serves its own signer under the honest URL. */
static struct member *
add_usurper(struct feed *feed, const char *resources, struct key *signer_key)
{
	struct world *world = site.world;
	struct member *ca = world_add_ca(world, world->anchor, "usurper",
	    (struct terms){ .resources = resources,
		.repository = world->holder->instance.repository,
		.notify = site_url("https", site.other, "/notify.xml") });
	struct member *signer =
	    world_add_signer(world, ca, "signer", (struct terms){ .key = signer_key });

	assert_string_equal(signer->url, world->signer->url);
	site_publish();
	*feed = (struct feed){ .server = site.other };
	feed_publish(feed, world);
	return signer;
}

SITE_TEST(a_ca_that_claims_anothers_folder_captures_no_url, BY_RRDP)
{
	const char *honest = honest_text();
	struct feed feed;

	sign_as(add_usurper(&feed, OTHER_RESOURCES, NULL), OTHER_ROUTE);
	site_expect(0, REASON_NONE, "");
	use_text(honest);
	site_expect_still(0, REASON_NONE, "");
	feed_close(&feed);
}

SITE_TEST(the_origins_holder_cannot_pass_its_certificate_off_as_the_signers, BY_RRDP)
{
	struct feed feed;

	add_usurper(&feed, "AS64496", site.world->signer->key);
	site_expect(0, REASON_NONE, "");
	feed_close(&feed);
}

SITE_TEST(a_strangers_certificate_proves_nothing_while_the_holders_is_missing, BY_RRDP)
{
	struct feed feed;

	world_revoke(site.world, site.world->signer);
	add_usurper(&feed, "AS64496", NULL);
	site_expect(0, REASON_FETCH_FAILED, "not published by");
	feed_close(&feed);
}

/* Its name sorts before the honest anchor's, and it has more CAs than a search enters. */
static void
add_crowded_anchor(void)
{
	struct world *world = site.world;
	struct member *anchor = world_add_ca(world, NULL, "a", (struct terms){ 0 });
	const char *tal = site_printf("%s/a.tal", world->folder);

	world_certify_often(world, anchor,
	    world_add_ca(world, anchor, "crowd", (struct terms){ 0 }), WORLD_EVERYTHING,
	    MAX_SEARCH_CAS);
	server_put(site.web, "/a.cer", buf_span(&anchor->der));
	world_write_tal(&(struct member){ .key = anchor->key,
			    .url = site_url("https", site.web, "/a.cer") },
	    tal);
	strings_add_once(&site.judge.config.tals, tal);
}

SITE_TEST(a_signer_that_inherits_is_found_whatever_another_anchor_holds, BY_RRDP)
{
	struct strings *tals = &site.judge.config.tals;
	char *first;

	world_reissue(site.world, site.world->signer, (struct terms){ .resources = "inherit" });
	add_crowded_anchor();
	site_publish();
	site_expect(0, REASON_NONE, "");
	first = tals->at[0];
	tals->at[0] = tals->at[1];
	tals->at[1] = first;
	site_expect(0, REASON_NONE, "");
}

/* Through the stranger, the signer inherits only the origin. */
SITE_TEST(a_signer_that_inherits_takes_the_path_that_covers_the_object, BY_RSYNC)
{
	struct world *world = site.world;
	struct member *twin = world_add_ca(world, world->anchor, "twin",
	    (struct terms){ .resources = "AS64496",
		.key = world->holder->key,
		.repository = world->holder->instance.repository });
	struct buf *der = &world->signer->der;

	world_reissue(world, world->signer, (struct terms){ .resources = "inherit" });
	site_publish();
	world_publish_ca(world, world->holder);
	tamper_extension(der, "authorityInfoAccess", site_printf("caIssuers;URI:%s", twin->url));
	tamper_sign(der, world->holder->key);
	world_write(world, world->signer->url, buf_span(der));
	site_expect(0, REASON_NONE, "");
}

static void
add_hanging_ca(void)
{
	world_add_ca(site.world, site.world->anchor, "a-slow-one",
	    (struct terms){ .notify = site_url("https", site.other, "/notify.xml") });
	server_hang(site.other, "/notify.xml");
	site_publish();
}

/* The time-out is longer than the alarm, so the verdict cannot have waited for it. */
SITE_TEST(a_ca_whose_server_hangs_delays_no_search_past_it, BY_RRDP)
{
	add_hanging_ca();
	alarm(5 * MINUTE);
	site_expect(0, REASON_NONE, "");
	alarm(0);
}

SITE_TEST(nor_does_it_delay_co_signers_or_a_revoked_signer, BY_RRDP)
{
	struct world *world = site.world;
	struct member *prefix = world_add_signer(world, world->holder, "prefix",
	    (struct terms){ .resources = "192.0.2.0/24" });

	sign_as(prefix, ROUTE);
	signing_add(world,
	    world_add_signer(world, world->holder, "origin",
		(struct terms){ .resources = "AS64496" }),
	    0, &site.text);
	add_hanging_ca();
	alarm(5 * MINUTE);
	site_expect(0, REASON_NONE, "");
	sign_as(prefix, ROUTE);
	world_revoke(world, prefix);
	site_publish();
	site_expect(PAST_REFRESH, REASON_CERTIFICATE_REVOKED, "");
	alarm(0);
}

/* Each of these URLs has its own queue, so that together they take all threads of the search. */
SITE_TEST(a_stranger_who_takes_all_threads_stops_no_search, BY_RRDP)
{
	struct query *query;

	server_behave(site.other, CONDUCT_STALL);
	site_expect(0, REASON_NONE, "");
	query = judge_query(&site.judge);
	query->session.is_searching = true;
	for (int i = 0; i < 2 * MAX_SEARCHING_THREADS; i++)
		query_certificate_via(query, site.world->signer->url,
		    site_url("https", site.other, site_printf("/%d.xml", i)));
	memory_forget_pending(query->validator->memory, &query->session.pending);
	alarm(5 * MINUTE);
	site_expect_still(PAST_REFRESH, REASON_NONE, "");
	alarm(0);
}

SITE_TEST(a_half_covered_route_gets_a_second_fetch, BY_RSYNC)
{
	world_reissue(site.world, site.world->signer,
	    (struct terms){ .resources = "192.0.2.0/24" });
	site_publish();
	site_expect(0, REASON_NOT_COVERED, "must co-sign");
	world_reissue(site.world, site.world->signer, (struct terms){ 0 });
	site_publish();
	site_expect(0, REASON_NONE, "");
}

SITE_TEST(a_failed_fetch_names_the_cause_for_each_transport, BY_BOTH)
{
	struct member *holder = world_add_ca(site.world, site.world->registry, "delegated",
	    (struct terms){ .notify = site_url("https", site.other, "/notify.xml") });

	sign_as(world_add_signer(site.world, holder, "signer", (struct terms){ 0 }), ROUTE);
	site_publish();
	server_reply(site.other, "/notify.xml", 503, "", SPAN(""));
	strings_add_once(&site.judge.config.deny_urls, "^rsync:");
	site_expect(0, REASON_FETCH_FAILED, "deny-url");
	assert_non_null(strstr(site.judge.verdict.fault.text, "HTTP status 503"));
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		site_test(a_signer_cannot_pass_for_an_issuer),
		site_test(objects_that_name_a_certificate_in_vain_do_not_spoil_it),
		site_test(a_ca_that_claims_anothers_folder_captures_no_url),
		site_test(the_origins_holder_cannot_pass_its_certificate_off_as_the_signers),
		site_test(a_strangers_certificate_proves_nothing_while_the_holders_is_missing),
		site_test(a_signer_that_inherits_is_found_whatever_another_anchor_holds),
		site_test(a_signer_that_inherits_takes_the_path_that_covers_the_object),
		site_test(a_ca_whose_server_hangs_delays_no_search_past_it),
		site_test(nor_does_it_delay_co_signers_or_a_revoked_signer),
		site_test(a_stranger_who_takes_all_threads_stops_no_search),
		site_test(a_half_covered_route_gets_a_second_fetch),
		site_test(a_failed_fetch_names_the_cause_for_each_transport),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
