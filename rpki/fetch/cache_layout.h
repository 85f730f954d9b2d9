/* Where the cache keeps each kind of file, and the locks that go with them. */
#ifndef RPKI_FETCH_CACHE_LAYOUT_H
#define RPKI_FETCH_CACHE_LAYOUT_H

#include "base/cancel.h"
#include "base/error.h"
#include "base/hash.h"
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

/* These two return a path for the caller to free. */
char *cache_area_folder(const struct cache *cache, enum cache_area area);
char *cache_path(const struct cache *cache, enum cache_area area, const struct hash *name);

/* Waits for the lock of a name, which no other name shares.  Closing *fd releases it. */
bool cache_lock(const struct cache *cache, enum cache_area area, const struct hash *name, int *fd,
    struct error *err);

/* The same, but the wait fails once *is_cancelled, which may be NULL, turns true. */
bool cache_lock_or_cancel(const struct cache *cache, enum cache_area area, const struct hash *name,
    const atomic_bool *is_cancelled, int *fd, struct error *err);

/* The same, but fails where it would have to wait. */
bool cache_try_lock(const struct cache *cache, enum cache_area area, const struct hash *name,
    int *fd);

/* What a file of this length takes on disk. */
uint64_t cache_cost(uint64_t len);

#endif
