#include "tests/support/server.h"

#include <arpa/inet.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/file.h"
#include "base/hash.h"
#include "base/limits.h"
#include "tests/support/require.h"

#define TLS_HANDSHAKE 0x16

struct reply {
	char *path, *headers;
	int status;
	struct buf body;
};

struct call {
	struct server *server;
	pthread_t thread;
	int fd;
	SSL *tls;
};

struct server {
	int fd;
	struct sockaddr_in socket;
	char *address;
	_Atomic(char *) rsync_config;
	bool is_listening;
	pthread_t listener;
	ARRAY(struct call *) calls; /* the listener's own */
	atomic_size_t connections;
	atomic_int conduct;

	pthread_mutex_t lock;
	ARRAY(struct reply) replies;
	struct buf log;
};

static SSL_CTX *context;

static void
prepare(void)
{
	EVP_PKEY *key;
	X509 *cert;

	if (context != NULL)
		return;
	signal(SIGPIPE, SIG_IGN);
	key = must(EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256"));
	cert = must(X509_new());
	X509_NAME_add_entry_by_txt(X509_get_subject_name(cert), "CN", MBSTRING_ASC,
	    (const unsigned char *)"127.0.0.1", -1, -1, 0);
	X509_set_issuer_name(cert, X509_get_subject_name(cert));
	X509_gmtime_adj(X509_getm_notBefore(cert), -DAY);
	X509_gmtime_adj(X509_getm_notAfter(cert), DAY);
	context = must(SSL_CTX_new(TLS_server_method()));
	require(X509_set_pubkey(cert, key) == 1 && X509_sign(cert, key, EVP_sha256()) > 0 &&
		SSL_CTX_use_cert_and_key(context, cert, key, NULL, 1) == 1,
	    "TLS certificate");
	X509_free(cert);
	EVP_PKEY_free(key);
}

void
server_write_ca(const char *path)
{
	FILE *file = must(fopen(path, "we"));

	prepare();
	require(PEM_write_X509(file, SSL_CTX_get0_certificate(context)) == 1, path);
	fclose(file);
}

static void
say(const struct call *call, struct span bytes)
{
	struct error ignored;

	if (call->tls != NULL)
		SSL_write(call->tls, bytes.ptr, (int)bytes.len);
	else
		file_write_fd(call->fd, "socket", bytes, &ignored);
}

static bool
hear(struct call *call, struct buf *request)
{
	char c;

	request->len = 0;
	if (recv(call->fd, &c, 1, MSG_PEEK) == 1 && c == TLS_HANDSHAKE) {
		call->tls = must(SSL_new(context));
		if (SSL_set_fd(call->tls, call->fd) != 1 || SSL_accept(call->tls) != 1)
			return false;
	}
	while (!span_ends(buf_span(request), "\r\n\r\n")) {
		if ((call->tls != NULL ? SSL_read(call->tls, &c, 1) : read(call->fd, &c, 1)) != 1)
			return false;
		buf_add_char(request, c);
	}
	return true;
}

/* Returns false for a path that hangs. */
static bool
compose(struct server *server, const char *request, struct buf *out)
{
	struct reply reply = { .status = 404, .headers = "" };
	struct span method, path, rest;
	struct hash hash;

	span_cut(span_of(request), ' ', &method, &rest);
	span_cut(rest, ' ', &path, &rest);
	pthread_mutex_lock(&server->lock);
	for (size_t i = 0; i < server->replies.len; i++)
		if (span_equal(path, span_of(server->replies.at[i].path)))
			reply = server->replies.at[i];
	hash = hash_of(buf_span(&reply.body));
	if (span_is(method, "CONNECT"))
		reply.status = 200;
	else if (reply.status == 200 && strstr(request, hash_text(&hash).str) != NULL)
		reply = (struct reply){ .status = 304, .headers = "" };
	buf_printf(&server->log, "%.*s %.*s %d\n", QUOTE(method), QUOTE(path), reply.status);
	buf_printf(out, "HTTP/1.1 %d -\r\nETag: \"%s\"\r\nContent-Length: %zu\r\n%s\r\n",
	    reply.status, hash_text(&hash).str, reply.body.len, reply.headers);
	buf_add(out,
	    span_head(buf_span(&reply.body),
		reply.body.len / (server->conduct == CONDUCT_CUT ? 2 : 1)));
	pthread_mutex_unlock(&server->lock);
	return reply.status != 0;
}

static void
stall(const struct call *call)
{
	struct pollfd input = { .fd = call->fd, .events = POLLIN };
	char ignored[512];

	while (call->server->conduct != CONDUCT_HANG_UP)
		if (poll(&input, 1, 10) > 0 && read(call->fd, ignored, sizeof(ignored)) <= 0)
			return;
}

static void
serve_http(struct call *call)
{
	struct buf request = { 0 }, out = { 0 };

	while (hear(call, &request)) {
		out.len = 0;
		if (!compose(call->server, buf_str(&request), &out)) {
			stall(call);
			break;
		}
		say(call, buf_span(&out));
		if (call->tls != NULL || !span_starts(buf_span(&request), "CONNECT"))
			break;
	}
	SSL_free(call->tls);
	buf_free(&request);
	buf_free(&out);
}

/* As inetd starts it, so that no daemon can outlive the test. */
static void
serve_rsync(const struct call *call)
{
	char *const argv[] = { "rsync", "--daemon", call->server->rsync_config, NULL };
	char *const environment[] = { NULL };
	posix_spawn_file_actions_t actions;
	pid_t pid;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, call->fd, STDIN_FILENO);
	posix_spawn_file_actions_adddup2(&actions, call->fd, STDOUT_FILENO);
	require(posix_spawnp(&pid, "rsync", &actions, NULL, argv, environment) == 0, "rsync");
	posix_spawn_file_actions_destroy(&actions);
	waitpid(pid, NULL, 0);
}

