/* The one printer of stored text. */
#ifndef CANON_PRINT_H
#define CANON_PRINT_H

#include "base/buf.h"

/*
 * Appends one object without its secrets, so that any other parser reads the attributes that we do.
 * Blank lines are left out, and each character at which some program ends a line or a text becomes
 * a space.  All other bytes stay as they are.  The last line gets a line end if it has none.
 */
void print_stored_text(struct span text, struct buf *out);

#endif
