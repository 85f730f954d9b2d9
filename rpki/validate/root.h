/* The tops of the paths: each anchor's current keys, and their certificates (RFC 8630). */
#ifndef RPKI_VALIDATE_ROOT_H
#define RPKI_VALIDATE_ROOT_H

#include "rpki/validate/query.h"

/* Anchors are numbered from 0. */
size_t root_anchor_count(const struct query *query);

/* The anchor's keys as of its last update.  This fetches nothing. */
const struct anchor_keys *root_latest_keys(struct query *query, size_t anchor);

/* The same, after an update if one is due.  NULL if that is pending. */
const struct anchor_keys *root_current_keys(struct query *query, size_t anchor);

/*
 * Returns the node of one of those keys.  If its certificate cannot be fetched, the node has a
 * fault and no anchor.
 */
const struct path_node *root_of_key(struct query *query, const struct anchor_keys *keys,
    const struct anchor *key);

/* The same for a TAL that need not be a configured one. */
const struct path_node *root_of_tal(struct query *query, const struct tal *tal);

/*
 * Returns the publication point of an anchor's key, or NULL if the key cannot be validated.  A key
 * roll goes only by what the repository says now, so an old copy counts as a failure.
 */
const struct pubpoint *root_fresh_pubpoint(struct query *query, const struct path_node *root,
    struct error *err);

/* Returns the anchor key with this identifier and sets `keys`, or returns NULL. */
const struct anchor *root_find_key(struct query *query, const struct key_id *id,
    const struct anchor_keys **keys);

/*
 * Does the updates that are due.  If `never_waits`, other threads do them side by side, unless we
 * are offline.
 */
void root_start_updates(struct validator *validator, bool never_waits);

/* Waits for those that are under way, for `seconds` at most. */
void root_await_updates(struct validator *validator, time_t seconds);

#endif
