#include "rpki/cert.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include "base/time.h"
#include "rpki/extensions.h"

void
cert_free(struct cert *cert)
{
	if (cert == NULL)
		return;
	issued_free(&cert->issued);
	name_free(&cert->subject);
	key_free(cert->key);
	resources_free(&cert->resources);
	free(cert->crl);
	free(cert->issuer);
	free(cert->repository);
	free(cert->manifest);
	free(cert->signed_object);
	free(cert->notify);
	free(cert);
}

/* OpenSSL keeps the bytes of the signed part as they came, until it is made to encode them anew. */
static bool
read_body(struct cert *cert, X509 *x509, struct span der, struct error *err)
{
	struct buf again = { 0 };
	unsigned char *bytes = NULL;
	struct span body;
	int len;
	bool ok;

	der_encode(x509, ASN1_ITEM_rptr(X509), &again);
	len = i2d_re_X509_tbs(x509, &bytes);
	body = span_bytes(bytes, len > 0 ? (size_t)len : 0);
	cert->issued.body = hash_of(body);
	ok = (len > 0 && span_equal(der, buf_span(&again)) &&
		 span_equal(body, span_head(der_content(der), body.len))) ||
	    refuse(err, "the certificate is not in DER (RFC 5280 4.1)");
	buf_free(&again);
	OPENSSL_free(bytes);
	return ok;
}

/* RFC 6487 sections 4.1 to 4.3 */
static bool
read_header(struct cert *cert, const X509 *x509, struct error *err)
{
	const ASN1_BIT_STRING *issuer_id, *subject_id, *signature;
	const X509_ALGOR *algorithm;

	if (X509_get_version(x509) != X509_VERSION_3)
		return refuse(err, "not a version 3 certificate (RFC 6487 4.1)");
	if (!profile_serial(X509_get0_serialNumber(x509), true, &cert->serial))
		return refuse(err,
		    "the serial number must be positive and fit 20 bytes (RFC 6487 4.2)");
	X509_get0_uids(x509, &issuer_id, &subject_id);
	if (issuer_id != NULL || subject_id != NULL)
		return refuse(err, "has a unique identifier (RFC 6487 4)");
	X509_get0_signature(&signature, &algorithm, x509);
	return profile_signature(X509_get0_tbs_sigalg(x509), algorithm, signature, &cert->issued,
	    &cert->quirks, err);
}

static bool
read_names(struct cert *cert, const X509 *x509, struct error *err)
{
	if (!profile_name(X509_get_issuer_name(x509), "issuer", &cert->quirks, err) ||
	    !profile_name(X509_get_subject_name(x509), "subject", &cert->quirks, err))
		return false;
	name_set(&cert->issued.issuer_name, X509_get_issuer_name(x509));
	name_set(&cert->subject, X509_get_subject_name(x509));
	return true;
}

static bool
read_validity(struct cert *cert, const X509 *x509, struct error *err)
{
	return profile_time(X509_get0_notBefore(x509), "notBefore", &cert->not_before, err) &&
	    profile_time(X509_get0_notAfter(x509), "notAfter", &cert->not_after, err) &&
	    (cert->not_before <= cert->not_after ||
		refuse(err, "notAfter precedes notBefore (RFC 6487 4.6)"));
}

static bool
read_key(struct cert *cert, const X509 *x509, struct error *err)
{
	cert->key = key_from_spki(X509_get_X509_PUBKEY(x509), err);
	return cert->key != NULL;
}

/* RFC 8630 section 2.3 */
static bool
check_root(const struct cert *cert, struct error *err)
{
	if (!cert->is_root)
		return true;
	if (resources_inherit_any(&cert->resources))
		return refuse(err, "a self-signed certificate that inherits (RFC 8630 2.3)");
	return cert_check_issued(cert, &cert->issued, err);
}

struct cert *
cert_parse(struct span der, struct error *err)
{
	X509 *x509 = ber_decode(der, ASN1_ITEM_rptr(X509), "certificate", err);
	struct cert *cert = xcalloc(1, sizeof(*cert));

	cert->hash = hash_of(der);
	if (x509 == NULL || !read_header(cert, x509, err) || !read_body(cert, x509, der, err) ||
	    !read_names(cert, x509, err) || !read_validity(cert, x509, err) ||
	    !read_key(cert, x509, err) || !extensions_read(cert, x509, err) ||
	    !check_root(cert, err)) {
		cert_free(cert);
		cert = NULL;
	}
	X509_free(x509);
	ERR_clear_error();
	return cert;
}

void
cert_unwrap_pem(struct buf *bytes)
{
	BIO *pem = must(BIO_new_mem_buf(buf_str(bytes), (int)bytes->len));
	unsigned char *der = NULL;
	long len;

	/* DER starts with a SEQUENCE, and could hold PEM as mere data. */
	if (!span_starts(buf_span(bytes), "\x30\x82") &&
	    PEM_bytes_read_bio(&der, &len, NULL, PEM_STRING_X509, pem, NULL, (void *)"") == 1)
		buf_set(bytes, span_bytes(der, (size_t)len));
	OPENSSL_free(der);
	BIO_free(pem);
	ERR_clear_error();
}

/* RFC 6487 section 7.2, conditions 1 and 7 */
bool
cert_check_issued(const struct cert *ca, const struct issued *issued, struct error *err)
{
	if (!ca->is_ca)
		return fail(err, REASON_UNTRUSTED, "its issuer is not a CA (RFC 6487 4.8.1)");
	if (!key_id_equal(&issued->authority, key_id(ca->key)))
		return fail(err, REASON_UNTRUSTED, "issued by key %s, not by %s (RFC 6487 4.8.3)",
		    key_id_text(&issued->authority).str, key_id_text(key_id(ca->key)).str);
	if (!name_equal(&issued->issuer_name, &ca->subject))
		return fail(err, REASON_UNTRUSTED,
		    "its issuer name is not its issuer's subject name (RFC 6487 7.2)");
	return key_verify(ca->key, &issued->body, buf_span(&issued->signature)) ||
	    fail(err, REASON_UNTRUSTED, "its issuer's key did not sign it (RFC 6487 7.2)");
}

bool
cert_check_dates(const struct cert *cert, time_t now, struct error *err)
{
	if (now < cert->not_before)
		return fail(err, REASON_NOT_YET_VALID,
		    "the certificate is not valid before %s (RFC 6487 7.2)",
		    time_text(cert->not_before).str);
	return now <= cert->not_after ||
	    fail(err, REASON_CERTIFICATE_EXPIRED, "the certificate expired at %s (RFC 6487 7.2)",
		time_text(cert->not_after).str);
}

bool
cert_check_resources(const struct cert *cert, const struct effective *issuer, struct error *err)
{
	const struct range *excess = effective_lacks(issuer, &cert->resources);

	return excess == NULL ||
	    fail(err, REASON_RESOURCES_OVERCLAIMED,
		"claims %s, which its issuer does not hold (RFC 6487 7.1)", range_text(excess).str);
}

bool
cert_check_signer(const struct cert *cert, struct error *err)
{
	if (cert->is_ca)
		return refuse(err, "a CA certificate cannot sign RPSL (RFC 7909 5)");
	if (cert->signed_object != NULL)
		return refuse(err, "a certificate with an SIA cannot sign RPSL (RFC 7909 5)");
	return !cert->has_extended_key_usage ||
	    refuse(err,
		"a certificate with an extended key usage cannot sign RPSL (RFC 6487 4.8.5)");
}
