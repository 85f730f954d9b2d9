#include "rpki/object/extensions.h"

#include <openssl/asn1t.h>
#include <string.h>

#include "base/url.h"
#include "rpki/object/rfc3779.h"

/* The kinds of certificate, as bits for `required` and `forbidden` in the table of rules. */
enum role { ROOT = 1, CA = 2, EE = 4, ALL = ROOT | CA | EE };

/* clang-format off */
ASN1_SEQUENCE(Extension) = {
	ASN1_EMBED(Extension, extnID, SPAN_OBJECT),
	ASN1_OPT(Extension, critical, ASN1_BOOLEAN),
	ASN1_EMBED(Extension, extnValue, SPAN_OCTET_STRING),
} ASN1_SEQUENCE_END(Extension)

static bool
read_basic_constraints(struct cert *cert, void *value, struct error *err)
/* clang-format on */
{
	const BASIC_CONSTRAINTS *constraints = value;

	(void)cert;
	if (constraints->ca == 0 || constraints->pathlen != NULL)
		return refuse(err, "basic constraints must say CA and no more (RFC 6487 4.8.1)");
	return true;
}

static bool
read_ski(struct cert *cert, void *value, struct error *err)
{
	struct key_id id;

	if (!profile_key_id(value, &id) || !key_id_equal(&id, key_id(cert->key)))
		return refuse(err, "the SKI is not the SHA-1 hash of the key (RFC 6487 4.8.2)");
	return true;
}

static bool
read_aki(struct cert *cert, void *value, struct error *err)
{
	return profile_aki(value, &cert->issued.authority, err);
}

static bool
read_key_usage(struct cert *cert, void *value, struct error *err)
{
	const char wanted =
	    (char)(cert->is_ca ? KU_KEY_CERT_SIGN | KU_CRL_SIGN : KU_DIGITAL_SIGNATURE);

	if (!span_equal(der_string(value), span_bytes(&wanted, 1)))
		return refuse(err, "wrong key usage for %s certificate (RFC 6487 4.8.4)",
		    cert->is_ca ? "a CA" : "an end-entity");
	return true;
}

static bool
read_extended_key_usage(struct cert *cert, void *value, struct error *err)
{
	(void)value;
	(void)err;
	cert->has_extended_key_usage = true;
	return true;
}

/* Keeps the first URL of the scheme.  Other locations are alternatives, which we do not use. */
static bool
keep_url(const GENERAL_NAME *name, const char *scheme, char **kept, struct error *err)
{
	struct span text;
	struct url url;
	const char *fault;

	if (*kept != NULL || name->type != GEN_URI)
		return true;
	text = der_string(name->d.uniformResourceIdentifier);
	if (!span_is(span_head(text, strlen(scheme)), scheme))
		return true;
	fault = url_parse(text, &url);
	if (fault != NULL)
		return refuse(err, "URL \"%.*s\" %s (RFC 3986)", QUOTE(text), fault);
	*kept = span_dup(text);
	return true;
}

static bool
read_crldp(struct cert *cert, void *value, struct error *err)
{
	const CRL_DIST_POINTS *points = value;
	const DIST_POINT *point = sk_DIST_POINT_value(points, 0);

	if (sk_DIST_POINT_num(points) != 1 || point->reasons != NULL || point->CRLissuer != NULL ||
	    point->distpoint == NULL || point->distpoint->type != 0)
		return refuse(err, "the CRLDP must be one full name and no more (RFC 6487 4.8.6)");
	for (int i = 0; i < sk_GENERAL_NAME_num(point->distpoint->name.fullname); i++) {
		const GENERAL_NAME *name =
		    sk_GENERAL_NAME_value(point->distpoint->name.fullname, i);

		if (name->type != GEN_URI)
			return refuse(err, "the CRLDP has a name that is no URI (RFC 6487 4.8.6)");
		if (!keep_url(name, "rsync://", &cert->crl, err))
			return false;
	}
	if (cert->crl == NULL)
		return refuse(err, "the CRLDP has no rsync URL (RFC 6487 4.8.6)");
	return true;
}

