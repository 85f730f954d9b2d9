#include "rpki/object/crl.h"

#include <openssl/asn1t.h>
#include <openssl/err.h>

#include "base/time.h"

/* RFC 5280 section 5.1.  OpenSSL 3.0 does not show the algorithm inside the signed part. */
typedef struct {
	ASN1_INTEGER *version;
	struct span signature;
	struct span issuer;
	ASN1_TIME *thisUpdate;
	ASN1_TIME *nextUpdate;
	STACK_OF(X509_REVOKED) *revokedCertificates;
	STACK_OF(X509_EXTENSION) *crlExtensions;
} TBSCertList;

/* clang-format off */
ASN1_SEQUENCE(TBSCertList) = {
	ASN1_OPT(TBSCertList, version, ASN1_INTEGER),
	ASN1_EMBED(TBSCertList, signature, SPAN_ENCODED),
	ASN1_EMBED(TBSCertList, issuer, SPAN_ENCODED),
	ASN1_SIMPLE(TBSCertList, thisUpdate, ASN1_TIME),
	ASN1_OPT(TBSCertList, nextUpdate, ASN1_TIME),
	ASN1_SEQUENCE_OF_OPT(TBSCertList, revokedCertificates, X509_REVOKED),
	ASN1_EXP_SEQUENCE_OF_OPT(TBSCertList, crlExtensions, X509_EXTENSION, 0),
} static_ASN1_SEQUENCE_END(TBSCertList)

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
read_header(struct crl *crl, const Signed *outer, const TBSCertList *body, struct error *err)
{
	if (body->version == NULL || ASN1_INTEGER_get(body->version) != X509_CRL_VERSION_2)
		return refuse(err, "not a version 2 CRL (RFC 6487 5)");
	return profile_name(body->issuer, "issuer", &crl->issued.issuer_name, &crl->quirks, err) &&
	    profile_signature(body->signature, outer, &crl->issued, &crl->quirks, err);
}

static bool
read_dates(struct crl *crl, const TBSCertList *body, struct error *err)
{
	if (body->nextUpdate == NULL)
		return refuse(err, "no nextUpdate (RFC 5280 5.1.2.5)");
	if (!profile_time(body->thisUpdate, "thisUpdate", &crl->this_update, err))
		return false;
	if (!profile_time(body->nextUpdate, "nextUpdate", &crl->next_update, err))
		return false;
	if (crl->this_update >= crl->next_update)
		return refuse(err,
		    "nextUpdate does not follow thisUpdate: %s is not after %s (RFC 5280 5.1.2.5)",
		    time_text(crl->next_update).str, time_text(crl->this_update).str);
	return true;
}

/* RFC 9829 section 3.1 */
static bool
read_extensions(struct crl *crl, const STACK_OF(X509_EXTENSION) *extensions, struct error *err)
{
	int aki_critical, number_critical;
	AUTHORITY_KEYID *authority =
	    X509V3_get_d2i(extensions, NID_authority_key_identifier, &aki_critical, NULL);
	ASN1_INTEGER *number = X509V3_get_d2i(extensions, NID_crl_number, &number_critical, NULL);
	bool ok;

	if (sk_X509_EXTENSION_num(extensions) != 2 || authority == NULL || number == NULL ||
	    aki_critical != 0 || number_critical != 0)
		ok = refuse(err,
		    "the extensions must be an AKI and a CRL number, not critical (RFC 9829 3.1)");
	else if (!profile_serial(number, false, &crl->number))
		ok = refuse(err, "the CRL number is not between 0 and 2^159-1 (RFC 9829 3.1)");
	else
		ok = profile_aki(authority, &crl->issued.authority, err);
	AUTHORITY_KEYID_free(authority);
	ASN1_INTEGER_free(number);
	return ok;
}

static bool
read_entries(struct crl *crl, const STACK_OF(X509_REVOKED) *entries, struct error *err)
{
	if (entries != NULL && sk_X509_REVOKED_num(entries) == 0)
		crl->quirks |= 1U << QUIRK_EMPTY_REVOCATION_LIST;
	RESERVE(&crl->revoked, sk_X509_REVOKED_num(entries));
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

static bool
read_fields(struct crl *crl, const Signed *outer, const TBSCertList *body, struct error *err)
{
	return read_header(crl, outer, body, err) && read_dates(crl, body, err) &&
	    read_extensions(crl, body->crlExtensions, err) &&
	    read_entries(crl, body->revokedCertificates, err);
}

struct crl *
crl_parse(struct span der, struct error *err)
{
	Signed *outer = der_decode(der, ASN1_ITEM_rptr(Signed), "CRL", err);
	TBSCertList *body =
	    outer != NULL ? der_decode(outer->body, ASN1_ITEM_rptr(TBSCertList), "CRL", err) : NULL;
	struct crl *crl = xcalloc(1, sizeof(*crl));

	if (body == NULL || !read_fields(crl, outer, body, err)) {
		crl_free(crl);
		crl = NULL;
		ERR_clear_error();
	}
	der_free(body, ASN1_ITEM_rptr(TBSCertList));
	der_free(outer, ASN1_ITEM_rptr(Signed));
	return crl;
}

bool
crl_lists(const struct crl *crl, const struct serial *serial)
{
	return crl->revoked.len > 0 &&
	    bsearch(serial, crl->revoked.at, crl->revoked.len, sizeof(*serial), serial_compare) !=
	    NULL;
}
