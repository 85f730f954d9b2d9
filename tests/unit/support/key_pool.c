/* The pool of RSA keys that "make check" gives the tests. */
#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "rpki/object/key.h"
#include "tests/support/unit.h"

#define PROCESSES 4
#define KEYS_EACH 10

static struct key *
new_key(void)
{
	struct error err;

	return must(key_generate(&err));
}

static void
send_key_ids(int fd)
{
	for (size_t i = 0; i < KEYS_EACH; i++) {
		struct key *key = new_key();

		if (write(fd, key_id(key), sizeof(struct key_id)) < 0)
			_exit(1);
		key_free(key);
	}
	_exit(0);
}

TEST(no_key_comes_twice_to_processes_that_ask_at_once)
{
	struct key_ids seen = { 0 };
	struct key_id id;
	int ends[2];

	assert_int_equal(pipe(ends), 0);
	for (size_t i = 0; i < PROCESSES; i++)
		if (fork() == 0)
			send_key_ids(ends[1]);
	close(ends[1]);
	while (read(ends[0], &id, sizeof(id)) == sizeof(id))
		key_ids_add(&seen, &id);
	close(ends[0]);
	while (wait(NULL) > 0)
		continue;
	assert_int_equal(seen.len, PROCESSES * KEYS_EACH);
	free(seen.at);
}

TEST(openssl_finds_a_key_well_formed)
{
	struct key *key = new_key();
	EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_pkey(NULL, key_pkey(key), NULL);

	assert_int_equal(EVP_PKEY_check(context), 1);
	EVP_PKEY_CTX_free(context);
	key_free(key);
}

static BIGNUM *
first_factor_of_new_key(void)
{
	struct key *key = new_key();
	BIGNUM *factor = NULL;

	EVP_PKEY_get_bn_param(key_pkey(key), OSSL_PKEY_PARAM_RSA_FACTOR1, &factor);
	key_free(key);
	return must(factor);
}

/* Real keys would pass every other test, only slowly.  No two of them share a factor. */
TEST(the_product_gets_its_keys_from_the_pool)
{
	BIGNUM *a, *b, *c;

	if (getenv("KEY_POOL_TICKETS") == NULL)
		skip();
	a = first_factor_of_new_key();
	b = first_factor_of_new_key();
	c = first_factor_of_new_key();
	assert_true(BN_cmp(a, b) == 0 || BN_cmp(b, c) == 0);
	BN_free(a);
	BN_free(b);
	BN_free(c);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_key_comes_twice_to_processes_that_ask_at_once),
		cmocka_unit_test(openssl_finds_a_key_well_formed),
		cmocka_unit_test(the_product_gets_its_keys_from_the_pool),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