static bool
read_aia(struct cert *cert, void *value, struct error *err)
{
	const AUTHORITY_INFO_ACCESS *list = value;

	for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(list); i++) {
		const ACCESS_DESCRIPTION *access = sk_ACCESS_DESCRIPTION_value(list, i);

		if (OBJ_obj2nid(access->method) != NID_ad_ca_issuers)
			return refuse(err,
			    "the AIA has a method other than caIssuers (RFC 6487 4.8.7)");
		if (!keep_url(access->location, "rsync://", &cert->issuer, err))
			return false;
	}
	if (cert->issuer == NULL)
		return refuse(err, "the AIA has no rsync URL (RFC 6487 4.8.7)");
	return true;
}

static bool
read_sia_entry(struct cert *cert, const ACCESS_DESCRIPTION *access, struct error *err)
{
	const int method = OBJ_obj2nid(access->method);

	if (cert->is_ca && method == NID_caRepository)
		return keep_url(access->location, "rsync://", &cert->repository, err);
	if (cert->is_ca && method == NID_rpkiManifest)
		return keep_url(access->location, "rsync://", &cert->manifest, err);
	if (cert->is_ca && method == NID_rpkiNotify)
		return keep_url(access->location, "https://", &cert->notify, err);
	if (!cert->is_ca && method == NID_signedObject)
		return keep_url(access->location, "rsync://", &cert->signed_object, err);
	if (method != NID_rpkiNotify)
		return refuse(err,
		    "the SIA has an access method that is not allowed (RFC 6487 4.8.8)");
	cert->quirks |= 1U << QUIRK_NOTIFY_IN_EE;
	return true;
}

static bool
read_sia(struct cert *cert, void *value, struct error *err)
{
	const AUTHORITY_INFO_ACCESS *list = value;

	for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(list); i++)
		if (!read_sia_entry(cert, sk_ACCESS_DESCRIPTION_value(list, i), err))
			return false;
	if (!cert->is_ca && cert->signed_object == NULL)
		return refuse(err,
		    "the SIA has no rsync URL of a signed object (RFC 6487 4.8.8.2)");
	if (!cert->is_ca)
		return true;
	if (cert->repository == NULL || cert->manifest == NULL)
		return refuse(err,
		    "the SIA lacks an rsync URL for the repository or the manifest (RFC 6487 4.8.8.1)");
	if (!span_ends(span_of(cert->repository), "/")) {
		char *folder = xasprintf("%s/", cert->repository);

		free(cert->repository);
		cert->repository = folder;
	}
	return true;
}

/* RFC 7318 allows one qualifier, which points to the practice statement. */
static bool
read_policies(struct cert *cert, void *value, struct error *err)
{
	const CERTIFICATEPOLICIES *policies = value;
	const POLICYINFO *policy = sk_POLICYINFO_value(policies, 0);

	(void)cert;
	if (sk_POLICYINFO_num(policies) != 1 ||
	    OBJ_obj2nid(policy->policyid) != NID_ipAddr_asNumber)
		return refuse(err, "the one policy must be that of the RPKI (RFC 6487 4.8.9)");
	if (policy->qualifiers == NULL)
		return true;
	if (sk_POLICYQUALINFO_num(policy->qualifiers) != 1 ||
	    OBJ_obj2nid(sk_POLICYQUALINFO_value(policy->qualifiers, 0)->pqualid) != NID_id_qt_cps)
		return refuse(err, "a policy qualifier other than one CPS pointer (RFC 7318 2)");
	return true;
}

static bool
read_addresses(struct cert *cert, void *value, struct error *err)
{
	return rfc3779_read_addresses(value, &cert->resources, err);
}

static bool
read_as_numbers(struct cert *cert, void *value, struct error *err)
{
	return rfc3779_read_as_numbers(value, &cert->resources, err);
}

