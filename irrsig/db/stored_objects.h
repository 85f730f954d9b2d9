/*
 * What an import must know of each object of one source, found by the object's id.  A source has
 * millions of objects, so they lie in one array and take some 50 bytes each.
 */
#ifndef IRRSIG_DB_STORED_OBJECTS_H
#define IRRSIG_DB_STORED_OBJECTS_H

#include "base/hash_index.h"
#include "sql/row.h"

struct stored_object {
	struct uuid id, digest;
	uint32_t class_position; /* in the import's table of classes, unless it is malformed */
	uint8_t status;          /* enum status */
	bool is_unwanted;        /* its class is no longer kept */
	bool is_old;             /* the source has had it for long */
	bool is_seen;            /* the dump has an object with this id */
	bool has_row;            /* its last such object differs from the stored one */
	uint8_t seen_status;     /* of that object */
};

/* All zeroes is an empty set. */
struct stored_objects {
	ARRAY(struct stored_object) list;
	struct hash_index index;
};

/* Returns NULL if the id is unknown.  Several threads may call this while nothing is added. */
struct stored_object *stored_objects_find(const struct stored_objects *objects,
    const struct uuid *id);

/* The id must be new.  The result is valid until the next object is added. */
struct stored_object *stored_objects_add(struct stored_objects *objects, const struct uuid *id);
void stored_objects_free(struct stored_objects *objects);

#endif
