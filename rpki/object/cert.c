#include "rpki/object/cert.h"

#include <openssl/asn1t.h>
#include <openssl/err.h>
#include <openssl/pem.h>

#include "base/time.h"
#include "rpki/object/extensions.h"

/*
 * RFC 5280 section 4.1.  We do not use OpenSSL's X509 type, for two reasons.  It decodes the public
 * key slowly.  It also keeps the original bytes of the signed part, so encoding it again would not
 * show that they are not DER.
 */
typedef struct {
	ASN1_INTEGER *version;
	ASN1_INTEGER serialNumber;
	struct span signature;
	struct span issuer;
	X509_VAL validity;
	struct span subject;
	struct span subjectPublicKeyInfo;
	ASN1_BIT_STRING *issuerUniqueID, *subjectUniqueID;
	STACK_OF(Extension) *extensions;
} TBSCertificate;

/* clang-format off */
ASN1_SEQUENCE(TBSCertificate) = {
	ASN1_EXP_OPT(TBSCertificate, version, ASN1_INTEGER, 0),
	ASN1_EMBED(TBSCertificate, serialNumber, ASN1_INTEGER),
	ASN1_EMBED(TBSCertificate, signature, SPAN_ENCODED),
	ASN1_EMBED(TBSCertificate, issuer, SPAN_ENCODED),
	ASN1_EMBED(TBSCertificate, validity, X509_VAL),
	ASN1_EMBED(TBSCertificate, subject, SPAN_ENCODED),
	ASN1_EMBED(TBSCertificate, subjectPublicKeyInfo, SPAN_ENCODED),
	ASN1_IMP_OPT(TBSCertificate, issuerUniqueID, ASN1_BIT_STRING, 1),
	ASN1_IMP_OPT(TBSCertificate, subjectUniqueID, ASN1_BIT_STRING, 2),
	ASN1_EXP_SEQUENCE_OF_OPT(TBSCertificate, extensions, Extension, 3),
} static_ASN1_SEQUENCE_END(TBSCertificate)

void
cert_free(struct cert *cert)
/* clang-format on */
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

/* RFC 6487 sections 4.1 to 4.3 */
static bool
read_header(struct cert *cert, const Signed *outer, const TBSCertificate *body, struct error *err)
{
	if (ASN1_INTEGER_get(body->version) != X509_VERSION_3)
		return refuse(err, "not a version 3 certificate (RFC 6487 4.1)");
	if (!profile_serial(&body->serialNumber, true, &cert->serial))
		return refuse(err,
		    "the serial number must be positive and fit 20 bytes (RFC 6487 4.2)");
	if (body->issuerUniqueID != NULL || body->subjectUniqueID != NULL)
		return refuse(err, "has a unique identifier (RFC 6487 4)");
	return profile_signature(body->signature, outer, &cert->issued, &cert->quirks, err);
}

static bool
read_names(struct cert *cert, const TBSCertificate *body, struct error *err)
{
	return profile_name(body->issuer, "issuer", &cert->issued.issuer_name, &cert->quirks,
		   err) &&
	    profile_name(body->subject, "subject", &cert->subject, &cert->quirks, err);
}

static bool
read_validity(struct cert *cert, const X509_VAL *validity, struct error *err)
{
	if (!profile_time(validity->notBefore, "notBefore", &cert->not_before, err))
		return false;
	if (!profile_time(validity->notAfter, "notAfter", &cert->not_after, err))
		return false;
	if (cert->not_before > cert->not_after)
		return refuse(err, "notAfter precedes notBefore: %s is before %s (RFC 6487 4.6)",
		    time_text(cert->not_after).str, time_text(cert->not_before).str);
	return true;
}

static bool
read_key(struct cert *cert, struct span info, struct error *err)
{
	cert->key = key_from_der(info, err);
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

static bool
read_fields(struct cert *cert, const Signed *outer, const TBSCertificate *body, struct error *err)
{
	return read_header(cert, outer, body, err) && read_names(cert, body, err) &&
	    read_validity(cert, &body->validity, err) &&
	    read_key(cert, body->subjectPublicKeyInfo, err) &&
	    extensions_read(cert, body->extensions, err) && check_root(cert, err);
}

struct cert *
cert_parse(struct span der, struct error *err)
{
	Signed *outer = der_decode(der, ASN1_ITEM_rptr(Signed), "certificate", err);
	TBSCertificate *body = outer != NULL
	    ? der_decode(outer->body, ASN1_ITEM_rptr(TBSCertificate), "certificate", err)
	    : NULL;
	struct cert *cert = xcalloc(1, sizeof(*cert));

	cert->hash = hash_of(der);
	if (body == NULL || !read_fields(cert, outer, body, err)) {
		cert_free(cert);
		cert = NULL;
		ERR_clear_error();
	}
	der_free(body, ASN1_ITEM_rptr(TBSCertificate));
	der_free(outer, ASN1_ITEM_rptr(Signed));
	return cert;
}

void
cert_unwrap_pem(struct buf *bytes)
{
	BIO *pem = must(BIO_new_mem_buf(buf_str(bytes), (int)bytes->len));
	unsigned char *der = NULL;
	long len;

	/*
	 * A DER certificate starts with a SEQUENCE.  Any PEM text inside it is only data, and must
	 * not be decoded.
	 */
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
	if (!key_verify(ca->key, &issued->body, buf_span(&issued->signature)))
		return fail(err, REASON_UNTRUSTED,
		    "its issuer's key did not sign it (RFC 6487 7.2)");
	return true;
}

bool
cert_check_dates(const struct cert *cert, time_t now, struct error *err)
{
	if (now < cert->not_before)
		return fail(err, REASON_NOT_YET_VALID,
		    "the certificate is not valid before %s (RFC 6487 7.2)",
		    time_text(cert->not_before).str);
	if (now > cert->not_after)
		return fail(err, REASON_CERTIFICATE_EXPIRED,
		    "the certificate expired at %s (RFC 6487 7.2)", time_text(cert->not_after).str);
	return true;
}

bool
cert_check_resources(const struct cert *cert, const struct effective_resources *issuer,
    struct error *err)
{
	const struct range *excess = effective_lacks(issuer, &cert->resources);

	if (excess != NULL)
		return fail(err, REASON_RESOURCES_OVERCLAIMED,
		    "claims %s, which its issuer does not hold (RFC 6487 7.1)",
		    range_text(excess).str);
	return true;
}

bool
cert_check_signer(const struct cert *cert, struct error *err)
{
	if (cert->is_ca)
		return refuse(err, "a CA certificate cannot sign RPSL (RFC 7909 5)");
	if (cert->signed_object != NULL)
		return refuse(err, "a certificate with an SIA cannot sign RPSL (RFC 7909 5)");
	if (cert->has_extended_key_usage)
		return refuse(err,
		    "a certificate with an extended key usage cannot sign RPSL (RFC 6487 4.8.5)");
	return true;
}
