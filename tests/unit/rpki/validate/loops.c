/* Certificates that lead round in circles, or to more CAs than a search enters. */
#include <stdlib.h>

#include "tests/support/rpsl.h"
#include "tests/support/signing.h"
#include "tests/support/tamper.h"

#define LOOP_TEST(name) cmocka_unit_test_setup_teardown(name, start, stop)

static struct world *world;

static int
start(void **state __attribute__((unused)))
{
	world = world_new(NULL);
	return 0;
}

static int
stop(void **state __attribute__((unused)))
{
	world_free(world);
	return 0;
}

static void
expect(enum reason reason, const char *words)
{
	const struct verdict *verdict;
	struct buf text = { 0 };
	struct judge judge;

	buf_add_str(&text, ROUTE);
	signing_add(world, world->signer, 0, &text);
	judge_open(&judge, world);
	verdict = judge_text(&judge, buf_span(&text));
	if (reason != REASON_NONE)
		assert_error("the route", &verdict->fault, reason, words);
	assert_int_equal(verdict->status == STATUS_VALID, reason == REASON_NONE);
	judge_close(&judge);
	buf_free(&text);
}

static void
set_aia(struct member *member, const char *url)
{
	char *value = xasprintf("caIssuers;URI:%s", url);

	tamper_extension(&member->der, "authorityInfoAccess", value);
	tamper_sign(&member->der, member->issuer->key);
	world_write(world, member->url, buf_span(&member->der));
	free(value);
}

/* Another certificate for the key and the repository of `ca`. */
static void
certify(struct member *issuer, const struct member *ca, const char *name)
{
	struct cert_order order = instance_order(&ca->instance);
	struct error err;

	order.resources = &world->holder->cert->resources;
	order.not_before = ca->cert->not_before;
	order.not_after = ca->cert->not_after;
	assert_non_null(instance_issue(&issuer->instance, name, order, world->now, &err));
}

static void
certify_often(struct member *issuer, const struct member *ca, char letter, int from, int to)
{
	for (int i = from; i < to; i++) {
		char *name = xasprintf("%c%03d.cer", letter, i);

		certify(issuer, ca, name);
		free(name);
	}
}

/* The search finds the true path for as long as there is one.  Then only the AIAs are left. */
static void
expect_without_the_true_path(enum reason reason, const char *words)
{
	expect(REASON_NONE, "");
	world_revoke(world, world->holder);
	world_publish_ca(world, world->registry);
	expect(reason, words);
}

TEST(an_aia_that_names_its_own_certificate_leads_nowhere)
{
	set_aia(world->signer, world->signer->url);
	expect_without_the_true_path(REASON_FETCH_FAILED, "does not have key");
}

TEST(a_ca_that_has_issued_itself_is_no_anchor)
{
	const struct terms terms = { .key = world->holder->key };
	const struct member *self = world_add_ca(world, NULL, "self", terms);

	world_publish(world);
	set_aia(world->signer, self->url);
	expect_without_the_true_path(REASON_UNTRUSTED, "not a configured trust anchor");
}

TEST(a_ring_of_two_cas_vouches_for_nothing)
{
	struct member *other = world_add_ca(world, world->holder, "other", (struct terms){ 0 });
	struct member *again =
	    world_add_ca(world, other, "again", (struct terms){ .key = world->holder->key });

	world_publish(world);
	set_aia(world->signer, again->url);
	set_aia(other, again->url);
	expect_without_the_true_path(REASON_UNTRUSTED, "the path loops");
}

/* Each of four CAs certifies each of them eight times. */
TEST(a_search_through_a_thicket_of_loops_ends)
{
	struct member *cas[4] = { world->holder };

	for (size_t i = 1; i < COUNT(cas); i++) {
		char *name = xasprintf("ca%zu", i);

		cas[i] = world_add_ca(world, cas[i - 1], name, (struct terms){ 0 });
		free(name);
	}
	for (size_t i = 0; i < COUNT(cas); i++)
		for (size_t j = 0; j < COUNT(cas); j++)
			certify_often(cas[i], cas[j], (char)('a' + j), 0, 8);
	world->signer = world_add_signer(world, cas[3], "deep", (struct terms){ 0 });
	world_publish(world);
	set_aia(world->signer, WORLD_BASE "nowhere.cer");
	expect(REASON_NONE, "");
	world->signer =
	    world_add_signer(world, world_add_ca(world, NULL, "stray", (struct terms){ 0 }),
		"stray", (struct terms){ .resources = WORLD_HOLDING });
	world_publish(world);
	expect(REASON_UNTRUSTED, "not a configured trust anchor");
}

/* The anchor, the registry and the decoys come before the holder, which has to be entered. */
TEST(a_search_enters_256_cas_and_no_more)
{
	struct member *below = world_add_ca(world, world->holder, "below", (struct terms){ 0 });
	struct member *decoy = world_add_ca(world, world->registry, "decoy", (struct terms){ 0 });

	world->signer = world_add_signer(world, below, "deep", (struct terms){ 0 });
	certify_often(world->registry, decoy, 'a', 1, 253);
	world_publish(world);
	set_aia(world->signer, WORLD_BASE "nowhere.cer");
	expect(REASON_NONE, "");
	certify_often(world->registry, decoy, 'a', 253, 254);
	world_publish_ca(world, world->registry);
	expect(REASON_FETCH_FAILED, "the issuer cannot be had");
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		LOOP_TEST(an_aia_that_names_its_own_certificate_leads_nowhere),
		LOOP_TEST(a_ca_that_has_issued_itself_is_no_anchor),
		LOOP_TEST(a_ring_of_two_cas_vouches_for_nothing),
		LOOP_TEST(a_search_through_a_thicket_of_loops_ends),
		LOOP_TEST(a_search_enters_256_cas_and_no_more),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
