/* The three files of RRDP (RFC 8182 section 3.5), read as they stream in. */
#ifndef RPKI_FETCH_RRDP_XML_H
#define RPKI_FETCH_RRDP_XML_H

#include "base/buf.h"
#include "base/error.h"
#include "base/hash.h"

enum rrdp_kind { RRDP_NOTIFICATION, RRDP_SNAPSHOT, RRDP_DELTA };

struct rrdp_version {
	char session[64]; /* in lower case */
	uint64_t serial;
};

/* A child of the root element. */
struct rrdp_element {
	enum { RRDP_SNAPSHOT_LINK, RRDP_DELTA_LINK, RRDP_PUBLISH, RRDP_WITHDRAW } kind;
	const char *uri; /* empty if it is longer than MAX_URL_SIZE */
	bool has_hash;
	struct hash hash;
	uint64_t serial;     /* of a delta link */
	struct span content; /* of a publish, decoded */
	bool is_unusable;    /* the content is too large or is not base64, and so comes empty */
};

struct rrdp_handler {
	/* Whether the content of a publish is of use.  If not, it comes empty.  NULL wants all. */
	bool (*wants)(const char *uri);
	bool (*element)(const struct rrdp_element *element, void *arg, struct error *err);
	void *arg;
};

struct rrdp_parser;

struct rrdp_parser *rrdp_parser_new(enum rrdp_kind kind, struct rrdp_handler handler);
void rrdp_parser_free(struct rrdp_parser *parser);

/* Fits a struct http_request, with the parser as `arg`. */
bool rrdp_parser_feed(struct span bytes, void *arg, struct error *err);

/* Fails unless the file was whole.  Gives its version, and the hash of all its bytes. */
bool rrdp_parser_finish(struct rrdp_parser *parser, struct rrdp_version *version, struct hash *hash,
    struct error *err);

#endif
