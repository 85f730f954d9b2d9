/* Where a manifest must lie, and where an anchor's certificate may. */
#include "rpki/validate/root.h"
#include "tests/support/signing.h"
#include "tests/support/tamper.h"

#define IN_WORLD(name) cmocka_unit_test_setup_teardown(name, with_world, without_world)

/* The CA's certificate names this repository and this manifest. */
static void
expect_fault(struct world *world, const char *repository, const char *manifest, const char *words)
{
	char *sia = xasprintf("caRepository;URI:%s,rpkiManifest;URI:%s", repository, manifest);
	const struct pubpoint *point;
	struct query *query;
	struct judge judge;

	tamper_extension(&world->holder->der, "subjectInfoAccess", sia);
	judge_open(&judge, world);
	query = judge_query(&judge);
	point = query_pubpoint(query, query_adopt(query, "ca", buf_span(&world->holder->der)));
	assert_error("the point", must(point->fault), REASON_REPOSITORY_INVALID, words);
	judge_close(&judge);
	free(sia);
}

TEST(a_manifest_counts_only_under_the_name_that_it_was_made_for)
{
	struct world *world = *state;
	struct buf bytes = { 0 };

	world_read(world, world->holder->cert->manifest, &bytes);
	world_write(world, WORLD_BASE "holder/other.mft", buf_span(&bytes));
	expect_fault(world, WORLD_BASE "holder/", WORLD_BASE "holder/other.mft",
	    "was made to be published as");
	buf_free(&bytes);
}

TEST(a_manifest_must_lie_in_the_publication_point)
{
	struct world *world = *state;

	expect_fault(world, WORLD_BASE "elsewhere/", world->holder->cert->manifest, "lies outside");
}

TEST(a_tal_falls_back_to_its_next_uri)
{
	const struct world *world = *state;
	struct tal tal = { .key = world->anchor->key };
	struct judge judge;

	judge_open(&judge, world);
	strings_add_once(&tal.uris, WORLD_BASE "missing.cer");
	strings_add_once(&tal.uris, world->registry->url);
	assert_non_null(root_of_tal(judge_query(&judge), &tal)->fault);
	strings_add_once(&tal.uris, world->anchor->url);
	assert_null(root_of_tal(judge_query(&judge), &tal)->fault);
	strings_free(&tal.uris);
	judge_close(&judge);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		IN_WORLD(a_manifest_counts_only_under_the_name_that_it_was_made_for),
		IN_WORLD(a_manifest_must_lie_in_the_publication_point),
		IN_WORLD(a_tal_falls_back_to_its_next_uri),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
