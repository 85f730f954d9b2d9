/* Applying additions and deletions to a source, in their order and in one transaction. */
#ifndef IRRSIG_DB_CHANGES_H
#define IRRSIG_DB_CHANGES_H

#include "irrsig/db/intake.h"

struct change {
	bool is_deletion;
	size_t start, len; /* of its object in the text */
};

/* All zeroes is an empty list. */
struct changes {
	ARRAY(struct change) list;
	struct buf text;
	bool may_be_dummified; /* they come from a feed that is known to remove all signatures */
};

/* For a deletion, the text needs only the object's class and key. */
void changes_add(struct changes *changes, bool is_deletion, struct span text);

/* The key is written as in NRTM 4: a route's is its prefix followed by its origin. */
void changes_add_deletion(struct changes *changes, struct span class_name, struct span key);

/*
 * A fault before its origin hides a route's key from the parser, but not from the registry.  So a
 * change of such a route also ends the version that had the key.  This gives the shortest object
 * with that key, or returns false if there is no such case.
 */
bool changes_find_lost_key(const struct object *object, struct buf *text);

void changes_free(struct changes *changes);

/*
 * Verifies the objects, and stores them in a transaction that the caller commits.  It fails unless
 * the source is still at `generation`, and moves it on by one.
 */
bool changes_store(const struct changes *changes, const struct intake_options *options,
    int32_t generation, size_t jobs, struct error *err);

#endif
