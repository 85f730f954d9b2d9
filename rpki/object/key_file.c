/* Private keys in files and tokens. */
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/store.h>
#include <openssl/ui.h>
#include <string.h>

#include "base/file.h"
#include "rpki/object/der.h"
#include "rpki/object/key.h"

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

/* A URI may hold a token's PIN (RFC 7512 section 2.3), which no message may repeat. */
static int
length_before_pin(const char *name)
{
	const char *pin = strstr(name, "pin-value=");

	return (int)(pin != NULL ? (size_t)(pin - name) : strlen(name));
}

struct key *
key_load(const char *name, key_prompt *prompt, void *arg, struct error *err)
{
	struct passphrase_request request = { .name = name, .prompt = prompt, .arg = arg };
	UI_METHOD *ui = must(UI_UTIL_wrap_read_pem_callback(ask_passphrase, 0));
	OSSL_STORE_CTX *store = OSSL_STORE_open(name, ui, &request, NULL, NULL);
	EVP_PKEY *pair;
	struct key *key = NULL;

	request.asked = false;
	pair = store != NULL ? first_pair(store, &request) : NULL;
	if (pair != NULL)
		key = key_from_pair(pair, err);
	else if (store == NULL)
		openssl_fail(err, "cannot open the key");
	else if (request.asked)
		error_set(err, REASON_SYSTEM, "%s",
		    request.answered ? "wrong passphrase" : "the key needs a passphrase");
	else
		error_set(err, REASON_SYSTEM, "holds no private key");
	if (key == NULL)
		error_wrap(err, REASON_NONE, "%.*s", length_before_pin(name), name);
	OSSL_STORE_close(store);
	UI_destroy_method(ui);
	ERR_clear_error();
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
