/* Base64 (RFC 4648) and hexadecimal.  All of these append to `out`. */
#ifndef BASE_ENCODING_H
#define BASE_ENCODING_H

#include "base/buf.h"

void base64_encode(struct span bytes, struct buf *out);

/* The alphabet for file names, without padding (RFC 4648 section 5). */
void base64url_encode(struct span bytes, struct buf *out);

/* White space is allowed anywhere.  On failure, `out` is unchanged. */
bool base64_decode(struct span text, struct buf *out);

void hex_encode(struct span bytes, struct buf *out);

/* Fails unless the text gives exactly `len` bytes. */
bool hex_decode(struct span text, uint8_t *bytes, size_t len);

#endif
