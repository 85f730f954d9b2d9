#include "rpki/object/signed_data.h"

#include <openssl/asn1t.h>
#include <openssl/cms.h>
#include <openssl/err.h>
#include <string.h>

#include "base/hash.h"
#include "base/time.h"

#define OID_BINARY_SIGNING_TIME "1.2.840.113549.1.9.16.2.46"

/* RFC 6488 section 2.  OpenSSL's CMS type hides some fields, and is slow to decode a key. */
typedef struct {
	ASN1_INTEGER version;
	ASN1_OCTET_STRING subjectKeyIdentifier;
	X509_ALGOR digestAlgorithm;
	STACK_OF(X509_ATTRIBUTE) *signedAttrs;
	X509_ALGOR signatureAlgorithm;
	ASN1_OCTET_STRING signature;
	STACK_OF(X509_ATTRIBUTE) *unsignedAttrs;
} SignerInfo;

typedef struct {
	ASN1_OBJECT *eContentType;
	ASN1_OCTET_STRING *eContent;
} EncapsulatedContentInfo;

typedef struct {
	ASN1_INTEGER version;
	STACK_OF(X509_ALGOR) *digestAlgorithms;
	EncapsulatedContentInfo encapContentInfo;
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
	ASN1_EMBED(SignerInfo, version, ASN1_INTEGER),
	ASN1_IMP_EMBED(SignerInfo, subjectKeyIdentifier, ASN1_OCTET_STRING, 0),
	ASN1_EMBED(SignerInfo, digestAlgorithm, X509_ALGOR),
	ASN1_IMP_SET_OF_OPT(SignerInfo, signedAttrs, X509_ATTRIBUTE, 0),
	ASN1_EMBED(SignerInfo, signatureAlgorithm, X509_ALGOR),
	ASN1_EMBED(SignerInfo, signature, ASN1_OCTET_STRING),
	ASN1_IMP_SET_OF_OPT(SignerInfo, unsignedAttrs, X509_ATTRIBUTE, 1),
} static_ASN1_SEQUENCE_END(SignerInfo)

/*
 * RFC 5652 section 5.4: the attributes are signed with the tag of a SET.  They keep the order in
 * which they came, so that nobody but the signer can change it.
 */
ASN1_ITEM_TEMPLATE(SignedAttributes) =
	ASN1_EX_TEMPLATE_TYPE(ASN1_TFLG_SEQUENCE_OF | ASN1_TFLG_IMPTAG | ASN1_TFLG_UNIVERSAL,
	    V_ASN1_SET, SignedAttributes, X509_ATTRIBUTE)
static_ASN1_ITEM_TEMPLATE_END(SignedAttributes)

ASN1_SEQUENCE(EncapsulatedContentInfo) = {
	ASN1_SIMPLE(EncapsulatedContentInfo, eContentType, ASN1_OBJECT),
	ASN1_EXP_OPT(EncapsulatedContentInfo, eContent, ASN1_OCTET_STRING, 0),
} static_ASN1_SEQUENCE_END(EncapsulatedContentInfo)

ASN1_SEQUENCE(SignedData) = {
	ASN1_EMBED(SignedData, version, ASN1_INTEGER),
	ASN1_SET_OF(SignedData, digestAlgorithms, X509_ALGOR),
	ASN1_EMBED(SignedData, encapContentInfo, EncapsulatedContentInfo),
	ASN1_IMP_SET_OF_OPT(SignedData, certificates, ASN1_ANY, 0),
	ASN1_IMP_SET_OF_OPT(SignedData, crls, ASN1_ANY, 1),
	ASN1_SET_OF(SignedData, signerInfos, ASN1_ANY),
} static_ASN1_SEQUENCE_END(SignedData)

ASN1_SEQUENCE(ContentInfo) = {
	ASN1_SIMPLE(ContentInfo, contentType, ASN1_OBJECT),
	ASN1_EXP(ContentInfo, content, SignedData, 0),
} static_ASN1_SEQUENCE_END(ContentInfo)

void
signed_data_free(struct signed_data *data)
/* clang-format on */
{
	buf_free(&data->content);
	buf_free(&data->first_cert);
	buf_free(&data->signer_id);
	buf_free(&data->signature);
	buf_free(&data->message_digest);
}

/* Returns the encoding of the set's first member, or an empty span if that is no SEQUENCE. */
static struct span
first_member(const STACK_OF(ASN1_TYPE) *set)
{
	if (sk_ASN1_TYPE_num(set) < 1 || sk_ASN1_TYPE_value(set, 0)->type != V_ASN1_SEQUENCE)
		return SPAN("");
	return der_string(sk_ASN1_TYPE_value(set, 0)->value.sequence);
}

