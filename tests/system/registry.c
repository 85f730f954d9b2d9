/*
 * registry FOLDER: a routing registry on loopback.  It prints its ports for ftp, http and NRTM 3 on
 * one line, and notes each request in FOLDER/log.
 *
 * Ftp and http serve the files of the folder, and http also as if it were a proxy.  If NAME.raw
 * exists, http sends it as the whole reply, and ftp sends it as the content, but with the size of
 * NAME.
 *
 * NRTM 3 answers as IRRd does, from the operations in the file "journal".  If "answer" exists, it
 * is sent instead.  If "hold" exists, the server does not hang up.  If "range" exists, it holds the
 * largest number of serials in one answer.
 */
#include <netinet/in.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/file.h"
#include "base/limits.h"

#define LINE_SIZE 1024

static int
listen_on_loopback(unsigned int *port)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
		.sin_addr.s_addr = htonl(INADDR_LOOPBACK) };
	socklen_t size = sizeof(address);
	const int fd = socket(AF_INET, SOCK_STREAM, 0);

	if (fd < 0 || bind(fd, (struct sockaddr *)&address, size) != 0 || listen(fd, 16) != 0 ||
	    getsockname(fd, (struct sockaddr *)&address, &size) != 0)
		abort();
	*port = ntohs(address.sin_port);
	return fd;
}

static void
note(const char *kind, const char *text)
{
	FILE *log = must(fopen("log", "a"));

	fprintf(log, "%s %s\n", kind, text);
	fclose(log);
}

static bool
read_line(int fd, char line[LINE_SIZE])
{
	size_t len = 0;

	for (char c; len < LINE_SIZE - 1 && read(fd, &c, 1) == 1;) {
		line[len] = '\0';
		if (c == '\n')
			return true;
		if (c != '\r')
			line[len++] = c;
	}
	return false;
}

static bool
load(const char *name, const char *suffix, struct buf *content)
{
	char *path = xasprintf("%s%s", name, suffix);
	struct error ignored;
	const bool ok = file_read(path, 256 * MIB, content, &ignored);

	free(path);
	return ok;
}

static bool
send_file(int fd, const char *name, const char *suffix)
{
	struct buf content = { 0 };
	struct error ignored;
	const bool ok = load(name, suffix, &content);

	if (ok)
		file_write_fd(fd, name, buf_span(&content), &ignored);
	buf_free(&content);
	return ok;
}

static void
answer_ftp_about_file(int fd, const char *line, int passive)
{
	const char *name = line + strlen("RETR ");
	char date[32];
	struct stat info;
	struct tm parts;
	int data;

	if (stat(name, &info) != 0) {
		dprintf(fd, "550 No such file\r\n");
	} else if (line[0] == 'S') {
		dprintf(fd, "213 %lld\r\n", (long long)info.st_size);
	} else if (line[0] == 'M') {
		strftime(date, sizeof(date), "%Y%m%d%H%M%S", gmtime_r(&info.st_mtime, &parts));
		dprintf(fd, "213 %s\r\n", date);
	} else if ((data = accept(passive, NULL, NULL)) >= 0) {
		note("sent", name);
		dprintf(fd, "150 Sending\r\n");
		if (!send_file(data, name, ".raw"))
			send_file(data, name, "");
		close(data);
		dprintf(fd, "226 Done\r\n");
	}
}

static void
serve_ftp(int fd)
{
	unsigned int port;
	const int passive = listen_on_loopback(&port);
	char line[LINE_SIZE];

	dprintf(fd, "220 Ready\r\n");
	while (read_line(fd, line)) {
		const struct span verb = span_head(span_of(line), 5);

		note("ftp", line);
		if (span_is(verb, "SIZE ") || span_is(verb, "MDTM ") || span_is(verb, "RETR "))
			answer_ftp_about_file(fd, line, passive);
		else if (span_is(verb, "USER "))
			dprintf(fd, "331 Password\r\n");
		else if (span_is(verb, "PASS "))
			dprintf(fd, "230 Welcome\r\n");
		else if (span_is(verb, "EPSV"))
			dprintf(fd, "229 Passive (|||%u|)\r\n", port);
		else if (span_is(verb, "REST "))
			dprintf(fd, "350 Yes\r\n");
		else
			dprintf(fd, "200 Yes\r\n");
	}
}

