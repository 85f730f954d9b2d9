#include "irrsig/server/server.h"

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/time.h"
#include "irrsig/bulk.h"
#include "irrsig/server/pool.h"
#include "irrsig/server/socket.h"

#define MAX_HEADERS_SIZE (16 * KIB)
#define SPARE_DESCRIPTORS 256

enum phase { PHASE_IDLE, PHASE_RECEIVING, PHASE_WORKING, PHASE_REPLYING };

/* libevent 2.1 bounds neither the number of connections nor a request's whole time, so we do. */
struct connection {
	struct job job;
	struct server *server;
	struct bufferevent *events;
	struct evhttp_connection *http; /* NULL once it has closed */
	struct event *deadline;
	int fd;
	enum phase phase;
	struct peer peer;
	struct request request;
};

struct server {
	struct server_plan plan;
	char *socket_path;
	struct event_base *base;
	struct evhttp *http;
	struct evhttp_bound_socket *listeners[2];
	struct event *signals[3], *wakeup, *relief;
	struct pool *pool;

	ARRAY(struct connection *) by_fd;
	size_t connections, requests;
	bool is_stopping;

	pthread_mutex_t lock;
	struct job *done;
	int wakeup_fd;
};

static void
restart_deadline(struct connection *connection)
{
	const struct timeval idle = { .tv_sec = connection->server->plan.limits.idle_time };

	evtimer_add(connection->deadline, &idle);
}

/* For where there is no request to answer.  It is short, and so goes at once or not at all. */
static void
send_last_word(const struct connection *connection, int status, const char *code,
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
	free(text);
	request_free(&request);
}

static void
stop_if_drained(struct server *server)
{
	if (server->is_stopping && server->connections == 0 && server->requests == 0)
		event_base_loopexit(server->base, NULL);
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

/* libevent answers what it cannot read by itself, in HTML.  We get in first, with JSON. */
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
		send_last_word(connection, 413, "too-large", "the body is larger than max-body");
	else if (strcmp(status, "100") != 0)
		send_last_word(connection, 400, "bad-request",
		    "not an HTTP request that we can read");
}

static void
on_close(struct evhttp_connection *http, void *arg)
{
	struct connection *connection = arg;
	struct server *server = connection->server;

	(void)http;
	evbuffer_remove_cb(bufferevent_get_input(connection->events), on_input, connection);
	evbuffer_remove_cb(bufferevent_get_output(connection->events), on_output, connection);
	server->by_fd.at[connection->fd] = NULL;
	server->connections--;
	connection->http = NULL;
	if (connection->phase != PHASE_WORKING)
		connection_free(connection);
	stop_if_drained(server);
}

/* The first call comes right after accept(), when libevent has attached its own connection. */
static void
adopt(struct connection *connection)
{
	struct server *server = connection->server;
	void *http = NULL;

	bufferevent_getcb(connection->events, NULL, NULL, NULL, &http);
	if (http == NULL) {
		connection_free(connection);
		return;
	}
	connection->http = http;
	connection->fd = bufferevent_getfd(connection->events);
	while (server->by_fd.len <= (size_t)connection->fd)
		*PUSH(&server->by_fd) = NULL;
	server->by_fd.at[connection->fd] = connection;
	socket_peer(connection->fd, &connection->peer);
	evhttp_connection_set_closecb(http, on_close, connection);
	evbuffer_add_cb(bufferevent_get_input(connection->events), on_input, connection);
	evbuffer_add_cb(bufferevent_get_output(connection->events), on_output, connection);
	bufferevent_setwatermark(connection->events, EV_READ, 0,
	    (size_t)server->plan.limits.max_body + 2 * MAX_HEADERS_SIZE);
	restart_deadline(connection);
	if (++server->connections > server->plan.limits.max_connections) {
		send_last_word(connection, 503, "busy",
		    "there are more connections than max-connections");
		evhttp_connection_free(http);
	}
}

static void
on_deadline(evutil_socket_t fd, short what, void *arg)
{
	struct connection *connection = arg;

	(void)fd, (void)what;
	if (connection->http == NULL) {
		adopt(connection);
		return;
	}
	if (connection->phase != PHASE_REPLYING)
		send_last_word(connection, 408, "timeout",
		    "no whole request came within idle-time");
	evhttp_connection_free(connection->http);
}

