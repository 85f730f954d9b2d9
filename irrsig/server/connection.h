/*
 * A server's connections.  libevent 2.1 limits neither their number nor the total time of a
 * request, so this module does.  Only the thread of the event loop may call these functions.
 */
#ifndef IRRSIG_SERVER_CONNECTION_H
#define IRRSIG_SERVER_CONNECTION_H

#include "base/limits.h"
#include "irrsig/config/sections.h"
#include "irrsig/server/request.h"

enum phase { PHASE_IDLE, PHASE_RECEIVING, PHASE_WORKING, PHASE_REPLYING };

struct connection {
	struct connection *next_done; /* in the server's list of replies that are ready */
	struct connection_set *set;
	struct bufferevent *events;
	struct evhttp_connection *http; /* NULL once it has closed */
	struct event *deadline;
	int fd;
	enum phase phase;
	size_t queue;      /* of the request that is being worked on */
	size_t sent_ahead; /* bytes of the reply that were sent before it was ready */
	struct peer peer;
	struct request request;
};

/* All connections of a server.  Set the first four fields, and free `by_fd` at the end. */
struct connection_set {
	struct event_base *base;
	const struct server_config *limits;
	void (*on_closed)(void *arg);
	void *arg;

	ARRAY(struct connection *) by_fd;
	size_t count;
	size_t closing_count; /* sockets of refused clients that may still be sending */
	bool is_stopping;
};

/* The callback for evhttp_set_bevcb(). */
struct bufferevent *connection_set_accept(struct event_base *base, void *set);

/* Fills in the connection's request.  The connection then lives until connection_reply(). */
struct connection *connection_set_take_request(struct connection_set *set,
    struct evhttp_request *http);
void connection_reply(struct connection *connection);

/* Closes the idle connections now, and the others after their replies. */
void connection_set_close(struct connection_set *set);

#endif
