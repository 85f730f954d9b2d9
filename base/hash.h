/* SHA-256, the one digest of the RPKI (RFC 7935). */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include <openssl/types.h>

#include "base/span.h"

#define HASH_SIZE ((size_t)32)

struct hash {
	uint8_t bytes[HASH_SIZE];
};

struct hash_text {
	char str[2 * HASH_SIZE + 1];
};

struct hash hash_of(struct span bytes);

/* The hash of the parts, one after the other. */
struct hash hash_of_parts(const struct span *parts, size_t count);

bool hash_equal(const struct hash *a, const struct hash *b);
struct span hash_span(const struct hash *hash);
struct hash_text hash_text(const struct hash *hash);

/* The algorithm, looked up once. */
const EVP_MD *hash_algorithm(void);
const EVP_MD *hash_algorithm_of_key_ids(void); /* SHA-1 */

#endif
