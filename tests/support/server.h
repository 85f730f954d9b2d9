/*
 * A server on a free loopback port, in the test's own process.  It speaks HTTP and HTTPS, and takes
 * a proxy's CONNECT as meant for itself; or it hands each connection to a real `rsync --daemon`.
 */
#ifndef TESTS_SUPPORT_SERVER_H
#define TESTS_SUPPORT_SERVER_H

#include "base/buf.h"

enum conduct {
	CONDUCT_GOOD,
	CONDUCT_STALL,   /* says nothing until the client gives up */
	CONDUCT_HANG_UP, /* closes each connection, also those that it has stalled */
	CONDUCT_CUT,     /* sends half of each body */
};

struct server;

struct server *server_new(void);
void server_free(struct server *server);

/* "127.0.0.1:PORT" */
const char *server_address(const struct server *server);

/* Makes it an rsync daemon with `root` as the module "repo".  It writes FOLDER/rsyncd.log. */
void server_use_rsync(struct server *server, const char *root, const char *folder);

/* Writes the TLS certificate that all servers share. */
void server_write_ca(const char *path);

/* Sets the reply for a path.  It has an ETag.  Each line of `headers` ends in CRLF. */
void server_reply(struct server *server, const char *path, int status, const char *headers,
    struct span body);
void server_put(struct server *server, const char *path, struct span body);
void server_redirect(struct server *server, const char *path, const char *url);

/* A request for this path gets no reply, until the client gives up.  The log shows status 0. */
void server_hang(struct server *server, const char *path);

void server_behave(struct server *server, enum conduct conduct);

/* Refuses connections until it resumes, but keeps the port. */
void server_stop(struct server *server);
void server_resume(struct server *server);

size_t server_connections(const struct server *server);

/* How often the words occur in its log, whose lines are like "GET /a.cer 200". */
size_t server_count(struct server *server, const char *words);

/* These wait, for as long as it takes, until server_connections() or server_count() is reached. */
void server_await_connections(const struct server *server, size_t count);
void server_await(struct server *server, const char *words, size_t count);

size_t count_words(const char *text, const char *words);

#endif
