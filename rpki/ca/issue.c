#include "rpki/ca/issue.h"

#include <string.h>

#include "rpki/object/rfc3779.h"
#include "rpki/object/signed_data.h"

static ASN1_OCTET_STRING *
id_octets(const struct key *key)
{
	ASN1_OCTET_STRING *octets = must(ASN1_OCTET_STRING_new());

	return must(ASN1_STRING_set(octets, key_id(key)->bytes, KEY_ID_SIZE) == 1 ? octets : NULL);
}

static AUTHORITY_KEYID *
authority_id(const struct key *key)
{
	AUTHORITY_KEYID *id = must(AUTHORITY_KEYID_new());

	id->keyid = id_octets(key);
	return id;
}

static GENERAL_NAME *
uri_name(const char *url)
{
	return must(a2i_GENERAL_NAME(NULL, NULL, NULL, GEN_URI, url, 0));
}

/* Adds the extension, and frees the value. */
static bool
add_extension(X509 *x509, int nid, bool critical, void *value)
{
	const bool ok = X509_add1_ext_i2d(x509, nid, value, critical, X509V3_ADD_DEFAULT) == 1;

	der_free(value, ASN1_ITEM_ptr(X509V3_EXT_get_nid(nid)->it));
	return ok;
}

static bool
add_extension_from_text(X509 *x509, int nid, const char *value)
{
	X509_EXTENSION *extension = X509V3_EXT_nconf_nid(NULL, NULL, nid, value);
	const bool ok = extension != NULL && X509_add_ext(x509, extension, -1) == 1;

	X509_EXTENSION_free(extension);
	return ok;
}

static bool
add_policy(X509 *x509)
{
	CERTIFICATEPOLICIES *policies = must(CERTIFICATEPOLICIES_new());
	POLICYINFO *policy = must(POLICYINFO_new());

	policy->policyid = OBJ_nid2obj(NID_ipAddr_asNumber);
	sk_POLICYINFO_push(policies, policy);
	return add_extension(x509, NID_certificate_policies, true, policies);
}

static void
push_access(AUTHORITY_INFO_ACCESS *list, int method, const char *url)
{
	ACCESS_DESCRIPTION *access;

	if (url == NULL)
		return;
	access = must(ACCESS_DESCRIPTION_new());
	access->method = OBJ_nid2obj(method);
	GENERAL_NAME_free(access->location);
	access->location = uri_name(url);
	sk_ACCESS_DESCRIPTION_push(list, access);
}

static bool
add_crldp_aia_aki(X509 *x509, const struct cert_issuer *issuer)
{
	AUTHORITY_INFO_ACCESS *access = must(AUTHORITY_INFO_ACCESS_new());
	CRL_DIST_POINTS *points = must(CRL_DIST_POINTS_new());
	DIST_POINT *point = must(DIST_POINT_new());
	bool ok;

	push_access(access, NID_ad_ca_issuers, issuer->cert_url);
	point->distpoint = must(DIST_POINT_NAME_new());
	point->distpoint->type = 0;
	point->distpoint->name.fullname = must(GENERAL_NAMES_new());
	sk_GENERAL_NAME_push(point->distpoint->name.fullname, uri_name(issuer->crl_url));
	sk_DIST_POINT_push(points, point);
	ok = add_extension(x509, NID_crl_distribution_points, false, points);
	return add_extension(x509, NID_info_access, false, access) && ok &&
	    add_extension(x509, NID_authority_key_identifier, false, authority_id(issuer->key));
}

static bool
add_sia(X509 *x509, const struct cert_order *order)
{
	AUTHORITY_INFO_ACCESS *access;

	if (order->repository == NULL && order->signed_object == NULL)
		return true;
	access = must(AUTHORITY_INFO_ACCESS_new());
	push_access(access, NID_caRepository, order->repository);
	push_access(access, NID_rpkiManifest, order->manifest);
	push_access(access, NID_rpkiNotify, order->notify);
	push_access(access, NID_signedObject, order->signed_object);
	return add_extension(x509, NID_sinfo_access, false, access);
}

/* RFC 6487 section 4.8 */
static bool
add_subject_extensions(X509 *x509, const struct cert_order *order)
{
	const bool is_ca = order->repository != NULL;

	return (!is_ca ||
		   add_extension_from_text(x509, NID_basic_constraints, "critical,CA:TRUE")) &&
	    add_extension_from_text(x509, NID_key_usage,
		is_ca ? "critical,keyCertSign,cRLSign" : "critical,digitalSignature") &&
	    add_sia(x509, order);
}

static bool
add_issuer_extensions(X509 *x509, const struct cert_issuer *issuer, const struct cert_order *order)
{
	return add_extension(x509, NID_subject_key_identifier, false, id_octets(order->key)) &&
	    (issuer->cert == NULL || add_crldp_aia_aki(x509, issuer)) && add_policy(x509) &&
	    rfc3779_write(order->resources, x509);
}

/* The subject is named after its key, which makes it unique (RFC 6487 section 4.5). */
X509 *
issue_template(const struct cert_order *order)
{
	const struct key_id_text name = key_id_text(key_id(order->key));
	X509 *x509 = must(X509_new());

	if (X509_NAME_add_entry_by_NID(X509_get_subject_name(x509), NID_commonName,
		V_ASN1_PRINTABLESTRING, (const unsigned char *)name.str, -1, -1, 0) == 1 &&
	    add_subject_extensions(x509, order))
		return x509;
	X509_free(x509);
	return NULL;
}