static void
serve_http(int fd)
{
	char name[LINE_SIZE], line[LINE_SIZE], etag[64] = "";
	bool is_unchanged = false;
	struct stat info;

	if (!read_line(fd, line) ||
	    (sscanf(line, "GET /%1000s", name) != 1 &&
		sscanf(line, "GET http://%*[^/]/%1000s", name) != 1))
		return;
	if (stat(name, &info) == 0)
		snprintf(etag, sizeof(etag), "\"%lld.%ld\"", (long long)info.st_mtime,
		    info.st_mtim.tv_nsec);
	while (read_line(fd, line) && line[0] != '\0') {
		note(name, line);
		is_unchanged = is_unchanged || span_ends(span_of(line), etag);
	}
	if (send_file(fd, name, ".raw"))
		return;
	if (etag[0] == '\0' || is_unchanged) {
		dprintf(fd, "HTTP/1.0 %s\r\n\r\n",
		    etag[0] == '\0' ? "404 Not Found" : "304 Not Modified");
		return;
	}
	note("sent", name);
	dprintf(fd, "HTTP/1.0 200 OK\r\nETag: %s\r\nContent-Length: %lld\r\n\r\n", etag,
	    (long long)info.st_size);
	send_file(fd, name, "");
}

static void
answer_from_journal(int fd, const char *source, uint64_t first, uint64_t last)
{
	struct buf journal = { 0 }, chosen = { 0 }, range = { 0 };
	uint64_t oldest = 0, newest = 0;
	struct span rest, line;

	load("journal", "", &journal);
	for (rest = buf_span(&journal); span_next(&rest, '\n', &line);) {
		if (span_starts(line, "ADD ") || span_starts(line, "DEL "))
			span_to_number(span_skip(line, 4), UINT32_MAX, &newest);
		oldest = oldest != 0 ? oldest : newest;
		if (newest >= first && newest <= last)
			buf_printf(&chosen, "%.*s\n", (int)line.len, line.ptr);
	}
	last = last < newest ? last : newest;
	if (newest == 0)
		dprintf(fd, "%% Warning: there are no updates available\n");
	else if (first == newest + 1)
		dprintf(fd, "%% Warning: there are no newer updates available\n");
	else if (first < oldest || first > newest)
		dprintf(fd, "%%%% ERROR: Serials %ju - %ju do not exist\n",
		    (uintmax_t)(first < oldest ? first : newest),
		    (uintmax_t)(first < oldest ? oldest : first));
	else if (load("range", "", &range) && last - first > strtoull(buf_str(&range), NULL, 10))
		dprintf(fd, "%%%% ERROR: Serial range requested exceeds maximum range of %s\n",
		    buf_str(&range));
	else
		dprintf(fd, "%%START Version: 3 %s %ju-%ju\n\n%s\n%%END %s\n", source,
		    (uintmax_t)first, (uintmax_t)last, buf_str(&chosen), source);
	buf_free(&journal);
	buf_free(&chosen);
	buf_free(&range);
}

static void
serve_nrtm3(int fd)
{
	char line[LINE_SIZE], source[64], first[32], last[32];

	if (!read_line(fd, line) ||
	    sscanf(line, "-g %63[^:]:3:%31[0-9]-%31s", source, first, last) != 3)
		return;
	note("nrtm3", line);
	if (!send_file(fd, "answer", ""))
		answer_from_journal(fd, source, strtoull(first, NULL, 10),
		    strcmp(last, "LAST") == 0 ? UINT64_MAX : strtoull(last, NULL, 10));
	if (file_exists("hold"))
		read_line(fd, line);
}

int
main(int argc, char **argv)
{
	static void (*const serve[])(int fd) = { serve_ftp, serve_http, serve_nrtm3 };
	struct pollfd listeners[COUNT(serve)];
	unsigned int ports[COUNT(serve)];

	if (argc != 2 || chdir(argv[1]) != 0)
		return 2;
	signal(SIGCHLD, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	for (size_t i = 0; i < COUNT(serve); i++)
		listeners[i] =
		    (struct pollfd){ .fd = listen_on_loopback(&ports[i]), .events = POLLIN };
	dprintf(STDOUT_FILENO, "%u %u %u\n", ports[0], ports[1], ports[2]);
	while (poll(listeners, COUNT(serve), -1) > 0)
		for (size_t i = 0; i < COUNT(serve); i++) {
			const int fd =
			    listeners[i].revents != 0 ? accept(listeners[i].fd, NULL, NULL) : -1;

			if (fd < 0)
				continue;
			if (fork() == 0) {
				serve[i](fd);
				_exit(0);
			}
			close(fd);
		}
	return 1;
}