static const struct rule {
	const char *name;
	const char *section;
	bool (*read)(struct cert *cert, void *value, struct error *err);
	int nid;
	bool critical;
	unsigned int required, forbidden;
} rules[] = {
	{ "basic constraints", "4.8.1", read_basic_constraints, NID_basic_constraints, true, ROOT,
	    0 },
	{ "SKI", "4.8.2", read_ski, NID_subject_key_identifier, false, ALL, 0 },
	{ "AKI", "4.8.3", read_aki, NID_authority_key_identifier, false, CA | EE, 0 },
	{ "key usage", "4.8.4", read_key_usage, NID_key_usage, true, ALL, 0 },
	{ "extended key usage", "4.8.5", read_extended_key_usage, NID_ext_key_usage, false, 0,
	    ROOT | CA },
	{ "CRLDP", "4.8.6", read_crldp, NID_crl_distribution_points, false, CA | EE, ROOT },
	{ "AIA", "4.8.7", read_aia, NID_info_access, false, CA | EE, ROOT },
	{ "SIA", "4.8.8", read_sia, NID_sinfo_access, false, ROOT | CA, 0 },
	{ "policies", "4.8.9", read_policies, NID_certificate_policies, true, ALL, 0 },
	{ "IP resources", "4.8.10", read_addresses, NID_sbgp_ipAddrBlock, true, 0, 0 },
	{ "AS resources", "4.8.11", read_as_numbers, NID_sbgp_autonomousSysNum, true, 0, 0 },
};

/* Whether the bytes are this header and then a key identifier.  If so, it gives that identifier. */
static bool
is_key_id_after(struct span header, struct span der, struct key_id *id)
{
	if (der.len != header.len + KEY_ID_SIZE || !span_equal(span_head(der, header.len), header))
		return false;
	memcpy(id->bytes, der.ptr + header.len, KEY_ID_SIZE);
	return true;
}

/* Whether the bytes are these layers around one valid rsync URL.  If so, it keeps that URL. */
static bool
is_url_within(const struct der_layer *layers, size_t count, struct span der, char **kept)
{
	const char *start = memmem(der.ptr, der.len, "rsync://", strlen("rsync://"));
	const struct span text =
	    span_skip(der, start != NULL ? (size_t)(start - der.ptr) : der.len);
	struct url url;

	if (!der_has_layers(der, text.len, layers, count) || url_parse(text, &url) != NULL)
		return false;
	*kept = span_dup(text);
	return true;
}

/* The start of an access method's identifier, 1.3.6.1.5.5.7.48, and the tag of a URI. */
#define ACCESS_METHOD "\x06\x08\x2b\x06\x01\x05\x05\x07\x30"
#define URI (V_ASN1_CONTEXT_SPECIFIC | GEN_URI)

/*
 * Most extensions have the same form in nearly all certificates.  That form passes the rules above,
 * so it needs no decoding.  Returns false for any other bytes.
 */
static bool
read_usual_value(struct cert *cert, int nid, struct span der)
{
	static const struct der_layer full_name[] = { { 0x30, NULL }, { 0x30, NULL },
		{ 0xa0, NULL }, { 0xa0, NULL }, { URI, NULL } };
	static const struct der_layer ca_issuers[] = { { 0x30, NULL },
		{ 0x30, ACCESS_METHOD "\x02" }, { URI, NULL } };
	static const struct der_layer signed_object[] = { { 0x30, NULL },
		{ 0x30, ACCESS_METHOD "\x0b" }, { URI, NULL } };
	struct key_id id;

	switch (nid) {
	case NID_crl_distribution_points:
		return is_url_within(full_name, COUNT(full_name), der, &cert->crl);
	case NID_info_access:
		return is_url_within(ca_issuers, COUNT(ca_issuers), der, &cert->issuer);
	case NID_sinfo_access:
		return !cert->is_ca &&
		    is_url_within(signed_object, COUNT(signed_object), der, &cert->signed_object);
	case NID_subject_key_identifier:
		return is_key_id_after(SPAN("\x04\x14"), der, &id) &&
		    key_id_equal(&id, key_id(cert->key));
	case NID_authority_key_identifier: /* a key identifier alone */
		return is_key_id_after(SPAN("\x30\x16\x80\x14"), der, &cert->issued.authority);
	case NID_basic_constraints: /* a CA, with no path length */
		return span_equal(der, SPAN("\x30\x03\x01\x01\xff"));
	case NID_key_usage: /* keyCertSign and cRLSign, or digitalSignature */
		return span_equal(der,
		    cert->is_ca ? SPAN("\x03\x02\x01\x06") : SPAN("\x03\x02\x07\x80"));
	case NID_certificate_policies: /* 1.3.6.1.5.5.7.14.2, with no qualifier */
		return span_equal(der,
		    SPAN("\x30\x0c\x30\x0a\x06\x08\x2b\x06\x01\x05\x05\x07\x0e\x02"));
	default:
		return false;
	}
}

