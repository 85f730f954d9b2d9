/* Getting the TAK object that one key of a trust anchor has published (RFC 9691 section 2.3). */
#ifndef RPKI_ANCHOR_TAK_LOOKUP_H
#define RPKI_ANCHOR_TAK_LOOKUP_H

#include "rpki/object/tak.h"
#include "rpki/validate/query.h"

enum sighting {
	SIGHTING_TAK,
	SIGHTING_NONE,    /* the anchor is valid and lists no TAK */
	SIGHTING_INVALID, /* it lists one that is not valid, which counts as none */
	SIGHTING_FAILED,  /* its certificate, manifest, CRL or TAK cannot be had or is bad */
};

/* Unless it is SIGHTING_TAK, `err` says why.  The caller frees `tak` in any case. */
enum sighting sight_tak(struct tree *tree, const struct tal *tal, bool multi_key, struct tak *tak,
    struct error *err);

/* Whether these very bytes are the key's valid TAK. */
bool sight_this_tak(struct tree *tree, const struct tal *tal, bool multi_key, struct span bytes,
    struct error *err);

#endif
