/*
 * The changes since a dump was made, which are applied to it while it is loaded.  So the database
 * never sees an old version of an object, or an object that has since been deleted.
 */
#ifndef IRRSIG_MIRROR_NRTM3_OVERLAY_H
#define IRRSIG_MIRROR_NRTM3_OVERLAY_H

#include "base/table.h"
#include "canon/object.h"
#include "irrsig/mirror/nrtm3.h"

/* Set the target, and zero the rest. */
struct overlay {
	const struct target *target;
	size_t foreign_count; /* of the changes that were left out */
	struct table changes; /* the last one of each object */
	size_t size;
	struct object scratch;
};

/* A handler of NRTM 3 operations, with the overlay as `arg`. */
bool overlay_add(const struct nrtm3_operation *operation, void *arg, struct error *err);

/* Makes the reader give the new version of a changed object, and skip a deleted one. */
void overlay_attach(struct overlay *overlay, struct reader *reader);

/* Loads the objects that no reader has met. */
bool overlay_load_rest(const struct overlay *overlay, struct target *target, struct error *err);

void overlay_free(struct overlay *overlay);

#endif
