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

/* These return the first child element and the next sibling element, or NULL. */
const xmlNode *xml_first(const xmlNode *parent);
const xmlNode *xml_next(const xmlNode *node);

const char *xml_name(const xmlNode *node);

/* False for NULL, and for an element outside the root's namespace. */
bool xml_is(const xmlNode *node, const char *name);

enum xml_content { XML_HOLDS_NOTHING, XML_HOLDS_TEXT, XML_HOLDS_ELEMENTS };

/*
 * Checks the element's name and content.  `attributes` lists the allowed attributes, separated by
 * spaces.
 */
bool xml_expect(const xmlNode *node, const char *name, const char *attributes,
    enum xml_content content, struct error *err);

/* Fails unless `node` is NULL. */
bool xml_expect_end(const xmlNode *node, struct error *err);

/* An attribute's value, which the document owns, or NULL. */
const char *xml_get(const xmlNode *node, const char *name);

/*
 * These copy an attribute of at most `limit` characters.  If it is absent, xml_optional() succeeds
 * and does not change *value.
 */
bool xml_optional(const xmlNode *node, const char *name, size_t limit, char **value,
    struct error *err);
bool xml_required(const xmlNode *node, const char *name, size_t limit, char **value,
    struct error *err);

/* Returns the element's text without the white space around it.  The caller frees it. */
char *xml_text(const xmlNode *node);
bool xml_base64(const xmlNode *node, struct buf *bytes, struct error *err);

/* Opens the root of a document.  xml_finish() closes all, and completes `out`. */
xmlTextWriter *xml_start(struct buf *out, const char *root, const char *namespace_uri);
void xml_finish(xmlTextWriter *writer);

void xml_open(xmlTextWriter *writer, const char *name);
void xml_close(xmlTextWriter *writer);

/* Writes no attribute for NULL. */
void xml_set(xmlTextWriter *writer, const char *name, const char *value);

/* Accepts any bytes.  They are escaped as for a log, and cut to `limit`. */
void xml_put_text(xmlTextWriter *writer, const char *text, size_t limit);
void xml_put_base64(xmlTextWriter *writer, struct span bytes);

#endif
