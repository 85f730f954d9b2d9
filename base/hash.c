#include "base/hash.h"

#include <openssl/evp.h>
#include <pthread.h>
#include <string.h>

#include "base/encoding.h"

/* These are set only once, because fetching an algorithm costs more than hashing a route object. */
static EVP_MD *sha256, *sha1;
static pthread_once_t once = PTHREAD_ONCE_INIT;

static void
fetch_algorithms(void)
{
	sha256 = must(EVP_MD_fetch(NULL, "SHA256", NULL));
	sha1 = must(EVP_MD_fetch(NULL, "SHA1", NULL));
}

const EVP_MD *
hash_algorithm(void)
{
	pthread_once(&once, fetch_algorithms);
	return sha256;
}

const EVP_MD *
hash_algorithm_of_key_ids(void)
{
	pthread_once(&once, fetch_algorithms);
	return sha1;
}

struct hash
hash_of_parts(const struct span *parts, size_t count)
{
	EVP_MD_CTX *context = must(EVP_MD_CTX_new());
	bool ok = EVP_DigestInit_ex2(context, hash_algorithm(), NULL) == 1;
	struct hash hash;

	for (size_t i = 0; ok && i < count; i++)
		ok = EVP_DigestUpdate(context, parts[i].ptr, parts[i].len) == 1;
	if (!ok || EVP_DigestFinal_ex(context, hash.bytes, NULL) != 1)
		must(NULL);
	EVP_MD_CTX_free(context);
	return hash;
}

struct hash
hash_of(struct span bytes)
{
	return hash_of_parts(&bytes, 1);
}

bool
hash_equal(const struct hash *a, const struct hash *b)
{
	return memcmp(a->bytes, b->bytes, HASH_SIZE) == 0;
}

struct span
hash_span(const struct hash *hash)
{
	return span_bytes(hash->bytes, HASH_SIZE);
}

struct hash_text
hash_text(const struct hash *hash)
{
	struct hash_text text;
	struct buf hex = { 0 };

	hex_encode(hash_span(hash), &hex);
	memcpy(text.str, buf_str(&hex), sizeof(text.str));
	buf_free(&hex);
	return text;
}
