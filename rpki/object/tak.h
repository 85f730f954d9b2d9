/* Trust anchor key objects: RFC 9691, and two drafts of it that share its content type. */
#ifndef RPKI_OBJECT_TAK_H
#define RPKI_OBJECT_TAK_H

#include "rpki/object/cms.h"
#include "rpki/object/tal.h"

enum tak_format {
	TAK_RFC_9691,
	TAK_DRAFT_10, /* the same without comments */
	TAK_DRAFT_05, /* a set of current keys, and one of revoked keys */
};

/* All zeroes is an empty one. */
struct tak {
	struct cms *cms;
	enum tak_format format;

	/* The last two have no key where the object has none. */
	struct tal current, predecessor, successor;

	/* Draft 05 has these instead.  A revoked key has no URIs. */
	struct tals keys, revoked;
};

/*
 * Checks all that can be checked of the object by itself.  Draft 05 is read if `multi_key`, and
 * only then.  On failure the caller still frees `tak`.
 */
bool tak_parse(struct tak *tak, struct span bytes, bool multi_key, struct error *err);
void tak_free(struct tak *tak);

/* Appends the eContent, in the TAK's format. */
void tak_encode(const struct tak *tak, struct buf *out);

const char *tak_format_name(enum tak_format format);

#endif
