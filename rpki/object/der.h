/* OpenSSL's ASN.1 decoder and encoder, on our own types for bytes and errors. */
#ifndef RPKI_OBJECT_DER_H
#define RPKI_OBJECT_DER_H

#include <openssl/asn1.h>

#include "base/buf.h"
#include "base/error.h"

/*
 * Types for ASN1_EMBED() fields that are a `struct span`.  The span points into the decoded bytes,
 * so nothing is allocated or copied.  The first three give the contents octets, and refuse a string
 * that comes in pieces, as DER does.
 */
DECLARE_ASN1_ITEM(SPAN_OBJECT) /* not checked: compare it with der_is_object() */
DECLARE_ASN1_ITEM(SPAN_OCTET_STRING)
DECLARE_ASN1_ITEM(SPAN_IA5STRING)
DECLARE_ASN1_ITEM(SPAN_ENCODED) /* one element of any type, with its tag and length */

/*
 * Decodes one value that fills all the bytes.  On failure it returns NULL, and the error names the
 * value as `what`.  OpenSSL cannot sign or verify with the result, because its library context has
 * no algorithms.
 */
void *ber_decode(struct span bytes, const ASN1_ITEM *type, const char *what, struct error *err);

/* Like ber_decode(), but the size limit is `limit` instead of MAX_RPKI_FILE_SIZE. */
void *ber_decode_within(struct span bytes, size_t limit, const ASN1_ITEM *type, const char *what,
    struct error *err);

/* Like ber_decode(), and the bytes must be the one encoding that DER allows. */
void *der_decode(struct span bytes, const ASN1_ITEM *type, const char *what, struct error *err);

/* Whether these bytes are the value's encoding in DER. */
bool der_is_encoding_of(struct span bytes, const void *value, const ASN1_ITEM *type);

/* One element around another.  The bytes `before` come between its header and the inner one. */
struct der_layer {
	uint8_t identifier;
	const char *before; /* or NULL */
};

/*
 * Whether these bytes are the DER of the layers, the outermost first, around their own last
 * `inner_len` bytes.  To compare a value with its usual form is much faster than to decode it.
 */
bool der_has_layers(struct span bytes, size_t inner_len, const struct der_layer *layers,
    size_t count);

void der_encode(const void *value, const ASN1_ITEM *type, struct buf *out);
void *der_new(const ASN1_ITEM *type);
void der_free(void *value, const ASN1_ITEM *type);

struct span der_string(const ASN1_STRING *string);

/* These two take the contents octets of an object identifier. */
bool der_is_object(struct span contents, int nid);
void der_print_object(struct span contents, char *dotted, int size);

/* Sets REASON_SYSTEM with the cause that OpenSSL has recorded, and returns false. */
bool openssl_fail(struct error *err, const char *what);

#endif
