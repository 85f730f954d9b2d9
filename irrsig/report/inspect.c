#include "irrsig/report/inspect.h"

#include <string.h>

#include "irrsig/report/describe.h"
#include "rpki/anchor/tak_lookup.h"

static bool
has_issuer_or_query(const struct inspection *inspection)
{
	return inspection->issuer != NULL || inspection->query != NULL;
}

static bool
take_path(struct inspection *inspection, const struct path_node *path, struct error *err)
{
	inspection->path = path;
	if (path->fault != NULL)
		*err = *path->fault;
	return path->fault == NULL;
}

static bool
check_issued(const struct inspection *inspection, const struct cert *issuer,
    const struct issued *issued, struct error *err)
{
	if (!cert_check_issued(issuer, issued, err))
		return false;
	if (!cert_check_dates(issuer, inspection->now, err))
		return fail_within(err, REASON_NONE, "its issuer");
	return true;
}

static bool
check_cert(struct inspection *inspection, const struct cert *cert, struct span der,
    struct error *err)
{
	struct query *query = inspection->query;
	struct effective_resources held;

	if (query != NULL)
		return take_path(inspection,
		    path_find(query, query_adopt(query, inspection->name, der),
			&(struct claims){ 0 }),
		    err);
	if (inspection->issuer == NULL)
		return true;
	held = resources_resolve(&inspection->issuer->resources, NULL);
	return cert_check_dates(cert, inspection->now, err) &&
	    check_issued(inspection, inspection->issuer, &cert->issued, err) &&
	    cert_check_resources(cert, &held, err);
}

static bool
inspect_cert(struct inspection *inspection, struct span bytes, struct error *err)
{
	struct cert *cert = cert_parse(bytes, err);
	bool ok;

	if (cert == NULL)
		return false;
	describe_cert(cert, inspection->content);
	inspection->quirks = cert->quirks;
	ok = check_cert(inspection, cert, bytes, err);
	cert_free(cert);
	return ok;
}

static bool
check_crl(struct inspection *inspection, const struct crl *crl, struct error *err)
{
	const struct cert *issuer = inspection->issuer;

	if (inspection->query != NULL) {
		const struct path_node *ca =
		    path_find_ca(inspection->query, &crl->issued.authority);

		if (ca == NULL)
			return fail(err, REASON_UNTRUSTED,
			    "found no CA with key %s under the trust anchors",
			    key_id_text(&crl->issued.authority).str);
		if (!take_path(inspection, ca, err))
			return false;
		issuer = ca->cert;
	}
	if (issuer == NULL)
		return true;
	return check_issued(inspection, issuer, &crl->issued, err) &&
	    profile_is_current(crl->this_update, crl->next_update, inspection->now, err);
}

/* RFC 9286 section 6.  A file is valid only while the manifest of its CA lists it. */
static bool
check_listed(const struct inspection *inspection, const struct path_node *ca, struct span bytes,
    struct error *err)
{
	const struct pubpoint *pubpoint = query_pubpoint(inspection->query, ca->file);
	const struct hash hash = hash_of(bytes);

	if (pubpoint->fault != NULL) {
		*err = *pubpoint->fault;
		return false;
	}
	if (!pubpoint_lists(pubpoint, inspection->name, &hash))
		return fail(err, REASON_REPOSITORY_INVALID, "not on %s with this hash (RFC 9286 6)",
		    ca->cert->manifest);
	return true;
}

static bool
inspect_crl(struct inspection *inspection, struct span bytes, struct error *err)
{
	struct crl *crl = crl_parse(bytes, err);
	bool ok;

	if (crl == NULL)
		return false;
	describe_crl(crl, inspection->content);
	inspection->quirks = crl->quirks;
	ok = check_crl(inspection, crl, err);
	if (ok && inspection->path != NULL)
		ok = check_listed(inspection, inspection->path, bytes, err);
	crl_free(crl);
	return ok;
}

/* RFC 9286 section 4.2.1.  A replaced manifest is invalid, even before its nextUpdate time. */
static bool
check_latest(const struct inspection *inspection, struct span bytes, struct error *err)
{
	const struct path_node *ca = inspection->path->issuer;
	const struct manifest_version *latest =
	    query_pubpoint(inspection->query, ca->file)->current;
	const struct hash hash = hash_of(bytes);

	if (latest == NULL || !hash_equal(&latest->hash, &hash))
		return fail(err, REASON_REPOSITORY_INVALID,
		    "not the manifest that is now at %s (RFC 9286 6)", ca->cert->manifest);
	return true;
}

static bool
inspect_manifest(struct inspection *inspection, struct span bytes, struct error *err)
{
	struct manifest *manifest = manifest_parse(bytes, err);
	bool ok;

	if (manifest == NULL)
		return false;
	describe_manifest(manifest, inspection->content);
	inspection->quirks = manifest->quirks;
	ok = check_cert(inspection, manifest->cms->cert, buf_span(&manifest->cms->cert_der), err);
	if (ok && has_issuer_or_query(inspection))
		ok = profile_is_current(manifest->this_update, manifest->next_update,
		    inspection->now, err);
	if (ok && inspection->path != NULL)
		ok = check_latest(inspection, bytes, err);
	manifest_free(manifest);
	return ok;
}

static bool
inspect_signed_object(struct inspection *inspection, struct span bytes, struct error *err)
{
	struct cms *cms = cms_parse(bytes, err);
	bool ok;

	if (cms == NULL)
		return false;
	describe_cms(cms, inspection->content);
	inspection->quirks = cms->quirks;
	ok = check_cert(inspection, cms->cert, buf_span(&cms->cert_der), err);
	if (ok && inspection->path != NULL)
		ok = check_listed(inspection, inspection->path->issuer, bytes, err);
	cms_free(cms);
	return ok;
}

