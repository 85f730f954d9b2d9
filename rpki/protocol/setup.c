#include "rpki/protocol/setup.h"

#include <openssl/x509.h>
#include <string.h>

#include "base/limits.h"
#include "base/url.h"
#include "rpki/object/der.h"
#include "rpki/protocol/xml.h"

#define NAMESPACE "http://www.hactrn.net/uris/rpki/rpki-setup/"

static const struct element_names {
	const char *root, *handle, *cert;
} names_by_kind[] = {
	[SETUP_CHILD_REQUEST] = { "child_request", "child_handle", "child_bpki_ta" },
	[SETUP_PARENT_RESPONSE] = { "parent_response", "child_handle", "parent_bpki_ta" },
	[SETUP_PUBLISHER_REQUEST] = { "publisher_request", "publisher_handle",
	    "publisher_bpki_ta" },
	[SETUP_REPOSITORY_RESPONSE] = { "repository_response", "publisher_handle",
	    "repository_bpki_ta" },
};

bool
setup_is_handle(const char *text)
{
	size_t len = 0;

	while (is_name_char(text[len]) || text[len] == '/')
		len++;
	return len > 0 && len <= MAX_SETUP_HANDLE && text[len] == '\0';
}

static bool
read_handle(const xmlNode *root, const char *name, char **handle, struct error *err)
{
	if (!xml_required(root, name, MAX_SETUP_HANDLE, handle, err))
		return false;
	if (!setup_is_handle(*handle))
		return fail_schema(err, "the %s \"%s\" is no handle (RFC 8183 5.1)", name, *handle);
	return true;
}

static bool
read_url(const xmlNode *root, const char *name, bool is_rsync, char **text, struct error *err)
{
	const char *fault;
	struct url url;

	if (!xml_required(root, name, MAX_SETUP_URI, text, err))
		return false;
	fault = url_parse(span_of(*text), &url);
	if (fault != NULL)
		return fail_schema(err, "the %s: %s", name, fault);
	if (is_rsync && url.scheme != SCHEME_RSYNC)
		return fail_schema(err, "the %s is not an rsync URL", name);
	if (!is_rsync && url.scheme == SCHEME_RSYNC)
		return fail_schema(err, "the %s is not an http or https URL", name);
	return true;
}

/* Section 5.2.2 */
static bool
read_parent(struct setup *setup, const xmlNode *root, struct error *err)
{
	return read_handle(root, "parent_handle", &setup->parent_handle, err) &&
	    read_url(root, "service_uri", false, &setup->service_uri, err);
}

/* Section 5.2.4.  APNIC sends sia_base without its final slash. */
static bool
read_repository(struct setup *setup, const xmlNode *root, struct error *err)
{
	if (!read_url(root, "service_uri", false, &setup->service_uri, err) ||
	    !read_url(root, "sia_base", true, &setup->sia_base, err))
		return false;
	if (!span_ends(span_of(setup->sia_base), "/")) {
		char *base = xasprintf("%s/", setup->sia_base);

		free(setup->sia_base);
		setup->sia_base = base;
	}
	if (xml_get(root, "rrdp_notification_uri") == NULL)
		return true;
	return read_url(root, "rrdp_notification_uri", false, &setup->notify, err);
}

/* The <offer> and <referral> elements are only hints, and we ignore them. */
static bool
read_children(struct setup *setup, const xmlNode *root, struct error *err)
{
	const xmlNode *node = xml_first(root);
	X509 *cert;

	if (!xml_expect(node, names_by_kind[setup->kind].cert, "", XML_HOLDS_TEXT, err) ||
	    !xml_base64(node, &setup->cert, err))
		return false;
	cert =
	    ber_decode(buf_span(&setup->cert), ASN1_ITEM_rptr(X509), "identity certificate", err);
	if (cert == NULL)
		return false;
	X509_free(cert);
	do
		node = xml_next(node);
	while (xml_is(node, "offer") || xml_is(node, "referral"));
	return xml_expect_end(node, err);
}

/* Unknown attributes are ignored, because rpkid adds valid_until. */
static bool
read_root(struct setup *setup, const xmlNode *root, struct error *err)
{
	const struct element_names *names = &names_by_kind[setup->kind];
	const char *version = xml_get(root, "version"), *reason = xml_get(root, "reason");

	if (xml_is(root, "error") && reason != NULL)
		return fail_schema(err, "the peer reports the error \"%s\" (RFC 8183 5.4)", reason);
	if (!xml_is(root, names->root))
		return fail_schema(err, "this is a %s, not a %s", xml_name(root), names->root);
	if (version == NULL || strcmp(version, "1") != 0)
		return fail_schema(err, "the version is not 1 (RFC 8183 5.1)");
	if (setup->kind == SETUP_PARENT_RESPONSE && !read_parent(setup, root, err))
		return false;
	if (setup->kind == SETUP_REPOSITORY_RESPONSE && !read_repository(setup, root, err))
		return false;
	return read_handle(root, names->handle, &setup->handle, err) &&
	    xml_optional(root, "tag", MAX_SETUP_TAG, &setup->tag, err) &&
	    read_children(setup, root, err);
}

bool
setup_parse(struct setup *setup, enum setup_kind kind, struct span xml, struct error *err)
{
	xmlNode *root = xml_read(xml, NAMESPACE, err);
	bool ok;

	*setup = (struct setup){ .kind = kind };
	ok = root != NULL && read_root(setup, root, err);
	xml_free(root);
	return ok;
}

void
setup_print(const struct setup *setup, struct buf *out)
{
	const struct element_names *names = &names_by_kind[setup->kind];
	xmlTextWriter *writer = xml_start(out, names->root, NAMESPACE);

	xml_set(writer, "version", "1");
	xml_set(writer, "service_uri", setup->service_uri);
	xml_set(writer, names->handle, setup->handle);
	xml_set(writer, "parent_handle", setup->parent_handle);
	xml_set(writer, "sia_base", setup->sia_base);
	xml_set(writer, "rrdp_notification_uri", setup->notify);
	xml_set(writer, "tag", setup->tag);
	xml_open(writer, names->cert);
	xml_put_base64(writer, buf_span(&setup->cert));
	xml_finish(writer);
}

void
setup_free(struct setup *setup)
{
	free(setup->handle);
	free(setup->parent_handle);
	free(setup->service_uri);
	free(setup->sia_base);
	free(setup->notify);
	free(setup->tag);
	buf_free(&setup->cert);
	*setup = (struct setup){ 0 };
}
