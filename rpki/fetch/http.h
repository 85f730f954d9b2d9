/* GET over http and https, and for dumps over ftp, through libcurl.  The guard sees each redirect.
 */
#ifndef RPKI_FETCH_HTTP_H
#define RPKI_FETCH_HTTP_H

#include "rpki/fetch/transfer.h"

/* What a server said of the version that we hold (RFC 9110 section 8.8).  Empty if nothing. */
struct validators {
	char etag[256];
	char last_modified[64];
};

struct http_request {
	const char *url;
	uint64_t limit;   /* bytes, after decompression */
	bool is_large;    /* it may take longer than the time-out, while it makes progress */
	bool same_origin; /* RFC 9674 */
	bool takes_ftp;   /* but never as the target of a redirect */

	/* The first host may be private.  If it is reached as such, so may the next one. */
	bool trusts_first_host;

	/* "user:password" as written in a URL, or empty.  Only the first origin receives it. */
	struct span login;

	/* If set: sent to make the request conditional, and replaced on TRANSFER_DONE. */
	struct validators *validators;

	/* If set: receives how far the request got with the first host. */
	enum contact *contact;

	/* Takes the body as it comes.  False ends the transfer. */
	bool (*sink)(struct span bytes, void *arg, struct error *err);
	void *arg;
};

/* From a record in the cache. */
struct validators validators_of(const char *etag, const char *last_modified);

enum transfer http_get(const struct network *network, const struct http_request *request,
    struct error *err);

/*
 * Asks the URL's host for the headers of "/", and follows no redirect.  A result below
 * TRANSFER_UNREACHABLE shows that the host is not silent.
 */
enum transfer http_probe(const struct network *network, const struct url *url, struct error *err);

/* A sink that appends to the struct buf in `arg`. */
bool http_sink_buf(struct span bytes, void *arg, struct error *err);

#endif
