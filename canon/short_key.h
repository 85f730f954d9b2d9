/* Primary keys in the short forms that registries use, above all LACNIC. */
#ifndef CANON_SHORT_KEY_H
#define CANON_SHORT_KEY_H

#include "base/buf.h"
#include "canon/schema.h"

/* Sets the range and appends the full key.  Fails unless the text has exactly one meaning. */
bool short_key_parse(const struct signable *signable, struct span text, struct range *range,
    struct buf *key);

#endif
