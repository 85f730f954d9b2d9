#include "rpki/protocol/xml.h"

#include <libxml/parser.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "base/encoding.h"
#include "base/limits.h"
#include "base/text.h"

static void
start_library(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, xmlInitParser);
}

static void
stop_at_dtd(void *parser, const xmlChar *name, const xmlChar *external, const xmlChar *system)
{
	(void)name;
	(void)external;
	(void)system;
	xmlStopParser(parser);
}

/* The number of tags is limited too, because each takes far more memory once it is parsed. */
static bool
is_too_large(struct span text)
{
	size_t tags = 0;

	for (size_t i = 0; i < text.len; i++)
		tags += text.ptr[i] == '<';
	return text.len > MAX_MESSAGE_SIZE || tags > MAX_MESSAGE_TAGS;
}

static bool
check_document(xmlParserCtxt *parser, const xmlNode *root, const char *namespace_uri,
    struct error *err)
{
	const xmlError *error = xmlCtxtGetLastError(parser);
	struct span found;

	if (parser->errNo == XML_ERR_USER_STOP)
		return fail_schema(err, "the XML has a DTD");
	if (root == NULL || !parser->nsWellFormed)
		return fail_schema(err, "not well-formed XML, at line %d",
		    error != NULL ? error->line : 0);
	found = span_of(root->ns != NULL ? (const char *)root->ns->href : "");
	if (!span_equal(found, span_of(namespace_uri)) &&
	    !span_equal(found, span_bytes(namespace_uri, strlen(namespace_uri) - 1)))
		return fail_schema(err, "<%s> is not in the namespace %s", xml_name(root),
		    namespace_uri);
	return true;
}

xmlNode *
xml_read(struct span text, const char *namespace_uri, struct error *err)
{
	/* Without XML_PARSE_HUGE the text of a large RPKI file would not fit. */
	const int options = XML_PARSE_NONET | XML_PARSE_NOERROR | XML_PARSE_NOWARNING |
	    XML_PARSE_NOCDATA | XML_PARSE_HUGE;
	xmlParserCtxt *parser;
	xmlDoc *document;
	xmlNode *root;

	if (is_too_large(text)) {
		error_set(err, REASON_TOO_LARGE, "the XML is too large");
		return NULL;
	}
	start_library();
	parser = must(xmlNewParserCtxt());
	parser->sax->internalSubset = stop_at_dtd;
	document = xmlCtxtReadMemory(parser, text.ptr, (int)text.len, NULL, NULL, options);
	root = xmlDocGetRootElement(document);
	if (!check_document(parser, root, namespace_uri, err)) {
		xmlFreeDoc(document);
		root = NULL;
	}
	xmlFreeParserCtxt(parser);
	return root;
}

void
xml_free(xmlNode *root)
{
	if (root != NULL)
		xmlFreeDoc(root->doc);
}

static const xmlNode *
element_from(const xmlNode *node)
{
	while (node != NULL && node->type != XML_ELEMENT_NODE)
		node = node->next;
	return node;
}

const xmlNode *
xml_first(const xmlNode *parent)
{
	return element_from(parent->children);
}

const xmlNode *
xml_next(const xmlNode *node)
{
	return element_from(node->next);
}

const char *
xml_name(const xmlNode *node)
{
	return (const char *)node->name;
}

bool
xml_is(const xmlNode *node, const char *name)
{
	return node != NULL && node->ns != NULL && strcmp(xml_name(node), name) == 0 &&
	    xmlStrEqual(node->ns->href, xmlDocGetRootElement(node->doc)->ns->href);
}

static bool
is_listed(const xmlAttr *attribute, const char *names)
{
	if (attribute->ns != NULL && !xmlStrEqual(attribute->ns->href, XML_XML_NAMESPACE))
		return false;
	return span_is_listed(span_of((const char *)attribute->name), names);
}

bool
xml_expect(const xmlNode *node, const char *name, const char *attributes, enum xml_content content,
    struct error *err)
{
	if (node == NULL)
		return fail_schema(err, "<%s> is missing", name);
	if (!xml_is(node, name))
		return xml_expect_end(node, err);
	for (const xmlAttr *attribute = node->properties; attribute != NULL;
	     attribute = attribute->next)
		if (!is_listed(attribute, attributes))
			return fail_schema(err, "<%s> has the unknown attribute %s", name,
			    (const char *)attribute->name);
	for (const xmlNode *child = node->children; child != NULL; child = child->next)
		if (content != XML_HOLDS_TEXT && child->type == XML_TEXT_NODE &&
		    !xmlIsBlankNode(child))
			return fail_schema(err, "<%s> may hold no text", name);
	if (content == XML_HOLDS_ELEMENTS)
		return true;
	return xml_expect_end(xml_first(node), err);
}

