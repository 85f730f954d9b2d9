/*
 * Which key must have signed a notification, and its rotation (section 9.6 of the draft).  The
 * state holds "key", "next_key" and "retired_keys".  These functions change a state that the caller
 * has yet to commit.
 */
#ifndef IRRSIG_MIRROR_NRTM4_KEYS_H
#define IRRSIG_MIRROR_NRTM4_KEYS_H

#include "irrsig/mirror/target.h"

/* Reads `nrtm4-key`.  That key becomes the current one, unless a rotation has retired it. */
bool nrtm4_keys_configure(const struct target *target, json_t *state, struct error *err);

/* Verifies with the current key, or else with the next key, which then becomes the current one. */
bool nrtm4_keys_verify(json_t *state, struct span jws, struct buf *payload, bool *has_rotated,
    struct error *err);

/* Stores the key that a notification announces.  NULL withdraws an earlier announcement. */
void nrtm4_keys_announce(const struct target *target, json_t *state, const char *next_key);

#endif
