/* An HTTP server on libevent.  The event loop does the I/O, and workers handle the requests. */
#ifndef IRRSIG_SERVER_SERVER_H
#define IRRSIG_SERVER_SERVER_H

#include "irrsig/config/sections.h"
#include "irrsig/server/request.h"

struct server_options {
	const char *socket, *address; /* either may be NULL */
	struct server_config limits;

	void (*handle)(struct request *request, void *arg);

	/* The event loop calls this on SIGHUP, so it must not block.  It may be NULL. */
	void (*on_sighup)(void *arg);
	void *arg;
};

struct server;

/* Starts listening.  Of the data that the plan points to, only `arg` must stay valid. */
struct server *server_new(const struct server_options *plan, struct error *err);
void server_free(struct server *server);

/* Serves until SIGTERM or SIGINT, and then until the requests under way have been answered. */
void server_run(struct server *server);

#endif
