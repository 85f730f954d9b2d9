/* Replacing the stored VRPs with a list.  Only the differences are written. */
#ifndef IRRSIG_ROA_LOAD_H
#define IRRSIG_ROA_LOAD_H

#include "irrsig/roa/vrp.h"
#include "sql/db.h"

struct roa_load {
	struct db *db;
	const char *name;  /* of the file, for messages */
	struct vrps *vrps; /* as vrps_normalize() leaves them; the load sets their marks */
	time_t now, fresh_until;
	bool force; /* allows it to delete most of the stored VRPs */

	/* The load sets these. */
	int32_t generation;
	uint64_t changes; /* additions and deletions */
};

/* Starts a transaction, which the caller commits or rolls back. */
bool roa_load(struct roa_load *load, struct error *err);

#endif
