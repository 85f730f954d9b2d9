/* The extensions of a resource certificate (RFC 6487 section 4.8). */
#ifndef RPKI_OBJECT_EXTENSIONS_H
#define RPKI_OBJECT_EXTENSIONS_H

#include "rpki/object/cert.h"

/* RFC 5280 section 4.1.  The spans point into the certificate's bytes. */
typedef struct {
	struct span extnID;
	ASN1_BOOLEAN critical; /* negative if it is absent */
	struct span extnValue;
} Extension;

/* clang-format off */
DEFINE_STACK_OF(Extension)
DECLARE_ASN1_ITEM(Extension)

/* Checks the extensions and fills in `cert`, whose key must be set. */
bool extensions_read(struct cert *cert, const STACK_OF(Extension) *extensions, struct error *err);
/* clang-format on */

#endif