static bool
read_signed_data(struct signed_data *data, const ContentInfo *info, struct error *err)
{
	const SignedData *fields = info->content;

	if (OBJ_obj2nid(info->contentType) != NID_pkcs7_signed)
		return refuse(err, "the content type is not signed-data (%s)", data->rule);
	if (ASN1_INTEGER_get(&fields->version) != 3)
		return refuse(err, "the SignedData version is not 3 but %ld (%s.1)",
		    ASN1_INTEGER_get(&fields->version), data->rule);
	if (sk_X509_ALGOR_num(fields->digestAlgorithms) != 1 ||
	    !profile_algorithm_is(sk_X509_ALGOR_value(fields->digestAlgorithms, 0), NID_sha256))
		return refuse(err, "the digest algorithms must be SHA-256 alone (%s.2)",
		    data->rule);
	data->cert_count = sk_ASN1_TYPE_num(fields->certificates);
	data->crl_count = sk_ASN1_TYPE_num(fields->crls);
	buf_set(&data->first_cert, first_member(fields->certificates));
	if (!data->is_message && (data->cert_count != 1 || data->first_cert.len == 0))
		return refuse(err, "must hold exactly one certificate (RFC 6488 2.1.4)");
	if (!data->is_message && fields->crls != NULL)
		return refuse(err, "must hold no CRL (RFC 6488 2.1.5)");
	if (sk_ASN1_TYPE_num(fields->signerInfos) != 1)
		return refuse(err, "must have exactly one signer, not %d (%s)",
		    sk_ASN1_TYPE_num(fields->signerInfos), data->rule);
	return true;
}

static bool
read_signer(struct signed_data *data, const SignerInfo *signer, struct error *err)
{
	if (ASN1_INTEGER_get(&signer->version) != 3)
		return refuse(err, "the SignerInfo version is not 3 but %ld (%s.6.1)",
		    ASN1_INTEGER_get(&signer->version), data->rule);
	if (!profile_algorithm_is(&signer->digestAlgorithm, NID_sha256))
		return refuse(err, "the signer's digest is not SHA-256 (%s.6.3)", data->rule);
	if (!profile_algorithm_is(&signer->signatureAlgorithm, NID_rsaEncryption) &&
	    !profile_algorithm_is(&signer->signatureAlgorithm, NID_sha256WithRSAEncryption))
		return refuse(err, "the signature algorithm is not RSA (RFC 7935 2)");
	buf_set(&data->signer_id, der_string(&signer->subjectKeyIdentifier));
	buf_set(&data->signature, der_string(&signer->signature));
	if (signer->unsignedAttrs != NULL)
		return refuse(err, "has unsigned attributes (%s.6.7)", data->rule);
	return true;
}

static bool
read_content(struct signed_data *data, const EncapsulatedContentInfo *info, struct error *err)
{
	if (info->eContent == NULL)
		return refuse(err, "has no well-formed content (%s.3)", data->rule);
	OBJ_obj2txt(data->type, sizeof(data->type), info->eContentType, 1);
	buf_set(&data->content, der_string(info->eContent));
	return true;
}

/*
 * `plain` is the signing-time attribute, and `binary` is binary-signing-time.  Either may be NULL.
 */
static bool
read_times(struct signed_data *data, const ASN1_TYPE *plain, const ASN1_TYPE *binary,
    struct error *err)
{
	uint64_t seconds;

	data->has_signing_time = plain != NULL || binary != NULL;
	if (plain != NULL && plain->type != V_ASN1_UTCTIME && plain->type != V_ASN1_GENERALIZEDTIME)
		return refuse(err, "the signing time is no time (%s.6.4.3)", data->rule);
	if (plain != NULL &&
	    !profile_any_time(plain->value.utctime, "the signing time", &data->signing_time, err))
		return false;
	if (binary == NULL)
		return true;
	if (binary->type != V_ASN1_INTEGER ||
	    ASN1_INTEGER_get_uint64(&seconds, binary->value.integer) != 1 ||
	    seconds > (uint64_t)TIME_NEVER)
		return refuse(err, "the binary signing time is no time (%s.6.4.4)", data->rule);
	if (plain != NULL && data->signing_time != (time_t)seconds)
		return refuse(err, "the two signing times differ (%s.6.4.4)", data->rule);
	data->signing_time = (time_t)seconds;
	return true;
}

static bool
is_binary_time(const ASN1_OBJECT *type)
{
	char dotted[80];

	return OBJ_obj2txt(dotted, sizeof(dotted), type, 1) > 0 &&
	    strcmp(dotted, OID_BINARY_SIGNING_TIME) == 0;
}

