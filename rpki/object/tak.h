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

/* A zeroed struct is an empty TAK. */
struct tak {
	struct cms *cms;
	enum tak_format format;

	/* If the object has no predecessor or no successor, the `key` of that field is NULL. */
	struct tal current, predecessor, successor;

	/* Draft 05 has these instead.  A revoked key has no URIs. */
	struct tals keys, revoked;
};

/*
 * Decodes a TAK object of any format, and checks each rule that needs no other object.  On failure
 * the caller still frees `tak`.
 */
bool tak_parse(struct tak *tak, struct span bytes, struct error *err);
void tak_free(struct tak *tak);

/* Appends the eContent, in the TAK's format. */
void tak_encode(const struct tak *tak, struct buf *out);

const char *tak_format_name(enum tak_format format);

#endif
