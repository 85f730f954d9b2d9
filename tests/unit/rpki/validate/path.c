#include "tests/support/tamper.h"

#include <pthread.h>
#include <stdio.h>

#include "base/url.h"
#include "rpki/validate/path.h"
#include "tests/support/counting.h"

enum level { ANCHOR, REGISTRY, HOLDER, SIGNER };

static const struct path_node *
find(struct query *query, const char *url)
{
	return path_find(query, query_certificate(query, url), &(struct claims){ 0 });
}

/* Checks the verdict on the world's signer, and frees the world. */
static void
conclude(struct world *world, enum reason expected)
{
	const struct error *fault;
	struct judge judge;

	judge_open(&judge, world);
	fault = find(judge_query(&judge), world->signer->url)->fault;
	if ((fault != NULL ? fault->reason : REASON_NONE) != expected)
		assert_string_equal(fault != NULL ? fault->text : "valid",
		    expected != REASON_NONE ? reason_name(expected) : "valid");
	judge_close(&judge);
	world_free(world);
}

/* Each of these does one kind of harm to a member. */

static void
reissue(struct world *world, struct member *member, struct terms terms)
{
	world_reissue(world, member, terms);
	world_publish(world);
}

static void
expire(struct world *world, struct member *member)
{
	reissue(world, member, (struct terms){ .not_after = WORLD_NOW - 1 });
}

static void
postdate(struct world *world, struct member *member)
{
	reissue(world, member, (struct terms){ .not_before = WORLD_NOW + 1 });
}

static void
overclaim(struct world *world, struct member *member)
{
	reissue(world, member, (struct terms){ .resources = "AS0, " WORLD_HOLDING });
}

static void
revoke_it(struct world *world, struct member *member)
{
	world_revoke(world, member);
	world_publish(world);
}

static void
unlist(struct world *world, struct member *member)
{
	world_revoke(world, member);
	member->issuer->instance.revoked.len = 0;
	world_publish(world);
}

static void
forge(struct world *world, struct member *member)
{
	tamper_sign(&member->der, world_key(0));
	world_write(world, member->url, buf_span(&member->der));
}

static void
lose(struct world *world, struct member *member)
{
	world_remove(world, member->url);
}

static void
lose_manifest(struct world *world, struct member *ca)
{
	world_remove(world, ca->instance.manifest_url);
}

static void
lose_crl(struct world *world, struct member *ca)
{
	world_remove(world, ca->instance.crl_url);
}

static void
go_stale(struct world *world, struct member *ca)
{
	const time_t usual = world->next_update;

	world->next_update = WORLD_NOW - 1;
	world_publish_ca(world, ca);
	world->next_update = usual;
}

static void
publish_early(struct world *world, struct member *ca)
{
	world->now += HOUR;
	world_publish_ca(world, ca);
	world->now -= HOUR;
}

static void
replay_crl(struct world *world, struct member *ca)
{
	struct buf old = { 0 };

	world_read(world, ca->instance.crl_url, &old);
	world_publish_ca(world, ca);
	world_write(world, ca->instance.crl_url, buf_span(&old));
	buf_free(&old);
}

/* Publishes a current manifest that lists the CA certificates, and this CRL if there is one. */
static void
publish_by_hand(struct world *world, struct member *ca, const struct buf *crl)
{
	struct instance *instance = &ca->instance;
	ARRAY(struct manifest_entry) files = { 0 };
	struct buf content = { 0 };
	struct error err;

	for (size_t i = 0; i < instance->products.len; i++) {
		const struct product *product = &instance->products.at[i];
		const bool is_crl = product->serial == 0;

		if (is_crl ? crl != NULL
			   : span_ends(span_of(product->name), ".cer") &&
			    !span_has(span_of(product->name), '/'))
			*PUSH(&files) = (struct manifest_entry){ product->name,
				hash_of(buf_span(is_crl ? crl : &product->bytes)) };
	}
	manifest_encode(9, WORLD_NOW, WORLD_NOW + DAY, files.at, files.len, &content);
	world_write(world, instance->manifest_url,
	    buf_span(&instance_sign(instance, url_file_name(instance->manifest_url),
		(struct cert_order){ .key = world_key(0),
		    .not_before = WORLD_NOW - BACKDATING,
		    .not_after = WORLD_NOW + DAY },
		OID_MANIFEST, buf_span(&content), &err)
			  ->bytes));
	if (crl != NULL)
		world_write(world, instance->crl_url, buf_span(crl));
	buf_free(&content);
	free(files.at);
}

