/* Trust anchor key rolls in a test RPKI.  Each change is published at once. */
#ifndef TESTS_SUPPORT_SUCCESSION_H
#define TESTS_SUPPORT_SUCCESSION_H

#include "rpki/object/tak.h"
#include "tests/support/world.h"

#define TAK_NAME "anchor.tak"

/* A list for succession_list(). */
#define ANCHORS(...) ((struct member *const[]){ __VA_ARGS__, NULL })

/* Publishes all anew, good for 300 days, so that a test need only move the world's `now`. */
void succession_prepare(struct world *world);

/* Another key of the world's anchor, which certifies the same registry (RFC 9691 section 5). */
struct member *succession_add_key(struct world *world, const char *name);

/* For the caller to free.  NULL gives an empty one. */
struct tal succession_locator(const struct member *anchor);

/* The eContent of a CA's TAK, as given or as encoded.  The second frees `tak`. */
void succession_sign(struct world *world, struct member *ca, const char *name, struct span content);
void succession_publish(struct world *world, struct member *ca, struct tak *tak);

/* A TAK of RFC 9691 under `current`.  The other two may be NULL. */
void succession_announce(struct world *world, struct member *current,
    const struct member *predecessor, const struct member *successor);

/* Both TAKs of a roll (RFC 9691 section 6.2). */
void succession_begin(struct world *world, struct member *from, struct member *to);

/* A TAK of draft 05.  `revoked` may be NULL. */
void succession_list(struct world *world, struct member *anchor, struct member *const *current,
    struct member *const *revoked);

/* Removes the anchor's certificate and repository, until it is next published. */
void succession_delete(const struct world *world, const struct member *anchor);

#endif
