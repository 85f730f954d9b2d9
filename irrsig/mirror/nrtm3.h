/* The client of NRTM version 3. */
#ifndef IRRSIG_MIRROR_NRTM3_H
#define IRRSIG_MIRROR_NRTM3_H

#include "irrsig/mirror/nrtm3_parser.h"
#include "irrsig/mirror/target.h"

struct nrtm3_query {
	uint64_t serial; /* the last one that we have; it advances with each operation */
	uint64_t newest; /* the server's serial, after NRTM3_AHEAD */
	bool (*handle)(const struct nrtm3_operation *operation, void *arg, struct error *err);

	/* Called often, also while the server is silent.  It may be NULL. */
	bool (*tick)(void *arg, struct error *err);
	void *arg;
};

/* Reads all later operations.  It never returns NRTM3_MORE or NRTM3_TOO_MANY. */
enum nrtm3_result nrtm3_query(const struct target *target, struct nrtm3_query *query,
    struct error *err);

/* Commits the operations that follow the state's "serial", also those before a failure. */
enum nrtm3_result nrtm3_follow(struct target *target, uint64_t *newest, struct error *err);

#endif
