/*
 * usage: load SOCKET CONNECTIONS REQUESTS SECONDS WORDS PATH [FILE]
 *
 * Asks for PATH, or posts FILE to it, on connections that are kept alive, until the requests or the
 * seconds are used up.  Each reply must be a 200 that has WORDS in it.  Prints the number of
 * replies, their rate, and the median and 99th percentile of their latency in milliseconds.
 */
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"
#include "base/time.h"

#define MAX_CONNECTIONS 256
#define PATIENCE_MS 10000

struct caller {
	double asked_at;
	struct buf reply;
};

struct load {
	struct buf request;
	const char *words;
	size_t connections, wanted, asked, answered;
	double deadline, *latencies;
	struct pollfd fds[MAX_CONNECTIONS];
	struct caller callers[MAX_CONNECTIONS];
};

static void
require(bool ok, const char *what)
{
	if (ok)
		return;
	fprintf(stderr, "load: %s\n", what);
	_exit(1);
}

static size_t
number(const char *text, uint64_t max)
{
	uint64_t value = 0;

	require(span_to_number(span_of(text), max, &value) && value > 0,
	    "a number is out of range");
	return (size_t)value;
}

static int
connect_to(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	const int fd = socket(AF_UNIX, SOCK_STREAM, 0);

	snprintf(address.sun_path, sizeof(address.sun_path), "%s", path);
	require(fd >= 0 && connect(fd, (struct sockaddr *)&address, sizeof(address)) == 0,
	    "cannot connect");
	return fd;
}

static void
ask(struct load *load, size_t i)
{
	struct caller *caller = &load->callers[i];

	caller->reply.len = 0;
	caller->asked_at = clock_monotonic();
	if (load->asked == load->wanted || caller->asked_at > load->deadline)
		return;
	load->asked++;
	require(send(load->fds[i].fd, load->request.ptr, load->request.len, MSG_NOSIGNAL) ==
		(ssize_t)load->request.len,
	    "cannot send");
}

/* The daemon's JSON is one line, which ends the reply. */
static void
hear(struct load *load, size_t i)
{
	struct caller *caller = &load->callers[i];
	const ssize_t len = read(load->fds[i].fd, buf_room(&caller->reply, 4 * KIB), 4 * KIB);

	require(len > 0, "the daemon has closed a connection");
	caller->reply.len += (size_t)len;
	if (!span_ends(buf_span(&caller->reply), "}\n"))
		return;
	load->latencies[load->answered++] = clock_monotonic() - caller->asked_at;
	require(span_starts(buf_span(&caller->reply), "HTTP/1.1 200") &&
		strstr(buf_str(&caller->reply), load->words) != NULL,
	    buf_str(&caller->reply));
	ask(load, i);
}

static int
compare(const void *a, const void *b)
{
	const double x = *(const double *)a, y = *(const double *)b;

	return (x > y) - (x < y);
}

static void
make_request(const char *path, const char *file, struct buf *request)
{
	struct buf body = { 0 };
	struct error err;

	if (file != NULL)
		require(file_read(file, 64 * KIB, &body, &err), err.text);
	buf_printf(request,
	    "%s %s HTTP/1.1\r\nHost: irrsigd\r\nAccept: application/json\r\nContent-Length: %zu\r\n\r\n",
	    file != NULL ? "POST" : "GET", path, body.len);
	buf_add(request, buf_span(&body));
	buf_free(&body);
}

int
main(int argc, char **argv)
{
	struct load load = { 0 };
	double start, seconds;

	require(argc == 7 || argc == 8,
	    "usage: load SOCKET CONNECTIONS REQUESTS SECONDS WORDS PATH [FILE]");
	load.connections = number(argv[2], MAX_CONNECTIONS);
	load.wanted = number(argv[3], 100000000);
	load.words = argv[5];
	load.latencies = xcalloc(load.wanted, sizeof(double));
	make_request(argv[6], argv[7], &load.request);
	start = clock_monotonic();
	load.deadline = start + (double)number(argv[4], HOUR);
	for (size_t i = 0; i < load.connections; i++) {
		load.fds[i] = (struct pollfd){ .fd = connect_to(argv[1]), .events = POLLIN };
		ask(&load, i);
	}
	while (load.answered < load.asked) {
		require(poll(load.fds, load.connections, PATIENCE_MS) > 0, "no reply");
		for (size_t i = 0; i < load.connections; i++)
			if (load.fds[i].revents != 0)
				hear(&load, i);
	}
	seconds = clock_monotonic() - start;
	qsort(load.latencies, load.answered, sizeof(double), compare);
	printf("%zu %.0f %.3f %.3f\n", load.answered, (double)load.answered / seconds,
	    load.latencies[load.answered / 2] * 1e3,
	    load.latencies[load.answered * 99 / 100] * 1e3);
	for (size_t i = 0; i < load.connections; i++)
		buf_free(&load.callers[i].reply);
	buf_free(&load.request);
	free(load.latencies);
	return 0;
}
