#include "rpki/cms.h"

#include <openssl/asn1t.h>
#include <openssl/cms.h>
#include <openssl/err.h>
#include <string.h>

/* RFC 6488 section 2, as far as OpenSSL's CMS calls do not show it. */
typedef struct {
	ASN1_INTEGER *version;
	ASN1_OCTET_STRING *subjectKeyIdentifier;
	X509_ALGOR *digestAlgorithm;
	STACK_OF(X509_ATTRIBUTE) *signedAttrs;
	X509_ALGOR *signatureAlgorithm;
	ASN1_OCTET_STRING *signature;
	STACK_OF(X509_ATTRIBUTE) *unsignedAttrs;
} SignerInfo;

typedef struct {
	ASN1_INTEGER *version;
	STACK_OF(X509_ALGOR) *digestAlgorithms;
	ASN1_TYPE *encapContentInfo;
	STACK_OF(ASN1_TYPE) *certificates;
	STACK_OF(ASN1_TYPE) *crls;
	STACK_OF(ASN1_TYPE) *signerInfos;
} SignedData;

typedef struct {
	ASN1_OBJECT *contentType;
	SignedData *content;
} ContentInfo;

/* clang-format off */
ASN1_SEQUENCE(SignerInfo) = {
	ASN1_SIMPLE(SignerInfo, version, ASN1_INTEGER),
	ASN1_IMP(SignerInfo, subjectKeyIdentifier, ASN1_OCTET_STRING, 0),
	ASN1_SIMPLE(SignerInfo, digestAlgorithm, X509_ALGOR),
	ASN1_IMP_SET_OF_OPT(SignerInfo, signedAttrs, X509_ATTRIBUTE, 0),
	ASN1_SIMPLE(SignerInfo, signatureAlgorithm, X509_ALGOR),
	ASN1_SIMPLE(SignerInfo, signature, ASN1_OCTET_STRING),
	ASN1_IMP_SET_OF_OPT(SignerInfo, unsignedAttrs, X509_ATTRIBUTE, 1),
} static_ASN1_SEQUENCE_END(SignerInfo)

ASN1_SEQUENCE(SignedData) = {
	ASN1_SIMPLE(SignedData, version, ASN1_INTEGER),
	ASN1_SET_OF(SignedData, digestAlgorithms, X509_ALGOR),
	ASN1_SIMPLE(SignedData, encapContentInfo, ASN1_ANY),
	ASN1_IMP_SET_OF_OPT(SignedData, certificates, ASN1_ANY, 0),
	ASN1_IMP_SET_OF_OPT(SignedData, crls, ASN1_ANY, 1),
	ASN1_SET_OF(SignedData, signerInfos, ASN1_ANY),
} static_ASN1_SEQUENCE_END(SignedData)

ASN1_SEQUENCE(ContentInfo) = {
	ASN1_SIMPLE(ContentInfo, contentType, ASN1_OBJECT),
	ASN1_EXP(ContentInfo, content, SignedData, 0),
} static_ASN1_SEQUENCE_END(ContentInfo)

void
cms_free(struct cms *cms)
/* clang-format on */
{
	if (cms == NULL)
		return;
	buf_free(&cms->content);
	cert_free(cms->cert);
	buf_free(&cms->cert_der);
	free(cms);
}

/* The encoding of the set's only member, or nothing. */
static struct span
only_member(const STACK_OF(ASN1_TYPE) *set)
{
	if (sk_ASN1_TYPE_num(set) != 1 || sk_ASN1_TYPE_value(set, 0)->type != V_ASN1_SEQUENCE)
		return SPAN("");
	return der_string(sk_ASN1_TYPE_value(set, 0)->value.sequence);
}

