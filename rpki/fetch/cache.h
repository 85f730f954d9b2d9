/*
 * The folder of fetched files, which several processes may share.  Files are named by hashes, and
 * replaced atomically.  Any of them may be lost, damaged or put in another's place, and is then as
 * good as never fetched.
 */
#ifndef RPKI_FETCH_CACHE_H
#define RPKI_FETCH_CACHE_H

#include "base/json.h"
#include "rpki/fetch/sweep.h"

/* Fails unless the disk would take an RPKI file of any size. */
bool cache_check_room(const struct cache *cache, struct error *err);

/* Makes a folder for a transfer, and returns its path for the caller to free. */
char *cache_scratch(const struct cache *cache, struct error *err);

/* NULL if there is none.  Reading counts as use. */
json_t *cache_read_record(const struct cache *cache, enum cache_area area, const struct hash *name);
bool cache_read_object(const struct cache *cache, const struct hash *hash, struct buf *out);
bool cache_has_object(const struct cache *cache, const struct hash *hash);

/* A failure to write is only a notice.  The record is released. */
void cache_write_record(const struct cache *cache, enum cache_area area, const struct hash *name,
    json_t *record);
void cache_write_object(const struct cache *cache, struct span bytes);

/* The same two for bytes that are too many for a record. */
bool cache_read_bytes(const struct cache *cache, enum cache_area area, const struct hash *name,
    struct buf *out);
void cache_write_bytes(const struct cache *cache, enum cache_area area, const struct hash *name,
    struct span bytes);

bool cache_is_empty(const struct cache *cache, enum cache_area area);

/* Marks a file or folder as used now. */
void cache_touch(const struct cache *cache, const char *path);

#endif