/* Lists and publishes a CRL made to order. */
static void
publish_crl(struct world *world, struct member *ca, struct key *key, time_t until, uint64_t serial)
{
	const struct cert_issuer issuer = { .key = ca->key, .cert = ca->cert };
	const struct revocation entry = { serial, WORLD_NOW - DAY, 0 };
	struct buf crl = { 0 };
	struct error err;

	assert_true(issue_crl(&issuer, 9, WORLD_NOW - DAY, until, &entry, 1, &crl, &err));
	tamper_sign(&crl, key);
	publish_by_hand(world, ca, &crl);
	buf_free(&crl);
}

static void
renew_crl(struct world *world, struct member *ca)
{
	publish_crl(world, ca, ca->key, WORLD_NOW, 99);
}

static void
let_crl_go_stale(struct world *world, struct member *ca)
{
	publish_crl(world, ca, ca->key, WORLD_NOW - 1, 99);
}

static void
forge_crl(struct world *world, struct member *ca)
{
	publish_crl(world, ca, world_key(0), WORLD_NOW, 99);
}

static void
revoke_manifest(struct world *world, struct member *ca)
{
	publish_crl(world, ca, ca->key, WORLD_NOW, ca->instance.last_serial + 1);
}

static void
unlist_crl(struct world *world, struct member *ca)
{
	publish_by_hand(world, ca, NULL);
}

static void
forge_manifest(struct world *world, struct member *ca)
{
	struct buf der = { 0 }, cert = { 0 };

	world_read(world, ca->instance.manifest_url, &der);
	buf_add(&cert, tamper_find(buf_span(&der), "1.0.3.0"));
	tamper_sign(&cert, world_key(0));
	tamper_bytes(&der, "1.0.3.0", buf_span(&cert));
	world_write(world, ca->instance.manifest_url, buf_span(&der));
	buf_free(&cert);
	buf_free(&der);
}

