/*
 * Our copy of one RRDP server.  Each server has a store of its own, so that none can replace
 * another's files (RFC 8182 section 3.4.2).
 */
#ifndef RPKI_FETCH_REPLICA_H
#define RPKI_FETCH_REPLICA_H

#include "rpki/fetch/cache.h"
#include "rpki/fetch/http.h"
#include "rpki/fetch/notification.h"

struct replica {
	const struct cache *cache;
	struct hash server; /* of the notification's URL */
	int lock;

	/* All zeroes where there is no whole copy. */
	struct notification held;
	struct validators validators;
	time_t fetched;

	struct error disk_fault; /* of a snapshot or delta that did not fit, or REASON_NONE */
};

/*
 * Waits for the server's lock, and holds it until replica_close().  A wait that is cancelled fails
 * with REASON_FETCH_FAILED, and a fault of the cache with REASON_SYSTEM.  The flag may be NULL.
 */
bool replica_open(struct replica *replica, const struct cache *cache, const char *notify,
    const atomic_bool *is_cancelled, struct error *err);
void replica_close(struct replica *replica);

bool replica_exists(const struct cache *cache, const char *notify);

/* Records `held` and the two fields after it.  Until then, a changed copy is not whole. */
bool replica_save(const struct replica *replica, struct error *err);

/* Marks the copy as not whole on disk and in memory, so that a snapshot is due. */
void replica_forget(struct replica *replica);

/* Marks the copy as not whole if its file for this URI is damaged, so that a snapshot is due. */
void replica_check(struct replica *replica, const char *uri);

/* Fails with REASON_FETCH_FAILED. */
bool replica_read(const struct cache *cache, const char *notify, const char *uri, struct buf *out,
    struct error *err);

#endif
