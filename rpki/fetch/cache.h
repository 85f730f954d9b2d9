/*
 * The folder of fetched files, which several processes may share.  Files are named by hashes, and
 * replaced atomically.  Any of them may be lost, damaged or put in another's place, and is then as
 * good as never fetched.
 */
#ifndef RPKI_FETCH_CACHE_H
#define RPKI_FETCH_CACHE_H

#include "base/cancel.h"
#include "base/hash.h"
#include "base/json.h"
#include "base/notice.h"
#include "base/time.h"

enum cache_area {
	CACHE_SCRATCH,   /* transfers under way */
	CACHE_HOSTS,     /* a record of each host or URL that has timed out */
	CACHE_URLS,      /* a record of what each URL last gave */
	CACHE_RRDP,      /* a folder for each RRDP server */
	CACHE_OBJECTS,   /* files, by their own hash */
	CACHE_PUBPOINTS, /* a record of each CA's last good manifest */
	CACHE_INDEXES,   /* an index of the children of each large CA */
};
#define CACHE_AREA_COUNT (CACHE_INDEXES + 1)

/* In an RRDP server's folder.  The copy is whole only while this file is there. */
#define REPLICA_STATE "state.json"

struct cache {
	char *folder;
	uint64_t max_size;
	struct clock clock;
	struct notices notices;
};

/* Sets the cache up below a state folder, and touches no file. */
void cache_init(struct cache *cache, const char *state, uint64_t max_size, struct clock clock,
    struct notices notices);
void cache_free(struct cache *cache);

/* Makes the folders, and checks that they can be written. */
bool cache_prepare(const struct cache *cache, struct error *err);

/* Fails unless the disk would take an RPKI file of any size. */
bool cache_check_room(const struct cache *cache, struct error *err);

/* These two return a path for the caller to free. */
char *cache_path(const struct cache *cache, enum cache_area area, const struct hash *name);
char *cache_scratch(const struct cache *cache, struct error *err);

/* Waits for the lock of a name, which no other name shares.  Closing *fd releases it. */
bool cache_lock(const struct cache *cache, enum cache_area area, const struct hash *name, int *fd,
    struct error *err);

/* The same, but the wait fails once *is_cancelled, which may be NULL, turns true. */
bool cache_lock_or_cancel(const struct cache *cache, enum cache_area area, const struct hash *name,
    const atomic_bool *is_cancelled, int *fd, struct error *err);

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

/* What a file of this length takes on disk. */
uint64_t cache_cost(uint64_t len);

/* Accounts for growth.  Drops what has long been unused, and more if the cache is full. */
void cache_charge(const struct cache *cache, uint64_t cost);

#endif
