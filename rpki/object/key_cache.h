/*
 * OpenSSL's contexts for the public keys that were used last.  Making a context costs about as
 * much as a verification and takes kilobytes, so a bounded number are kept.  Any thread may call.
 */
#ifndef RPKI_OBJECT_KEY_CACHE_H
#define RPKI_OBJECT_KEY_CACHE_H

#include "base/hash.h"
#include "base/mem.h"

#define KEY_BITS 2048

/* The modulus alone identifies a public key, because the exponent is always 65537. */
struct modulus {
	uint8_t bytes[KEY_BITS / 8]; /* big-endian */
};

/* Makes OpenSSL's form of the key, for the caller to free. */
EVP_PKEY *key_cache_import(const struct modulus *modulus) NEVER_NULL;

/* `was_used` says that the key has verified before.  It decides only how long a context is kept. */
bool key_cache_verify(const struct modulus *modulus, bool was_used, const struct hash *of_message,
    struct span signature);

#endif
