#include "base/client.h"

#include <curl/curl.h>
#include <pthread.h>
#include <stdlib.h>

struct client {
	CURL *curl;
};

static void
start_curl(void)
{
	curl_global_init(CURL_GLOBAL_DEFAULT);
}

void
client_start_library(void)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;

	pthread_once(&once, start_curl);
}

struct client *
client_new(void)
{
	struct client *client = xcalloc(1, sizeof(*client));

	client_start_library();
	client->curl = must(curl_easy_init());
	return client;
}

void
client_free(struct client *client)
{
	if (client != NULL)
		curl_easy_cleanup(client->curl);
	free(client);
}

void
client_add_query(struct buf *url, const char *name, const char *value)
{
	buf_printf(url, "%c%s=", span_has(buf_span(url), '?') ? '&' : '?', name);
	for (; *value != '\0'; value++)
		if (is_name_char(*value))
			buf_add_char(url, *value);
		else
			buf_printf(url, "%%%02X", (uint8_t)*value);
}

static size_t
on_body(char *bytes, size_t size, size_t count, void *arg)
{
	struct http_call *call = arg;

	if (size * count > call->limit - call->reply.len)
		return 0;
	buf_add(&call->reply, span_bytes(bytes, size * count));
	return size * count;
}

static int
on_progress(void *arg, curl_off_t to_receive, curl_off_t received, curl_off_t to_send,
    curl_off_t sent)
{
	const struct http_call *call = arg;

	(void)to_receive, (void)received, (void)to_send, (void)sent;
	return cancel_is_set(call->is_cancelled);
}

static struct curl_slist *
headers_of(const struct http_call *call)
{
	struct curl_slist *list = NULL;

	for (size_t i = 0; call->headers != NULL && i < call->headers->len; i++)
		list = must(curl_slist_append(list, call->headers->at[i]));
	if (call->type != NULL) {
		char *line = xasprintf("Content-Type: %s", call->type);

		list = must(curl_slist_append(list, line));
		free(line);
	}
	return list;
}

static void
configure(CURL *curl, struct http_call *call)
{
	curl_easy_setopt(curl, CURLOPT_URL, call->url);
	curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, call->method);
	curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https");
	curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, call->socket);
	curl_easy_setopt(curl, CURLOPT_USERAGENT, "irrsig/" PACKAGE_VERSION);
	curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
	curl_easy_setopt(curl, CURLOPT_TIMEOUT, (long)call->timeout);
	curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body);
	curl_easy_setopt(curl, CURLOPT_WRITEDATA, call);
	curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress);
	curl_easy_setopt(curl, CURLOPT_XFERINFODATA, call);
	curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L);
	if (!call->uses_proxy)
		curl_easy_setopt(curl, CURLOPT_PROXY, "");
	if (call->https_ca != NULL) {
		curl_easy_setopt(curl, CURLOPT_CAINFO, call->https_ca);
		curl_easy_setopt(curl, CURLOPT_CAPATH, NULL);
	}
	if (call->type != NULL) {
		curl_easy_setopt(curl, CURLOPT_POSTFIELDS, call->body.ptr);
		curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)call->body.len);
	}
}

bool
client_call(struct client *client, struct http_call *call, struct error *err)
{
	struct client *own = client == NULL ? client_new() : NULL;
	CURL *curl = client != NULL ? client->curl : own->curl;
	struct curl_slist *headers = headers_of(call);
	char message[CURL_ERROR_SIZE] = "";
	CURLcode code;

	call->reply.len = 0;
	configure(curl, call);
	curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
	curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, message);
	code = curl_easy_perform(curl);
	curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &call->status);
	curl_easy_reset(curl);
	curl_slist_free_all(headers);
	client_free(own);
	if (code == CURLE_WRITE_ERROR)
		return fail(err, REASON_SYSTEM, "the reply is larger than the limit of %zu bytes",
		    call->limit);
	if (code == CURLE_ABORTED_BY_CALLBACK)
		return fail(err, REASON_SYSTEM, "the request has been cancelled");
	if (code == CURLE_COULDNT_CONNECT && call->socket != NULL)
		return fail(err, REASON_SYSTEM, "cannot connect");
	if (code != CURLE_OK)
		return fail(err, REASON_SYSTEM, "%s",
		    message[0] != '\0' ? message : curl_easy_strerror(code));
	return true;
}
