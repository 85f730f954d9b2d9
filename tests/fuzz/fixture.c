#include "tests/fuzz/fixture.h"

#include <openssl/core_names.h>
#include <openssl/param_build.h>
#include <openssl/pem.h>

#include "irrsig/core/sign.h"
#include "tests/support/signing.h"

struct key *next_fixed_key(struct error *err) STAND_IN(key_generate);
int fixed_bytes(unsigned char *bytes, int count) STAND_IN(RAND_bytes);

static struct fixture shared;

/* Of serial numbers and nonces in messages.  OpenSSL's own calls do not come here. */
int
fixed_bytes(unsigned char *bytes, int count)
{
	memset(bytes, 'Z', (size_t)count);
	return 1;
}

/* Anyone can factor these keys, but they take no time to make. */
static BIGNUM *
fixed_prime(size_t index, BN_CTX *context)
{
	static const BN_ULONG offsets[] = { 1037, 1697, 1937, 2087, 2197, 3031, 3727, 5111, 5209,
		8329, 8401, 9661, 10421, 10519, 11789, 12409, 13717, 14027 };
	BIGNUM *prime = must(BN_CTX_get(context));

	insist(index < COUNT(offsets));
	insist(BN_set_word(prime, 3) && BN_lshift(prime, prime, 1022) &&
	    BN_add_word(prime, offsets[index]));
	return prime;
}

static BIGNUM *
product(const BIGNUM *a, const BIGNUM *b, BN_CTX *context)
{
	BIGNUM *result = must(BN_CTX_get(context));

	insist(BN_mul(result, a, b, context));
	return result;
}

static BIGNUM *
less_one(const BIGNUM *number, BN_CTX *context)
{
	BIGNUM *result = must(BN_CTX_get(context));

	insist(BN_sub(result, number, BN_value_one()));
	return result;
}

static BIGNUM *
inverse(const BIGNUM *number, const BIGNUM *modulus, BN_CTX *context)
{
	return must(BN_mod_inverse(must(BN_CTX_get(context)), number, modulus, context));
}

/* RFC 8017 section 3.2 */
static OSSL_PARAM *
key_parts(size_t index, BN_CTX *context)
{
	const BIGNUM *p = fixed_prime(index + 1, context), *q = fixed_prime(index, context);
	const BIGNUM *p1 = less_one(p, context), *q1 = less_one(q, context);
	OSSL_PARAM_BLD *builder = must(OSSL_PARAM_BLD_new());
	BIGNUM *e = must(BN_CTX_get(context));
	OSSL_PARAM *parts;

	insist(BN_set_word(e, 65537));
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, product(p, q, context));
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, e);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_D,
	    inverse(e, product(p1, q1, context), context));
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_FACTOR1, p);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_FACTOR2, q);
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_EXPONENT1, inverse(e, p1, context));
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_EXPONENT2, inverse(e, q1, context));
	OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_COEFFICIENT1, inverse(q, p, context));
	parts = must(OSSL_PARAM_BLD_to_param(builder));
	OSSL_PARAM_BLD_free(builder);
	return parts;
}

/* A private key comes only from a file. */
static struct key *
adopt(const EVP_PKEY *pkey, struct error *err)
{
	FILE *file = must(tmpfile());
	char *path = xasprintf("/dev/fd/%d", fileno(file));
	struct key *key;

	insist(PEM_write_PrivateKey(file, pkey, NULL, NULL, 0, NULL, NULL) == 1);
	insist(fseek(file, 0, SEEK_SET) == 0);
	key = key_load(path, NULL, NULL, err);
	free(path);
	fclose(file);
	return key;
}

struct key *
next_fixed_key(struct error *err)
{
	static size_t count;
	EVP_PKEY_CTX *maker = must(EVP_PKEY_CTX_new_from_name(NULL, "RSA", NULL));
	BN_CTX *context = must(BN_CTX_new());
	EVP_PKEY *pkey = NULL;
	OSSL_PARAM *parts;
	struct key *key;

	BN_CTX_start(context);
	parts = key_parts(count++, context);
	insist(EVP_PKEY_fromdata_init(maker) == 1 &&
	    EVP_PKEY_fromdata(maker, &pkey, EVP_PKEY_KEYPAIR, parts) == 1);
	key = adopt(pkey, err);
	EVP_PKEY_free(pkey);
	OSSL_PARAM_free(parts);
	BN_CTX_end(context);
	BN_CTX_free(context);
	EVP_PKEY_CTX_free(maker);
	return key;
}

static void
clear_away(void)
{
	trust_free(shared.trust);
	strings_free(&shared.config.tals);
	world_free(shared.world);
}

const struct fixture *
fixture(void)
{
	struct world *world;
	struct error err;

	if (shared.world != NULL)
		return &shared;
	world = shared.world = world_new(&(struct plan){
	    .registry = { .resources = WORLD_HOLDING ", 203.0.113.1-203.0.113.77, AS65536",
		.notify = "https://rpki.example/notification.xml" } });
	shared.prefix_signer = world_add_signer(world, world->holder, "prefix",
	    (struct terms){ .resources = "198.51.100.0/24" });
	shared.origin_signer = world_add_signer(world, world->holder, "origin",
	    (struct terms){ .resources = "AS64500" });
	world_publish_ca(world, world->holder);
	shared.config = (struct trust_config){
		.state = world->folder, .mirror = world->mirror, .offline = true
	};
	strings_add(&shared.config.tals, span_of(world->tal));
	shared.trust = must(trust_new(&shared.config,
	    (struct trust_context){ .clock = clock_showing(&world->now) }, &err));
	insist(atexit(clear_away) == 0);
	return &shared;
}

void
fixture_sign(const struct member *member, struct sign_config how, struct buf *text)
{
	signing_add_as(fixture()->world, member, how, text);
}