/* RFC 9691 section 2.3.  The anchor's mode says which TAK format is accepted. */
static bool
check_tak_published(const struct inspection *inspection, const struct tak *tak, struct span bytes,
    struct error *err)
{
	const struct anchor_keys *keys;
	const struct anchor *key =
	    root_find_key(inspection->query, &tak->cms->cert->issued.authority, &keys);

	if (key == NULL)
		return fail(err, REASON_UNTRUSTED,
		    "not issued by a trust anchor itself (RFC 9691 2.3)");
	return tak_check_published(inspection->query, &key->tal,
	    (struct tak_reader){ key->name, key->is_multi_key }, bytes, err);
}

static bool
check_tak_issuer(const struct cert *issuer, struct error *err)
{
	if (issuer != NULL && !issuer->is_root)
		return fail(err, REASON_UNTRUSTED,
		    "its issuer is not a trust anchor (RFC 9691 2.3)");
	return true;
}

/* Every TAK format is accepted here, because inspecting an object changes no anchor. */
static bool
inspect_tak(struct inspection *inspection, struct span bytes, struct error *err)
{
	struct tak tak = { 0 };
	bool ok = tak_parse(&tak, bytes, err);

	if (ok) {
		describe_tak(&tak, inspection->content);
		inspection->quirks = tak.cms->quirks;
		ok = check_cert(inspection, tak.cms->cert, buf_span(&tak.cms->cert_der), err) &&
		    check_tak_issuer(inspection->issuer, err);
	}
	if (ok && inspection->query != NULL)
		ok = check_tak_published(inspection, &tak, bytes, err);
	tak_free(&tak);
	return ok;
}

static bool
check_tal(struct inspection *inspection, const struct tal *tal, struct error *err)
{
	const struct cert *root = inspection->issuer;
	const struct anchor_keys *keys;
	const struct anchor *key;

	if (root != NULL) {
		if (!root->is_root || !key_equal(root->key, tal->key))
			return fail(err, REASON_UNTRUSTED,
			    "the issuer is not a self-signed certificate with this key (RFC 8630 3)");
		return cert_check_dates(root, inspection->now, err);
	}
	if (inspection->query == NULL)
		return true;
	key = root_find_key(inspection->query, key_id(tal->key), &keys);
	if (key == NULL)
		return fail(err, REASON_UNTRUSTED,
		    "its key is not that of a configured trust anchor");
	return take_path(inspection, root_of_key(inspection->query, keys, key), err);
}

static bool
inspect_tal(struct inspection *inspection, struct span bytes, struct error *err)
{
	struct tal tal = { 0 };
	bool ok = tal_parse(&tal, bytes, err);

	if (ok) {
		describe_tal(&tal, inspection->content);
		json_object_set_new(inspection->content, "warnings",
		    json_from_strings(&tal.warnings));
		ok = check_tal(inspection, &tal, err);
	}
	tal_free(&tal);
	return ok;
}

static const struct file_type {
	const char *extension;
	const char *name;
	bool (*inspect)(struct inspection *inspection, struct span bytes, struct error *err);
} file_types[] = {
	{ ".cer", "certificate", inspect_cert },
	{ ".crl", "crl", inspect_crl },
	{ ".mft", "manifest", inspect_manifest },
	{ ".tak", "tak", inspect_tak },
	{ ".tal", "tal", inspect_tal },
	{ ".roa", "signed-object", inspect_signed_object },
};

static bool
decodes_as(struct span bytes, const ASN1_ITEM *item)
{
	struct error ignored;
	void *value = ber_decode(bytes, item, "file", &ignored);
	const bool ok = value != NULL;

	der_free(value, item);
	return ok;
}

static const char *
guess_extension(struct span bytes)
{
	struct error ignored;
	struct cms *cms;
	const char *extension = ".roa";

	if (!span_starts(bytes, "\x30"))
		return ".tal";
	if (decodes_as(bytes, ASN1_ITEM_rptr(X509)))
		return ".cer";
	if (decodes_as(bytes, ASN1_ITEM_rptr(X509_CRL)))
		return ".crl";
	cms = cms_parse(bytes, &ignored);
	if (cms != NULL && strcmp(cms->type, OID_MANIFEST) == 0)
		extension = ".mft";
	if (cms != NULL && strcmp(cms->type, OID_TAK) == 0)
		extension = ".tak";
	cms_free(cms);
	return extension;
}

static const struct file_type *
type_named(const char *name)
{
	for (size_t i = 0; i < COUNT(file_types); i++)
		if (span_ends(span_of(name), file_types[i].extension))
			return &file_types[i];
	return NULL;
}

static bool
decline(struct inspection *inspection, struct error *err)
{
	static const char *const types[] = {
		[FORM_CERTIFICATE] = "certificate",
		[FORM_SIGNED_OBJECT] = "signed-object",
		[FORM_TEXT] = "geofeed",
	};

	inspection->type = types[inspection->kind->form];
	inspection->is_judged = false;
	return fail(err, REASON_NONE, "irrsig does not check a %s", inspection->kind->name);
}

bool
inspect(struct inspection *inspection, struct buf *bytes, struct error *err)
{
	const struct file_type *type = type_named(inspection->name);

	if (type == NULL || type->inspect == inspect_cert)
		cert_unwrap_pem(bytes);
	if (type == NULL)
		type = must((void *)type_named(guess_extension(buf_span(bytes))));
	inspection->type = type->name;
	inspection->content = must(json_object());
	inspection->kind = kind_of_file(buf_span(bytes));
	inspection->is_judged = true;
	if (inspection->kind != NULL && !inspection->kind->has_usual_wrapper)
		return decline(inspection, err);
	return type->inspect(inspection, buf_span(bytes), err);
}
