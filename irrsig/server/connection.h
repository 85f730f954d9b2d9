/*
 * A server's connections.  libevent 2.1 bounds neither their number nor a request's whole time, so
 * we do.  Only the loop's thread calls these.
 */
#ifndef IRRSIG_SERVER_CONNECTION_H
#define IRRSIG_SERVER_CONNECTION_H

#include "base/limits.h"
#include "irrsig/config/sections.h"
#include "irrsig/server/pool.h"
#include "irrsig/server/request.h"

#define MAX_HEADERS_SIZE (16 * KIB)

enum phase { PHASE_IDLE, PHASE_RECEIVING, PHASE_WORKING, PHASE_REPLYING };

struct connection {
	struct job job;
	struct lobby *lobby;
	struct bufferevent *events;
	struct evhttp_connection *http; /* NULL once it has closed */
	struct event *deadline;
	int fd;
	enum phase phase;
	struct peer peer;
	struct request request;
};

/* All of them.  Start with the first four fields set, and free `by_fd` at the end. */
struct lobby {
	struct event_base *base;
	const struct server_config *limits;
	void (*on_leave)(void *arg);
	void *arg;

	ARRAY(struct connection *) by_fd;
	size_t count;
	size_t lingering; /* have been refused, and may still be sending */
	bool is_closing;
};

/* For evhttp_set_bevcb(). */
struct bufferevent *lobby_admit(struct event_base *base, void *lobby);

/* Fills in the connection's request.  The connection then lives until connection_reply(). */
struct connection *lobby_take_request(struct lobby *lobby, struct evhttp_request *http);
void connection_reply(struct connection *connection);

/* Closes the idle connections now, and the others after their replies. */
void lobby_close(struct lobby *lobby);

#endif
