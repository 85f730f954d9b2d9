#include "rpki/protocol/identity.h"

#include <openssl/rand.h>

#include "base/file.h"
#include "base/hash.h"
#include "base/limits.h"
#include "rpki/object/signed_data.h"

/* An operator must give a new identity to each peer by hand, so an identity should never expire. */
#define IDENTITY_LIFETIME (DAY * 365 * 50)
#define MESSAGE_LIFETIME HOUR

struct identity {
	struct key *key;
	struct key *signer; /* signs all messages, because making a new key for each is slow */
	struct buf der;
	X509 *cert;
};

void
identity_free(struct identity *identity)
{
	if (identity == NULL)
		return;
	key_free(identity->key);
	key_free(identity->signer);
	buf_free(&identity->der);
	X509_free(identity->cert);
	free(identity);
}

struct span
identity_cert(const struct identity *identity)
{
	return buf_span(&identity->der);
}

bool
identity_created_at(const struct identity *identity, time_t *when, struct error *err)
{
	if (!profile_any_time(X509_get0_notBefore(identity->cert), "the identity", when, err))
		return false;
	*when += MAX_CLOCK_SKEW;
	return true;
}

static X509_EXTENSION *
make_extension(X509 *issuer, X509 *subject, int nid, const char *value)
{
	X509V3_CTX context;

	X509V3_set_ctx(&context, issuer, subject, NULL, NULL, 0);
	return X509V3_EXT_nconf_nid(NULL, &context, nid, value);
}

static bool
add_extension(X509 *cert, X509 *issuer, int nid, const char *value)
{
	X509_EXTENSION *extension = make_extension(issuer, cert, nid, value);
	const bool ok = extension != NULL && X509_add_ext(cert, extension, -1) == 1;

	X509_EXTENSION_free(extension);
	return ok;
}

/* If `issuer` is NULL, makes the self-signed identity certificate. */
static X509 *
make_cert(const struct key *key, X509 *issuer, const struct key *issuer_key, time_t now)
{
	const struct key_id_text name = key_id_text(key_id(key));
	const bool is_ca = issuer == NULL;
	X509 *cert = must(X509_new());
	uint64_t serial;

	if (is_ca)
		issuer = cert;
	if (RAND_bytes((unsigned char *)&serial, sizeof(serial)) == 1 &&
	    X509_set_version(cert, X509_VERSION_3) == 1 &&
	    ASN1_INTEGER_set_uint64(X509_get_serialNumber(cert), serial >> 1 | 1) == 1 &&
	    X509_NAME_add_entry_by_NID(X509_get_subject_name(cert), NID_commonName,
		V_ASN1_PRINTABLESTRING, (const unsigned char *)name.str, -1, -1, 0) == 1 &&
	    X509_set_issuer_name(cert, X509_get_subject_name(issuer)) == 1 &&
	    ASN1_TIME_set(X509_getm_notBefore(cert), now - MAX_CLOCK_SKEW) != NULL &&
	    ASN1_TIME_set(X509_getm_notAfter(cert),
		now + (is_ca ? IDENTITY_LIFETIME : MESSAGE_LIFETIME)) != NULL &&
	    X509_set_pubkey(cert, key_pkey(key)) == 1 &&
	    (!is_ca || add_extension(cert, issuer, NID_basic_constraints, "critical,CA:TRUE")) &&
	    add_extension(cert, issuer, NID_key_usage,
		is_ca ? "critical,keyCertSign,cRLSign" : "critical,digitalSignature") &&
	    add_extension(cert, issuer, NID_subject_key_identifier, "hash") &&
	    add_extension(cert, issuer, NID_authority_key_identifier, "keyid:always") &&
	    X509_sign(cert, key_pkey(issuer_key), hash_algorithm()) > 0)
		return cert;
	X509_free(cert);
	return NULL;
}

