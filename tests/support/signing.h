/* Signing and verifying under a test RPKI, at the world's `now`. */
#ifndef TESTS_SUPPORT_SIGNING_H
#define TESTS_SUPPORT_SIGNING_H

#include "irrsig/core/verify.h"
#include "tests/support/world.h"

/* A verifier whose clock follows the world's.  It must stay where it is while it is open. */
struct judge {
	struct trust_config config;
	struct trust *trust;
	struct verdict verdict;
};

void judge_open(struct judge *judge, const struct world *world);
void judge_close(struct judge *judge);

/* Starts a query of the judge's validator, which lasts until the next verdict. */
struct query *judge_query(struct judge *judge);

/* The text is one object.  The verdict points into it, and holds until the next call. */
const struct verdict *judge_text(struct judge *judge, struct span text);

/* Writes the member's key and certificate to the world's folder, as signer.key and signer.cer. */
void signing_export(const struct world *world, const struct member *member);

/* Adds the member's signature to the object in `text`.  `expires` may be 0. */
void signing_add(const struct world *world, const struct member *member, time_t expires,
    struct buf *text);

/* The same with any settings but those of the key. */
void signing_add_as(const struct world *world, const struct member *member, struct sign_config how,
    struct buf *text);

#endif
