/*
 * usage: serve RSYNC-PORT HTTPS-PORT
 *
 * Serves a repository on 127.0.0.1 until it is killed.  From the current folder it takes
 * rsyncd.conf for a real rsync daemon, and tls.pem, tls.key and the files of www/ for HTTPS.
 * It prints a line for each of these events:
 *
 *   ready          Both ports are listening.
 *   open           A connection has begun.
 *   rsync          The connection is for rsync, which counts as one request.
 *   https PATH     An HTTPS request has arrived.
 *   close BYTES    A connection has ended, and so many bytes were sent over TCP.
 */
#include <arpa/inet.h>
#include <fcntl.h>
#include <linux/tcp.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/buf.h"
#include "base/limits.h"
#include "tests/support/require.h"

enum protocol { RSYNC, HTTPS, PROTOCOLS };

static int
listen_on(const char *port_text)
{
	struct sockaddr_in address = { .sin_family = AF_INET };
	const int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0), on = 1;
	uint64_t port = 0;

	require(fd >= 0, "socket");
	require(span_to_number(span_of(port_text), UINT16_MAX, &port), port_text);
	address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	address.sin_port = htons((uint16_t)port);
	require(setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
		setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)) == 0 &&
		bind(fd, (struct sockaddr *)&address, sizeof(address)) == 0 &&
		listen(fd, SOMAXCONN) == 0,
	    port_text);
	return fd;
}

/* The daemon is started as inetd starts it, so it ends with the connection. */
static void
serve_rsync(int fd)
{
	char *const argv[] = { "rsync", "--daemon", "--config=rsyncd.conf", NULL };
	posix_spawn_file_actions_t actions;
	pid_t pid;

	puts("rsync");
	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, fd, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, fd, STDOUT_FILENO);
	require(posix_spawnp(&pid, "rsync", &actions, NULL, argv, environ) == 0, "rsync");
	posix_spawn_file_actions_destroy(&actions);
	waitpid(pid, NULL, 0);
}

static bool
read_request(SSL *tls, struct buf *request)
{
	char c;

	request->len = 0;
	while (!span_ends(buf_span(request), "\r\n\r\n")) {
		if (request->len > 16 * KIB || SSL_read(tls, &c, 1) != 1)
			return false;
		buf_add_char(request, c);
	}
	return true;
}

static void
send_head(SSL *tls, const char *status, const char *etag, off_t size)
{
	char *head = xasprintf("HTTP/1.1 %s\r\nETag: %s\r\nContent-Length: %jd\r\n\r\n", status,
	    etag, (intmax_t)size);

	SSL_write(tls, head, (int)strlen(head));
	free(head);
}

static void
send_body(SSL *tls, int file)
{
	char block[64 * KIB];
	ssize_t len;

	do
		len = read(file, block, sizeof(block));
	while (len > 0 && SSL_write(tls, block, (int)len) > 0);
}

/* The files never change but are replaced, so the number of the inode serves as the ETag. */
static void
answer(SSL *tls, const char *request)
{
	char name[64] = "", path[80], etag[32];
	struct stat status;
	int file;

	sscanf(request, "GET /%63[a-z0-9.-]", name);
	printf("https /%s\n", name);
	snprintf(path, sizeof(path), "www/%s", name);
	file = open(path, O_RDONLY | O_CLOEXEC);
	if (file < 0 || fstat(file, &status) != 0 || !S_ISREG(status.st_mode)) {
		send_head(tls, "404 Not Found", "\"none\"", 0);
	} else {
		snprintf(etag, sizeof(etag), "\"%ju\"", (uintmax_t)status.st_ino);
		if (strstr(request, etag) != NULL) {
			send_head(tls, "304 Not Modified", etag, status.st_size);
		} else {
			send_head(tls, "200 OK", etag, status.st_size);
			send_body(tls, file);
		}
	}
	if (file >= 0)
		close(file);
}

static void
serve_https(int fd, SSL_CTX *context)
{
	SSL *tls = must(SSL_new(context));
	struct buf request = { 0 };

	if (SSL_set_fd(tls, fd) == 1 && SSL_accept(tls) == 1)
		while (read_request(tls, &request))
			answer(tls, buf_str(&request));
	buf_free(&request);
	SSL_free(tls);
}

static uint64_t
bytes_sent(int fd)
{
	struct tcp_info info = { 0 };
	socklen_t len = sizeof(info);

	require(getsockopt(fd, IPPROTO_TCP, TCP_INFO, &info, &len) == 0, "TCP_INFO");
	return info.tcpi_bytes_sent - info.tcpi_bytes_retrans;
}

/* Each connection has a process of its own. */
static void
take_connection(const struct pollfd *listeners, enum protocol protocol, SSL_CTX *context)
{
	const int fd = accept4(listeners[protocol].fd, NULL, NULL, SOCK_CLOEXEC);
	pid_t pid;

	if (fd < 0)
		return;
	puts("open");
	pid = fork();
	require(pid >= 0, "fork");
	if (pid > 0) {
		close(fd);
		return;
	}
	for (size_t i = 0; i < PROTOCOLS; i++)
		close(listeners[i].fd);
	signal(SIGCHLD, SIG_DFL);
	if (protocol == RSYNC)
		serve_rsync(fd);
	else
		serve_https(fd, context);
	printf("close %ju\n", (uintmax_t)bytes_sent(fd));
	_exit(0);
}

int
main(int argc, char **argv)
{
	struct pollfd listeners[PROTOCOLS];
	SSL_CTX *context;

	if (argc != 1 + PROTOCOLS) {
		fputs("usage: serve RSYNC-PORT HTTPS-PORT\n", stderr);
		return 2;
	}
	setvbuf(stdout, NULL, _IOLBF, 0);
	signal(SIGPIPE, SIG_IGN);
	signal(SIGCHLD, SIG_IGN);
	context = must(SSL_CTX_new(TLS_server_method()));
	require(SSL_CTX_use_certificate_chain_file(context, "tls.pem") == 1, "tls.pem");
	require(SSL_CTX_use_PrivateKey_file(context, "tls.key", SSL_FILETYPE_PEM) == 1, "tls.key");
	for (size_t i = 0; i < PROTOCOLS; i++)
		listeners[i] = (struct pollfd){ .fd = listen_on(argv[1 + i]), .events = POLLIN };
	puts("ready");
	for (;;) {
		require(poll(listeners, PROTOCOLS, -1) > 0, "poll");
		for (enum protocol protocol = RSYNC; protocol < PROTOCOLS; protocol++)
			if (listeners[protocol].revents != 0)
				take_connection(listeners, protocol, context);
	}
}
