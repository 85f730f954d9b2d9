#include "tests/bench/common.h"

#include <openssl/core_names.h>
#include <openssl/param_build.h>
#include <openssl/pem.h>
#include <openssl/rsa.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/file.h"
#include "rpki/object/der.h"

#define PRIME_BITS 1024

struct loop {
	atomic_size_t next;
	size_t count;
	void (*work)(size_t number, void *arg);
	void *arg;
};

struct key_supply {
	BIGNUM **primes;
	size_t prime_count;
};

static void
require_openssl(bool ok, const char *what)
{
	struct error err;

	if (!ok)
		require(openssl_fail(&err, what), &err);
}

bool
read_count(const char *text, size_t least, size_t most, size_t *count)
{
	char *end;

	*count = strtoul(text, &end, 10);
	return end != text && *end == '\0' && *count >= least && *count <= most;
}

void
add_network(size_t number, struct buf *out)
{
	buf_printf(out, "%zu.%zu.%zu", 1 + (number >> 16), number >> 8 & 0xff, number & 0xff);
}

void
add_route(size_t number, size_t origin, struct buf *out)
{
	buf_add_str(out, "route:          ");
	add_network(number, out);
	buf_printf(out,
	    ".0/24\n"
	    "descr:          Example network %zu\n"
	    "origin:         AS%zu\n"
	    "mnt-by:         MAINT-AS%zu\n"
	    "created:        2020-01-01T00:00:00Z\n"
	    "last-modified:  2024-01-01T00:00:00Z\n"
	    "source:         TEST\n",
	    number, origin, origin);
}

static void *
run_loop(void *arg)
{
	struct loop *loop = arg;

	for (size_t number = loop->next++; number < loop->count; number = loop->next++)
		loop->work(number, loop->arg);
	return NULL;
}

void
for_each_in_parallel(size_t count, void (*work)(size_t number, void *arg), void *arg)
{
	const long cores = sysconf(_SC_NPROCESSORS_ONLN);
	struct loop loop = { .count = count, .work = work, .arg = arg };
	pthread_t threads[63];
	size_t started = 0;

	/* The calling thread works too, so a thread that cannot start only costs time. */
	while ((long)started + 1 < cores && started < COUNT(threads) &&
	    pthread_create(&threads[started], NULL, run_loop, &loop) == 0)
		started++;
	run_loop(&loop);
	while (started > 0)
		pthread_join(threads[--started], NULL);
}

/* The public exponent must not divide the prime minus one. */
static void
find_prime(size_t number, void *arg)
{
	struct key_supply *supply = arg;
	BIGNUM *prime = must(BN_new());

	do
		require_openssl(BN_generate_prime_ex(prime, PRIME_BITS, 0, NULL, NULL, NULL) == 1,
		    "cannot find a prime");
	while (BN_mod_word(prime, RSA_F4) == 1);
	supply->primes[number] = prime;
}

struct key_supply *
key_supply_new(size_t count)
{
	struct key_supply *supply = xcalloc(1, sizeof(*supply));

	supply->prime_count = 2;
	while (supply->prime_count * (supply->prime_count - 1) / 2 < count)
		supply->prime_count++;
	supply->primes = xcalloc(supply->prime_count, sizeof(BIGNUM *));
	for_each_in_parallel(supply->prime_count, find_prime, supply);
	return supply;
}

void
key_supply_free(struct key_supply *supply)
{
	for (size_t i = 0; i < supply->prime_count; i++)
		BN_free(supply->primes[i]);
	free(supply->primes);
	free(supply);
}

/* RFC 8017 section 3.2 */
static OSSL_PARAM *
rsa_parameters(const BIGNUM *p, const BIGNUM *q)
{
	OSSL_PARAM_BLD *builder = must(OSSL_PARAM_BLD_new());
	BN_CTX *context = must(BN_CTX_new());
	BIGNUM *n, *e, *d, *dp, *dq, *q_inverse;
	OSSL_PARAM *parameters;

	BN_CTX_start(context);
	n = must(BN_CTX_get(context));
	e = must(BN_CTX_get(context));
	d = must(BN_CTX_get(context));
	dp = must(BN_CTX_get(context));
	dq = must(BN_CTX_get(context));
	q_inverse = must(BN_CTX_get(context));
	require_openssl(BN_mul(n, p, q, context) && BN_set_word(e, RSA_F4) &&
		BN_sub(dp, p, BN_value_one()) && BN_sub(dq, q, BN_value_one()) &&
		BN_mul(d, dp, dq, context) && BN_mod_inverse(d, e, d, context) &&
		BN_mod_inverse(dp, e, dp, context) && BN_mod_inverse(dq, e, dq, context) &&
		BN_mod_inverse(q_inverse, q, p, context),
	    "cannot compute a key");
	require_openssl(OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, n) &&
		OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, e) &&
		OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_D, d) &&
		OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_FACTOR1, p) &&
		OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_FACTOR2, q) &&
		OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_EXPONENT1, dp) &&
		OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_EXPONENT2, dq) &&
		OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_COEFFICIENT1, q_inverse),
	    "cannot list the parts of a key");
	parameters = must(OSSL_PARAM_BLD_to_param(builder));
	BN_CTX_end(context);
	BN_CTX_free(context);
	OSSL_PARAM_BLD_free(builder);
	return parameters;
}

/* The pairs of primes are numbered in the order (1, 0), (2, 0), (2, 1), (3, 0) and so on. */
struct key *
key_supply_get(const struct key_supply *supply, size_t number)
{
	EVP_PKEY_CTX *context = must(EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL));
	size_t first = 1, second = number;
	EVP_PKEY *pair = NULL;
	OSSL_PARAM *parameters;
	struct error err;
	struct key *key;

	while (second >= first)
		second -= first++;
	if (first >= supply->prime_count)
		require(fail(&err, REASON_USAGE, "the supply has no key %zu", number), &err);
	parameters = rsa_parameters(supply->primes[first], supply->primes[second]);
	require_openssl(EVP_PKEY_fromdata_init(context) == 1 &&
		EVP_PKEY_fromdata(context, &pair, EVP_PKEY_KEYPAIR, parameters) == 1,
	    "cannot make a key");
	key = key_from_pair(pair, &err);
	require(key != NULL, &err);
	OSSL_PARAM_free(parameters);
	EVP_PKEY_CTX_free(context);
	return key;
}

/* key_save() waits for the disk, which takes too long for thousands of keys. */
static void
write_key(const struct key *key, const char *path)
{
	BIO *file = BIO_new_file(path, "w");

	require_openssl(file != NULL &&
		PEM_write_bio_PrivateKey(file, key_pkey(key), NULL, NULL, 0, NULL, NULL) == 1,
	    "cannot write a key");
	BIO_free(file);
}

struct signer *
signer_from_memory(const struct sign_config *config, const struct key *key, struct span cert,
    time_t *now)
{
	struct signer *signer;
	struct error err;

	require(file_write(config->cert, cert, 0644, FILE_ATOMIC, &err), &err);
	write_key(key, config->key);
	signer = signer_new(config, NULL, clock_showing(now), &err);
	require(signer != NULL, &err);
	unlink(config->key);
	unlink(config->cert);
	return signer;
}
