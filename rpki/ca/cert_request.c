#include "rpki/ca/cert_request.h"

#include <openssl/err.h>

#include "base/limits.h"
#include "base/url.h"

/* RFC 6487 section 6.1.1 advises an empty subject.  Ours has one, which the parent may ignore. */
bool
cert_request_make(const struct cert_order *order, struct buf *out, struct error *err)
{
	X509 *wanted = issue_template(order);
	X509_REQ *request = must(X509_REQ_new());
	const bool ok = wanted != NULL &&
	    X509_REQ_set_subject_name(request, X509_get_subject_name(wanted)) == 1 &&
	    X509_REQ_set_pubkey(request, key_pkey(order->key)) == 1 &&
	    X509_REQ_add_extensions(request, X509_get0_extensions(wanted)) == 1 &&
	    X509_REQ_sign(request, key_pkey(order->key), hash_algorithm()) > 0;

	out->len = 0;
	if (ok)
		der_encode(request, ASN1_ITEM_rptr(X509_REQ), out);
	X509_REQ_free(request);
	X509_free(wanted);
	if (!ok)
		return openssl_fail(err, "cannot make a certificate request");
	return true;
}

/* Stores the URL in *kept, if it is the first one with that access method and scheme. */
static void
keep_url(const ACCESS_DESCRIPTION *access, int method, enum scheme scheme, char **kept)
{
	struct span text;
	struct url url;

	if (*kept != NULL || OBJ_obj2nid(access->method) != method ||
	    access->location->type != GEN_URI)
		return;
	text = der_string(access->location->d.uniformResourceIdentifier);
	if (url_parse(text, &url) == NULL && url.scheme == scheme)
		*kept = xasprintf("%.*s%s", (int)text.len, text.ptr,
		    method == NID_caRepository && !span_ends(text, "/") ? "/" : "");
}

static bool
is_manifest_in(const char *url, const char *folder)
{
	return url != NULL && folder != NULL && span_starts(span_of(url), folder) &&
	    url_file_name(url) == url + span_of(folder).len && span_ends(span_of(url), ".mft");
}

/* RFC 6487 section 6.3.  If we cannot copy a needed part of the SIA, we refuse the request. */
static bool
read_extensions(X509_REQ *request, struct grant *grant, struct error *err)
{
	STACK_OF(X509_EXTENSION) *extensions = X509_REQ_get_extensions(request);
	BASIC_CONSTRAINTS *constraints =
	    X509V3_get_d2i(extensions, NID_basic_constraints, NULL, NULL);
	AUTHORITY_INFO_ACCESS *list = X509V3_get_d2i(extensions, NID_sinfo_access, NULL, NULL);
	const bool is_ca =
	    constraints != NULL && constraints->ca != 0 && constraints->pathlen == NULL;
	bool has_notify = false;

	for (int i = 0; i < sk_ACCESS_DESCRIPTION_num(list); i++) {
		const ACCESS_DESCRIPTION *access = sk_ACCESS_DESCRIPTION_value(list, i);

		keep_url(access, NID_caRepository, SCHEME_RSYNC, &grant->repository);
		keep_url(access, NID_rpkiManifest, SCHEME_RSYNC, &grant->manifest);
		keep_url(access, NID_rpkiNotify, SCHEME_HTTPS, &grant->notify);
		has_notify = has_notify || OBJ_obj2nid(access->method) == NID_rpkiNotify;
	}
	AUTHORITY_INFO_ACCESS_free(list);
	BASIC_CONSTRAINTS_free(constraints);
	sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
	if (!is_ca)
		return refuse(err, "it does not ask for a CA certificate (RFC 6487 6.3)");
	if (has_notify && grant->notify == NULL)
		return refuse(err, "its RRDP notification is not an https URL (RFC 8182 3.2)");
	if (!is_manifest_in(grant->manifest, grant->repository))
		return refuse(err,
		    "its SIA lacks a repository, or a manifest in that (RFC 6487 4.8.8.1)");
	return true;
}

/* Returns NULL unless all of `der` is one request in the form of RFC 6487 section 6.1. */
static X509_REQ *
decode_request(struct span der)
{
	const unsigned char *next = (const unsigned char *)der.ptr;
	X509_REQ *request;

	if (der.len > MAX_CERT_REQUEST_SIZE)
		return NULL;
	request = d2i_X509_REQ(NULL, &next, (long)der.len);
	if (request == NULL || (const char *)next != der.ptr + der.len ||
	    X509_REQ_get_version(request) != X509_REQ_VERSION_1 ||
	    X509_REQ_get_signature_nid(request) != NID_sha256WithRSAEncryption) {
		X509_REQ_free(request);
		return NULL;
	}
	return request;
}

static bool
check_request(X509_REQ *request, struct grant *grant, struct error *err)
{
	if (request == NULL)
		return refuse(err,
		    "not a PKCS #10 request, signed with SHA-256 and RSA (RFC 6487 6.1)");
	grant->key = key_from_spki(X509_REQ_get_X509_PUBKEY(request), err);
	if (grant->key == NULL)
		return false;
	if (X509_REQ_verify(request, key_pkey(grant->key)) != 1)
		return refuse(err, "its own key has not signed it (RFC 6492 3.4.1)");
	return read_extensions(request, grant, err);
}

bool
cert_request_read(struct span der, struct grant *grant, struct error *err)
{
	X509_REQ *request = decode_request(der);
	const bool ok = check_request(request, grant, err);

	X509_REQ_free(request);
	ERR_clear_error();
	return ok;
}
