/* The trust anchors that an operator has configured. */
#ifndef RPKI_ANCHOR_H
#define RPKI_ANCHOR_H

#include "rpki/tal.h"

struct anchor {
	char *name; /* of the TAL file, without ".tal" */
	struct tal tal;
};

/* All zeroes is none. */
struct anchors {
	struct anchor *at;
	size_t len, cap;
};

/* Adds a TAL file, or each *.tal in a folder. */
bool anchors_load(struct anchors *anchors, const char *path, struct error *err);
void anchors_free(struct anchors *anchors);

#endif
