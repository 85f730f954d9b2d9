#include "rpki/object/key_cache.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/rsa.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <string.h>

#define CACHE_COUNT 16
#define BUCKET_COUNT 128
#define BUCKET_SIZE 8

struct entry {
	struct modulus modulus;
	EVP_PKEY_CTX *context;
};

/* The most recently used entry is the last.  An entry is taken out while a thread uses it. */
struct bucket {
	struct entry *at[BUCKET_SIZE];
	size_t len;
};

/*
 * Each core has its own cache, because OpenSSL locks a key at every use.  Most keys are used a few
 * times in a row and never again.  Those pass through `new_keys`, where they cannot displace the
 * keys that come back.
 */
static struct cache {
	pthread_mutex_t lock;
	_Atomic(EVP_PKEY_CTX *) importer;
	struct bucket new_keys;
	struct bucket returning_keys[BUCKET_COUNT];
} caches[CACHE_COUNT];

static void
make_locks(void)
{
	for (size_t i = 0; i < CACHE_COUNT; i++)
		pthread_mutex_init(&caches[i].lock, NULL);
}

static struct cache *
cache_of_this_core(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, make_locks);
	return &caches[(size_t)sched_getcpu() % CACHE_COUNT];
}

/* OpenSSL takes a number as a parameter in the machine's byte order. */
static struct modulus
in_native_order(const struct modulus *modulus)
{
	struct modulus native = *modulus;

	if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__)
		for (size_t i = 0; i < sizeof(native.bytes); i++)
			native.bytes[i] = modulus->bytes[sizeof(native.bytes) - 1 - i];
	return native;
}

/*
 * We build the key from its numbers, because OpenSSL's DER decoder for keys takes as long as six
 * verifications.
 */
EVP_PKEY *
key_cache_import(const struct modulus *modulus)
{
	struct modulus native = in_native_order(modulus);
	uint32_t exponent = RSA_F4;
	OSSL_PARAM parameters[] = {
		OSSL_PARAM_BN(OSSL_PKEY_PARAM_RSA_N, native.bytes, sizeof(native.bytes)),
		OSSL_PARAM_BN(OSSL_PKEY_PARAM_RSA_E, &exponent, sizeof(exponent)),
		OSSL_PARAM_END,
	};
	struct cache *cache = cache_of_this_core();
	EVP_PKEY_CTX *importer = atomic_exchange(&cache->importer, NULL);
	EVP_PKEY *pkey = NULL;

	if (importer == NULL)
		importer = must(EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL));
	if (EVP_PKEY_fromdata_init(importer) == 1)
		EVP_PKEY_fromdata(importer, &pkey, EVP_PKEY_PUBLIC_KEY, parameters);
	EVP_PKEY_CTX_free(atomic_exchange(&cache->importer, importer));
	return must(pkey);
}

static void
entry_free(struct entry *entry)
{
	if (entry == NULL)
		return;
	EVP_PKEY_CTX_free(entry->context);
	free(entry);
}

/* Returns NULL if OpenSSL does not accept the key. */
static struct entry *
entry_new(const struct modulus *modulus)
{
	int padding = RSA_PKCS1_PADDING;
	char digest[] = OSSL_DIGEST_NAME_SHA2_256;
	const OSSL_PARAM parameters[] = {
		OSSL_PARAM_int(OSSL_SIGNATURE_PARAM_PAD_MODE, &padding),
		OSSL_PARAM_utf8_string(OSSL_SIGNATURE_PARAM_DIGEST, digest, sizeof(digest) - 1),
		OSSL_PARAM_END,
	};
	struct entry *entry = xreallocarray(NULL, 1, sizeof(*entry));
	EVP_PKEY *pkey = key_cache_import(modulus);

	entry->modulus = *modulus;
	entry->context = EVP_PKEY_CTX_new_from_pkey(NULL, pkey, NULL);
	EVP_PKEY_free(pkey);
	if (entry->context != NULL && EVP_PKEY_verify_init_ex(entry->context, parameters) == 1)
		return entry;
	entry_free(entry);
	return NULL;
}

static struct entry *
remove_at(struct bucket *bucket, size_t position)
{
	struct entry *entry = bucket->at[position];

	bucket->len--;
	for (size_t i = position; i < bucket->len; i++)
		bucket->at[i] = bucket->at[i + 1];
	return entry;
}

static struct entry *
take(struct cache *cache, struct bucket *bucket, const struct modulus *modulus)
{
	struct entry *entry = NULL;

	pthread_mutex_lock(&cache->lock);
	for (size_t i = bucket->len; entry == NULL && i-- > 0;)
		if (memcmp(&bucket->at[i]->modulus, modulus, sizeof(*modulus)) == 0)
			entry = remove_at(bucket, i);
	pthread_mutex_unlock(&cache->lock);
	return entry;
}

static void
put(struct cache *cache, struct bucket *bucket, struct entry *entry)
{
	struct entry *oldest = NULL;

	pthread_mutex_lock(&cache->lock);
	if (bucket->len == BUCKET_SIZE)
		oldest = remove_at(bucket, 0);
	bucket->at[bucket->len++] = entry;
	pthread_mutex_unlock(&cache->lock);
	entry_free(oldest);
}

bool
key_cache_verify(const struct modulus *modulus, bool was_used, const struct hash *of_message,
    struct span signature)
{
	/* The bytes at the two ends of a modulus are not evenly distributed. */
	const size_t middle_byte = modulus->bytes[sizeof(modulus->bytes) / 2];
	struct cache *cache = cache_of_this_core();
	struct bucket *bucket = &cache->new_keys;
	struct entry *entry = take(cache, bucket, modulus);
	bool ok = false;

	if (entry == NULL && was_used) {
		bucket = &cache->returning_keys[middle_byte % BUCKET_COUNT];
		entry = take(cache, bucket, modulus);
	}
	if (entry == NULL)
		entry = entry_new(modulus);
	if (entry != NULL) {
		ok = EVP_PKEY_verify(entry->context, (const unsigned char *)signature.ptr,
			 signature.len, of_message->bytes, HASH_SIZE) == 1;
		put(cache, bucket, entry);
	}
	if (!ok)
		ERR_clear_error();
	return ok;
}