static struct bufferevent *
on_accept(struct event_base *base, void *server)
{
	struct connection *connection = xcalloc(1, sizeof(*connection));

	connection->server = server;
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
	if (connection->server->is_stopping)
		evhttp_add_header(evhttp_request_get_output_headers(http), "Connection", "close");
}

static void
send_reply(struct connection *connection)
{
	struct request *request = &connection->request;
	struct evhttp_request *http = request->http;
	struct evkeyvalq *headers = evhttp_request_get_output_headers(http);
	const int status = request->status;
	const bool is_open = connection->http != NULL;

	evhttp_add_header(headers, "Content-Type", request->type);
	if (request->allow != NULL)
		evhttp_add_header(headers, "Allow", request->allow);
	if (connection->server->is_stopping)
		evhttp_add_header(headers, "Connection", "close");
	if (strcmp(request->method, "HEAD") != 0)
		evbuffer_add(evhttp_request_get_output_buffer(http), buf_str(&request->reply),
		    request->reply.len);
	request_free(request);
	connection->phase = PHASE_REPLYING;
	if (is_open) {
		restart_deadline(connection);
		evhttp_request_set_on_complete_cb(http, on_replied, connection);
	} else {
		connection_free(connection);
	}
	evhttp_send_reply(http, status, NULL, NULL);
}

static void
run_job(struct job *job, void *arg)
{
	struct request *request = &((struct connection *)job)->request;
	struct evbuffer *body = evhttp_request_get_input_buffer(request->http);
	struct server *server = arg;
	bool is_first;

	request->body = span_bytes(evbuffer_pullup(body, -1), evbuffer_get_length(body));
	if (request_parse_query(request,
		evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request->http))))
		server->plan.handle(request, server->plan.arg);
	else
		reply_error(request, 400, "bad-request", "the query has a NUL byte");
	pthread_mutex_lock(&server->lock);
	is_first = server->done == NULL;
	job->next = server->done;
	server->done = job;
	pthread_mutex_unlock(&server->lock);
	if (is_first)
		eventfd_write(server->wakeup_fd, 1);
}

static void
on_wakeup(evutil_socket_t fd, short what, void *arg)
{
	struct server *server = arg;
	struct job *done;
	eventfd_t count;

	(void)what;
	eventfd_read(fd, &count);
	pthread_mutex_lock(&server->lock);
	done = server->done;
	server->done = NULL;
	pthread_mutex_unlock(&server->lock);
	while (done != NULL) {
		struct connection *connection = (struct connection *)done;

		done = done->next;
		server->requests--;
		send_reply(connection);
	}
	stop_if_drained(server);
}

static void
watch_pool(struct server *server)
{
	const struct timeval patience = { .tv_usec = (suseconds_t)(POOL_PATIENCE * 1e6) };

	if (!evtimer_pending(server->relief, NULL))
		evtimer_add(server->relief, &patience);
}

static void
on_relief(evutil_socket_t fd, short what, void *arg)
{
	struct server *server = arg;

	(void)fd, (void)what;
	if (pool_relieve(server->pool))
		watch_pool(server);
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

static void
on_request(struct evhttp_request *http, void *arg)
{
	struct server *server = arg;
	struct bufferevent *events =
	    evhttp_connection_get_bufferevent(evhttp_request_get_connection(http));
	struct connection *connection = server->by_fd.at[bufferevent_getfd(events)];
	const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(http));

	bufferevent_disable(events, EV_READ);
	evtimer_del(connection->deadline);
	connection->phase = PHASE_WORKING;
	connection->request = (struct request){
		.method = method_of(http),
		.path = path != NULL ? path : "",
		.peer = &connection->peer,
		.received_at = clock_monotonic(),
		.http = http,
	};
	if (server->requests >= server->plan.limits.max_requests) {
		reply_error(&connection->request, 503, "busy",
		    "more requests are under way than max-requests");
		send_reply(connection);
		return;
	}
	server->requests++;
	pool_submit(server->pool, &connection->job);
	watch_pool(server);
}

static void
stop_listening(struct server *server)
{
	for (size_t i = 0; i < COUNT(server->listeners); i++) {
		if (server->listeners[i] != NULL)
			evhttp_del_accept_socket(server->http, server->listeners[i]);
		server->listeners[i] = NULL;
	}
	if (server->socket_path != NULL)
		unlink(server->socket_path);
	free(server->socket_path);
	server->socket_path = NULL;
}