/* RFC 9589 forbids the binary signing time in signed objects.  Messages may still have it. */
static bool
read_attributes(struct signed_data *data, const STACK_OF(X509_ATTRIBUTE) *attributes,
    const ASN1_OBJECT *wanted_type, struct error *err)
{
	const ASN1_TYPE *content_type = NULL, *digest = NULL, *plain = NULL, *binary = NULL;

	for (int i = 0; i < sk_X509_ATTRIBUTE_num(attributes); i++) {
		X509_ATTRIBUTE *attribute = sk_X509_ATTRIBUTE_value(attributes, i);
		const ASN1_OBJECT *type = X509_ATTRIBUTE_get0_object(attribute);
		const int nid = OBJ_obj2nid(type);
		const ASN1_TYPE **value;

		if (nid == NID_pkcs9_contentType)
			value = &content_type;
		else if (nid == NID_pkcs9_messageDigest)
			value = &digest;
		else if (nid == NID_pkcs9_signingTime)
			value = &plain;
		else if (data->is_message && is_binary_time(type))
			value = &binary;
		else
			return refuse(err, "a signed attribute that is not allowed (%s)",
			    data->is_message ? "RFC 6492 3.1.1.6.4" : "RFC 9589 4");
		if (*value != NULL || X509_ATTRIBUTE_count(attribute) != 1)
			return refuse(err, "a signed attribute must have one value, once (%s.6.4)",
			    data->rule);
		*value = X509_ATTRIBUTE_get0_type(attribute, 0);
	}
	if (content_type == NULL || content_type->type != V_ASN1_OBJECT ||
	    OBJ_cmp(content_type->value.object, wanted_type) != 0)
		return refuse(err, "no signed content type that matches (%s.6.4.1)", data->rule);
	if (digest == NULL)
		return refuse(err, "no signed message digest (%s.6.4.2)", data->rule);
	if (digest->type == V_ASN1_OCTET_STRING)
		buf_set(&data->message_digest, der_string(digest->value.octet_string));
	return read_times(data, plain, binary, err);
}

static struct hash
hash_attributes(const STACK_OF(X509_ATTRIBUTE) *attributes)
{
	struct buf der = { 0 };
	struct hash hash;

	der_encode(attributes, ASN1_ITEM_rptr(SignedAttributes), &der);
	hash = hash_of(span_bytes(must(der.ptr), der.len));
	buf_free(&der);
	return hash;
}

static bool
parse_signer(struct signed_data *data, struct span bytes, const EncapsulatedContentInfo *content,
    struct error *err)
{
	SignerInfo *signer = ber_decode(bytes, ASN1_ITEM_rptr(SignerInfo), "SignerInfo", err);
	bool ok;

	if (signer == NULL)
		return refuse(err, "not a well-formed SignerInfo (%s.6)", data->rule);
	ok = read_signer(data, signer, err) && read_content(data, content, err) &&
	    read_attributes(data, signer->signedAttrs, content->eContentType, err);
	if (ok) {
		data->attributes = hash_attributes(signer->signedAttrs);
		data->is_der = der_is_encoding_of(bytes, signer, ASN1_ITEM_rptr(SignerInfo));
	}
	der_free(signer, ASN1_ITEM_rptr(SignerInfo));
	return ok;
}

bool
signed_data_parse(struct signed_data *data, struct span bytes, struct error *err)
{
	ContentInfo *info = ber_decode_within(bytes, data->limit, ASN1_ITEM_rptr(ContentInfo),
	    "signed object", err);
	const bool ok = info != NULL && read_signed_data(data, info, err) &&
	    parse_signer(data, first_member(info->content->signerInfos),
		&info->content->encapContentInfo, err);

	if (!ok)
		ERR_clear_error();
	else if (!der_is_encoding_of(bytes, info, ASN1_ITEM_rptr(ContentInfo)))
		data->is_der = false;
	der_free(info, ASN1_ITEM_rptr(ContentInfo));
	return ok;
}

/* RFC 5652 sections 5.4 and 5.6 */
bool
signed_data_verify(const struct signed_data *data, struct key *key)
{
	const struct hash digest = hash_of(buf_span(&data->content));

	if (!span_equal(buf_span(&data->message_digest), hash_span(&digest)))
		return false;
	return key_verify(key, &data->attributes, buf_span(&data->signature));
}

bool
signed_data_make(X509 *cert, const struct key *key, X509_CRL *crl, const char *type,
    struct span content, time_t now, struct buf *out)
{
	const unsigned int flags = CMS_BINARY | CMS_NOSMIMECAP | CMS_USE_KEYID | CMS_PARTIAL;
	CMS_ContentInfo *cms = must(CMS_sign(NULL, NULL, NULL, NULL, flags));
	ASN1_OBJECT *oid = must(OBJ_txt2obj(type, 1));
	ASN1_TIME *when = must(ASN1_TIME_set(NULL, now));
	BIO *input = must(BIO_new_mem_buf(content.ptr, (int)content.len));
	CMS_SignerInfo *signer = CMS_add1_signer(cms, cert, key_pkey(key), hash_algorithm(), flags);
	const bool ok = signer != NULL && CMS_set1_eContentType(cms, oid) == 1 &&
	    CMS_signed_add1_attr_by_NID(signer, NID_pkcs9_signingTime, when->type, when, -1) == 1 &&
	    (crl == NULL || CMS_add1_crl(cms, crl) == 1) && CMS_final(cms, input, NULL, flags) == 1;

	out->len = 0;
	if (ok)
		der_encode(cms, ASN1_ITEM_rptr(CMS_ContentInfo), out);
	BIO_free(input);
	ASN1_TIME_free(when);
	ASN1_OBJECT_free(oid);
	CMS_ContentInfo_free(cms);
	return ok;
}
