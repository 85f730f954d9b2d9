/* A lab whose clock a test can move.  Each test gets a fresh copy, since keys are slow to make. */
#ifndef TESTS_SUPPORT_HIERARCHY_H
#define TESTS_SUPPORT_HIERARCHY_H

#include "irrsig/core/verify.h"
#include "rpki/ca/ca.h"
#include "tests/support/tamper.h"

/* Fails the test with the error's text. */
#define assert_done(ok, err)                                                                       \
	do {                                                                                       \
		if (!(ok))                                                                         \
			fail_msg("%s", (err)->text);                                               \
	} while (0)

#define HIERARCHY_TEST(name) cmocka_unit_test_setup(name, with_fresh_hierarchy)

struct path_text {
	char str[1024];
};

/*
 * with_hierarchy() sets up a group of tests, and without_world() ends it.  with_fresh_hierarchy()
 * sets up each test.  The state is a struct world.
 */
int with_hierarchy(void **state);
int with_fresh_hierarchy(void **state);

struct path_text hierarchy_path(const struct world *world, const char *name);

/* The CA reads the world's clock, and moves that clock on when it has to wait. */
struct ca *hierarchy_open(struct world *world, const char *name);
void hierarchy_sync(struct world *world, const char *name);

/* Sets the resources that the registry gives the holder. */
void hierarchy_set_resources(struct world *world, const char *text);

/* Returns a route for 192.0.2.0/24 and AS64496, signed by one of the holder's signers. */
struct buf hierarchy_sign(const struct world *world, const char *name, bool per_object);

/* Verifies the text with a new verifier that trusts each TAL in the lab, and returns the reason. */
enum reason hierarchy_verify(const struct world *world, const struct buf *text);

#endif
