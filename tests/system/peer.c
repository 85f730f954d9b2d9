/*
 * The daemon's peers.  Those that listen on loopback print their port first, and run until killed.
 *
 *   peer irrd [HOST]  IRRd 4.5's /v1/submit/; appends each request to the file "received"
 *   peer stall        accepts connections, says so, and never answers
 *   peer hosts COUNT  listens on so many ports, prints them all, and never answers
 *   peer port         only finds a free port
 *   peer notify PATH  prints what systemd would be told
 *   peer raw PATH     sends its input to the socket as it is, and then prints all that comes back
 *   peer half WHERE   the same for a socket or a port, but it closes its sending side after the
 * input
 */
#include <arpa/inet.h>
#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>
#include <jansson.h>
#include <poll.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/un.h>
#include <unistd.h>

#include "tests/support/require.h"

static int
listen_on_loopback(void)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	socklen_t len = sizeof(address);
	const int fd = socket(AF_INET, SOCK_STREAM, 0);

	require(fd >= 0 && bind(fd, (struct sockaddr *)&address, len) == 0 &&
		listen(fd, SOMAXCONN) == 0 &&
		getsockname(fd, (struct sockaddr *)&address, &len) == 0,
	    "listen");
	printf("%u\n", ntohs(address.sin_port));
	return fd;
}

static int
open_unix(const char *path, int type)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const struct sockaddr *generic = (struct sockaddr *)&address;
	const int fd = socket(AF_UNIX, type, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	require(fd >= 0 &&
		(type == SOCK_DGRAM ? bind(fd, generic, sizeof(address))
				    : connect(fd, generic, sizeof(address))) == 0,
	    path);
	return fd;
}

