/* An HTTP server on libevent.  Its loop only moves bytes: each request is handled by a worker. */
#ifndef IRRSIG_SERVER_SERVER_H
#define IRRSIG_SERVER_SERVER_H

#include "irrsig/config/sections.h"
#include "irrsig/server/request.h"

struct server_plan {
	const char *socket, *address; /* either may be NULL */
	struct server_config limits;

	void (*handle)(struct request *request, void *arg);

	/* Called in the loop on SIGHUP, and so must not wait.  May be NULL. */
	void (*hang_up)(void *arg);
	void *arg;
};

struct server;

/* Starts listening.  It keeps nothing that the plan points to but `arg`. */
struct server *server_new(const struct server_plan *plan, struct error *err);
void server_free(struct server *server);

/* Serves until SIGTERM or SIGINT, and then until the requests under way have been answered. */
void server_run(struct server *server);

#endif
