/* Manifests (RFC 9286). */
#ifndef RPKI_OBJECT_MANIFEST_H
#define RPKI_OBJECT_MANIFEST_H

#include "rpki/object/cms.h"

struct manifest_entry {
	char *name;
	struct hash hash;
};

struct manifest {
	struct cms *cms;
	struct serial number;
	time_t this_update, next_update;
	ARRAY(struct manifest_entry) files; /* sorted by name */
	unsigned int quirks;
};

/* Decodes a manifest, and checks each rule that needs no other object. */
struct manifest *manifest_parse(struct span bytes, struct error *err);
void manifest_free(struct manifest *manifest);

/* NULL if the name is not listed. */
const struct manifest_entry *manifest_find(const struct manifest *manifest, const char *name);

/* Appends the eContent of a new manifest. */
void manifest_encode(uint64_t number, time_t this_update, time_t next_update,
    const struct manifest_entry *files, size_t count, struct buf *out);

#endif