bool
xml_expect_end(const xmlNode *node, struct error *err)
{
	if (node != NULL)
		return fail_schema(err, "<%s> is out of place", xml_name(node));
	return true;
}

const char *
xml_get(const xmlNode *node, const char *name)
{
	const xmlAttr *attribute = xmlHasNsProp(node, BAD_CAST name, NULL);

	if (attribute == NULL)
		return NULL;
	/*
	 * A DTD is refused, so the document defines no entities, and a value is at most one text
	 * node.
	 */
	return attribute->children != NULL ? (const char *)attribute->children->content : "";
}

bool
xml_optional(const xmlNode *node, const char *name, size_t limit, char **value, struct error *err)
{
	const char *found = xml_get(node, name);

	if (found == NULL)
		return true;
	if ((size_t)xmlUTF8Strlen(BAD_CAST found) > limit)
		return fail_schema(err, "the %s of <%s> is longer than %zu characters", name,
		    xml_name(node), limit);
	*value = xstrdup(found);
	return true;
}

bool
xml_required(const xmlNode *node, const char *name, size_t limit, char **value, struct error *err)
{
	if (xml_get(node, name) == NULL)
		return fail_schema(err, "<%s> has no %s", xml_name(node), name);
	return xml_optional(node, name, limit, value, err);
}

char *
xml_text(const xmlNode *node)
{
	static const char white_space[] = " \t\r\n";
	char *content = must(xmlNodeGetContent(node));
	struct span text = span_of(content + strspn(content, white_space));
	char *copy;

	while (text.len > 0 && strchr(white_space, text.ptr[text.len - 1]) != NULL)
		text.len--;
	copy = span_dup(text);
	xmlFree(content);
	return copy;
}

bool
xml_base64(const xmlNode *node, struct buf *bytes, struct error *err)
{
	char *text = xml_text(node);
	const bool ok = base64_decode(span_of(text), bytes);

	free(text);
	if (!ok)
		return fail_schema(err, "<%s> does not hold base64", xml_name(node));
	return true;
}

static int
append(void *out, const char *bytes, int len)
{
	buf_add(out, span_bytes(bytes, (size_t)len));
	return len;
}

/* The writer's output goes to memory, so it fails only if memory runs out. */
static void
check_written(int result)
{
	if (result < 0)
		abort();
}

xmlTextWriter *
xml_start(struct buf *out, const char *root, const char *namespace_uri)
{
	xmlTextWriter *writer;

	start_library();
	writer = must(xmlNewTextWriter(must(xmlOutputBufferCreateIO(append, NULL, out, NULL))));
	check_written(xmlTextWriterSetIndent(writer, 1));
	xml_open(writer, root);
	xml_set(writer, "xmlns", namespace_uri);
	return writer;
}

void
xml_finish(xmlTextWriter *writer)
{
	check_written(xmlTextWriterEndDocument(writer));
	xmlFreeTextWriter(writer);
}

void
xml_open(xmlTextWriter *writer, const char *name)
{
	check_written(xmlTextWriterStartElement(writer, BAD_CAST name));
}

void
xml_close(xmlTextWriter *writer)
{
	check_written(xmlTextWriterEndElement(writer));
}

void
xml_set(xmlTextWriter *writer, const char *name, const char *value)
{
	if (value != NULL)
		check_written(xmlTextWriterWriteAttribute(writer, BAD_CAST name, BAD_CAST value));
}

void
xml_put_text(xmlTextWriter *writer, const char *text, size_t limit)
{
	struct buf safe = { 0 };

	text_escape_lines(span_of(text), &safe);
	if (safe.len > limit)
		safe.len = limit;
	/*
	 * Only ASCII is kept, because the limit may split a UTF-8 character, and XML forbids U+FFFE
	 * and U+FFFF.
	 */
	for (size_t i = 0; i < safe.len; i++)
		if ((unsigned char)safe.ptr[i] > '~')
			safe.ptr[i] = '?';
	check_written(xmlTextWriterWriteString(writer, BAD_CAST buf_str(&safe)));
	buf_free(&safe);
}

void
xml_put_base64(xmlTextWriter *writer, struct span bytes)
{
	struct buf text = { 0 };

	base64_encode(bytes, &text);
	check_written(xmlTextWriterWriteRaw(writer, BAD_CAST buf_str(&text)));
	buf_free(&text);
}
