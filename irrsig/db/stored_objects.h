/* The objects of one source, in some 50 bytes each. */
#ifndef IRRSIG_DB_STORED_OBJECTS_H
#define IRRSIG_DB_STORED_OBJECTS_H

#include "sql/row.h"

struct resident {
	struct uuid id, digest;
	uint8_t status; /* enum status */
	bool is_seen;
};

/* All zeroes is an empty one. */
struct census {
	ARRAY(struct resident) residents;
	uint32_t *slots; /* one more than an index; 0 is free */
	unsigned int bits;
	uint64_t multiplier;
};

/* NULL if there is none.  Threads may look side by side while nothing is added. */
struct resident *census_find(const struct census *census, const struct uuid *id);

/* The id must be new.  The address holds until the next call. */
struct resident *census_add(struct census *census, const struct uuid *id);
void census_free(struct census *census);

#endif
