#include "rpki/object/kind.h"

#include <openssl/cms.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <string.h>

#include "base/buf.h"

#define CONTENT_TYPE(number) "1.2.840.113549.1.9.16.1." #number
#define GEOFEED "signed geofeed (RFC 9632)"
#define GEOFEED_MARK "\n# RPKI Signature:"

/* Checklists and geofeeds are not published in a repository, so their certificates have no SIA. */
static const struct {
	const char *content_type;
	struct file_kind kind;
} signed_objects[] = {
	{ CONTENT_TYPE(24), { "ROA (RFC 9582)", FORM_SIGNED_OBJECT, true } },
	{ CONTENT_TYPE(35), { "Ghostbusters record (RFC 6493)", FORM_SIGNED_OBJECT, true } },
	{ CONTENT_TYPE(47), { GEOFEED, FORM_SIGNED_OBJECT, false } },
	{ CONTENT_TYPE(48), { "signed checklist (RFC 9323)", FORM_SIGNED_OBJECT, false } },
	{ CONTENT_TYPE(49), { "ASPA", FORM_SIGNED_OBJECT, true } },
	{ CONTENT_TYPE(51), { "signed prefix list", FORM_SIGNED_OBJECT, true } },
};

static const struct file_kind *
kind_of_signed_object(struct span bytes)
{
	const unsigned char *at = (const unsigned char *)bytes.ptr;
	CMS_ContentInfo *cms = d2i_CMS_ContentInfo(NULL, &at, (long)bytes.len);
	const ASN1_OBJECT *type = cms != NULL ? CMS_get0_eContentType(cms) : NULL;
	char dotted[80] = "";

	if (type != NULL)
		OBJ_obj2txt(dotted, sizeof(dotted), type, 1);
	CMS_ContentInfo_free(cms);
	for (size_t i = 0; i < COUNT(signed_objects); i++)
		if (strcmp(dotted, signed_objects[i].content_type) == 0)
			return &signed_objects[i].kind;
	return NULL;
}

static bool
has_router_usage(const X509 *cert)
{
	EXTENDED_KEY_USAGE *usages = X509_get_ext_d2i(cert, NID_ext_key_usage, NULL, NULL);
	bool is_found = false;

	for (int i = 0; !is_found && i < sk_ASN1_OBJECT_num(usages); i++)
		is_found = OBJ_obj2nid(sk_ASN1_OBJECT_value(usages, i)) == NID_id_kp_bgpsec_router;
	EXTENDED_KEY_USAGE_free(usages);
	return is_found;
}

/* A router has an elliptic curve key.  A certificate with an RSA key is judged by RFC 6487. */
static bool
is_router_certificate(struct span bytes)
{
	const unsigned char *at = (const unsigned char *)bytes.ptr;
	X509 *cert = d2i_X509(NULL, &at, (long)bytes.len);
	const EVP_PKEY *key = cert != NULL ? X509_get0_pubkey(cert) : NULL;
	const bool is_router =
	    key != NULL && EVP_PKEY_get_base_id(key) == EVP_PKEY_EC && has_router_usage(cert);

	X509_free(cert);
	return is_router;
}

const struct file_kind *
kind_of_file(struct span bytes)
{
	static const struct file_kind router = { "BGPsec router certificate (RFC 8209)",
		FORM_CERTIFICATE, false };
	static const struct file_kind geofeed = { GEOFEED, FORM_TEXT, false };
	const struct file_kind *kind =
	    is_router_certificate(bytes) ? &router : kind_of_signed_object(bytes);

	ERR_clear_error();
	if (kind == NULL && !span_has(bytes, '\0') &&
	    memmem(bytes.ptr, bytes.len, GEOFEED_MARK, strlen(GEOFEED_MARK)) != NULL)
		return &geofeed;
	return kind;
}
