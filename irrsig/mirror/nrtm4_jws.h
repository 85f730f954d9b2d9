/* The keys of an NRTM 4 server, and its signature on a notification (RFC 7515). */
#ifndef IRRSIG_MIRROR_NRTM4_JWS_H
#define IRRSIG_MIRROR_NRTM4_JWS_H

#include "base/buf.h"
#include "base/error.h"

/*
 * Reads a public key in PEM (RFC 7468 section 13) or in bare base64, in any layout.  Returns its
 * DER in base64, which the caller frees, or NULL.  The other functions take a key in that form, and
 * equal keys give equal strings.
 */
char *nrtm4_key_parse(struct span pem, struct error *err);

/* Fails unless nrtm4_verify() has an algorithm for the key. */
bool nrtm4_key_check(const char *key, struct error *err);

/* Verifies a JWS in compact serialization.  Only then does it put the payload into `payload`. */
bool nrtm4_verify(struct span text, const char *key, struct buf *payload, struct error *err);

#endif
