/*
 * The RPKI that all targets share.  Its keys are the same in every run, so that an input that is
 * kept means the same later.
 *
 * The fuzzing programs are linked with --wrap for each function that has a STAND_IN.
 */
#ifndef TESTS_FUZZ_FIXTURE_H
#define TESTS_FUZZ_FIXTURE_H

#include "irrsig/core/verify.h"
#include "tests/fuzz/target.h"
#include "tests/support/world.h"

#define STAND_IN(function) __asm__("__wrap_" #function)
#define ORIGINAL(function) __asm__("__real_" #function)

struct fixture {
	struct world *world;

	/* The world's signer has all of WORLD_HOLDING, and these two a part each. */
	struct member *prefix_signer, *origin_signer;

	struct trust_config config;
	struct trust *trust; /* offline */
};

/* Made at the first call, and removed when the program exits. */
const struct fixture *fixture(void);

/* Adds the member's signature to the object in `text`. */
void fixture_sign(const struct member *member, struct sign_config how, struct buf *text);

#endif
