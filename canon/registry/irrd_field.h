/* The attributes that IRRd 4.5 allows in the signable classes, and how it spells their values. */
#ifndef CANON_REGISTRY_IRRD_FIELD_H
#define CANON_REGISTRY_IRRD_FIELD_H

#include "base/buf.h"

enum irrd_field {
	IRRD_FIELD_UNKNOWN,
	IRRD_FIELD_TEXT,
	IRRD_FIELD_UNCHANGED, /* an e-mail address or URL, which IRRd takes or refuses */
	IRRD_FIELD_NAME,
	IRRD_FIELD_SET_NAME,
	IRRD_FIELD_AS,
	IRRD_FIELD_AS_RANGE,
	IRRD_FIELD_IPV4_RANGE,
	IRRD_FIELD_IPV4_PREFIX,
	IRRD_FIELD_IPV6_PREFIX,

	/* These are lists. */
	IRRD_FIELD_IPV4_PREFIXES,
	IRRD_FIELD_IPV6_PREFIXES,
	IRRD_FIELD_NAMES,
	IRRD_FIELD_SET_NAMES,
	IRRD_FIELD_MEMBERS,
};

enum irrd_field irrd_field_of(struct span class_name, struct span name);

static inline bool
irrd_field_is_list(enum irrd_field field)
{
	return field >= IRRD_FIELD_IPV4_PREFIXES;
}

/*
 * Appends IRRd's spelling of a value, which is one line of UTF-8 without a comment.  Returns false,
 * and leaves `out` unfit for use, for a value that IRRd refuses or reads in a way that RPSL does
 * not define.
 */
bool irrd_field_parse(enum irrd_field field, struct span value, struct buf *out);

#endif
