/* Taking routing policy out of an object's text. */
#ifndef CANON_POLICY_H
#define CANON_POLICY_H

#include "base/buf.h"

/*
 * Appends the text without the attributes in `names`, which are joined with "+".  If `names` is
 * NULL, all policy attributes are left out.  The other lines are copied unchanged.
 */
void policy_drop(struct span text, const struct span *names, struct buf *out);

#endif
