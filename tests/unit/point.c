/* Where a manifest must lie, and where an anchor's certificate may. */
#include "rpki/fetch/mirror.h"
#include "rpki/validate/query.h"
#include "tests/support/tamper.h"

#define IN_WORLD(name) cmocka_unit_test_setup_teardown(name, with_world, without_world)

static void
replace(char **url, const char *with)
{
	free(*url);
	*url = xstrdup(with);
}

static void
expect_fault(const struct world *world, const char *words)
{
	struct fetcher *mirror = mirror_new(world->mirror);
	struct pubpoint *point =
	    pubpoint_load(world->holder->cert, mirror, clock_showing(&world->now));

	assert_error("the point", &point->fault, REASON_REPOSITORY_INVALID, words);
	pubpoint_free(point);
	mirror->free(mirror);
}

/* The CA's certificate now names another place, and the old manifest is copied there. */
static void
move_manifest(struct world *world, const char *url)
{
	struct buf bytes = { 0 };

	world_read(world, world->holder->cert->manifest, &bytes);
	world_write(world, url, buf_span(&bytes));
	replace(&world->holder->cert->manifest, url);
	buf_free(&bytes);
}

TEST(a_manifest_counts_only_under_the_name_that_it_was_made_for)
{
	move_manifest(*state, WORLD_BASE "holder/other.mft");
	expect_fault(*state, "was made to be published as");
}

TEST(a_manifest_must_lie_in_the_publication_point)
{
	struct world *world = *state;

	replace(&world->holder->cert->repository, WORLD_BASE "elsewhere/");
	expect_fault(world, "lies outside");
}

TEST(a_tal_falls_back_to_its_next_uri)
{
	const struct world *world = *state;
	const struct anchors none = { 0 };
	struct fetcher *mirror = mirror_new(world->mirror);
	struct tree *tree = tree_new(&none, mirror, clock_showing(&world->now));
	struct tal tal = { .key = world->anchor->key };

	strings_add_once(&tal.uris, WORLD_BASE "missing.cer");
	strings_add_once(&tal.uris, world->registry->url);
	assert_non_null(tree_root(tree, "a", &tal)->fault);
	strings_add_once(&tal.uris, world->anchor->url);
	assert_null(tree_root(tree, "a", &tal)->fault);
	strings_free(&tal.uris);
	tree_free(tree);
	mirror->free(mirror);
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
