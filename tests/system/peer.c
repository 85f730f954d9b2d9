/*
 * The daemon's peers.  Those that listen on loopback print their port first, and run until killed.
 *
 *   peer irrd         IRRd 4.5's /v1/submit/; appends each request to the file "received"
 *   peer stall        accepts connections, says so, and never answers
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

/*
 * Words in an object's text choose its fate: KNOWN is a change, DENIED fails, LOST has no result.
 */
static json_t *
answer(const json_t *objects, bool is_deletion)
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
		    json_pack("{s:b, s:s, s:s%, s:s%, s:[], s:[s*], s:s?, s:s}", "successful", ok,
			"type", type, "object_class", text, strcspn(text, ":"), "rpsl_pk", key,
			strcspn(key, "\n"), "info_messages", "error_messages",
			ok ? NULL : "Authorisation failed", "new_object_text", ok ? text : NULL,
			"submitted_object_text", text));
	}
	return json_pack("{s:{s:s}, s:o, s:o}", "request_meta", "HTTP-User-Agent", "stand-in",
	    "summary", summary, "objects", results);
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
	const json_t *passwords = json_object_get(body, "passwords");
	const bool is_good = body != NULL && (passwords == NULL || json_is_array(passwords));
	json_t *reply = answer(json_object_get(body, "objects"), is_deletion);

	/* Like IRRd, it quotes what it cannot read. */
	char *text = json_dumps(is_good ? reply : record, 0);

	json_dumpf(record, log, 0);
	fputc('\n', log);
	fflush(log);
	evbuffer_add(evhttp_request_get_output_buffer(request), text, strlen(text));
	evhttp_send_reply(request, is_good ? 200 : 400, NULL, NULL);
	free(text);
	json_decref(reply);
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
	if (argc == 2 && strcmp(argv[1], "irrd") == 0) {
		play_irrd();
	} else if (argc == 2 && strcmp(argv[1], "stall") == 0) {
		for (const int fd = listen_on_loopback(); accept(fd, NULL, NULL) >= 0;)
			puts("accepted");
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
		    "usage: peer irrd | stall | port | notify PATH | raw PATH | half WHERE | talk PATH\n",
		    stderr);
		return 2;
	}
	return 0;
}