TEST(harm_at_any_level_decides_the_verdict)
{
	static const struct {
		void (*harm)(struct world *world, struct member *member);
		enum level first, last;
		enum reason reason;
	} cases[] = {
		{ expire, ANCHOR, SIGNER, REASON_CERTIFICATE_EXPIRED },
		{ postdate, ANCHOR, SIGNER, REASON_NOT_YET_VALID },
		{ overclaim, REGISTRY, SIGNER, REASON_RESOURCES_OVERCLAIMED },
		{ revoke_it, REGISTRY, SIGNER, REASON_CERTIFICATE_REVOKED },
		{ forge, REGISTRY, SIGNER, REASON_UNTRUSTED },
		{ forge, ANCHOR, ANCHOR, REASON_FETCH_FAILED },
		{ lose, ANCHOR, SIGNER, REASON_FETCH_FAILED },
		{ unlist, REGISTRY, HOLDER, REASON_REPOSITORY_INVALID },
		{ unlist, SIGNER, SIGNER, REASON_NONE },
		{ lose_manifest, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ forge_manifest, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ revoke_manifest, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ go_stale, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ publish_early, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ renew_crl, ANCHOR, HOLDER, REASON_NONE },
		{ lose_crl, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ replay_crl, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ let_crl_go_stale, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ forge_crl, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
		{ unlist_crl, ANCHOR, HOLDER, REASON_REPOSITORY_INVALID },
	};

	for (size_t i = 0; i < COUNT(cases); i++)
		for (enum level level = cases[i].first; level <= cases[i].last; level++) {
			struct world *world = world_new(NULL);

			cases[i].harm(world, &world->members[level]);
			conclude(world, cases[i].reason);
		}
}

TEST(a_certain_fault_wins_over_a_doubt)
{
	static const struct {
		void (*harm)(struct world *world, struct member *member);
		void (*doubt)(struct world *world, struct member *member);
		enum level harmed, doubted;
		enum reason reason;
	} cases[] = {
		{ revoke_it, go_stale, SIGNER, HOLDER, REASON_CERTIFICATE_REVOKED },
		{ revoke_it, lose_manifest, SIGNER, ANCHOR, REASON_CERTIFICATE_REVOKED },
		{ revoke_it, lose_manifest, REGISTRY, HOLDER, REASON_CERTIFICATE_REVOKED },
		{ expire, lose, SIGNER, HOLDER, REASON_CERTIFICATE_EXPIRED },
		{ overclaim, lose_crl, SIGNER, HOLDER, REASON_RESOURCES_OVERCLAIMED },
		{ forge, lose, SIGNER, ANCHOR, REASON_UNTRUSTED },
	};

	for (size_t i = 0; i < COUNT(cases); i++) {
		struct world *world = world_new(NULL);

		cases[i].harm(world, &world->members[cases[i].harmed]);
		cases[i].doubt(world, &world->members[cases[i].doubted]);
		conclude(world, cases[i].reason);
	}
}

TEST(a_valid_path_tells_its_anchor_and_how_long_it_lasts)
{
	struct world *world =
	    world_new(&(struct plan){ .registry.not_after = WORLD_NOW + 9 * DAY });
	const struct path_node *link;
	struct query *query;
	struct judge judge;

	judge_open(&judge, world);
	query = judge_query(&judge);
	link = find(query, world->signer->url);
	assert_null(link->fault);
	assert_string_equal(link->anchor, "anchor");
	assert_int_equal(link->depth, 4);
	assert_int_equal(link->valid_until, WORLD_NOW + 9 * DAY);
	assert_int_equal(link->evidence_until, WORLD_NOW + 7 * DAY);
	assert_ptr_equal(path_find_ca(query, key_id(world->holder->key)), link->issuer);
	assert_null(path_find_ca(query, key_id(world->signer->key)));
	judge_close(&judge);
	world_free(world);
}

TEST(inherited_resources_bound_what_is_below)
{
	struct plan plan = { .registry.resources = "AS1-AS5", .holder.resources = "inherit" };

	conclude(world_new(&plan), REASON_NONE);
	plan.signer.resources = "AS5";
	conclude(world_new(&plan), REASON_NONE);
	plan.signer.resources = "AS5-AS6";
	conclude(world_new(&plan), REASON_RESOURCES_OVERCLAIMED);
	plan.signer.resources = "192.0.2.0/24";
	conclude(world_new(&plan), REASON_RESOURCES_OVERCLAIMED);
}

static void
set_extension(struct world *world, struct member *member, const char *name, const char *value)
{
	tamper_extension(&member->der, name, value);
	tamper_sign(&member->der, member->issuer->key);
	world_write(world, member->url, buf_span(&member->der));
}

static void
set_aia(struct world *world, struct member *member, const char *url)
{
	char *value = xasprintf("caIssuers;URI:%s", url);

	set_extension(world, member, "authorityInfoAccess", value);
	free(value);
}

TEST(naming_another_crl_is_not_valid)
{
	struct world *world = world_new(NULL);

	set_extension(world, world->signer, "crlDistributionPoints",
	    "URI:" WORLD_BASE "holder/b.crl");
	conclude(world, REASON_REPOSITORY_INVALID);
}

TEST(the_search_makes_up_for_an_aia_that_misleads)
{
	static const char *const urls[] = { WORLD_BASE "nowhere.cer", WORLD_BASE "anchor.cer",
		WORLD_BASE "holder/signers/signer.cer", WORLD_BASE "old.cer" };

	for (size_t i = 0; i < 2 * COUNT(urls); i++) {
		struct world *world = world_new(NULL);
		const bool revoked = i % 2 == 1;

		world_write(world, WORLD_BASE "old.cer", buf_span(&world->holder->der));
		reissue(world, world->holder, (struct terms){ 0 });
		if (revoked)
			revoke_it(world, world->signer);
		set_aia(world, world->signer, urls[i / 2]);
		conclude(world, revoked ? REASON_CERTIFICATE_REVOKED : REASON_NONE);
	}
}

TEST(an_old_copy_cannot_keep_resources_that_were_taken_away)
{
	struct world *world = world_new(NULL);

	world_write(world, WORLD_BASE "old.cer", buf_span(&world->holder->der));
	world_reissue(world, world->holder, (struct terms){ .resources = "AS1" });
	world->registry->instance.revoked.len = 0;
	world_publish(world);
	set_aia(world, world->signer, WORLD_BASE "old.cer");
	conclude(world, REASON_RESOURCES_OVERCLAIMED);
}

TEST(a_copy_that_the_manifest_has_replaced_proves_nothing)
{
	static const struct plan plans[] = {
		{ .signer.resources = "AS64496" },
		{ .holder.not_after = WORLD_NOW - 1 },
		{ .holder.resources = "AS1", .signer.resources = "AS2" },
	};
	struct buf old = { 0 };

	for (size_t i = 0; i < COUNT(plans); i++) {
		struct world *world = world_new(&plans[i]);

		buf_set(&old, buf_span(&world->holder->der));
		reissue(world, world->holder, (struct terms){ 0 });
		world_write(world, world->holder->url, buf_span(&old));
		conclude(world, REASON_REPOSITORY_INVALID);
	}
	buf_free(&old);
}

TEST(a_new_anchor_counts_once_it_has_certified_the_registry)
{
	for (int certified = 0; certified <= 1; certified++) {
		struct world *world = world_new(NULL);
		struct member *anchor = world_add_ca(world, NULL, "new", (struct terms){ 0 });

		if (certified)
			world_add_ca(world, anchor, "registry",
			    (struct terms){ .key = world->registry->key });
		world_publish_ca(world, anchor);
		world_trust(world, anchor);
		conclude(world, certified ? REASON_NONE : REASON_UNTRUSTED);
	}
}

TEST(an_anchor_must_have_the_key_in_the_tal)
{
	struct world *world = world_new(NULL);

	world_write(world, world->anchor->url,
	    buf_span(&world_add_ca(world, NULL, "anchor", (struct terms){ 0 })->der));
	conclude(world, REASON_FETCH_FAILED);
}

TEST(cas_that_certify_each_other_are_not_trusted)
{
	struct world *world = world_new(NULL);
	const struct member *again = world_add_ca(world, world->holder, "registry",
	    (struct terms){ .key = world->registry->key });

	revoke_it(world, world->registry);
	world_write(world, world->registry->url, buf_span(&again->der));
	conclude(world, REASON_UNTRUSTED);
}

TEST(a_search_ends_in_spite_of_a_loop)
{
	struct world *world = world_new(NULL);
	struct counting counting;

	world_add_ca(world, world->holder, "registry",
	    (struct terms){ .key = world->registry->key });
	world_publish_ca(world, world->holder);
	counting_open(&counting, world, (struct trust_context){ 0 });
	assert_null(path_find_ca(judge_query(&counting.judge), key_id(world_key(0))));
	assert_int_equal(counting.fetches, 10);
	counting_close(&counting);
	world_free(world);
}

TEST(a_path_may_have_sixteen_certificates_and_no_more)
{
	for (int depth = 16; depth <= 17; depth++) {
		struct world *world = world_new(NULL);
		struct member *ca = world->holder;
		char name[16];

		for (int level = 4; level < depth; level++) {
			snprintf(name, sizeof(name), "ca%d", level);
			ca = world_add_ca(world, ca, name, (struct terms){ 0 });
		}
		world->signer = world_add_signer(world, ca, "deep",
		    (struct terms){ .key = world->signer->key });
		world_publish(world);
		conclude(world, depth == 16 ? REASON_NONE : REASON_UNTRUSTED);
	}
}

TEST(each_file_is_fetched_once)
{
	struct world *world = world_new(NULL);
	struct member *second = world_add_signer(world, world->holder, "b", (struct terms){ 0 });
	struct counting counting;
	struct query *query;

	world_publish(world);
	set_aia(world, second, WORLD_BASE "nowhere.cer");
	counting_open(&counting, world, (struct trust_context){ 0 });
	query = judge_query(&counting.judge);
	assert_null(find(query, world->signer->url)->fault);

	/* Four certificates, three manifests, three CRLs. */
	assert_int_equal(counting.fetches, 10);
	assert_null(find(query, second->url)->fault);
	assert_null(find(query, second->url)->fault);
	assert_int_equal(counting.fetches, 12);
	assert_int_equal(counting.urls.len, 12);
	counting_close(&counting);
	world_free(world);
}

struct finder {
	pthread_t thread;
	struct query query;
	const char *url;
	const struct path_node *path;
};

static void *
find_in_thread(void *arg)
{
	struct finder *finder = arg;

	finder->path = find(&finder->query, finder->url);
	return NULL;
}

TEST(threads_share_what_is_validated)
{
	struct world *world = world_new(NULL);

	for (int round = 0; round < 20; round++) {
		struct finder finders[8] = { 0 };
		struct counting counting;

		if (round == 10)
			set_aia(world, world->signer, WORLD_BASE "nowhere.cer");
		counting_open(&counting, world, (struct trust_context){ 0 });
		for (size_t i = 0; i < COUNT(finders); i++) {
			finders[i].url = world->signer->url;
			query_start(&finders[i].query, trust_validator(counting.judge.trust),
			    FETCH_USUAL);
			assert_int_equal(pthread_create(&finders[i].thread, NULL, find_in_thread,
					     &finders[i]),
			    0);
		}
		for (size_t i = 0; i < COUNT(finders); i++) {
			assert_int_equal(pthread_join(finders[i].thread, NULL), 0);
			assert_null(finders[i].path->fault);
			assert_ptr_equal(finders[i].path->issuer->cert,
			    finders[0].path->issuer->cert);
		}
		assert_int_equal(counting.fetches, counting.urls.len);
		for (size_t i = 0; i < COUNT(finders); i++)
			query_free(&finders[i].query);
		counting_close(&counting);
	}
	world_free(world);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(harm_at_any_level_decides_the_verdict),
		cmocka_unit_test(a_certain_fault_wins_over_a_doubt),
		cmocka_unit_test(a_valid_path_tells_its_anchor_and_how_long_it_lasts),
		cmocka_unit_test(inherited_resources_bound_what_is_below),
		cmocka_unit_test(naming_another_crl_is_not_valid),
		cmocka_unit_test(the_search_makes_up_for_an_aia_that_misleads),
		cmocka_unit_test(an_old_copy_cannot_keep_resources_that_were_taken_away),
		cmocka_unit_test(a_copy_that_the_manifest_has_replaced_proves_nothing),
		cmocka_unit_test(a_new_anchor_counts_once_it_has_certified_the_registry),
		cmocka_unit_test(an_anchor_must_have_the_key_in_the_tal),
		cmocka_unit_test(cas_that_certify_each_other_are_not_trusted),
		cmocka_unit_test(a_search_ends_in_spite_of_a_loop),
		cmocka_unit_test(a_path_may_have_sixteen_certificates_and_no_more),
		cmocka_unit_test(each_file_is_fetched_once),
		cmocka_unit_test(threads_share_what_is_validated),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
