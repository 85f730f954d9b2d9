/* The canonical form: the bytes that a signature is made over (RFC 7909 section 3.1). */
#ifndef CANON_CANON_H
#define CANON_CANON_H

#include "canon/selection.h"

/*
 * Appends the selected attributes, and the line of the signature whose `fields` are given.  With
 * empty `fields` there is no such line.
 */
void canon_print(const struct object *object, const struct selection *selection, struct span fields,
    struct buf *out);

#endif
