#include "rpki/protocol/publication.h"

#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "rpki/protocol/xml.h"

#define NAMESPACE "http://www.hactrn.net/uris/rpki/publication-spec/"

static const char *const kind_names[] = {
	[PDU_PUBLISH] = "publish",
	[PDU_WITHDRAW] = "withdraw",
	[PDU_LIST] = "list",
	[PDU_SUCCESS] = "success",
	[PDU_ERROR] = "report_error",
};

static const char *const error_names[] = {
	[PUBLICATION_XML_ERROR] = "xml_error",
	[PUBLICATION_PERMISSION_FAILURE] = "permission_failure",
	[PUBLICATION_BAD_CMS_SIGNATURE] = "bad_cms_signature",
	[PUBLICATION_OBJECT_ALREADY_PRESENT] = "object_already_present",
	[PUBLICATION_NO_OBJECT_PRESENT] = "no_object_present",
	[PUBLICATION_NO_OBJECT_MATCHING_HASH] = "no_object_matching_hash",
	[PUBLICATION_CONSISTENCY_PROBLEM] = "consistency_problem",
	[PUBLICATION_OTHER_ERROR] = "other_error",
};

const char *
publication_error_name(enum publication_error code)
{
	return error_names[code];
}

static bool
read_hash(struct pdu *pdu, const xmlNode *node, struct error *err)
{
	if (!xml_required(node, "hash", MAX_PUBLICATION_TAG, &pdu->hash, err))
		return false;
	if (pdu->hash[0] == '\0' || pdu->hash[strspn(pdu->hash, "0123456789abcdefABCDEF")] != '\0')
		return fail_schema(err, "the hash of <%s> is not hexadecimal", xml_name(node));
	return true;
}

static bool
read_query_pdu(struct pdu *pdu, const xmlNode *node, struct error *err)
{
	const bool publishes = xml_is(node, "publish");

	if (xml_is(node, "list")) {
		pdu->kind = PDU_LIST;
		return xml_expect(node, "list", "", XML_HOLDS_NOTHING, err);
	}
	pdu->kind = publishes ? PDU_PUBLISH : PDU_WITHDRAW;
	if (!xml_required(node, "tag", MAX_PUBLICATION_TAG, &pdu->tag, err) ||
	    !xml_expect(node, kind_names[pdu->kind], "tag uri hash",
		publishes ? XML_HOLDS_TEXT : XML_HOLDS_NOTHING, err) ||
	    !xml_required(node, "uri", MAX_PUBLICATION_URI, &pdu->uri, err))
		return false;
	if (!publishes)
		return read_hash(pdu, node, err);
	if (xml_get(node, "hash") != NULL && !read_hash(pdu, node, err))
		return false;
	return xml_base64(node, &pdu->content, err);
}

static bool
read_code(struct pdu *pdu, const char *name, struct error *err)
{
	for (size_t i = 0; name != NULL && i < COUNT(error_names); i++)
		if (strcmp(name, error_names[i]) == 0) {
			pdu->code = (enum publication_error)i;
			return true;
		}
	return fail_schema(err, "<report_error> has no known error_code (RFC 8181 2.5)");
}

/* Of several failed PDUs, the first is kept. */
static bool
read_error(struct pdu *pdu, const xmlNode *node, struct error *err)
{
	const xmlNode *child = xml_first(node);

	pdu->kind = PDU_ERROR;
	if (!xml_expect(node, "report_error", "tag error_code", XML_HOLDS_ELEMENTS, err) ||
	    !xml_optional(node, "tag", MAX_PUBLICATION_TAG, &pdu->tag, err) ||
	    !read_code(pdu, xml_get(node, "error_code"), err))
		return false;
	if (xml_is(child, "error_text")) {
		pdu->text = xml_text(child);
		child = xml_next(child);
	}
	if (xml_is(child, "failed_pdu")) {
		if (xml_first(child) != NULL) {
			pdu->failed = xcalloc(1, sizeof(*pdu->failed));
			if (!read_query_pdu(pdu->failed, xml_first(child), err))
				return false;
		}
		child = xml_next(child);
	}
	return xml_expect_end(child, err);
}

static bool
read_reply_pdu(struct pdu *pdu, const xmlNode *node, struct error *err)
{
	if (xml_is(node, "success")) {
		pdu->kind = PDU_SUCCESS;
		return xml_expect(node, "success", "", XML_HOLDS_NOTHING, err);
	}
	if (!xml_is(node, "list"))
		return read_error(pdu, node, err);
	pdu->kind = PDU_LIST;
	return xml_expect(node, "list", "uri hash", XML_HOLDS_NOTHING, err) &&
	    xml_required(node, "uri", MAX_PUBLICATION_URI, &pdu->uri, err) &&
	    read_hash(pdu, node, err);
}

static bool
check_pdu_combination(const struct publication *message, struct error *err)
{
	for (size_t i = 0; message->pdus.len > 1 && i < message->pdus.len; i++) {
		const enum pdu_kind kind = message->pdus.at[i].kind;

		if (!message->is_reply && kind == PDU_LIST)
			return fail_schema(err,
			    "<list> must stand alone in a query (RFC 8181 2.3)");
		if (message->is_reply && (kind == PDU_SUCCESS || kind != message->pdus.at[0].kind))
			return fail_schema(err,
			    "a reply is one <success>, a list, or errors (RFC 8181 2.6)");
	}
	return true;
}

