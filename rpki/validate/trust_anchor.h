/* The trust anchors that an operator has configured. */
#ifndef RPKI_VALIDATE_TRUST_ANCHOR_H
#define RPKI_VALIDATE_TRUST_ANCHOR_H

#include "rpki/object/tal.h"

struct anchor {
	char *name; /* of the TAL file, without ".tal" */
	struct tal tal;

	char *stamp; /* the TAL file's modification time, or NULL */

	/* These are set by tracker_export(). */
	struct key_ids retired;
	bool is_multi_key;
	bool has_successor;      /* a verified one waits for its timer or for the operator */
	struct key_id successor; /* all zeroes if there is none */
};

/* All zeroes is none. */
struct anchors {
	struct anchor *at;
	size_t len, cap;
	struct strings warnings; /* about skipped lines, each with the path of its TAL */
};

/*
 * Adds a TAL file, or each *.tal in a folder.  Where a name is taken, the same key is left out, and
 * another key gets the start of its identifier added to the name.
 */
bool anchors_load(struct anchors *anchors, const char *path, bool may_be_empty, struct error *err);
void anchors_free(struct anchors *anchors);

#endif