static void *
serve(void *arg)
{
	struct call *call = arg;
	const bool stalls =
	    call->server->conduct == CONDUCT_STALL || call->server->conduct == CONDUCT_HANG_UP;

	call->server->connections++;
	if (stalls)
		stall(call);
	else if (call->server->rsync_config != NULL)
		serve_rsync(call);
	else
		serve_http(call);
	close(call->fd);
	return NULL;
}

static void *
take_calls(void *arg)
{
	struct server *server = arg;
	int fd;

	while ((fd = accept4(server->fd, NULL, NULL, SOCK_CLOEXEC)) >= 0) {
		struct call *call = xcalloc(1, sizeof(*call));

		*call = (struct call){ .server = server, .fd = fd };
		*PUSH(&server->calls) = call;
		require(pthread_create(&call->thread, NULL, serve, call) == 0, "thread");
	}
	return NULL;
}

static void
take_port(struct server *server)
{
	socklen_t len = sizeof(server->socket);
	const int on = 1;

	server->fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
	require(setsockopt(server->fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0 &&
		bind(server->fd, (struct sockaddr *)&server->socket, len) == 0 &&
		getsockname(server->fd, (struct sockaddr *)&server->socket, &len) == 0,
	    "bind");
}

struct server *
server_new(void)
{
	struct server *server = xcalloc(1, sizeof(*server));

	prepare();
	pthread_mutex_init(&server->lock, NULL);
	server->socket.sin_family = AF_INET;
	server->socket.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
	take_port(server);
	server->address = xasprintf("127.0.0.1:%u", ntohs(server->socket.sin_port));
	server_resume(server);
	return server;
}

void
server_resume(struct server *server)
{
	if (server->is_listening)
		return;
	server->is_listening = true;
	require(listen(server->fd, SOMAXCONN) == 0 &&
		pthread_create(&server->listener, NULL, take_calls, server) == 0,
	    "listen");
}

void
server_stop(struct server *server)
{
	if (!server->is_listening)
		return;
	server->is_listening = false;
	shutdown(server->fd, SHUT_RDWR);
	pthread_join(server->listener, NULL);
	close(server->fd);
	take_port(server);
}

void
server_free(struct server *server)
{
	server_stop(server);
	close(server->fd);
	for (size_t i = 0; i < server->calls.len; i++) {
		pthread_join(server->calls.at[i]->thread, NULL);
		free(server->calls.at[i]);
	}
	for (size_t i = 0; i < server->replies.len; i++) {
		free(server->replies.at[i].path);
		free(server->replies.at[i].headers);
		buf_free(&server->replies.at[i].body);
	}
	pthread_mutex_destroy(&server->lock);
	buf_free(&server->log);
	free(server->replies.at);
	free(server->calls.at);
	free(server->rsync_config);
	free(server->address);
	free(server);
}

const char *
server_address(const struct server *server)
{
	return server->address;
}

void
server_use_rsync(struct server *server, const char *root, const char *folder)
{
	char *path = xasprintf("%s/rsyncd.conf", folder);
	char *text = xasprintf("use chroot = no\nreverse lookup = no\nlog file = %s/rsyncd.log\n%s"
			       "[repo]\npath = %s\n",
	    folder, geteuid() == 0 ? "uid = 0\ngid = 0\n" : "", root);
	struct error err;

	require(file_write(path, span_of(text), 0644, FILE_ATOMIC, &err), path);
	server->rsync_config = xasprintf("--config=%s", path);
	free(text);
	free(path);
}

void
server_reply(struct server *server, const char *path, int status, const char *headers,
    struct span body)
{
	struct reply reply = { xstrdup(path), xstrdup(headers), status, { 0 } };

	buf_add(&reply.body, body);
	pthread_mutex_lock(&server->lock);
	*PUSH(&server->replies) = reply;
	pthread_mutex_unlock(&server->lock);
}

void
server_put(struct server *server, const char *path, struct span body)
{
	server_reply(server, path, 200, "", body);
}

void
server_redirect(struct server *server, const char *path, const char *url)
{
	char *header = xasprintf("Location: %s\r\n", url);

	server_reply(server, path, 302, header, SPAN(""));
	free(header);
}

void
server_hang(struct server *server, const char *path)
{
	server_reply(server, path, 0, "", SPAN(""));
}

void
server_behave(struct server *server, enum conduct conduct)
{
	server->conduct = (int)conduct;
}

size_t
server_connections(const struct server *server)
{
	return server->connections;
}

size_t
count_words(const char *text, const char *words)
{
	size_t count = 0;

	for (; (text = strstr(text, words)) != NULL; text++)
		count++;
	return count;
}

size_t
server_count(struct server *server, const char *words)
{
	size_t count;

	pthread_mutex_lock(&server->lock);
	count = count_words(buf_str(&server->log), words);
	pthread_mutex_unlock(&server->lock);
	return count;
}

void
server_await_connections(const struct server *server, size_t count)
{
	while (server_connections(server) < count)
		usleep(1000);
}

void
server_await(struct server *server, const char *words, size_t count)
{
	while (server_count(server, words) < count)
		usleep(1000);
}
