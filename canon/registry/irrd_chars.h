/* The characters that IRRd deletes.  All text here is UTF-8. */
#ifndef CANON_REGISTRY_IRRD_CHARS_H
#define CANON_REGISTRY_IRRD_CHARS_H

#include "base/buf.h"

enum irrd_char {
	IRRD_CHAR_KEPT,

	/* IRRd deletes these from free text. */
	IRRD_CHAR_BLANK, /* white space other than space and tab */
	IRRD_CHAR_INVISIBLE,
	IRRD_CHAR_UNASSIGNED, /* in this system's version of Unicode, which IRRd's may exceed */
};

enum irrd_char irrd_char_kind(uint32_t code_point);

#endif
