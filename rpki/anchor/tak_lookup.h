/* Getting the TAK object that one key of a trust anchor has published (RFC 9691 section 2.3). */
#ifndef RPKI_ANCHOR_TAK_LOOKUP_H
#define RPKI_ANCHOR_TAK_LOOKUP_H

#include "rpki/object/tak.h"
#include "rpki/validate/root.h"

enum tak_result {
	TAK_FOUND,
	TAK_NONE,    /* the anchor is valid and lists no TAK */
	TAK_INVALID, /* it lists one that is not valid, which counts as none */
	TAK_FAILED,  /* its certificate, manifest, CRL or TAK cannot be had or is bad */
};

/* The anchor for which a TAK is read.  Its mode decides which formats count as valid. */
struct tak_reader {
	const char *name;
	bool is_multi_key;
};

/* Fails for a format that the mode does not read, and names the setting that would read it. */
bool tak_check_format(const struct tak *tak, struct tak_reader reader, struct error *err);

/* Unless it is TAK_FOUND, `err` says why.  The caller frees `tak` in any case. */
enum tak_result tak_lookup(struct query *query, const struct tal *tal, struct tak_reader reader,
    struct tak *tak, struct error *err);

/* Whether these very bytes are the key's valid TAK. */
bool tak_check_published(struct query *query, const struct tal *tal, struct tak_reader reader,
    struct span bytes, struct error *err);

#endif
