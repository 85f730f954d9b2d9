/* What key_load() says about store URIs.  A provider in this file plays the token. */
#include <openssl/core_dispatch.h>
#include <openssl/err.h>
#include <openssl/provider.h>
#include <stdio.h>
#include <string.h>

#include "rpki/object/key.h"
#include "tests/support/unit.h"

#define PIN "hunter2"

static struct token {
	bool asks, is_locked, is_done;
} token;

static void *
token_open(void *provider, const char *uri)
{
	(void)provider;
	token = (struct token){ .asks = strstr(uri, "asks") != NULL,
		.is_locked = strstr(uri, "locked") != NULL };
	return &token;
}

/* Like pkcs11-provider, it gives no error for a wrong PIN or a missing key. */
static int
token_load(void *store, OSSL_CALLBACK *found, void *found_arg, OSSL_PASSPHRASE_CALLBACK *ask,
    void *ask_arg)
{
	char pin[64];
	size_t len;

	(void)store;
	(void)found;
	(void)found_arg;
	if (token.asks)
		ask(pin, sizeof(pin), &len, NULL, ask_arg);
	if (token.is_locked)
		ERR_raise_data(ERR_LIB_USER, ERR_R_DISABLED, "%s", PIN);
	token.is_done = true;
	return 0;
}

static int
token_is_done(void *store)
{
	(void)store;
	return token.is_done;
}

static int
token_set_parameters(void *store, const OSSL_PARAM *parameters)
{
	(void)store;
	(void)parameters;
	return 1;
}

static const OSSL_ALGORITHM *
list_algorithms(void *provider, int operation, int *no_cache)
{
	static const OSSL_DISPATCH functions[] = {
		{ OSSL_FUNC_STORE_OPEN, (void (*)(void))token_open },
		{ OSSL_FUNC_STORE_SET_CTX_PARAMS, (void (*)(void))token_set_parameters },
		{ OSSL_FUNC_STORE_LOAD, (void (*)(void))token_load },
		{ OSSL_FUNC_STORE_EOF, (void (*)(void))token_is_done },
		{ OSSL_FUNC_STORE_CLOSE, (void (*)(void))token_is_done },
		{ 0 },
	};
	static const OSSL_ALGORITHM stores[] = { { "token", "provider=token", functions, NULL },
		{ 0 } };

	(void)provider;
	*no_cache = 0;
	return operation == OSSL_OP_STORE ? stores : NULL;
}

static int
start_provider(const OSSL_CORE_HANDLE *core, const OSSL_DISPATCH *in, const OSSL_DISPATCH **out,
    void **provider)
{
	static const OSSL_DISPATCH functions[] = {
		{ OSSL_FUNC_PROVIDER_QUERY_OPERATION, (void (*)(void))list_algorithms },
		{ 0 },
	};

	(void)core;
	(void)in;
	*out = functions;
	*provider = &token;
	return 1;
}

static bool
type_pin(const char *name, char *pin, size_t size, void *arg)
{
	(void)arg;
	assert_null(strstr(name, PIN));
	snprintf(pin, size, "%s", PIN);
	return true;
}

TEST(each_failure_names_its_cause_and_never_the_pin)
{
	static const struct {
		const char *uri;
		key_prompt *prompt;
		const char *words;
	} rows[] = {
		{ "absent:object=a?pin-value=" PIN, NULL, "no OpenSSL provider for \"absent:\"" },
		{ "absent:object=a;PIN-VALUE=" PIN, NULL, "no OpenSSL provider" },
		{ "file:/missing?pin-value=" PIN, NULL, "No such file" },
		{ "/missing/a:b", NULL, "No such file" },
		{ "token:object=a", NULL, "no such token or key" },
		{ "token:object=a?pin-value=" PIN, NULL, "wrong PIN, or no such token" },
		{ "token:object=a?pin-source=/missing", NULL, "unreadable pin-source" },
		{ "token:asks", NULL, "needs a PIN" },
		{ "token:asks?pin-value=" PIN, type_pin,
		    "wrong PIN, or the token has no such key" },
		{ "token:locked", NULL, "the provider says" },
	};
	OSSL_PROVIDER *provider;

	assert_int_equal(OSSL_PROVIDER_add_builtin(NULL, "token", start_provider), 1);
	provider = must(OSSL_PROVIDER_try_load(NULL, "token", 1));
	for (size_t i = 0; i < COUNT(rows); i++) {
		struct error err;

		assert_null(key_load(rows[i].uri, rows[i].prompt, NULL, &err));
		assert_error(rows[i].uri, &err, REASON_SYSTEM, rows[i].words);
		assert_null(strstr(err.text, PIN));
	}
	OSSL_PROVIDER_unload(provider);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_failure_names_its_cause_and_never_the_pin),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
