/* Suggests a correction for a mistyped word. */
#ifndef IRRSIG_CONFIG_SUGGEST_H
#define IRRSIG_CONFIG_SUGGEST_H

#include "base/error.h"
#include "base/span.h"

/*
 * Ends the error with "; did you mean ...?" if one of the words, which have "|" between them, is
 * near to `typed`.  Dashes in front do not count.  Returns whether one is near.
 */
bool suggest(struct span typed, const char *words, struct error *err);

#endif
