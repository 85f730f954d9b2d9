#include "rpki/fetch/rrdp_xml.h"

#include <libxml/parser.h>
#include <openssl/evp.h>
#include <pthread.h>
#include <string.h>

#include "base/encoding.h"
#include "base/limits.h"

#define NAMESPACE "http://www.ripe.net/rpki/rrdp"

/* The attributes of the schema, as a mask. */
enum { VERSION = 1, SESSION = 2, SERIAL = 4, URI = 8, HASH = 16 };

static const char *const roots[] = {
	[RRDP_NOTIFICATION] = "notification",
	[RRDP_SNAPSHOT] = "snapshot",
	[RRDP_DELTA] = "delta",
};

/* RFC 8182 section 3.5.4 */
static const struct {
	const char *name;
	enum rrdp_kind parent;
	int kind;
	unsigned int required, optional;
} children[] = {
	{ "snapshot", RRDP_NOTIFICATION, RRDP_SNAPSHOT_LINK, URI | HASH, 0 },
	{ "delta", RRDP_NOTIFICATION, RRDP_DELTA_LINK, SERIAL | URI | HASH, 0 },
	{ "publish", RRDP_SNAPSHOT, RRDP_PUBLISH, URI, 0 },
	{ "publish", RRDP_DELTA, RRDP_PUBLISH, URI, HASH },
	{ "withdraw", RRDP_DELTA, RRDP_WITHDRAW, URI | HASH, 0 },
};

/* Where the stream is, as far as it takes to find the values of attributes. */
struct scanner {
	enum { IN_TEXT, AT_TAG, IN_TAG, IN_VALUE, IN_EXCESS } place;
	char quote;
	size_t value_len;
	bool is_in_reference;
};

struct rrdp_parser {
	enum rrdp_kind kind;
	struct rrdp_handler handler;
	xmlParserCtxt *xml;
	EVP_MD_CTX *digest;
	size_t depth, unparsed;
	struct scanner scanner;
	bool is_whole;
	struct error fault; /* the first, or REASON_NONE */

	struct rrdp_version version;
	struct rrdp_element element;
	bool wants_text;
	struct buf uri, text, content;
};

static void PRINTF_LIKE(2, 3) reject(struct rrdp_parser *parser, const char *format, ...)
{
	struct buf text = { 0 };
	va_list args;

	va_start(args, format);
	buf_vprintf(&text, format, args);
	va_end(args);
	if (parser->fault.reason == REASON_NONE)
		error_set(&parser->fault, REASON_FETCH_FAILED, "%s (RFC 8182 3.5)", buf_str(&text));
	buf_free(&text);
}

static bool
read_session(struct span value, struct rrdp_version *version)
{
	if (value.len == 0 || value.len >= sizeof(version->session))
		return false;
	for (size_t i = 0; i < value.len; i++) {
		version->session[i] = to_lower(value.ptr[i]);
		if (strchr("0123456789abcdef-", version->session[i]) == NULL)
			return false;
	}
	return true;
}

/* Returns the attribute's bit, or 0 if it is unknown or its value is bad. */
static unsigned int
read_attribute(struct rrdp_parser *parser, const char *name, struct span value)
{
	struct rrdp_element *element = &parser->element;

	if (strcmp(name, "version") == 0)
		return span_is(value, "1") ? VERSION : 0;
	if (strcmp(name, "session_id") == 0)
		return read_session(value, &parser->version) ? SESSION : 0;
	if (strcmp(name, "serial") == 0)
		return span_to_number(value, INT64_MAX, &element->serial) && element->serial > 0
		    ? SERIAL
		    : 0;
	if (strcmp(name, "hash") == 0) {
		element->has_hash = hex_decode(value, element->hash.bytes, HASH_SIZE);
		return element->has_hash ? HASH : 0;
	}
	if (strcmp(name, "uri") != 0)
		return 0;
	buf_set(&parser->uri, value.len <= MAX_URL_SIZE ? value : SPAN(""));
	element->uri = buf_str(&parser->uri);
	return URI;
}

/* libxml2 gives five pointers for each: name, prefix, namespace, value, and the value's end. */
static void
read_attributes(struct rrdp_parser *parser, const char *element, const xmlChar **attributes,
    int count, unsigned int required, unsigned int optional)
{
	unsigned int seen = 0;

	for (; count > 0; count--, attributes += 5) {
		const char *name = (const char *)attributes[0];
		const unsigned int bit = read_attribute(parser, name,
		    span_bytes(attributes[3], (size_t)(attributes[4] - attributes[3])));

		if (attributes[2] != NULL || (bit & (required | optional)) == 0)
			reject(parser, "<%s> has a bad or unknown attribute %s", element, name);
		seen |= bit;
	}
	if ((seen & required) != required)
		reject(parser, "<%s> lacks an attribute", element);
}