static bool
is_silent(const struct connection *connection)
{
	char byte;

	return connection->phase == PHASE_IDLE &&
	    recv(connection->fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) <= 0;
}

static void
on_signal(evutil_socket_t number, short what, void *arg)
{
	struct server *server = arg;

	(void)what;
	if (number == SIGHUP) {
		if (server->plan.hang_up != NULL)
			server->plan.hang_up(server->plan.arg);
		return;
	}
	socket_notify("STOPPING=1");
	server->is_stopping = true;
	stop_listening(server);
	for (size_t fd = 0; fd < server->by_fd.len; fd++)
		if (server->by_fd.at[fd] != NULL && is_silent(server->by_fd.at[fd]))
			evhttp_connection_free(server->by_fd.at[fd]->http);
	stop_if_drained(server);
}

/* Running out of descriptors would make accept() fail without end. */
static void
fit_descriptors(struct server_config *limits)
{
	struct rlimit files;

	if (getrlimit(RLIMIT_NOFILE, &files) != 0)
		return;
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);
	if (getrlimit(RLIMIT_NOFILE, &files) == 0 &&
	    files.rlim_cur < limits->max_connections + SPARE_DESCRIPTORS)
		limits->max_connections = files.rlim_cur / 2;
}

static void
start_events(struct server *server)
{
	static const int numbers[] = { SIGTERM, SIGINT, SIGHUP };
	const struct server_config *limits = &server->plan.limits;

	for (size_t i = 0; i < COUNT(numbers); i++) {
		server->signals[i] =
		    must(evsignal_new(server->base, numbers[i], on_signal, server));
		event_add(server->signals[i], NULL);
	}
	server->wakeup = must(event_new(server->base, server->wakeup_fd, EV_READ | EV_PERSIST,
	    on_wakeup, server));
	event_add(server->wakeup, NULL);
	server->relief = must(evtimer_new(server->base, on_relief, server));
	server->http = must(evhttp_new(server->base));
	evhttp_set_allowed_methods(server->http, UINT16_MAX);
	evhttp_set_max_headers_size(server->http, MAX_HEADERS_SIZE);
	evhttp_set_max_body_size(server->http, (ev_ssize_t)limits->max_body);
	evhttp_set_timeout(server->http, (int)(2 * DAY));
	evhttp_set_bevcb(server->http, on_accept, server);
	evhttp_set_gencb(server->http, on_request, server);
}

static bool
accept_on(struct server *server, size_t index, int fd)
{
	if (fd >= 0)
		server->listeners[index] = must(evhttp_bind_listener(server->http,
		    must(evconnlistener_new(server->base, NULL, NULL,
			LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd))));
	return fd >= 0;
}

struct server *
server_new(const struct server_plan *plan, struct error *err)
{
	const int wakeup_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	struct server *server;

	if (wakeup_fd < 0) {
		error_from_errno(err, "cannot start the server");
		return NULL;
	}
	server = xcalloc(1, sizeof(*server));
	server->plan = *plan;
	server->wakeup_fd = wakeup_fd;
	server->base = must(event_base_new());
	server->pool = pool_new(plan->limits.workers > 0 ? plan->limits.workers : count_cores(),
	    run_job, server);
	pthread_mutex_init(&server->lock, NULL);
	fit_descriptors(&server->plan.limits);
	start_events(server);
	if ((plan->address == NULL ||
		accept_on(server, 0, socket_listen_tcp(plan->address, err))) &&
	    (plan->socket == NULL || accept_on(server, 1, socket_listen_unix(plan->socket, err)))) {
		server->socket_path = xstrdup_or_null(plan->socket);
		return server;
	}
	server_free(server);
	return NULL;
}

void
server_run(struct server *server)
{
	socket_notify("READY=1");
	event_base_dispatch(server->base);
}

void
server_free(struct server *server)
{
	if (server == NULL)
		return;
	stop_listening(server);
	pool_free(server->pool);
	evhttp_free(server->http);
	for (size_t i = 0; i < COUNT(server->signals); i++)
		event_free(server->signals[i]);
	event_free(server->wakeup);
	event_free(server->relief);
	event_base_free(server->base);
	close(server->wakeup_fd);
	pthread_mutex_destroy(&server->lock);
	free(server->by_fd.at);
	free(server);
}