static bool
check_signed_data(const ContentInfo *info, struct error *err)
{
	const SignedData *data = info->content;

	if (OBJ_obj2nid(info->contentType) != NID_pkcs7_signed)
		return refuse(err, "the content type is not signed-data (RFC 6488 2)");
	if (ASN1_INTEGER_get(data->version) != 3)
		return refuse(err, "the SignedData version is not 3 (RFC 6488 2.1.1)");
	if (sk_X509_ALGOR_num(data->digestAlgorithms) != 1 ||
	    !profile_algorithm_is(sk_X509_ALGOR_value(data->digestAlgorithms, 0), NID_sha256))
		return refuse(err, "the digest algorithms must be SHA-256 alone (RFC 6488 2.1.2)");
	if (only_member(data->certificates).len == 0)
		return refuse(err, "must hold exactly one certificate (RFC 6488 2.1.4)");
	if (data->crls != NULL)
		return refuse(err, "must hold no CRL (RFC 6488 2.1.5)");
	return only_member(data->signerInfos).len > 0 ||
	    refuse(err, "must have exactly one signer (RFC 6488 2.1)");
}

static bool
read_certificate(struct cms *cms, const SignedData *data, struct error *err)
{
	buf_set(&cms->cert_der, only_member(data->certificates));
	cms->cert = cert_parse(buf_span(&cms->cert_der), err);
	if (cms->cert == NULL)
		return fail_within(err, REASON_NONE, "its certificate");
	cms->quirks |= cms->cert->quirks;
	if (cms->cert->is_ca || cms->cert->signed_object == NULL)
		return refuse(err,
		    "its certificate must be an end entity's with an SIA (RFC 6487 4.8.8.2)");
	return !cms->cert->has_extended_key_usage ||
	    refuse(err, "its certificate has an extended key usage (RFC 6487 4.8.5)");
}

/* RFC 6488 section 2.1.6.4, as RFC 9589 amends it */
static bool
read_attributes(struct cms *cms, const STACK_OF(X509_ATTRIBUTE) *attributes,
    const ASN1_OBJECT *type, struct error *err)
{
	const ASN1_TYPE *content_type = NULL, *digest = NULL, *signing_time = NULL;

	for (int i = 0; i < sk_X509_ATTRIBUTE_num(attributes); i++) {
		X509_ATTRIBUTE *attribute = sk_X509_ATTRIBUTE_value(attributes, i);
		const int nid = OBJ_obj2nid(X509_ATTRIBUTE_get0_object(attribute));
		const ASN1_TYPE **value = nid == NID_pkcs9_contentType ? &content_type
		    : nid == NID_pkcs9_messageDigest                   ? &digest
		    : nid == NID_pkcs9_signingTime                     ? &signing_time
								       : NULL;

		if (value == NULL)
			return refuse(err, "a signed attribute that is not allowed (RFC 9589 4)");
		if (*value != NULL || X509_ATTRIBUTE_count(attribute) != 1)
			return refuse(err,
			    "a signed attribute must have one value, once (RFC 6488 2.1.6.4)");
		*value = X509_ATTRIBUTE_get0_type(attribute, 0);
	}
	if (content_type == NULL || content_type->type != V_ASN1_OBJECT ||
	    OBJ_cmp(content_type->value.object, type) != 0)
		return refuse(err, "no signed content type that matches (RFC 6488 2.1.6.4.1)");
	if (digest == NULL)
		return refuse(err, "no signed message digest (RFC 6488 2.1.6.4.2)");
	if (signing_time == NULL) {
		cms->quirks |= 1U << QUIRK_NO_SIGNING_TIME;
		return true;
	}
	if (signing_time->type != V_ASN1_UTCTIME && signing_time->type != V_ASN1_GENERALIZEDTIME)
		return refuse(err, "the signing time is no time (RFC 6488 2.1.6.4.3)");
	return profile_any_time(signing_time->value.utctime, "the signing time", &cms->signing_time,
	    err);
}

