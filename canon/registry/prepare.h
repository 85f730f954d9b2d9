/* Prepares the text of an object for a new signature.  Other lines are copied unchanged. */
#ifndef CANON_REGISTRY_PREPARE_H
#define CANON_REGISTRY_PREPARE_H

#include "base/strings.h"
#include "canon/selection.h"

struct preparation {
	bool drop_signatures;

	/* Registries rewrite some values as they store them, which would break the signature. */
	bool registry_forms;

	const struct selection *also; /* what is signed beside the usual attributes, or NULL */
};

/* What ends the object's lines: LF, CRLF or CR. */
const char *prepare_line_end(const struct object *object);

/*
 * Appends the object up to the end of its last attribute, which is where the signature goes, and
 * returns the comments and blanks that follow.  Each change adds a sentence to `notes`, and so does
 * each signed attribute that will not survive IRRd or the RIPE Database.
 */
struct span prepare_object(const struct object *object, struct preparation how, struct buf *out,
    struct strings *notes);

/* Appends the object with each `signature:` turned into a remark that carries it. */
void prepare_remarks_carrier(const struct object *object, struct buf *out);

#endif
