/* The four messages of RFC 8183. */
#ifndef RPKI_PROTOCOL_SETUP_H
#define RPKI_PROTOCOL_SETUP_H

#include "base/buf.h"
#include "base/error.h"

enum setup_kind {
	SETUP_CHILD_REQUEST,
	SETUP_PARENT_RESPONSE,
	SETUP_PUBLISHER_REQUEST,
	SETUP_REPOSITORY_RESPONSE,
};

/* A zeroed struct is an empty message.  Fields that a kind of message does not have are NULL. */
struct setup {
	enum setup_kind kind;
	char *handle; /* the child's or the publisher's */
	char *parent_handle;
	char *service_uri;
	char *sia_base; /* ends in a slash */
	char *notify;
	char *tag;
	struct buf cert; /* the sender's identity, in DER */
};

/* Fails if the XML is another kind of message.  On failure the caller still frees `setup`. */
bool setup_parse(struct setup *setup, enum setup_kind kind, struct span xml, struct error *err);
void setup_print(const struct setup *setup, struct buf *out);
void setup_free(struct setup *setup);

/* Whether the text is a handle (RFC 8183 section 5.1).  An empty text is not. */
bool setup_is_handle(const char *text);

#endif
