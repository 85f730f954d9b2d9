/* Requests for CA certificates, in PKCS #10 (RFC 6487 section 6). */
#ifndef RPKI_CA_CERT_REQUEST_H
#define RPKI_CA_CERT_REQUEST_H

#include "rpki/ca/ca.h"

/* The order needs a private key.  The request replaces what `out` holds. */
bool cert_request_make(const struct cert_order *order, struct buf *out, struct error *err);

/*
 * Checks the proof of possession, and fills in the grant's key and SIA.  The caller frees the
 * grant, even after a failure.
 */
bool cert_request_read(struct span der, struct grant *grant, struct error *err);

#endif
