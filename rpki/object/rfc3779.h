/* Resource sets to and from the two certificate extensions of RFC 3779. */
#ifndef RPKI_OBJECT_RFC3779_H
#define RPKI_OBJECT_RFC3779_H

#include <openssl/x509v3.h>

#include "rpki/object/resources.h"

bool rfc3779_read_addresses(IPAddrBlocks *blocks, struct resources *set, struct error *err);
bool rfc3779_read_as_numbers(ASIdentifiers *identifiers, struct resources *set, struct error *err);

/* Adds whichever of the two extensions the set needs. */
bool rfc3779_write(const struct resources *set, X509 *x509);

#endif
