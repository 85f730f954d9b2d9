/* What IRRd 4.5 makes of the text of an object. */
#ifndef CANON_REGISTRY_IRRD_H
#define CANON_REGISTRY_IRRD_H

#include "base/buf.h"

/*
 * Appends a submitted object as IRRd would store and serve it: without credential lines, with its
 * values rewritten and its hashes masked.  For the signable classes, the result has the canonical
 * form of IRRd's own text; layout and comments may differ.  It ends with a `last-modified` whose
 * value is a placeholder.  A value that irrd_field_parse() cannot read is copied, so this is no
 * check of syntax.
 */
void irrd_stored_text(struct span text, struct buf *out);

/*
 * The same for the lines of one attribute, which end in LF.  A dropped attribute adds nothing.
 * Returns false if IRRd cannot read the value.
 */
bool irrd_stored_attribute(struct span class_name, struct span lines, struct buf *out);

/* Whether IRRd takes this line out of a submission, as a credential or an instruction. */
bool irrd_takes_line(struct span line);

/* Whether IRRd removes this attribute, and writes one of its own. */
bool irrd_sets_attribute(struct span class_name, struct span name);

/* The first name of a password hash after which IRRd masks the rest of the line, or nothing. */
struct span irrd_find_hash(struct span line);

/* Appends the line and an LF, with any password hash masked as IRRd does it. */
void irrd_print_masked(struct span line, struct buf *out);

#endif
