/* An HTTP server on libevent.  The event loop does the I/O, and workers handle the requests. */
#ifndef IRRSIG_SERVER_SERVER_H
#define IRRSIG_SERVER_SERVER_H

#include "irrsig/config/sections.h"
#include "irrsig/server/request.h"

struct server_options {
	const char *address; /* or NULL */
	const int
	    *sockets; /* without an address: two that listen already, or -1; it takes them over */

	/* For this path, a local request has a copy of its client's socket.  It may be NULL. */
	const char *path_with_socket;
	struct server_config limits;

	void (*handle)(struct request *request, void *arg);

	/*
	 * Each queue has its own workers and its own share of max-requests.  The event loop calls
	 * `choose_queue`, which returns a number below `queue_count`.  Without it there is one
	 * queue.
	 */
	size_t queue_count;
	size_t (*choose_queue)(const char *path);

	/* The event loop calls this on SIGHUP, so it must not block.  It may be NULL. */
	void (*on_sighup)(void *arg);
	void *arg;
};

struct server;

/* Starts listening.  Of the data that the plan points to, only `arg` and `path_with_socket` must
 * stay valid. */
struct server *server_new(const struct server_options *plan, struct error *err);
void server_free(struct server *server);

/*
 * Serves until SIGTERM or SIGINT, and then until the requests under way have been answered.  If the
 * process is still there after MAX_STOP_TIME or idle-time, whichever is less, it exits with 0.
 */
void server_run(struct server *server);

#endif
