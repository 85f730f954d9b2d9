#include "irrsig/core/credential.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/time.h"
#include "base/url.h"

struct cert *
credential_read_cert(const char *path, struct error *err)
{
	struct buf bytes = { 0 };
	struct cert *cert = NULL;

	if (file_read(path, MAX_RPKI_FILE_SIZE, &bytes, err)) {
		cert_unwrap_pem(&bytes);
		cert = cert_parse(buf_span(&bytes), err);
		if (cert == NULL)
			error_wrap(err, REASON_NONE, "%s", path);
	}
	buf_free(&bytes);
	return cert;
}

/* Decoding a private key would succeed too, so only SubjectPublicKeyInfo is tried. */
static struct key *
parse_public_key(struct span bytes, struct error *err)
{
	BIO *bio =
	    must(BIO_new_mem_buf(bytes.len > 0 ? (const void *)bytes.ptr : "", (int)bytes.len));
	X509_PUBKEY *spki = PEM_read_bio_X509_PUBKEY(bio, NULL, NULL, (void *)"");
	struct key *key;

	ERR_clear_error();
	key = spki != NULL ? key_from_spki(spki, err) : key_from_der(bytes, err);
	X509_PUBKEY_free(spki);
	BIO_free(bio);
	return key;
}

struct key *
credential_read_public_key(const char *path, struct error *err)
{
	struct buf bytes = { 0 };
	struct key *key = NULL;

	if (file_read(path, MAX_RPKI_FILE_SIZE, &bytes, err)) {
		key = parse_public_key(buf_span(&bytes), err);
		if (key == NULL)
			error_wrap(err, REASON_REFUSED,
			    "%s: must hold a public key in PEM or DER, and no private key", path);
	}
	buf_free(&bytes);
	return key;
}

/* The settings must name either a CA and perhaps a key, or a key with its certificate and URL. */
static bool
check_settings(const struct sign_config *config, time_t now, struct error *err)
{
	const int key_settings =
	    (config->key != NULL) + (config->cert != NULL) + (config->url != NULL);
	const time_t expires = moment_resolve(config->expires, now, TIME_NEVER);

	if (config->ca != NULL ? config->cert != NULL || config->url != NULL : key_settings != 3)
		return fail(err, REASON_USAGE,
		    "give either --ca, or all of --key, --cert and --url");
	if (config->ca == NULL && (config->signer != NULL || config->per_object))
		return fail(err, REASON_USAGE, "--signer and --per-object need --ca");
	if (config->key != NULL && config->per_object)
		return fail(err, REASON_USAGE,
		    "--per-object makes its own keys, and takes no --key");
	if (expires <= now)
		return fail(err, REASON_USAGE, "--expires must lie in the future, not at %s",
		    time_text(expires).str);
	return true;
}

static bool
encode_url(const char *url, struct credential *credential, struct error *err)
{
	struct buf encoded = { 0 };
	struct url parts;
	const char *fault;

	url_encode(span_of(url), &encoded);
	fault = url_parse(buf_span(&encoded), &parts);
	if (fault != NULL)
		error_set(err, REASON_USAGE, "the certificate's URL \"%s\" %s (RFC 7909 2.1)", url,
		    fault);
	free(credential->url);
	credential->url = buf_take(&encoded);
	return fault == NULL;
}

static bool
check_cert(const struct cert *cert, const char *name, time_t now, struct error *err)
{
	if (!cert_check_signer(cert, err) || !cert_check_dates(cert, now, err))
		return fail_within(err, REASON_NONE, "%s", name);
	return true;
}

/* The key is loaded last, so that other errors appear before the user types a passphrase. */
static bool
load_files(const struct sign_config *config, key_prompt *prompt, time_t now,
    struct credential *credential, struct error *err)
{
	if (!encode_url(config->url, credential, err))
		return false;
	credential->cert = credential_read_cert(config->cert, err);
	if (credential->cert == NULL || !check_cert(credential->cert, config->cert, now, err))
		return false;
	credential->key = key_load(config->key, prompt, NULL, err);
	if (credential->key == NULL)
		return false;
	if (!key_equal(credential->key, credential->cert->key))
		return fail(err, REASON_REFUSED, "the key does not match the certificate %s",
		    config->cert);
	return true;
}

bool
credential_encode_urls(struct credentials *credentials, struct error *err)
{
	for (size_t i = 0; i < credentials->len; i++)
		if (!encode_url(credentials->at[i].url, &credentials->at[i], err))
			return false;
	return true;
}

/*
 * Drops unusable certificates, so that the other resource classes can still sign.  Fails if no
 * certificate is left.
 */
static bool
keep_usable(struct credentials *credentials, time_t now, struct error *err)
{
	struct credentials usable = { 0 }, unusable = { 0 };

	for (size_t i = 0; i < credentials->len; i++) {
		const struct credential one = credentials->at[i];
		struct credentials *list =
		    check_cert(one.cert, one.url, now, err) ? &usable : &unusable;

		*PUSH(list) = one;
	}
	free(credentials->at);
	credentials_free(&unusable);
	*credentials = usable;
	return usable.len > 0;
}

static bool
load_signer(const struct ca *ca, const struct sign_config *config, key_prompt *prompt,
    struct credentials *credentials, struct error *err)
{
	const char *name = config->signer != NULL ? config->signer : DEFAULT_SIGNER;
	const struct ca_signer *signer = signers_find(ca, name);
	struct key *pair;
	bool ok;

	if (config->key == NULL || signer == NULL)
		return signers_load(ca, name, credentials, err);
	if (!signer->is_external)
		return fail(err, REASON_USAGE,
		    "give either --ca or --key, since the CA has the key of signer %s", name);
	pair = key_load(config->key, prompt, NULL, err);
	ok = pair != NULL && signers_load_with(ca, name, pair, credentials, err);
	key_free(pair);
	return ok;
}

static bool
load_from_ca(const struct sign_config *config, key_prompt *prompt, time_t now,
    struct credentials *credentials, struct error *err)
{
	struct ca *ca = ca_read(config->ca, err);
	const bool ok = ca != NULL && load_signer(ca, config, prompt, credentials, err);

	ca_close(ca);
	return ok && keep_usable(credentials, now, err) && credential_encode_urls(credentials, err);
}

bool
credential_load(const struct sign_config *config, key_prompt *prompt, time_t now,
    struct credentials *credentials, struct error *err)
{
	if (!check_settings(config, now, err))
		return false;
	if (config->ca != NULL)
		return load_from_ca(config, prompt, now, credentials, err);
	return load_files(config, prompt, now, PUSH(credentials), err);
}
