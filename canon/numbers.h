/* The canonical spelling of numbers (RFC 7909 section 3.1, rules 4 and 5). */
#ifndef CANON_NUMBERS_H
#define CANON_NUMBERS_H

#include "base/buf.h"

/* Appends the value with each AS number, address and prefix in its canonical form. */
void numbers_rewrite(struct span value, struct buf *out);

#endif
