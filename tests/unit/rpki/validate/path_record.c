/* The record of a valid path holds only for as long as a fresh validation would agree. */
#include "rpki/validate/path_record.h"
#include "tests/support/signing.h"
#include "tests/support/unit.h"

static struct buf record;
static time_t until;

static struct world *
recorded_world(const struct plan *plan)
{
	const struct claims none = { 0 };
	struct world *world = world_new(plan);
	struct query *query;
	struct judge judge;

	judge_open(&judge, world);
	query = judge_query(&judge);
	path_record_make(query,
	    path_find(query, query_certificate(query, world->signer->url), &none), &none, &record);
	judge_close(&judge);
	return world;
}

static bool
holds(const struct world *world, struct span bytes)
{
	struct judge judge;
	struct buf stamps = { 0 };
	bool is_valid;

	judge_open(&judge, world);
	is_valid =
	    path_record_check(judge_query(&judge), world->signer->url, bytes, &until, &stamps);
	assert_int_equal(stamps.len, is_valid ? 3 * sizeof(struct manifest_stamp) : 0);
	buf_free(&stamps);
	judge_close(&judge);
	return is_valid;
}

TEST(it_outlasts_new_manifests_above_the_signers_ca)
{
	struct world *world = recorded_world(NULL);

	assert_true(holds(world, buf_span(&record)));
	assert_int_equal(until, world->next_update);
	world->next_update -= DAY;
	world_publish_ca(world, world->registry);
	assert_true(holds(world, buf_span(&record)));
	assert_int_equal(until, world->next_update);
	world_free(world);
}

TEST(it_ends_with_a_revocation_or_a_new_certificate_at_any_level)
{
	for (size_t level = 0; level < 4; level++)
		for (int revokes = 0; revokes <= (level > 0); revokes++) {
			struct world *world = recorded_world(NULL);
			struct member *member = &world->members[level];

			if (revokes)
				world_revoke(world, member);
			else
				world_reissue(world, member, (struct terms){ .resources = "AS1" });
			world_publish_ca(world, level > 0 ? member->issuer : member);
			assert_false(holds(world, buf_span(&record)));
			world_free(world);
		}
}

TEST(it_ends_when_any_file_of_the_path_is_missing)
{
	struct world *world = recorded_world(NULL);
	struct buf bytes = { 0 };

	for (size_t level = 0; level < 4; level++) {
		const struct member *member = &world->members[level];
		const char *const urls[] = { member->url, member->instance.manifest_url,
			member->instance.crl_url };

		for (size_t i = 0; i < (member->is_ca ? COUNT(urls) : 1); i++) {
			world_read(world, urls[i], &bytes);
			world_remove(world, urls[i]);
			assert_false(holds(world, buf_span(&record)));
			world_write(world, urls[i], buf_span(&bytes));
			assert_true(holds(world, buf_span(&record)));
		}
	}
	buf_free(&bytes);
	world_free(world);
}

TEST(it_holds_only_within_the_dates_of_its_files)
{
	static const struct plan plans[] = {
		{ .registry.not_after = WORLD_NOW + DAY },
		{ .holder.not_after = WORLD_NOW + DAY },
		{ .signer.not_after = WORLD_NOW + DAY },
	};

	for (size_t i = 0; i < COUNT(plans); i++) {
		struct world *world = recorded_world(&plans[i]);

		world->now = WORLD_NOW + DAY;
		assert_true(holds(world, buf_span(&record)));
		assert_int_equal(until, world->now);
		world->now++;
		assert_false(holds(world, buf_span(&record)));
		world->now = WORLD_NOW - 2 * DAY;
		assert_false(holds(world, buf_span(&record)));
		world_free(world);
	}
}

TEST(it_ends_when_its_anchor_is_no_longer_trusted)
{
	struct world *world = recorded_world(NULL);
	struct member *other = world_add_ca(world, NULL, "other", (struct terms){ 0 });

	world_publish_ca(world, other);
	world_trust(world, other);
	assert_false(holds(world, buf_span(&record)));
	world_free(world);
}

TEST(a_path_that_is_not_valid_gets_none_and_a_cut_one_does_not_hold)
{
	struct world *world = recorded_world(&(struct plan){ .signer.not_after = WORLD_NOW - 1 });

	assert_int_equal(record.len, 0);
	world_free(world);
	world = recorded_world(NULL);
	for (size_t len = 0; len < record.len; len += 7)
		assert_false(holds(world, span_head(buf_span(&record), len)));
	world_free(world);
}

static int
release(void **state __attribute__((unused)))
{
	buf_free(&record);
	return 0;
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(it_outlasts_new_manifests_above_the_signers_ca),
		cmocka_unit_test(it_ends_with_a_revocation_or_a_new_certificate_at_any_level),
		cmocka_unit_test(it_ends_when_any_file_of_the_path_is_missing),
		cmocka_unit_test(it_holds_only_within_the_dates_of_its_files),
		cmocka_unit_test(it_ends_when_its_anchor_is_no_longer_trusted),
		cmocka_unit_test(a_path_that_is_not_valid_gets_none_and_a_cut_one_does_not_hold),
	};

	return cmocka_run_group_tests(tests, NULL, release);
}
