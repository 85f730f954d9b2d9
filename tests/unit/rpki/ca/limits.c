/* Tests each limit of a CA, at its value and just above it. */
#include <stdlib.h>
#include <string.h>

#include "rpki/ca/anchor_roll.h"
#include "rpki/ca/cert_request.h"
#include "rpki/ca/rollover.h"
#include "rpki/ca/state.h"
#include "tests/support/hierarchy.h"

static struct error err;

/* A long RRDP URL pads the request to `size`.  If the size is allowed, that URL is refused. */
static void
expect_request(struct world *world, size_t size, const char *words)
{
	struct cert_order order = instance_order(&world->holder->instance);
	struct buf url = { 0 }, der = { 0 };
	struct grant grant = { 0 };

	memset(buf_room(&url, size), 'a', size);
	for (url.len = size / 2; der.len != size; url.len += size - der.len) {
		order.notify = span_dup(buf_span(&url));
		assert_done(cert_request_make(&order, &der, &err), &err);
		free((char *)order.notify);
	}
	assert_refused(cert_request_read(buf_span(&der), &grant, &err), &err, words);
	grant_free(&grant);
	buf_free(&der);
	buf_free(&url);
}

TEST(a_certificate_request_may_have_1_mib)
{
	expect_request(*state, MIB, "not an https URL");
	expect_request(*state, MIB + 1, "not a PKCS #10 request");
}

/* The keys are made up, by changing a byte of a real one's modulus. */
static void
set_grants(struct world *world, size_t count)
{
	struct ca *ca = hierarchy_open(world, "registry");
	struct ca_child *child = &ca->children.at[0];
	struct buf spki = { 0 };

	key_print_spki(world_key(0), &spki);
	while (child->grants.len < count) {
		struct grant *grant = PUSH(&child->grants);

		spki.ptr[spki.len / 2] = (char)child->grants.len;
		grant->key = must(key_from_der(buf_span(&spki), &err));
		grant->class_name = xstrdup("gone");
		grant->repository = xstrdup(WORLD_BASE);
		grant->manifest = xstrdup(WORLD_BASE "a.mft");
	}
	assert_done(state_save(ca, &err), &err);
	buf_free(&spki);
	ca_close(ca);
}

/* A rollover asks the parent for one key more. */
static bool
rolls_over(struct world *world, size_t keys_before)
{
	struct ca *ca;
	bool ok;

	set_grants(world, keys_before);
	ca = hierarchy_open(world, "holder");
	ok = rollover_start(ca, &err);
	ca_close(ca);
	return ok;
}

TEST(a_child_may_have_64_keys)
{
	assert_done(rolls_over(*state, 63), &err);
	assert_int_equal(with_fresh_hierarchy(state), 0);
	assert_refused(rolls_over(*state, 64), &err, "1203");
}

/* All keys but the last are copies of the first. */
static void
expect_anchor_keys(struct world *world, enum tak_style style, size_t most)
{
	struct ca *ca = hierarchy_open(world, "anchor");

	assert_done(anchor_start_taks(ca, style, &err), &err);
	while (ca->branches.len < most - 1) {
		struct branch *copy = PUSH(&ca->branches);

		copy->stage = STAGE_NEW;
		copy->instance.key = key_copy(ca->branches.at[0].instance.key);
	}
	assert_done(anchor_add_key(ca, &err), &err);
	assert_refused(anchor_add_key(ca, &err), &err, "retire one first");
	ca_close(ca);
}

TEST(an_anchor_may_have_two_keys_or_16_under_multi_key)
{
	expect_anchor_keys(*state, TAK_STYLE_TIMED, 2);
	expect_anchor_keys(*state, TAK_STYLE_MULTI_KEY, 16);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_certificate_request_may_have_1_mib),
		HIERARCHY_TEST(a_child_may_have_64_keys),
		HIERARCHY_TEST(an_anchor_may_have_two_keys_or_16_under_multi_key),
	};

	return cmocka_run_group_tests(tests, with_hierarchy, without_world);
}