static bool
is_same_url(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

bool
order_matches_sia(const struct cert_order *order, const struct cert *cert)
{
	return is_same_url(cert->repository, order->repository) &&
	    is_same_url(cert->manifest, order->manifest) &&
	    is_same_url(cert->notify, order->notify);
}

bool
issue_cert(const struct cert_issuer *issuer, const struct cert_order *order, struct buf *out,
    struct error *err)
{
	X509 *x509 = issue_template(order);
	X509_NAME *name = issuer->cert != NULL ? name_decode(&issuer->cert->subject) : NULL;
	const bool ok = x509 != NULL && X509_set_version(x509, X509_VERSION_3) == 1 &&
	    ASN1_INTEGER_set_uint64(X509_get_serialNumber(x509), order->serial) == 1 &&
	    X509_set_issuer_name(x509, name != NULL ? name : X509_get_subject_name(x509)) == 1 &&
	    ASN1_TIME_set(X509_getm_notBefore(x509), order->not_before) != NULL &&
	    ASN1_TIME_set(X509_getm_notAfter(x509), order->not_after) != NULL &&
	    X509_set_pubkey(x509, key_pkey(order->key)) == 1 &&
	    add_issuer_extensions(x509, issuer, order) &&
	    X509_sign(x509, key_pkey(issuer->key), hash_algorithm()) > 0;

	X509_NAME_free(name);
	out->len = 0;
	if (ok)
		der_encode(x509, ASN1_ITEM_rptr(X509), out);
	X509_free(x509);
	if (!ok)
		return openssl_fail(err, "cannot issue a certificate");
	return true;
}

static bool
add_revocation(X509_CRL *crl, const struct revocation *revocation)
{
	X509_REVOKED *entry = must(X509_REVOKED_new());
	ASN1_INTEGER *serial = profile_integer(revocation->serial);
	ASN1_TIME *when = must(ASN1_TIME_set(NULL, revocation->when));
	const bool ok = X509_REVOKED_set_serialNumber(entry, serial) == 1 &&
	    X509_REVOKED_set_revocationDate(entry, when) == 1 &&
	    X509_CRL_add0_revoked(crl, entry) == 1;

	if (!ok)
		X509_REVOKED_free(entry);
	ASN1_INTEGER_free(serial);
	ASN1_TIME_free(when);
	return ok;
}

bool
issue_crl(const struct cert_issuer *issuer, uint64_t number, time_t this_update, time_t next_update,
    const struct revocation *revoked, size_t count, struct buf *out, struct error *err)
{
	X509_CRL *crl = must(X509_CRL_new());
	ASN1_TIME *from = must(ASN1_TIME_set(NULL, this_update));
	ASN1_TIME *until = must(ASN1_TIME_set(NULL, next_update));
	ASN1_INTEGER *integer = profile_integer(number);
	AUTHORITY_KEYID *id = authority_id(issuer->key);
	X509_NAME *name = name_decode(&issuer->cert->subject);
	bool ok = X509_CRL_set_version(crl, X509_CRL_VERSION_2) == 1 &&
	    X509_CRL_set_issuer_name(crl, name) == 1 && X509_CRL_set1_lastUpdate(crl, from) == 1 &&
	    X509_CRL_set1_nextUpdate(crl, until) == 1 &&
	    X509_CRL_add1_ext_i2d(crl, NID_authority_key_identifier, id, 0, 0) == 1 &&
	    X509_CRL_add1_ext_i2d(crl, NID_crl_number, integer, 0, 0) == 1;

	for (size_t i = 0; ok && i < count; i++)
		ok = add_revocation(crl, &revoked[i]);
	ok = ok && X509_CRL_sort(crl) == 1 &&
	    X509_CRL_sign(crl, key_pkey(issuer->key), hash_algorithm()) > 0;
	X509_NAME_free(name);
	out->len = 0;
	if (ok)
		der_encode(crl, ASN1_ITEM_rptr(X509_CRL), out);
	AUTHORITY_KEYID_free(id);
	ASN1_INTEGER_free(integer);
	ASN1_TIME_free(until);
	ASN1_TIME_free(from);
	X509_CRL_free(crl);
	if (!ok)
		return openssl_fail(err, "cannot issue a CRL");
	return true;
}

/* RFC 6488 section 2, with the signing time that RFC 9589 asks for */
bool
issue_signed_object(const struct cert_issuer *issuer, const struct cert_order *order,
    const char *type, struct span content, struct buf *out, struct error *err)
{
	const unsigned char *der;
	X509 *x509;
	bool ok;

	if (!issue_cert(issuer, order, out, err))
		return false;
	der = (const unsigned char *)out->ptr;
	x509 = d2i_X509(NULL, &der, (long)out->len);
	ok = x509 != NULL &&
	    signed_data_make(x509, order->key, NULL, type, content, order->not_before, out);
	X509_free(x509);
	if (!ok)
		return openssl_fail(err, "cannot make a signed object");
	return true;
}
