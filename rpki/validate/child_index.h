/*
 * The keys and resources of the CAs on one manifest, so that a search need not read them all.  It
 * only says where to look: whatever it points to is validated like any other certificate.
 */
#ifndef RPKI_VALIDATE_CHILD_INDEX_H
#define RPKI_VALIDATE_CHILD_INDEX_H

#include "rpki/validate/pubpoint.h"

struct child_index {
	struct value value;
	struct hash manifest; /* that it was made for */
	ARRAY(struct index_row) rows;
};

/* Positions on a manifest. */
struct positions {
	size_t *at;
	size_t len, cap;
};

/*
 * Reads only the certificates that neither `previous` nor the cache has indexed, and by rsync
 * only if the CA has no RRDP server.  The point must have no fault.  The caller releases the
 * result.
 */
struct child_index *child_index_load(const struct pubpoint *point, struct fetcher *fetcher,
    enum fetch_mode mode, const struct child_index *previous, struct fetch_report *report);

/* Adds the CAs that may hold the range, or all if that is NULL. */
void child_index_find_holders(const struct child_index *index, const struct range *range,
    struct positions *found);

/* Adds the CAs that may have the key. */
void child_index_find_key(const struct child_index *index, const struct key_id *id,
    struct positions *found);

#endif