static bool
read_root(struct publication *message, const xmlNode *root, struct error *err)
{
	const char *version = xml_get(root, "version"), *type = xml_get(root, "type");

	if (!xml_expect(root, "msg", "version type", XML_HOLDS_ELEMENTS, err))
		return false;
	if (version == NULL || strcmp(version, "4") != 0)
		return fail_schema(err, "the version is not 4 (RFC 8181 2.1)");
	if (type == NULL || (strcmp(type, "query") != 0 && strcmp(type, "reply") != 0))
		return fail_schema(err, "the type is neither query nor reply (RFC 8181 2.1)");
	message->is_reply = strcmp(type, "reply") == 0;
	for (const xmlNode *node = xml_first(root); node != NULL; node = xml_next(node)) {
		struct pdu *pdu = PUSH(&message->pdus);
		const bool ok = message->is_reply ? read_reply_pdu(pdu, node, err)
						  : read_query_pdu(pdu, node, err);

		if (!ok)
			return false;
	}
	return check_pdu_combination(message, err);
}

bool
publication_parse(struct publication *message, struct span xml, struct error *err)
{
	xmlNode *root = xml_read(xml, NAMESPACE, err);
	bool ok;

	*message = (struct publication){ 0 };
	ok = root != NULL && read_root(message, root, err);
	xml_free(root);
	return ok;
}

static void
print_pdu(xmlTextWriter *writer, const struct pdu *pdu)
{
	xml_open(writer, kind_names[pdu->kind]);
	if (pdu->kind == PDU_PUBLISH || pdu->kind == PDU_WITHDRAW)
		xml_set(writer, "tag", pdu->tag != NULL ? pdu->tag : "");
	xml_set(writer, "uri", pdu->uri);
	xml_set(writer, "hash", pdu->hash);
	if (pdu->kind == PDU_PUBLISH)
		xml_put_base64(writer, buf_span(&pdu->content));
	xml_close(writer);
}

static void
print_error(xmlTextWriter *writer, const struct pdu *pdu)
{
	xml_open(writer, "report_error");
	xml_set(writer, "tag", pdu->tag);
	xml_set(writer, "error_code", error_names[pdu->code]);
	if (pdu->text != NULL) {
		xml_open(writer, "error_text");
		xml_put_text(writer, pdu->text, MAX_PUBLICATION_TEXT);
		xml_close(writer);
	}
	if (pdu->failed != NULL) {
		xml_open(writer, "failed_pdu");
		print_pdu(writer, pdu->failed);
		xml_close(writer);
	}
	xml_close(writer);
}

void
publication_print(const struct publication *message, struct buf *out)
{
	xmlTextWriter *writer = xml_start(out, "msg", NAMESPACE);

	xml_set(writer, "version", "4");
	xml_set(writer, "type", message->is_reply ? "reply" : "query");
	for (size_t i = 0; i < message->pdus.len; i++) {
		const struct pdu *pdu = &message->pdus.at[i];

		if (pdu->kind == PDU_ERROR)
			print_error(writer, pdu);
		else
			print_pdu(writer, pdu);
	}
	xml_finish(writer);
}

static void
free_fields(struct pdu *pdu)
{
	free(pdu->tag);
	free(pdu->uri);
	free(pdu->hash);
	free(pdu->text);
	buf_free(&pdu->content);
}

void
publication_free(struct publication *message)
{
	for (size_t i = 0; i < message->pdus.len; i++) {
		struct pdu *pdu = &message->pdus.at[i];

		if (pdu->failed != NULL)
			free_fields(pdu->failed);
		free(pdu->failed);
		free_fields(pdu);
	}
	free(message->pdus.at);
	*message = (struct publication){ 0 };
}

void
publication_report(struct publication *reply, enum publication_error code, const struct pdu *pdu,
    const char *text)
{
	struct pdu *error = PUSH(&reply->pdus);

	reply->is_reply = true;
	*error = (struct pdu){ .kind = PDU_ERROR, .code = code, .text = xstrdup(text) };
	if (pdu == NULL)
		return;
	error->tag = xstrdup_or_null(pdu->tag);
	error->failed = xcalloc(1, sizeof(*error->failed));
	*error->failed = (struct pdu){ .kind = pdu->kind,
		.tag = xstrdup_or_null(pdu->tag),
		.uri = xstrdup_or_null(pdu->uri),
		.hash = xstrdup_or_null(pdu->hash) };
	buf_set(&error->failed->content, buf_span(&pdu->content));
}

bool
publication_check_hash(const struct pdu *pdu, const struct hash *present, struct publication *reply)
{
	if (present == NULL && (pdu->hash != NULL || pdu->kind == PDU_WITHDRAW))
		publication_report(reply, PUBLICATION_NO_OBJECT_PRESENT, pdu,
		    "nothing is published at this URI");
	else if (present != NULL && pdu->hash == NULL)
		publication_report(reply, PUBLICATION_OBJECT_ALREADY_PRESENT, pdu,
		    "replacing what is at this URI takes its hash");
	else if (present != NULL && !span_is(span_of(pdu->hash), hash_text(present).str))
		publication_report(reply, PUBLICATION_NO_OBJECT_MATCHING_HASH, pdu,
		    "what is at this URI has another hash");
	else
		return true;
	return false;
}
