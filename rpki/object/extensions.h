/* The extensions of a resource certificate (RFC 6487 section 4.8). */
#ifndef RPKI_OBJECT_EXTENSIONS_H
#define RPKI_OBJECT_EXTENSIONS_H

#include "rpki/object/cert.h"

/* Checks them and fills in `cert`, whose key must be set. */
bool extensions_read(struct cert *cert, const STACK_OF(X509_EXTENSION) *extensions,
    struct error *err);

#endif