static void
on_start(void *arg, const xmlChar *local_name, const xmlChar *prefix, const xmlChar *namespace,
    int namespace_count, const xmlChar **namespaces, int count, int defaulted,
    const xmlChar **attributes)
{
	struct rrdp_parser *parser = arg;
	const char *name = (const char *)local_name;

	(void)prefix, (void)namespace_count, (void)namespaces, (void)defaulted;
	parser->depth++;
	parser->unparsed = parser->text.len = 0;
	parser->element = (struct rrdp_element){ 0 };
	if (namespace == NULL || strcmp((const char *)namespace, NAMESPACE) != 0)
		reject(parser, "<%s> is not in the namespace of RRDP", name);
	if (parser->depth == 1 && strcmp(name, roots[parser->kind]) == 0) {
		read_attributes(parser, name, attributes, count, VERSION | SESSION | SERIAL, 0);
		parser->version.serial = parser->element.serial;
		return;
	}
	for (size_t i = 0; parser->depth == 2 && i < COUNT(children); i++)
		if (children[i].parent == parser->kind && strcmp(name, children[i].name) == 0) {
			read_attributes(parser, name, attributes, count, children[i].required,
			    children[i].optional);
			parser->element.kind = children[i].kind;
			parser->wants_text = parser->fault.reason == REASON_NONE &&
			    (parser->handler.wants == NULL ||
				parser->handler.wants(parser->element.uri));
			return;
		}
	reject(parser, "<%s> has no place here in a %s", name, roots[parser->kind]);
}

static void
on_text(void *arg, const xmlChar *bytes, int len)
{
	struct rrdp_parser *parser = arg;

	parser->unparsed = 0;
	if (parser->depth != 2 || parser->element.kind != RRDP_PUBLISH) {
		for (int i = 0; i < len; i++)
			if (bytes[i] > ' ')
				reject(parser, "text outside <publish>");
	} else if (parser->text.len > 2 * MAX_RPKI_FILE_SIZE) {
		parser->element.is_unusable = true;
	} else if (parser->wants_text) {
		buf_add(&parser->text, span_bytes(bytes, (size_t)len));
	}
}

static void
on_end(void *arg, const xmlChar *name, const xmlChar *prefix, const xmlChar *namespace)
{
	struct rrdp_parser *parser = arg;
	struct error err;

	(void)name, (void)prefix, (void)namespace;
	parser->is_whole = --parser->depth == 0;
	if (parser->is_whole || parser->fault.reason != REASON_NONE)
		return;
	parser->content.len = 0;

	/* One publisher's bad content must not fail the server's other files. */
	if (!parser->element.is_unusable &&
	    !base64_decode(buf_span(&parser->text), &parser->content))
		parser->element.is_unusable = true;
	if (parser->content.len > MAX_RPKI_FILE_SIZE)
		parser->element.is_unusable = true;
	parser->element.content =
	    parser->element.is_unusable ? SPAN("") : buf_span(&parser->content);
	if (!parser->handler.element(&parser->element, parser->handler.arg, &err))
		error_set(&parser->fault, REASON_FETCH_FAILED, "%s", err.text);
}

/* Without a DTD there are no entities but the five of XML itself. */
static void
on_doctype(void *arg, const xmlChar *name, const xmlChar *public_id, const xmlChar *system_id)
{
	struct rrdp_parser *parser = arg;

	(void)name, (void)public_id, (void)system_id;
	reject(parser, "a DTD is not allowed");
	xmlStopParser(parser->xml);
}

static void
on_error(void *arg, xmlError *error)
{
	struct span line, rest;

	span_cut(span_of(error->message != NULL ? error->message : ""), '\n', &line, &rest);
	if (error->level >= XML_ERR_ERROR)
		reject(arg, "line %d is not well-formed XML: %.*s", error->line, QUOTE(line));
}

struct rrdp_parser *
rrdp_parser_new(enum rrdp_kind kind, struct rrdp_handler handler)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	struct rrdp_parser *parser = xcalloc(1, sizeof(*parser));
	xmlSAXHandler sax = {
		.initialized = XML_SAX2_MAGIC,
		.startElementNs = on_start,
		.endElementNs = on_end,
		.characters = on_text,
		.cdataBlock = on_text,
		.internalSubset = on_doctype,
		.serror = (xmlStructuredErrorFunc)on_error,
	};

	pthread_once(&once, xmlInitParser);
	parser->kind = kind;
	parser->handler = handler;
	parser->xml = must(xmlCreatePushParserCtxt(&sax, parser, NULL, 0, NULL));
	xmlCtxtUseOptions(parser->xml, XML_PARSE_NONET | XML_PARSE_NOENT | XML_PARSE_IGNORE_ENC);
	parser->digest = must(EVP_MD_CTX_new());
	EVP_DigestInit_ex(parser->digest, hash_algorithm(), NULL);
	return parser;
}

