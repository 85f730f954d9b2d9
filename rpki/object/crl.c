#include "rpki/object/crl.h"

#include <openssl/asn1t.h>
#include <openssl/err.h>

/* RFC 5280 section 5.1.  OpenSSL 3.0 does not show the algorithm inside the signed part. */
typedef struct {
	ASN1_INTEGER *version;
	X509_ALGOR *signature;
	X509_NAME *issuer;
	ASN1_TIME *thisUpdate;
	ASN1_TIME *nextUpdate;
	STACK_OF(X509_REVOKED) *revokedCertificates;
	STACK_OF(X509_EXTENSION) *crlExtensions;
} TBSCertList;

typedef struct {
	TBSCertList *tbsCertList;
	X509_ALGOR *signatureAlgorithm;
	ASN1_BIT_STRING *signatureValue;
} CertificateList;

/* clang-format off */
ASN1_SEQUENCE(TBSCertList) = {
	ASN1_OPT(TBSCertList, version, ASN1_INTEGER),
	ASN1_SIMPLE(TBSCertList, signature, X509_ALGOR),
	ASN1_SIMPLE(TBSCertList, issuer, X509_NAME),
	ASN1_SIMPLE(TBSCertList, thisUpdate, ASN1_TIME),
	ASN1_OPT(TBSCertList, nextUpdate, ASN1_TIME),
	ASN1_SEQUENCE_OF_OPT(TBSCertList, revokedCertificates, X509_REVOKED),
	ASN1_EXP_SEQUENCE_OF_OPT(TBSCertList, crlExtensions, X509_EXTENSION, 0),
} static_ASN1_SEQUENCE_END(TBSCertList)

ASN1_SEQUENCE(CertificateList) = {
	ASN1_SIMPLE(CertificateList, tbsCertList, TBSCertList),
	ASN1_SIMPLE(CertificateList, signatureAlgorithm, X509_ALGOR),
	ASN1_SIMPLE(CertificateList, signatureValue, ASN1_BIT_STRING),
} static_ASN1_SEQUENCE_END(CertificateList)

void
crl_free(struct crl *crl)
/* clang-format on */
{
	if (crl == NULL)
		return;
	issued_free(&crl->issued);
	free(crl->revoked.at);
	free(crl);
}

static bool
read_header(struct crl *crl, const CertificateList *list, struct error *err)
{
	const TBSCertList *body = list->tbsCertList;
	struct buf encoded = { 0 };

	if (body->version == NULL || ASN1_INTEGER_get(body->version) != X509_CRL_VERSION_2)
		return refuse(err, "not a version 2 CRL (RFC 6487 5)");
	der_encode(body, ASN1_ITEM_rptr(TBSCertList), &encoded);
	crl->issued.body = hash_of(buf_span(&encoded));
	buf_free(&encoded);
	name_set(&crl->issued.issuer_name, body->issuer);
	return profile_name(body->issuer, "issuer", &crl->quirks, err) &&
	    profile_signature(body->signature, list->signatureAlgorithm, list->signatureValue,
		&crl->issued, &crl->quirks, err);
}

static bool
read_dates(struct crl *crl, const TBSCertList *body, struct error *err)
{
	if (body->nextUpdate == NULL)
		return refuse(err, "no nextUpdate (RFC 5280 5.1.2.5)");
	return profile_time(body->thisUpdate, "thisUpdate", &crl->this_update, err) &&
	    profile_time(body->nextUpdate, "nextUpdate", &crl->next_update, err) &&
	    (crl->this_update < crl->next_update ||
		refuse(err, "nextUpdate does not follow thisUpdate (RFC 5280 5.1.2.5)"));
}

/* RFC 9829 section 3.1 */
static bool
read_extensions(struct crl *crl, const STACK_OF(X509_EXTENSION) *extensions, struct error *err)
{
	int critical[2];
	AUTHORITY_KEYID *authority =
	    X509V3_get_d2i(extensions, NID_authority_key_identifier, &critical[0], NULL);
	ASN1_INTEGER *number = X509V3_get_d2i(extensions, NID_crl_number, &critical[1], NULL);
	bool ok;

	if (sk_X509_EXTENSION_num(extensions) != 2 || authority == NULL || number == NULL ||
	    critical[0] != 0 || critical[1] != 0)
		ok = refuse(err,
		    "the extensions must be an AKI and a CRL number, not critical (RFC 9829 3.1)");
	else if (!profile_serial(number, false, &crl->number))
		ok = refuse(err, "the CRL number is not between 0 and 2^159-1 (RFC 9829 3.1)");
	else
		ok = profile_authority(authority, &crl->issued.authority, err);
	AUTHORITY_KEYID_free(authority);
	ASN1_INTEGER_free(number);
	return ok;
}

static bool
read_entries(struct crl *crl, const STACK_OF(X509_REVOKED) *entries, struct error *err)
{
	if (entries != NULL && sk_X509_REVOKED_num(entries) == 0)
		crl->quirks |= 1U << QUIRK_EMPTY_REVOCATION_LIST;
	for (int i = 0; i < sk_X509_REVOKED_num(entries); i++) {
		const X509_REVOKED *entry = sk_X509_REVOKED_value(entries, i);
		time_t when;

		if (!profile_serial(X509_REVOKED_get0_serialNumber(entry), true,
			PUSH(&crl->revoked)))
			return refuse(err,
			    "a revoked serial number must be positive and fit 20 bytes (RFC 5280 4.1.2.2)");
		if (X509_REVOKED_get0_extensions(entry) != NULL)
			return refuse(err, "an entry has extensions (RFC 6487 5)");
		if (!profile_time(X509_REVOKED_get0_revocationDate(entry), "revocationDate", &when,
			err))
			return false;
		if (when > crl->this_update)
			crl->quirks |= 1U << QUIRK_FUTURE_REVOCATION;
	}
	if (crl->revoked.len > 1)
		qsort(crl->revoked.at, crl->revoked.len, sizeof(struct serial), serial_compare);
	return true;
}

struct crl *
crl_parse(struct span der, struct error *err)
{
	CertificateList *list = der_decode(der, ASN1_ITEM_rptr(CertificateList), "CRL", err);
	struct crl *crl = xcalloc(1, sizeof(*crl));

	if (list == NULL || !read_header(crl, list, err) ||
	    !read_dates(crl, list->tbsCertList, err) ||
	    !read_extensions(crl, list->tbsCertList->crlExtensions, err) ||
	    !read_entries(crl, list->tbsCertList->revokedCertificates, err)) {
		crl_free(crl);
		crl = NULL;
	}
	der_free(list, ASN1_ITEM_rptr(CertificateList));
	ERR_clear_error();
	return crl;
}

bool
crl_lists(const struct crl *crl, const struct serial *serial)
{
	return crl->revoked.len > 0 &&
	    bsearch(serial, crl->revoked.at, crl->revoked.len, sizeof(*serial), serial_compare) !=
	    NULL;
}
