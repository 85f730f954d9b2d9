#include "irrsig/server/connection.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/time.h"
#include "irrsig/server/socket.h"

static void
restart_deadline(struct connection *connection)
{
	const struct timeval idle = { .tv_sec = connection->set->limits->idle_time };

	evtimer_add(connection->deadline, &idle);
}

struct closing_socket {
	struct connection_set *set;
	struct event *event;
	double until;
};

static void
discard_input(evutil_socket_t fd, short what, void *arg)
{
	struct closing_socket *closing = arg;
	struct connection_set *set = closing->set;
	char ignored[64 * KIB];

	if ((what & EV_READ) != 0 && clock_monotonic() < closing->until &&
	    recv(fd, ignored, sizeof(ignored), MSG_DONTWAIT) > 0)
		return;
	event_free(closing->event);
	free(closing);
	close(fd);
	set->closing_count--;
	set->on_closed(set->arg);
}

/*
 * Keeps reading and discarding the client's input for a short time.  If the socket closed at once,
 * the client's write would fail and it would not read our reply (RFC 9112 section 9.6).
 */
static void
close_in_stages(const struct connection *connection)
{
	const struct timeval timeout = { .tv_sec = MAX_CLOSING_TIME };
	struct connection_set *set = connection->set;
	const int fd = set->closing_count < MAX_CLOSING_SOCKETS
	    ? fcntl(connection->fd, F_DUPFD_CLOEXEC, 0)
	    : -1;
	struct closing_socket *closing;

	if (fd < 0)
		return;
	closing = xcalloc(1, sizeof(*closing));
	closing->set = set;
	closing->until = clock_monotonic() + MAX_CLOSING_TIME;
	closing->event =
	    must(event_new(set->base, fd, EV_READ | EV_PERSIST, discard_input, closing));
	event_add(closing->event, &timeout);
	set->closing_count++;
}

/*
 * Sends an error when there is no parsed request to answer.  The reply is short, so one
 * non-blocking send is enough.
 */
static void
send_error_and_close(const struct connection *connection, int status, const char *code,
    const char *detail)
{
	struct request request = { 0 };
	char *text;

	reply_error(&request, status, code, "%s", detail);
	text = xasprintf("HTTP/1.1 %d %s\r\nContent-Type: %s\r\nContent-Length: %zu\r\n"
			 "Connection: close\r\n\r\n%s",
	    status, code, request.type, request.reply.len, buf_str(&request.reply));
	send(connection->fd, text, strlen(text), MSG_DONTWAIT | MSG_NOSIGNAL);
	shutdown(connection->fd, SHUT_WR);
	close_in_stages(connection);
	free(text);
	request_free(&request);
}

static void
connection_free(struct connection *connection)
{
	event_free(connection->deadline);
	bufferevent_decref(connection->events);
	free(connection->peer.groups.at);
	free(connection);
}

static void
on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *arg)
{
	struct connection *connection = arg;

	(void)input;
	if (change->n_added > 0 && connection->phase == PHASE_IDLE)
		connection->phase = PHASE_RECEIVING;
}

/* libevent answers a bad request by itself, in HTML.  We send a JSON error before it can. */
static void
on_output(struct evbuffer *output, const struct evbuffer_cb_info *change, void *arg)
{
	struct connection *connection = arg;
	char start[sizeof("HTTP/1.1 413")] = "";
	const char *status = start + strlen("HTTP/1.1 ");

	if (change->n_added == 0 || change->orig_size > 0 || connection->phase > PHASE_RECEIVING)
		return;
	evbuffer_unfreeze(output, 1);
	evbuffer_copyout(output, start, sizeof(start) - 1);
	evbuffer_freeze(output, 1);
	if (strcmp(status, "413") == 0)
		send_error_and_close(connection, 413, "too-large",
		    "the body is larger than max-body");
	else if (strcmp(status, "100") != 0)
		send_error_and_close(connection, 400, "bad-request",
		    "not an HTTP request that we can read");
}

