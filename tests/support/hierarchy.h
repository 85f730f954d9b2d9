/* A lab whose clock a test can move.  Each test gets a fresh copy, since keys are slow to make. */
#ifndef TESTS_SUPPORT_HIERARCHY_H
#define TESTS_SUPPORT_HIERARCHY_H

#include "irrsig/verify.h"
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

/* For the group, which ends with without_world(); and for each test.  The state is a world. */
int with_hierarchy(void **state);
int with_fresh_hierarchy(void **state);

struct path_text hierarchy_path(const struct world *world, const char *name);

/* The CA reads the world's clock, and moves that clock on when it has to wait. */
struct ca *hierarchy_open(struct world *world, const char *name);
void hierarchy_sync(struct world *world, const char *name);

/* Sets the resources that the registry gives the holder. */
void hierarchy_set_resources(struct world *world, const char *text);

/* A route for 192.0.2.0/24 and AS64496, signed by a signer of the holder. */
struct buf hierarchy_sign(const struct world *world, const char *name, bool per_object);

/* The verdict of a verifier that has seen nothing before, under each TAL in the lab. */
enum reason hierarchy_verify(const struct world *world, const struct buf *text);

#endif