static bool
read_extension(struct cert *cert, const Extension *extension, bool seen[], struct error *err)
{
	const struct rule *rule = rules;
	const ASN1_ITEM *type;
	char name[80];
	void *value;
	bool ok;

	while (rule < rules + COUNT(rules) && !der_is_object(extension->extnID, rule->nid))
		rule++;
	if (rule == rules + COUNT(rules)) {
		der_print_object(extension->extnID, name, sizeof(name));
		return refuse(err, "unknown extension %s (RFC 6487 4)", name);
	}
	if (seen[rule - rules])
		return refuse(err, "two %s extensions (RFC 5280 4.2)", rule->name);
	seen[rule - rules] = true;
	if ((extension->critical > 0) != rule->critical)
		return refuse(err, "the %s extension must %sbe critical (RFC 6487 %s)", rule->name,
		    rule->critical ? "" : "not ", rule->section);
	if (read_usual_value(cert, rule->nid, extension->extnValue))
		return true;
	type = ASN1_ITEM_ptr(X509V3_EXT_get_nid(rule->nid)->it);
	value = der_decode(extension->extnValue, type, rule->name, err);
	ok = value != NULL && rule->read(cert, value, err);
	der_free(value, type);
	return ok;
}

static bool
check_presence(const struct cert *cert, const bool seen[], struct error *err)
{
	const unsigned int role = cert->is_root ? ROOT : cert->is_ca ? CA : EE;
	const char *kind = cert->is_root ? "a certificate that names no other key as its issuer's"
	    : cert->is_ca                ? "a CA certificate"
					 : "an end-entity certificate";

	for (size_t i = 0; i < COUNT(rules); i++) {
		if (seen[i] && (rules[i].forbidden & role) != 0)
			return refuse(err, "%s must not have the %s extension (RFC 6487 %s)", kind,
			    rules[i].name, rules[i].section);
		if (!seen[i] && (rules[i].required & role) != 0)
			return refuse(err, "%s must have the %s extension (RFC 6487 %s)", kind,
			    rules[i].name, rules[i].section);
	}
	if (!resources_are_explicit(&cert->resources) && !resources_inherit_any(&cert->resources))
		return refuse(err, "has neither IP nor AS resources (RFC 6487 4.8.10)");
	return true;
}

bool
extensions_read(struct cert *cert, const STACK_OF(Extension) *extensions, struct error *err)
{
	bool seen[COUNT(rules)] = { 0 };

	for (int i = 0; i < sk_Extension_num(extensions); i++)
		if (der_is_object(sk_Extension_value(extensions, i)->extnID, NID_basic_constraints))
			cert->is_ca = true;
	cert->issued.authority = *key_id(cert->key);
	for (int i = 0; i < sk_Extension_num(extensions); i++)
		if (!read_extension(cert, sk_Extension_value(extensions, i), seen, err))
			return false;
	cert->is_root = key_id_equal(&cert->issued.authority, key_id(cert->key));
	return check_presence(cert, seen, err);
}