static bool
check_signer(const struct cms *cms, const SignerInfo *signer, struct error *err)
{
	struct key_id id;

	if (ASN1_INTEGER_get(signer->version) != 3)
		return refuse(err, "the SignerInfo version is not 3 (RFC 6488 2.1.6.1)");
	if (!profile_key_id(signer->subjectKeyIdentifier, &id) ||
	    !key_id_equal(&id, key_id(cms->cert->key)))
		return refuse(err, "the signer is not the certificate's key (RFC 6488 2.1.6.2)");
	if (!profile_algorithm_is(signer->digestAlgorithm, NID_sha256))
		return refuse(err, "the signer's digest is not SHA-256 (RFC 6488 2.1.6.3)");
	if (!profile_algorithm_is(signer->signatureAlgorithm, NID_rsaEncryption) &&
	    !profile_algorithm_is(signer->signatureAlgorithm, NID_sha256WithRSAEncryption))
		return refuse(err, "the signature algorithm is not RSA (RFC 7935 2)");
	return signer->unsignedAttrs == NULL ||
	    refuse(err, "has unsigned attributes (RFC 6488 2.1.6.7)");
}

/* RFC 6488 section 3, step 2 */
static bool
read_content(struct cms *cms, struct span bytes, const SignerInfo *signer, struct error *err)
{
	const unsigned char *next = (const unsigned char *)bytes.ptr;
	CMS_ContentInfo *info = d2i_CMS_ContentInfo(NULL, &next, (long)bytes.len);
	ASN1_OCTET_STRING **content = info != NULL ? CMS_get0_content(info) : NULL;
	struct buf again = { 0 };
	bool ok;

	if (content == NULL || *content == NULL) {
		CMS_ContentInfo_free(info);
		return refuse(err, "has no well-formed content (RFC 6488 2.1.3)");
	}
	OBJ_obj2txt(cms->type, sizeof(cms->type), CMS_get0_eContentType(info), 1);
	buf_set(&cms->content, der_string(*content));
	ok = read_attributes(cms, signer->signedAttrs, CMS_get0_eContentType(info), err) &&
	    (CMS_verify(info, NULL, NULL, NULL, NULL, CMS_NO_SIGNER_CERT_VERIFY | CMS_BINARY) ==
		    1 ||
		refuse(err, "the signature does not match the content (RFC 6488 3)"));
	der_encode(info, ASN1_ITEM_rptr(CMS_ContentInfo), &again);
	if (!span_equal(bytes, buf_span(&again)))
		cms->quirks |= 1U << QUIRK_BER;
	buf_free(&again);
	CMS_ContentInfo_free(info);
	return ok;
}

struct cms *
cms_parse(struct span bytes, struct error *err)
{
	ContentInfo *info = ber_decode(bytes, ASN1_ITEM_rptr(ContentInfo), "signed object", err);
	struct cms *cms = xcalloc(1, sizeof(*cms));
	SignerInfo *signer = NULL;

	if (info != NULL && check_signed_data(info, err) &&
	    read_certificate(cms, info->content, err))
		signer = ber_decode(only_member(info->content->signerInfos),
		    ASN1_ITEM_rptr(SignerInfo), "SignerInfo (RFC 6488 2.1.6)", err);
	if (signer == NULL || !check_signer(cms, signer, err) ||
	    !read_content(cms, bytes, signer, err)) {
		cms_free(cms);
		cms = NULL;
	}
	der_free(signer, ASN1_ITEM_rptr(SignerInfo));
	der_free(info, ASN1_ITEM_rptr(ContentInfo));
	ERR_clear_error();
	return cms;
}

bool
cms_check_inheriting(const struct cms *cms, const char *type, const char *rule, struct error *err)
{
	if (strcmp(cms->type, type) != 0)
		return refuse(err, "the content type is %s, not %s (%s)", cms->type, type, rule);
	return !resources_are_explicit(&cms->cert->resources) ||
	    refuse(err, "its certificate must inherit all its resources (%s)", rule);
}
