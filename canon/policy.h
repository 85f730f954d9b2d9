/* Taking routing policy out of an object's text. */
#ifndef CANON_POLICY_H
#define CANON_POLICY_H

#include "base/buf.h"

/*
 * Appends the text without the policy attributes in `names`, a list with "+" between them.  With
 * NULL, all policy attributes go.  All else keeps its bytes.
 */
void policy_drop(struct span text, const struct span *names, struct buf *out);

#endif
