/* What an RRDP snapshot or delta says, set aside until all of it has been checked. */
#ifndef RPKI_FETCH_STAGING_H
#define RPKI_FETCH_STAGING_H

#include "rpki/fetch/replica.h"

struct staging {
	struct replica *replica;
	bool is_snapshot;
	char *folder;
	int files;                /* the open folder of the staged files, or -1 */
	ARRAY(struct hash) names; /* of the staged files */
	uint64_t cost;            /* of the copy, once this is applied */
	struct buf bytes;         /* room for one file */
};

/* The caller frees the staging even if this fails. */
bool staging_start(struct staging *staging, struct replica *replica, bool is_snapshot,
    struct error *err);
struct rrdp_handler staging_handler(struct staging *staging);

/* After a failure, the replica holds no version. */
bool staging_apply(struct staging *staging, struct error *err);

/* In a hurry, a folder with many files is left for the cache's sweep to remove. */
void staging_free(struct staging *staging, bool is_in_hurry);

#endif