static void
on_close(struct evhttp_connection *http, void *arg)
{
	struct connection *connection = arg;
	struct connection_set *set = connection->set;

	(void)http;
	evbuffer_remove_cb(bufferevent_get_input(connection->events), on_input, connection);
	evbuffer_remove_cb(bufferevent_get_output(connection->events), on_output, connection);
	set->by_fd.at[connection->fd] = NULL;
	set->count--;
	connection->http = NULL;
	if (connection->phase == PHASE_WORKING) {
		evtimer_del(connection->deadline);
		connection->request.is_cancelled = true;
	} else {
		connection_free(connection);
	}
	set->on_closed(set->arg);
}

/* This runs right after accept(), once libevent has attached its own connection object. */
static void
register_connection(struct connection *connection)
{
	struct connection_set *set = connection->set;
	void *http = NULL;

	bufferevent_getcb(connection->events, NULL, NULL, NULL, &http);
	if (http == NULL) {
		connection_free(connection);
		return;
	}
	connection->http = http;
	connection->fd = bufferevent_getfd(connection->events);
	while (set->by_fd.len <= (size_t)connection->fd)
		*PUSH(&set->by_fd) = NULL;
	set->by_fd.at[connection->fd] = connection;
	socket_peer(connection->fd, &connection->peer);
	evhttp_connection_set_closecb(http, on_close, connection);
	evbuffer_add_cb(bufferevent_get_input(connection->events), on_input, connection);
	evbuffer_add_cb(bufferevent_get_output(connection->events), on_output, connection);
	bufferevent_setwatermark(connection->events, EV_READ, 0,
	    (size_t)set->limits->max_body + 2 * MAX_HEADERS_SIZE);
	restart_deadline(connection);
	if (++set->count > set->limits->max_connections) {
		send_error_and_close(connection, 503, "busy",
		    "there are more connections than max-connections");
		evhttp_connection_free(http);
	}
}

static void
schedule_client_check(struct connection *connection)
{
	const struct timeval interval = { .tv_usec = (suseconds_t)CLIENT_CHECK_MS * 1000 };

	evtimer_add(connection->deadline, &interval);
}

/*
 * Over TCP, a client that has gone looks like one that has only closed its sending side, until we
 * send something.  Then the first answers with a reset.  Every reply starts with the same bytes, so
 * we can send those before the reply is ready.
 */
static void
probe_client(struct connection *connection)
{
	static const char start[] = "HTTP/";

	if (connection->sent_ahead < strlen(start) &&
	    evbuffer_get_length(bufferevent_get_output(connection->events)) == 0 &&
	    send(connection->fd, start + connection->sent_ahead, 1, MSG_DONTWAIT | MSG_NOSIGNAL) ==
		1)
		connection->sent_ahead++;
}

/* Cancels the request if its client has gone. */
static void
check_client(struct connection *connection)
{
	struct pollfd client = { .fd = connection->fd, .events = POLLRDHUP };

	if (poll(&client, 1, 0) == 1 && (client.revents & (POLLHUP | POLLERR)) != 0) {
		connection->request.is_cancelled = true;
		return;
	}
	if ((client.revents & POLLRDHUP) != 0 && !connection->peer.is_local)
		probe_client(connection);
	schedule_client_check(connection);
}

static void
on_deadline(evutil_socket_t fd, short what, void *arg)
{
	struct connection *connection = arg;

	(void)fd, (void)what;
	if (connection->http == NULL) {
		register_connection(connection);
		return;
	}
	if (connection->phase == PHASE_WORKING) {
		check_client(connection);
		return;
	}
	if (connection->phase != PHASE_REPLYING)
		send_error_and_close(connection, 408, "timeout",
		    "no whole request came within idle-time");
	evhttp_connection_free(connection->http);
}

struct bufferevent *
connection_set_accept(struct event_base *base, void *set)
{
	struct connection *connection = xcalloc(1, sizeof(*connection));

	connection->set = set;
	connection->events = must(bufferevent_socket_new(base, -1, 0));
	connection->deadline = must(evtimer_new(base, on_deadline, connection));
	bufferevent_incref(connection->events);
	event_active(connection->deadline, EV_TIMEOUT, 0);
	return connection->events;
}