static int
connect_to_loopback(const char *port)
{
	const struct sockaddr_in address = { .sin_family = AF_INET,
		.sin_port = htons((uint16_t)strtoul(port, NULL, 10)),
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	const int fd = socket(AF_INET, SOCK_STREAM, 0);

	require(fd >= 0 && connect(fd, (const struct sockaddr *)&address, sizeof(address)) == 0,
	    port);
	return fd;
}

static void
copy(int from, int to)
{
	char bytes[4096];
	ssize_t len;

	while ((len = read(from, bytes, sizeof(bytes))) > 0)
		require(write(to, bytes, (size_t)len) == len, "write");
}

/* Prints the reply while it sends.  A peer that has stopped listening only ends the sending. */
static void
converse(int fd)
{
	struct pollfd ends[] = { { fd, POLLIN, 0 }, { STDIN_FILENO, POLLIN, 0 } };
	char bytes[4096];
	ssize_t len;

	while (poll(ends, 2, -1) > 0) {
		if (ends[0].revents != 0) {
			len = read(fd, bytes, sizeof(bytes));
			if (len <= 0)
				return;
			require(write(STDOUT_FILENO, bytes, (size_t)len) == len, "write");
		} else {
			len = read(STDIN_FILENO, bytes, sizeof(bytes));
			if (len <= 0 || send(fd, bytes, (size_t)len, MSG_NOSIGNAL) != len)
				ends[1].fd = -1;
		}
	}
}

static void
count(json_t *summary, const char *outcome, const char *type)
{
	char name[32];

	snprintf(name, sizeof(name), "%s%s%s", outcome, type[0] != '\0' ? "_" : "", type);
	json_object_set_new(summary, name,
	    json_integer(json_integer_value(json_object_get(summary, name)) + 1));
}

/* The only name that the stand-in accepts in Host, or NULL for any. */
static const char *public_name;

/*
 * Like IRRd, this drops the blanks after the commas of a list, and adds a time.  With MANGLED it
 * also changes the origin, which stands for a rewriting that the gate cannot foresee.
 */
static json_t *
stored_text(const char *text)
{
	char *copy = strdup(text), *to = copy, *origin;
	bool is_list = false;
	json_t *json;

	require(copy != NULL, "strdup");
	for (const char *from = text; *from != '\0'; from++) {
		if (from == text || from[-1] == '\n')
			is_list = strncmp(from, "member-of:", strlen("member-of:")) == 0 ||
			    strncmp(from, "members:", strlen("members:")) == 0;
		if (!is_list || *from != ' ' || to[-1] != ',')
			*to++ = *from;
	}
	*to = '\0';
	origin = strstr(copy, "AS64496");
	if (origin != NULL && strstr(copy, "MANGLED") != NULL)
		origin[strlen("AS")] = '1';
	json = json_sprintf("%slast-modified:  2024-01-01T00:00:00Z\n", copy);
	free(copy);
	return json;
}

static json_t *
request_meta(const struct evkeyvalq *headers)
{
	const char *metadata = evhttp_find_header(headers, "X-irrd-metadata");
	const char *client = evhttp_find_header(headers, "X-Forwarded-For");
	json_t *meta = json_loads(metadata != NULL ? metadata : "{}", 0, NULL);

	json_object_set_new(meta, "HTTP-Client-IP",
	    json_string(client != NULL ? client : "127.0.0.1"));
	json_object_set_new(meta, "HTTP-User-Agent",
	    json_pack("s?", evhttp_find_header(headers, "User-Agent")));
	return meta;
}

/*
 * Words in an object's text choose its fate: KNOWN is a change, DENIED fails, LOST has no result.
 */
static json_t *
answer(const json_t *objects, bool is_deletion, const struct evkeyvalq *headers)
{
	json_t *results = json_array(),
	       *summary = json_pack("{s:I, s:i, s:i, s:i, s:i, s:i, s:i, s:i, s:i}",
		   "objects_found", (json_int_t)json_array_size(objects), "successful", 0,
		   "successful_create", 0, "successful_modify", 0, "successful_delete", 0, "failed",
		   0, "failed_create", 0, "failed_modify", 0, "failed_delete", 0);

	for (size_t i = 0; i < json_array_size(objects); i++) {
		const char *text =
		    json_string_value(json_object_get(json_array_get(objects, i), "object_text"));
		const char *change = strstr(text, "KNOWN") != NULL ? "modify" : "create";
		const char *type = is_deletion ? "delete" : change,
			   *key = text + strcspn(text, " ");
		const bool ok = strstr(text, "DENIED") == NULL;

		if (strstr(text, "LOST") != NULL)
			continue;
		key += strspn(key, " ");
		count(summary, ok ? "successful" : "failed", "");
		count(summary, ok ? "successful" : "failed", type);
		json_array_append_new(results,
		    json_pack("{s:b, s:s, s:s%, s:s%, s:[], s:[s*], s:o?, s:s}", "successful", ok,
			"type", type, "object_class", text, strcspn(text, ":"), "rpsl_pk", key,
			strcspn(key, "\n"), "info_messages", "error_messages",
			ok ? NULL : "Authorisation failed", "new_object_text",
			ok ? stored_text(text) : NULL, "submitted_object_text", text));
	}
	return json_pack("{s:o, s:o, s:o}", "request_meta", request_meta(headers), "summary",
	    summary, "objects", results);
}

static bool
is_public_name(const char *host)
{
	if (public_name == NULL)
		return true;
	return host != NULL && strcspn(host, ":") == strlen(public_name) &&
	    strncmp(host, public_name, strlen(public_name)) == 0;
}

/* The first password can ask for an error page that quotes the request, as IRRd's do. */
static int
write_reply(const json_t *body, bool is_deletion, const struct evkeyvalq *headers,
    struct evbuffer *out)
{
	const json_t *passwords = json_object_get(body, "passwords");
	const json_t *reason = json_object_get(body, "delete_reason");
	const char *first = json_string_value(json_array_get(passwords, 0));
	const char *second = json_string_value(json_array_get(passwords, 1));
	json_t *reply;
	char *text;

	if (!is_public_name(evhttp_find_header(headers, "Host"))) {
		evbuffer_add_printf(out, "Invalid host header");
		return 400;
	}
	if (second != NULL && (strcmp(first, "400") == 0 || strcmp(first, "500") == 0)) {
		evbuffer_add_printf(out, "1 validation error\nin %s [input_value='%.4s...']",
		    second, second);
		return first[0] == '4' ? 400 : 500;
	}

	/* IRRd takes a deletion with an empty reason for an update. */
	if (reason != NULL && json_string_length(reason) == 0)
		is_deletion = false;
	reply = answer(json_object_get(body, "objects"), is_deletion, headers);
	text = json_dumps(reply, 0);
	evbuffer_add(out, text, strlen(text));
	free(text);
	json_decref(reply);
	return 200;
}

static void
on_submit(struct evhttp_request *request, void *log)
{
	const struct evkeyvalq *headers = evhttp_request_get_input_headers(request);
	const bool is_deletion = evhttp_request_get_command(request) == EVHTTP_REQ_DELETE;
	struct evbuffer *input = evhttp_request_get_input_buffer(request);
	json_t *body =
	    json_loadb((char *)evbuffer_pullup(input, -1), evbuffer_get_length(input), 0, NULL);
	json_t *record =
	    json_pack("{s:s, s:s?, s:s?, s:o?}", "method", is_deletion ? "DELETE" : "POST",
		"forwarded", evhttp_find_header(headers, "X-Forwarded-For"), "metadata",
		evhttp_find_header(headers, "X-irrd-metadata"), "body", body);
	const int status =
	    write_reply(body, is_deletion, headers, evhttp_request_get_output_buffer(request));

	json_dumpf(record, log, 0);
	fputc('\n', log);
	fflush(log);
	evhttp_send_reply(request, status, NULL, NULL);
	json_decref(record);
}

static void
play_irrd(void)
{
	struct event_base *base = event_base_new();
	struct evhttp *http = evhttp_new(base);
	FILE *log = fopen("received", "ae");
	const int fd = listen_on_loopback();

	require(log != NULL && evutil_make_socket_nonblocking(fd) == 0 &&
		evhttp_accept_socket(http, fd) == 0,
	    "irrd");
	evhttp_set_cb(http, "/v1/submit/", on_submit, log);
	event_base_dispatch(base);
	fclose(log);
}

int
main(int argc, char **argv)
{
	setvbuf(stdout, NULL, _IOLBF, 0);
	if ((argc == 2 || argc == 3) && strcmp(argv[1], "irrd") == 0) {
		public_name = argv[2];
		play_irrd();
	} else if (argc == 2 && strcmp(argv[1], "stall") == 0) {
		for (const int fd = listen_on_loopback(); accept(fd, NULL, NULL) >= 0;)
			puts("accepted");
	} else if (argc == 3 && strcmp(argv[1], "hosts") == 0) {
		for (unsigned long i = strtoul(argv[2], NULL, 10); i > 0; i--)
			listen_on_loopback();
		pause();
	} else if (argc == 2 && strcmp(argv[1], "port") == 0) {
		close(listen_on_loopback());
	} else if (argc == 3 && strcmp(argv[1], "notify") == 0) {
		const int fd = open_unix(argv[2], SOCK_DGRAM);

		puts("listening");
		copy(fd, STDOUT_FILENO);
	} else if (argc == 3 && strcmp(argv[1], "raw") == 0) {
		const int fd = open_unix(argv[2], SOCK_STREAM);

		puts("connected");
		copy(STDIN_FILENO, fd);
		copy(fd, STDOUT_FILENO);
	} else if (argc == 3 && strcmp(argv[1], "half") == 0) {
		const bool is_port = strspn(argv[2], "0123456789") == strlen(argv[2]);
		const int fd =
		    is_port ? connect_to_loopback(argv[2]) : open_unix(argv[2], SOCK_STREAM);

		copy(STDIN_FILENO, fd);
		require(shutdown(fd, SHUT_WR) == 0, "shutdown");
		copy(fd, STDOUT_FILENO);
	} else if (argc == 3 && strcmp(argv[1], "talk") == 0) {
		converse(open_unix(argv[2], SOCK_STREAM));
	} else {
		fputs(
		    "usage: peer irrd [HOST] | stall | hosts COUNT | port | notify PATH | raw PATH | half WHERE | talk PATH\n",
		    stderr);
		return 2;
	}
	return 0;
}
