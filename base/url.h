/* The rsync, http and https URLs that name RPKI files, and the ftp URLs of dumps. */
#ifndef BASE_URL_H
#define BASE_URL_H

#include "base/buf.h"

enum scheme { SCHEME_RSYNC, SCHEME_HTTP, SCHEME_HTTPS, SCHEME_FTP };

/* The spans point into the parsed text. */
struct url {
	enum scheme scheme;
	struct span authority; /* host, and port if one is written */
	struct span host;      /* an IPv6 address without its brackets */
	uint16_t port;
	struct span path;  /* from the first slash, still percent-encoded */
	struct span query; /* with its question mark, or empty */
};

/*
 * Returns NULL on success, or else a phrase that says what is wrong.  The decoded path of an
 * accepted URL has no control character and no dot segment, so it cannot lead out of a folder.
 */
const char *url_parse(struct span text, struct url *url);

/* Like url_parse(), but takes ftp in place of rsync. */
const char *url_parse_dump(struct span text, struct url *url);

bool url_is_rsync(struct span text);

void url_decode(struct span text, struct buf *out);

/* Percent-encodes what may not stand in a signature's c= field (RFC 7909 section 2.1). */
void url_encode(struct span text, struct buf *out);

/* Appends "host/path", which is where a mirror keeps the file. */
void url_local_path(const struct url *url, struct buf *out);

/* The text up to the path, as it is spelled: scheme, host and port. */
struct span url_server(const char *url);

/* Gives "user:password@", or an empty span.  The text need not be a valid URL. */
struct span url_login(const char *url);

/* For messages and stored state.  The caller frees it. */
char *url_without_login(const char *url);

/* What follows the last slash. */
const char *url_file_name(const char *url);

/*
 * Appends "scheme://host" in lower case and without a final dot, and the port unless it is the
 * default.
 */
void url_print_origin(const struct url *url, struct buf *out);

/* RFC 6454 section 5 */
bool url_same_origin(const struct url *a, const struct url *b);

#endif
