/* The part of http.c that drives libcurl. */
#ifndef RPKI_FETCH_HTTP_HOP_H
#define RPKI_FETCH_HTTP_HOP_H

#include <curl/curl.h>

#include "rpki/fetch/http.h"

/* One request, without its redirects. */
struct hop {
	const struct network *network;
	const struct http_request *request;
	struct url url;
	struct strings addresses;
	double deadline;
	CURL *curl;
	struct curl_slist *headers, *pins;
	uint64_t received;
	bool is_probe, sends_login;
	bool may_be_plain; /* no earlier hop was https */
	bool is_private;   /* the connection went to an address that is not public */
	enum contact contact;
	bool has_failed; /* a callback has set `err` */
	struct error *err;
	char message[CURL_ERROR_SIZE];
};

/* For a redirect, sets *next, which the caller frees, and returns TRANSFER_DONE. */
enum transfer hop_perform(struct hop *hop, const char *url, char **next);

#endif
