/* Small XML documents in one namespace, read and written by libxml2.  A DTD is refused. */
#ifndef RPKI_PROTOCOL_XML_H
#define RPKI_PROTOCOL_XML_H

#include <libxml/tree.h>
#include <libxml/xmlwriter.h>

#include "base/buf.h"
#include "base/error.h"

/* Fails for a message that breaks its schema. */
#define fail_schema(err, ...) fail(err, REASON_REFUSED, __VA_ARGS__)

/* Returns the root, or NULL.  The namespace may lack its final slash, as Krill's does. */
xmlNode *xml_read(struct span text, const char *namespace_uri, struct error *err);
void xml_free(xmlNode *root);

/* These step over all that is not an element. */
const xmlNode *xml_first(const xmlNode *parent);
const xmlNode *xml_next(const xmlNode *node);

const char *xml_name(const xmlNode *node);

/* False for NULL, and for an element outside the root's namespace. */
bool xml_is(const xmlNode *node, const char *name);

enum xml_content { XML_HOLDS_NOTHING, XML_HOLDS_TEXT, XML_HOLDS_ELEMENTS };

/* Checks the name and the content, and that each attribute is in a list with spaces between. */
bool xml_expect(const xmlNode *node, const char *name, const char *attributes,
    enum xml_content content, struct error *err);

/* Fails unless `node` is NULL. */
bool xml_expect_end(const xmlNode *node, struct error *err);

/* An attribute's value, which the document owns, or NULL. */
const char *xml_get(const xmlNode *node, const char *name);

/* These copy a value of at most `limit` characters.  An optional one may leave *value alone. */
bool xml_optional(const xmlNode *node, const char *name, size_t limit, char **value,
    struct error *err);
bool xml_required(const xmlNode *node, const char *name, size_t limit, char **value,
    struct error *err);

/* Without the white space around it, for the caller to free. */
char *xml_text(const xmlNode *node);
bool xml_base64(const xmlNode *node, struct buf *bytes, struct error *err);

/* Opens the root of a document.  xml_finish() closes all, and completes `out`. */
xmlTextWriter *xml_start(struct buf *out, const char *root, const char *namespace_uri);
void xml_finish(xmlTextWriter *writer);

void xml_open(xmlTextWriter *writer, const char *name);
void xml_close(xmlTextWriter *writer);

/* Writes no attribute for NULL. */
void xml_set(xmlTextWriter *writer, const char *name, const char *value);

/* Any bytes will do: they are escaped as for a log, and cut to `limit`. */
void xml_put_text(xmlTextWriter *writer, const char *text, size_t limit);
void xml_put_base64(xmlTextWriter *writer, struct span bytes);

#endif
