/* A subject or issuer name.  It is kept encoded, because the decoded form is ten times as large. */
#ifndef RPKI_OBJECT_NAME_H
#define RPKI_OBJECT_NAME_H

#include <openssl/x509.h>

#include "base/buf.h"

struct name {
	struct buf der;
};

void name_free(struct name *name);

/* The name must have passed profile_name().  The caller frees the result. */
X509_NAME *name_decode(const struct name *name) NEVER_NULL;

/* RFC 5280 section 7.1: letter case, spacing and the type of string do not count. */
bool name_equal(const struct name *a, const struct name *b);

#endif
