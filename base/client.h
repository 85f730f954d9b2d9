/*
 * HTTP requests to a peer that the operator has configured.  URLs from strangers must go through
 * rpki/fetch/ instead.
 */
#ifndef BASE_CLIENT_H
#define BASE_CLIENT_H

#include <time.h>

#include "base/buf.h"
#include "base/cancel.h"
#include "base/error.h"
#include "base/strings.h"

struct http_call {
	const char *method, *url;
	const char *socket;   /* a Unix socket to use in place of the URL's host, or NULL */
	const char *https_ca; /* NULL for the system's CA certificates */
	bool uses_proxy;
	const struct strings *headers; /* or NULL */
	const char *type;              /* of the body, or NULL if there is none */
	struct span body;
	time_t timeout;                  /* 0 for none */
	size_t limit;                    /* on the reply */
	const atomic_bool *is_cancelled; /* ends the call within about a second; or NULL */

	/* The outcome.  The caller frees `reply`. */
	long status;
	struct buf reply;
};

/* A client keeps its connection between calls.  Only one thread may use it at a time. */
struct client;

struct client *client_new(void);
void client_free(struct client *client);

/*
 * Fails only if no complete reply arrives.  Redirects are not followed.  If `client` is NULL, the
 * connection is used for this call only.
 */
bool client_call(struct client *client, struct http_call *call, struct error *err);

/* Appends "name=value" to a URL's query, encoded. */
void client_add_query(struct buf *url, const char *name, const char *value);

/* Initializes libcurl.  Later calls do nothing. */
void client_start_library(void);

#endif