/* The CRL is empty.  Its number is the current time, so that no counter has to be stored. */
static bool
fill_crl(X509_CRL *crl, const struct identity *identity, time_t now)
{
	ASN1_TIME *from = must(ASN1_TIME_set(NULL, now - MAX_CLOCK_SKEW));
	ASN1_TIME *until = must(ASN1_TIME_set(NULL, now + MESSAGE_LIFETIME));
	ASN1_INTEGER *number = profile_integer((uint64_t)now);
	X509_EXTENSION *authority =
	    make_extension(identity->cert, NULL, NID_authority_key_identifier, "keyid:always");
	const bool ok = authority != NULL && X509_CRL_set_version(crl, X509_CRL_VERSION_2) == 1 &&
	    X509_CRL_set_issuer_name(crl, X509_get_subject_name(identity->cert)) == 1 &&
	    X509_CRL_set1_lastUpdate(crl, from) == 1 && X509_CRL_set1_nextUpdate(crl, until) == 1 &&
	    X509_CRL_add_ext(crl, authority, -1) == 1 &&
	    X509_CRL_add1_ext_i2d(crl, NID_crl_number, number, 0, 0) == 1 &&
	    X509_CRL_sign(crl, key_pkey(identity->key), hash_algorithm()) > 0;

	X509_EXTENSION_free(authority);
	ASN1_INTEGER_free(number);
	ASN1_TIME_free(until);
	ASN1_TIME_free(from);
	return ok;
}

bool
identity_sign(const struct identity *identity, struct span xml, time_t now, struct buf *out,
    struct error *err)
{
	X509 *cert = make_cert(identity->signer, identity->cert, identity->key, now);
	X509_CRL *crl = must(X509_CRL_new());
	const bool ok = cert != NULL && fill_crl(crl, identity, now) &&
	    signed_data_make(cert, identity->signer, crl, OID_XML, xml, now, out);

	X509_CRL_free(crl);
	X509_free(cert);
	if (!ok)
		return openssl_fail(err, "cannot sign a message");
	return true;
}

/* Loads the key.  If the file is missing and `may_create` is set, generates and saves a key. */
static struct key *
load_key(const char *folder, const char *name, bool may_create, struct error *err)
{
	char *path = xasprintf("%s/%s", folder, name);
	const bool is_new = may_create && !file_exists(path);
	struct key *key = is_new ? key_generate(err) : key_load(path, NULL, NULL, err);

	if (is_new && key != NULL && !key_save(key, path, err)) {
		key_free(key);
		key = NULL;
	}
	free(path);
	return key;
}

static bool
write_cert(const struct key *key, const char *path, time_t now, struct error *err)
{
	X509 *cert = make_cert(key, NULL, key, now);
	struct buf der = { 0 };
	bool ok;

	if (cert == NULL)
		return openssl_fail(err, "cannot make an identity certificate");
	der_encode(cert, ASN1_ITEM_rptr(X509), &der);
	ok = file_write(path, buf_span(&der), 0644, FILE_DURABLE, err);
	buf_free(&der);
	X509_free(cert);
	return ok;
}

static bool
read_cert(struct identity *identity, const char *path, struct error *err)
{
	const unsigned char *next;

	if (!file_read(path, MAX_RPKI_FILE_SIZE, &identity->der, err))
		return false;
	next = (const unsigned char *)identity->der.ptr;
	identity->cert = d2i_X509(NULL, &next, (long)identity->der.len);
	if (identity->cert == NULL ||
	    X509_check_private_key(identity->cert, key_pkey(identity->key)) != 1)
		return fail(err, REASON_SYSTEM, "%s: not a certificate for identity.key", path);
	return true;
}

/* The certificate is written last, so its presence shows that the identity is complete. */
static bool
load_files(struct identity *identity, const char *folder, const char *cert_path, bool is_new,
    time_t now, struct error *err)
{
	identity->key = load_key(folder, "identity.key", is_new, err);
	if (identity->key == NULL)
		return false;
	identity->signer = load_key(folder, "message.key", is_new, err);
	if (identity->signer == NULL)
		return false;
	if (is_new && !write_cert(identity->key, cert_path, now, err))
		return false;
	return read_cert(identity, cert_path, err);
}

static struct identity *
load(const char *folder, bool may_create, time_t now, struct error *err)
{
	struct identity *identity = xcalloc(1, sizeof(*identity));
	char *path = xasprintf("%s/identity.cer", folder);
	const bool is_new = may_create && !file_exists(path);

	if (!load_files(identity, folder, path, is_new, now, err)) {
		identity_free(identity);
		identity = NULL;
	}
	free(path);
	return identity;
}

struct identity *
identity_create(const char *folder, time_t now, struct error *err)
{
	return folder_make(folder, 0700, err) ? load(folder, true, now, err) : NULL;
}

struct identity *
identity_open(const char *folder, struct error *err)
{
	return load(folder, false, 0, err);
}