static void
on_replied(struct evhttp_request *http, void *arg)
{
	struct connection *connection = arg;
	const bool has_more = evbuffer_get_length(bufferevent_get_input(connection->events)) > 0;

	connection->phase = has_more ? PHASE_RECEIVING : PHASE_IDLE;
	restart_deadline(connection);
	if (connection->set->is_stopping)
		evhttp_add_header(evhttp_request_get_output_headers(http), "Connection", "close");
}

static void
send_reply(struct connection *connection, struct evhttp_request *http, int status)
{
	struct evbuffer *output = bufferevent_get_output(connection->events);

	restart_deadline(connection);
	evhttp_request_set_on_complete_cb(http, on_replied, connection);
	evhttp_send_reply(http, status, NULL, NULL);
	evbuffer_unfreeze(output, 1);
	evbuffer_drain(output, connection->sent_ahead);
	evbuffer_freeze(output, 1);

	/* If libevent read the end of the client's input now, it would drop the rest of the reply.
	 */
	bufferevent_disable(connection->events, EV_READ);
}

static void
free_body(const void *bytes, size_t len, void *body)
{
	(void)bytes, (void)len;
	free(body);
}

/* A reply can be large, so libevent takes it over instead of copying it. */
static void
add_body(struct evhttp_request *http, struct buf *reply)
{
	const size_t len = reply->len;
	char *body = xreallocarray(buf_take(reply), len, 1);

	if (evbuffer_add_reference(evhttp_request_get_output_buffer(http), body, len, free_body,
		body) != 0)
		must(NULL);
}

void
connection_reply(struct connection *connection)
{
	struct request *request = &connection->request;
	struct evhttp_request *http = request->http;
	struct evkeyvalq *headers = evhttp_request_get_output_headers(http);
	const int status = request->status;
	const bool is_open = connection->http != NULL;

	evhttp_add_header(headers, "Content-Type", request->type);
	if (request->allow != NULL)
		evhttp_add_header(headers, "Allow", request->allow);
	if (request->content_policy != NULL) {
		evhttp_add_header(headers, "Content-Security-Policy", request->content_policy);
		evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
		evhttp_add_header(headers, "Cache-Control", "no-cache");
	}
	if (request->warning != NULL)
		evhttp_add_header(headers, "Irrsig-Warning", request->warning);
	if (connection->set->is_stopping)
		evhttp_add_header(headers, "Connection", "close");
	if (strcmp(request->method, "HEAD") != 0 && request->reply.len > 0)
		add_body(http, &request->reply);
	request_free(request);
	connection->phase = PHASE_REPLYING;
	if (is_open) {
		send_reply(connection, http, status);
	} else {
		connection_free(connection);
		evhttp_send_reply(http, status, NULL, NULL);
	}
}

static const char *
method_of(const struct evhttp_request *http)
{
	switch (evhttp_request_get_command(http)) {
	case EVHTTP_REQ_GET:
		return "GET";
	case EVHTTP_REQ_HEAD:
		return "HEAD";
	case EVHTTP_REQ_POST:
		return "POST";
	case EVHTTP_REQ_DELETE:
		return "DELETE";
	default:
		return "another method";
	}
}

struct connection *
connection_set_take_request(struct connection_set *set, struct evhttp_request *http)
{
	struct bufferevent *events =
	    evhttp_connection_get_bufferevent(evhttp_request_get_connection(http));
	struct connection *connection = set->by_fd.at[bufferevent_getfd(events)];
	const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(http));

	bufferevent_disable(events, EV_READ);
	schedule_client_check(connection);
	connection->phase = PHASE_WORKING;
	connection->sent_ahead = 0;
	connection->request = (struct request){
		.method = method_of(http),
		.path = path != NULL ? path : "",
		.peer = &connection->peer,
		.received_at = clock_monotonic(),
		.http = http,
	};
	return connection;
}

static bool
is_idle(const struct connection *connection)
{
	char byte;

	return connection->phase == PHASE_IDLE &&
	    recv(connection->fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) <= 0;
}

void
connection_set_close(struct connection_set *set)
{
	set->is_stopping = true;
	for (size_t fd = 0; fd < set->by_fd.len; fd++)
		if (set->by_fd.at[fd] != NULL && is_idle(set->by_fd.at[fd]))
			evhttp_connection_free(set->by_fd.at[fd]->http);
}
