/* What an RRDP snapshot or delta says, set aside until all of it has been checked. */
#ifndef RPKI_FETCH_STAGING_H
#define RPKI_FETCH_STAGING_H

#include "rpki/fetch/replica.h"
#include "rpki/fetch/store_batch.h"

struct staging {
	struct replica *replica;
	bool is_snapshot;
	struct store_batch batch;
	uint64_t cost;    /* of the copy, once this is applied */
	struct buf bytes; /* room for one file */
};

/* The caller frees the staging even if this fails. */
bool staging_start(struct staging *staging, struct replica *replica, bool is_snapshot,
    struct error *err);
struct rrdp_handler staging_handler(struct staging *staging);

/* After a failure, the replica holds no version. */
bool staging_apply(struct staging *staging, struct error *err);
void staging_free(struct staging *staging);

#endif
