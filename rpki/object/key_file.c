/* Private keys in files and tokens. */
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/store.h>
#include <openssl/ui.h>
#include <string.h>

#include "base/file.h"
#include "rpki/object/der.h"
#include "rpki/object/key.h"

#define PIN_VALUE "pin-value"
#define SCHEME_CHARS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789+-."

struct passphrase_request {
	const char *name;
	key_prompt *prompt;
	void *arg;
	bool asked, answered;
};

static int
ask_passphrase(char *passphrase, int size, int writing, void *arg)
{
	struct passphrase_request *request = arg;

	(void)writing;
	request->asked = true;
	request->answered = request->prompt != NULL &&
	    request->prompt(request->name, passphrase, (size_t)size, request->arg);
	return request->answered ? (int)strlen(passphrase) : -1;
}

static EVP_PKEY *
first_pair(OSSL_STORE_CTX *store, const struct passphrase_request *request)
{
	EVP_PKEY *pair = NULL;

	OSSL_STORE_expect(store, OSSL_STORE_INFO_PKEY);
	while (pair == NULL && !request->asked && OSSL_STORE_eof(store) == 0) {
		OSSL_STORE_INFO *info = OSSL_STORE_load(store);

		if (info == NULL && OSSL_STORE_error(store) != 0)
			break;
		if (info != NULL)
			pair = OSSL_STORE_INFO_get1_PKEY(info);
		OSSL_STORE_INFO_free(info);
	}
	return pair;
}

/* A URI may hold a token's PIN (RFC 7512 section 2.3), which no message or prompt may repeat. */
static char *
name_without_pin(const char *name)
{
	struct span rest = span_of(name);

	while (rest.len > 0 && !span_is(span_head(rest, strlen(PIN_VALUE)), PIN_VALUE))
		rest = span_skip(rest, 1);
	return span_dup(span_bytes(name, strlen(name) - rest.len));
}

/* Returns the scheme (RFC 3986 section 3.1), which the caller frees, or NULL for a file. */
static char *
store_scheme(const char *name)
{
	const struct span scheme = span_bytes(name, strspn(name, SCHEME_CHARS));

	if (scheme.len == 0 || name[scheme.len] != ':' || span_is(scheme, "file") ||
	    file_exists(name))
		return NULL;
	return span_dup(scheme);
}

static bool
has_loader(const char *scheme)
{
	OSSL_STORE_LOADER *loader;
	bool is_found;

	ERR_set_mark();
	loader = OSSL_STORE_LOADER_fetch(NULL, scheme, NULL);
	ERR_pop_to_mark();
	is_found = loader != NULL;
	OSSL_STORE_LOADER_free(loader);
	return is_found;
}

/*
 * Returns the provider's reason for a failure, or NULL.  OpenSSL's own errors are skipped, because
 * it tries each URI as a file name first.  An error's details are not used: they may quote the PIN.
 */
static const char *
provider_reason(void)
{
	const char *reason = NULL;

	for (unsigned long code; (code = ERR_get_error()) != 0;)
		if (reason == NULL && !ERR_SYSTEM_ERROR(code) && ERR_GET_LIB(code) >= ERR_LIB_USER)
			reason = ERR_reason_error_string(code);
	return reason;
}

/*
 * pkcs11-provider reports a failed login as an empty store, so the message names each cause that
 * remains.  We do not try again to find out, because a token locks after a few wrong PINs.
 */
static void
explain_store_failure(const char *name, const char *scheme,
    const struct passphrase_request *request, struct error *err)
{
	const char *reason = provider_reason();

	if (!has_loader(scheme))
		error_set(err, REASON_SYSTEM,
		    "cannot open the key: there is no such file, and no OpenSSL provider for "
		    "\"%s:\" URIs is loaded; activate one in openssl.cnf",
		    scheme);
	else if (request->asked && !request->answered)
		error_set(err, REASON_SYSTEM, "the token needs a PIN");
	else if (reason != NULL)
		error_set(err, REASON_SYSTEM, "cannot open the key: the provider says: %s", reason);
	else if (request->answered)
		error_set(err, REASON_SYSTEM, "wrong PIN, or the token has no such key");
	else if (strstr(name, PIN_VALUE) != NULL)
		error_set(err, REASON_SYSTEM, "wrong PIN, or no such token or key");
	else if (strstr(name, "pin-source") != NULL)
		error_set(err, REASON_SYSTEM,
		    "wrong PIN, unreadable pin-source, or no such token or key");
	else
		error_set(err, REASON_SYSTEM, "no such token or key");
}

static void
explain_failure(const char *name, bool is_open, const struct passphrase_request *request,
    struct error *err)
{
	char *scheme = store_scheme(name);

	if (scheme != NULL)
		explain_store_failure(name, scheme, request, err);
	else if (!is_open)
		openssl_fail(err, "cannot open the key");
	else if (request->asked)
		error_set(err, REASON_SYSTEM, "%s",
		    request->answered ? "wrong passphrase" : "the key needs a passphrase");
	else
		error_set(err, REASON_SYSTEM, "holds no private key");
	free(scheme);
}

struct key *
key_load(const char *name, key_prompt *prompt, void *arg, struct error *err)
{
	char *shown = name_without_pin(name);
	struct passphrase_request request = { .name = shown, .prompt = prompt, .arg = arg };
	UI_METHOD *ui = must(UI_UTIL_wrap_read_pem_callback(ask_passphrase, 0));
	OSSL_STORE_CTX *store = OSSL_STORE_open(name, ui, &request, NULL, NULL);
	EVP_PKEY *pair = NULL;
	struct key *key = NULL;

	if (store != NULL) {
		request.asked = false;
		pair = first_pair(store, &request);
	}
	if (pair != NULL)
		key = key_from_pair(pair, err);
	else
		explain_failure(name, store != NULL, &request, err);
	if (key == NULL)
		error_wrap(err, REASON_NONE, "%s", shown);
	OSSL_STORE_close(store);
	UI_destroy_method(ui);
	ERR_clear_error();
	free(shown);
	return key;
}

bool
key_save(const struct key *key, const char *path, struct error *err)
{
	BIO *pem = must(BIO_new(BIO_s_secmem()));
	bool ok;

	if (PEM_write_bio_PrivateKey(pem, key_pkey(key), NULL, NULL, 0, NULL, NULL) == 1) {
		char *text;
		const long len = BIO_get_mem_data(pem, &text);

		ok = file_write(path, span_bytes(text, (size_t)len), 0600, FILE_DURABLE, err);
	} else {
		ok = openssl_fail(err, "cannot encode the key");
	}
	BIO_free(pem);
	return ok;
}
