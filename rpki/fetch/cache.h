/*
 * The folder of fetched files, which several processes may share.  Any entry may be lost, damaged
 * or put in another's place, and is then as good as never fetched.  These calls are for the store
 * of records; replica.h has those for the RRDP servers.
 */
#ifndef RPKI_FETCH_CACHE_H
#define RPKI_FETCH_CACHE_H

#include "rpki/fetch/sweep.h"

struct cache_entry {
	struct store_name name;
	struct span bytes;

	/* If set, it decides under the lock whether `bytes` may take the place of what is held. */
	bool (*may_replace)(const struct cache *cache, struct span held, struct span bytes);
};

/* Fails unless the disk would take an RPKI file of any size. */
bool cache_check_room(const struct cache *cache, struct error *err);

/* Reading counts as use. */
bool cache_read(const struct cache *cache, enum cache_kind kind, const struct hash *name,
    struct buf *out);
bool cache_read_object(const struct cache *cache, const struct hash *hash, struct buf *out);
bool cache_has_object(const struct cache *cache, const struct hash *hash);

/* An entry that already has these bytes is only marked as used.  A failure is only a notice. */
void cache_write(const struct cache *cache, const struct cache_entry *entries, size_t count);

bool cache_has_replicas(const struct cache *cache);

#endif
