/*
 * A library that pooled.sh preloads into a test and all that it starts, to spare them the search
 * for RSA primes.  Each key is a pair of primes from a file that grows on demand, so 45 primes make
 * 990 keys.  The keys are well formed and all differ, but share factors and keep nothing secret.
 *
 *   KEY_POOL_PRIMES   the file of primes, which any number of tests may share
 *   KEY_POOL_TICKETS  a file with a byte for each key that this test has had
 *
 * A process that cannot open both gets real keys.  The library is loaded into every shell tool, so
 * it is not linked to libcrypto: a program that asks for a key has that already.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/param_build.h>
#include <openssl/rsa.h>
#include <stdarg.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "tests/support/require.h"

#define KEY_BITS 2048
#define PRIME_SIZE (KEY_BITS / 16)

/* ASan wants to be loaded first, lest a library hide one of its functions.  This one hides none. */
const char *
__asan_default_options(void) /* NOLINT(bugprone-reserved-identifier) */
{
	return "verify_asan_link_order=0";
}

static int
open_named(const char *variable, int flags)
{
	const char *path = getenv(variable);

	return path != NULL ? open(path, flags | O_CREAT | O_CLOEXEC, 0600) : -1;
}

/* Appending is atomic, so no two threads or processes draw the same number. */
static off_t
draw_ticket(int tickets)
{
	require(write(tickets, ".", 1) == 1, "key pool: tickets");
	return lseek(tickets, 0, SEEK_CUR) - 1;
}

/* OpenSSL sets a prime's top two bits, so the product of any two has the full length. */
static void
find_prime(BIGNUM *prime, BN_CTX *numbers)
{
	do
		require(BN_generate_prime_ex2(prime, KEY_BITS / 2, 0, NULL, NULL, NULL, numbers),
		    "key pool: no prime");
	while (BN_mod_word(prime, RSA_F4) == 1);
}

static BIGNUM *
prime_at(int primes, off_t index, BN_CTX *numbers)
{
	BIGNUM *prime = BN_CTX_get(numbers);
	unsigned char bytes[PRIME_SIZE];

	require(flock(primes, LOCK_EX) == 0, "key pool: lock");
	while (pread(primes, bytes, PRIME_SIZE, index * PRIME_SIZE) != PRIME_SIZE) {
		const off_t count = lseek(primes, 0, SEEK_END) / PRIME_SIZE;

		find_prime(prime, numbers);
		BN_bn2binpad(prime, bytes, PRIME_SIZE);
		require(pwrite(primes, bytes, PRIME_SIZE, count * PRIME_SIZE) == PRIME_SIZE,
		    "key pool: primes");
	}
	flock(primes, LOCK_UN);
	return BN_bin2bn(bytes, PRIME_SIZE, prime);
}

/* RFC 8017 section 3.2 */
static OSSL_PARAM *
key_parameters(const BIGNUM *p, const BIGNUM *q, BN_CTX *numbers)
{
	BIGNUM *n = BN_CTX_get(numbers), *e = BN_CTX_get(numbers), *d = BN_CTX_get(numbers);
	BIGNUM *p1 = BN_CTX_get(numbers), *q1 = BN_CTX_get(numbers), *phi = BN_CTX_get(numbers);
	BIGNUM *dp = BN_CTX_get(numbers), *dq = BN_CTX_get(numbers), *q_inv = BN_CTX_get(numbers);
	OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
	OSSL_PARAM *parameters;

	require(q_inv != NULL && builder != NULL && BN_mul(n, p, q, numbers) &&
		BN_set_word(e, RSA_F4) && BN_sub(p1, p, BN_value_one()) &&
		BN_sub(q1, q, BN_value_one()) && BN_mul(phi, p1, q1, numbers) &&
		BN_mod_inverse(d, e, phi, numbers) && BN_mod(dp, d, p1, numbers) &&
		BN_mod(dq, d, q1, numbers) && BN_mod_inverse(q_inv, q, p, numbers),
	    "key pool: arithmetic");
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, n);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, e);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_D, d);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_FACTOR1, p);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_FACTOR2, q);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_EXPONENT1, dp);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_EXPONENT2, dq);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_COEFFICIENT1, q_inv);
	parameters = OSSL_PARAM_BLD_to_param(builder);
	OSSL_PARAM_BLD_free(builder);
	return parameters;
}

/* Tickets count through the pairs (1, 0), (2, 0), (2, 1), (3, 0) and so on. */
static EVP_PKEY *
key_for_ticket(int primes, off_t ticket)
{
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL);
	BN_CTX *numbers = BN_CTX_new();
	OSSL_PARAM *parameters;
	EVP_PKEY *key = NULL;
	const BIGNUM *p, *q;
	off_t row = 1;

	while (ticket >= row)
		ticket -= row++;
	BN_CTX_start(numbers);
	p = prime_at(primes, row, numbers);
	q = prime_at(primes, ticket, numbers);
	parameters = key_parameters(p, q, numbers);
	require(EVP_PKEY_fromdata_init(context) == 1 &&
		EVP_PKEY_fromdata(context, &key, EVP_PKEY_KEYPAIR, parameters) == 1,
	    "key pool: no key");
	OSSL_PARAM_free(parameters);
	BN_CTX_end(numbers);
	BN_CTX_free(numbers);
	EVP_PKEY_CTX_free(context);
	return key;
}

static EVP_PKEY *
pooled_key(void)
{
	const int tickets = open_named("KEY_POOL_TICKETS", O_WRONLY | O_APPEND);
	const int primes = open_named("KEY_POOL_PRIMES", O_RDWR);
	EVP_PKEY *key = NULL;

	if (tickets >= 0 && primes >= 0)
		key = key_for_ticket(primes, draw_ticket(tickets));
	if (tickets >= 0)
		close(tickets);
	if (primes >= 0)
		close(primes);
	return key;
}

/* What EVP_RSA_gen() expands to.  RSA takes a size, EC a curve, and other types no argument. */
EVP_PKEY *
EVP_PKEY_Q_keygen(OSSL_LIB_CTX *libctx, const char *propq, const char *type, ...)
{
	EVP_PKEY *(*real)(OSSL_LIB_CTX *, const char *, const char *, ...);
	EVP_PKEY *key;
	va_list arguments;

	*(void **)&real = dlsym(RTLD_NEXT, "EVP_PKEY_Q_keygen");
	va_start(arguments, type);
	if (strcasecmp(type, "RSA") == 0) {
		const size_t bits = va_arg(arguments, size_t);

		key = bits == KEY_BITS ? pooled_key() : NULL;
		if (key == NULL)
			key = real(libctx, propq, type, bits);
	} else if (strcasecmp(type, "EC") == 0) {
		key = real(libctx, propq, type, va_arg(arguments, const char *));
	} else {
		key = real(libctx, propq, type);
	}
	va_end(arguments);
	return key;
}
