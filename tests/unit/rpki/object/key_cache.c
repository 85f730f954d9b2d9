/* Tests the encoding of public keys, and that the cache never uses one key in place of another. */
#include "tests/support/tamper.h"

#include <openssl/core_names.h>
#include <pthread.h>
#include <stdatomic.h>

#include "rpki/object/key_cache.h"

static struct modulus modulus;
static struct hash hash;
static struct buf signature;
static atomic_int wrong_answers;

static int
sign_a_message(void **state)
{
	BIGNUM *number = NULL;
	struct error err;

	(void)state;
	EVP_PKEY_get_bn_param(key_pkey(world_key(0)), OSSL_PKEY_PARAM_RSA_N, &number);
	BN_bn2binpad(must(number), modulus.bytes, sizeof(modulus.bytes));
	BN_free(number);
	hash = hash_of(SPAN("message"));
	return key_sign(world_key(0), SPAN("message"), &signature, &err) ? 0 : -1;
}

/* Tries the signer's modulus between others that differ from it in one bit. */
static void *
try_similar_keys(void *was_used)
{
	for (size_t bit = 0; bit < KEY_BITS - 1; bit++) {
		struct modulus other = modulus;

		other.bytes[sizeof(other.bytes) - 1 - bit / 8] ^= (uint8_t)(1U << bit % 8);
		if (!key_cache_verify(&modulus, *(bool *)was_used, &hash, buf_span(&signature)))
			wrong_answers++;
		if (key_cache_verify(&other, *(bool *)was_used, &hash, buf_span(&signature)))
			wrong_answers++;
	}
	return NULL;
}

TEST(every_bit_of_the_modulus_counts_in_every_thread)
{
	bool was_used[] = { false, true, true };
	pthread_t threads[COUNT(was_used)];

	for (size_t i = 0; i < COUNT(threads); i++)
		assert_int_equal(pthread_create(&threads[i], NULL, try_similar_keys, &was_used[i]),
		    0);
	for (size_t i = 0; i < COUNT(threads); i++)
		pthread_join(threads[i], NULL);
	assert_int_equal(wrong_answers, 0);
}

TEST(a_kept_context_remembers_no_verdict)
{
	const struct hash other = hash_of(SPAN("another message"));

	assert_true(key_verify(world_key(0), &hash, buf_span(&signature)));
	assert_false(key_verify(world_key(0), &other, buf_span(&signature)));
	assert_false(key_verify(world_key(0), &hash, SPAN("")));
	assert_true(key_verify(world_key(0), &hash, buf_span(&signature)));
}

TEST(a_key_is_printed_as_openssl_prints_it)
{
	unsigned char *expected = NULL;
	const int len = i2d_PUBKEY(key_pkey(world_key(0)), &expected);
	struct buf der = { 0 };

	key_print_spki(world_key(0), &der);
	assert_int_equal(der.len, len);
	assert_memory_equal(der.ptr, expected, der.len);
	OPENSSL_free(expected);
	buf_free(&der);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_bit_of_the_modulus_counts_in_every_thread),
		cmocka_unit_test(a_kept_context_remembers_no_verdict),
		cmocka_unit_test(a_key_is_printed_as_openssl_prints_it),
	};

	return cmocka_run_group_tests(tests, sign_a_message, NULL);
}
