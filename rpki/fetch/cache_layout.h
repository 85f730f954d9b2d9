/* Where the cache keeps each kind of entry, and the locks that go with them. */
#ifndef RPKI_FETCH_CACHE_LAYOUT_H
#define RPKI_FETCH_CACHE_LAYOUT_H

#include "base/cancel.h"
#include "base/notice.h"
#include "base/time.h"
#include "rpki/fetch/store.h"

/* The kinds of entry in the stores.  Their numbers are on disk. */
enum cache_kind {
	CACHE_HOST,          /* when a host or URL has timed out, as an int64_t */
	CACHE_URL,           /* a struct url_record, and then two strings: the HTTP validators */
	CACHE_OBJECT,        /* a file, by its own hash */
	CACHE_PUBPOINT,      /* a string that orders a CA's manifests, and then its last good one */
	CACHE_INDEX,         /* an index of the children of a large CA */
	CACHE_REPLICA_FILE,  /* only the store of an RRDP server has this kind and the next */
	CACHE_REPLICA_STATE, /* the copy is whole only while this entry is there */
};

/* What a URL last gave, and when. */
struct url_record {
	struct hash object;
	int64_t fetched;
};

void url_record_print(const struct url_record *record, const char *etag, const char *last_modified,
    struct buf *out);

struct cache {
	char *folder;
	char *v1_folder; /* NULL unless there is a cache of version 1 */
	uint64_t max_size;
	struct clock clock;
	struct notices notices;
	struct store *records; /* all entries but those of the RRDP servers */
	struct open_replicas *replicas;
};

/* Sets the cache up below a state folder, and changes no file. */
void cache_init(struct cache *cache, const char *state, uint64_t max_size, struct clock clock,
    struct notices notices);
void cache_free(struct cache *cache);

/* Makes the folders, and checks that they can be written. */
bool cache_prepare(const struct cache *cache, struct error *err);

/* Makes a folder for a transfer, and returns its path for the caller to free. */
char *cache_scratch(const struct cache *cache, struct error *err);

/* Marks a file or folder as used now. */
void cache_touch(const struct cache *cache, const char *path);

/* Returns the store of an RRDP server, for the caller to release.  This counts as use. */
struct store *cache_replica(const struct cache *cache, const struct hash *server);

/* Closes the stores of the RRDP servers, so that the disk can free those that are removed. */
void cache_close_replicas(const struct cache *cache);

/*
 * Waits for the lock of an RRDP server's store, or of the records if `server` is NULL.  Closing *fd
 * releases it.  The wait fails once *is_cancelled, which may be NULL, turns true.
 */
bool cache_lock(const struct cache *cache, const struct hash *server,
    const atomic_bool *is_cancelled, int *fd, struct error *err);

/* Tells other processes which records we have used, if they lack a use from before this time. */
void cache_save_marks(const struct cache *cache, time_t before);

#endif
