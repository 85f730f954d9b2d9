/* The objects of one source, in some 50 bytes each. */
#ifndef IRRSIG_DB_STORED_OBJECTS_H
#define IRRSIG_DB_STORED_OBJECTS_H

#include "sql/row.h"

struct stored_object {
	struct uuid id, digest;
	uint8_t status; /* enum status */
	bool is_seen;
};

/* All zeroes is an empty one. */
struct stored_objects {
	ARRAY(struct stored_object) list;
	uint32_t *slots; /* one more than an index; 0 is free */
	unsigned int bits;
	uint64_t multiplier;
};

/* NULL if there is none.  Threads may look side by side while nothing is added. */
struct stored_object *stored_objects_find(const struct stored_objects *objects,
    const struct uuid *id);

/* The id must be new.  The address holds until the next call. */
struct stored_object *stored_objects_add(struct stored_objects *objects, const struct uuid *id);
void stored_objects_free(struct stored_objects *objects);

#endif