void
rrdp_parser_free(struct rrdp_parser *parser)
{
	xmlFreeDoc(parser->xml->myDoc);
	xmlFreeParserCtxt(parser->xml);
	EVP_MD_CTX_free(parser->digest);
	buf_free(&parser->uri);
	buf_free(&parser->text);
	buf_free(&parser->content);
	free(parser);
}

static bool
report(const struct rrdp_parser *parser, struct error *err)
{
	if (parser->fault.reason != REASON_NONE)
		*err = parser->fault;
	return parser->fault.reason == REASON_NONE;
}

/* Takes one byte of a tag.  A value is cut only between references, to keep it well-formed. */
static void
scan_byte(struct scanner *scanner, char c)
{
	if (c == '<') {
		scanner->place = AT_TAG;
	} else if (scanner->place == AT_TAG) {
		scanner->place = c == '!' || c == '?' ? IN_TEXT : IN_TAG;
	} else if (scanner->place == IN_TAG) {
		if (c == '>')
			scanner->place = IN_TEXT;
		if (c == '"' || c == '\'')
			*scanner = (struct scanner){ .place = IN_VALUE, .quote = c };
	} else if (c == scanner->quote) {
		scanner->place = IN_TAG;
	} else {
		if (++scanner->value_len > MAX_RRDP_VALUE_SIZE && !scanner->is_in_reference)
			scanner->place = IN_EXCESS;
		if (c == '&' || c == ';')
			scanner->is_in_reference = c == '&';
	}
}

static void
parse(struct rrdp_parser *parser, struct span bytes)
{
	if (bytes.len == 0)
		return;
	parser->unparsed += bytes.len;
	if (xmlParseChunk(parser->xml, bytes.ptr, (int)bytes.len, 0) != 0)
		reject(parser, "not well-formed XML");
	if (parser->unparsed > MAX_MARKUP_SIZE)
		reject(parser, "markup of more than %zu kB", MAX_MARKUP_SIZE / KIB);
}

/*
 * A publisher may choose a URI of any length.  libxml2 gets only the start of it, which is still
 * too long for a URL, and so the tag stays within MAX_MARKUP_SIZE.
 */
static void
parse_without_excess(struct rrdp_parser *parser, struct span bytes)
{
	size_t start = 0;

	for (size_t i = 0; i < bytes.len; i++) {
		if (parser->scanner.place == IN_TEXT) {
			const char *tag = memchr(bytes.ptr + i, '<', bytes.len - i);

			if (tag == NULL)
				break;
			i = (size_t)(tag - bytes.ptr);
		}
		scan_byte(&parser->scanner, bytes.ptr[i]);
		if (parser->scanner.place == IN_EXCESS) {
			parse(parser, span_bytes(bytes.ptr + start, i - start));
			start = i + 1;
		}
	}
	parse(parser, span_skip(bytes, start));
}

static bool
is_ascii(struct span bytes)
{
	uint64_t bits = 0, word;
	size_t i = 0;

	for (; i + sizeof(word) <= bytes.len; i += sizeof(word)) {
		memcpy(&word, bytes.ptr + i, sizeof(word));
		bits |= word;
	}
	for (; i < bytes.len; i++)
		bits |= (uint8_t)bytes.ptr[i];
	return (bits & UINT64_C(0x8080808080808080)) == 0 && !span_has(bytes, '\0');
}

bool
rrdp_parser_feed(struct span bytes, void *arg, struct error *err)
{
	struct rrdp_parser *parser = arg;

	EVP_DigestUpdate(parser->digest, bytes.ptr, bytes.len);
	if (!is_ascii(bytes))
		reject(parser, "not US-ASCII");
	while (bytes.len > 0 && parser->fault.reason == REASON_NONE) {
		const struct span piece = span_head(bytes, 16 * KIB);

		parse_without_excess(parser, piece);
		bytes = span_skip(bytes, piece.len);
	}
	return report(parser, err);
}

bool
rrdp_parser_finish(struct rrdp_parser *parser, struct rrdp_version *version, struct hash *hash,
    struct error *err)
{
	if (parser->fault.reason == REASON_NONE &&
	    (xmlParseChunk(parser->xml, NULL, 0, 1) != 0 || !parser->is_whole))
		reject(parser, "the file is cut short");
	EVP_DigestFinal_ex(parser->digest, hash->bytes, NULL);
	*version = parser->version;
	return report(parser, err);
}
