#include "irrsig/server/server.h"

#include <event2/buffer.h>
#include <event2/event.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/limits.h"
#include "base/time.h"
#include "base/workers.h"
#include "irrsig/server/connection.h"
#include "irrsig/server/socket.h"

#define SPARE_DESCRIPTORS 256

/*
 * A request that waits from one check to the next gets an extra thread, because the workers may be
 * blocked.  Giving each request a thread at once is slower; see tests/bench/README.md.
 */
#define GROW_INTERVAL_MS 20

/* Workers that pass requests on to another process mostly wait, so it takes more to keep it busy.
 */
#define PASSED_ON_FACTOR 3

struct queue {
	struct workers *workers;
	size_t requests;
};

struct server {
	struct server_options plan;
	struct event_base *base;
	struct evhttp *http;
	struct evhttp_bound_socket *listeners[2];
	struct event *signals[3], *wakeup, *grow_timer;
	struct queue *queues;

	struct connection_set connections;
	size_t requests;

	pthread_mutex_t lock;
	struct connection *done;
	int wakeup_fd;
};

static void
stop_if_drained(void *arg)
{
	struct server *server = arg;

	if (server->connections.is_stopping &&
	    server->connections.count + server->connections.closing_count == 0 &&
	    server->requests == 0)
		event_base_loopexit(server->base, NULL);
}

static void
handle_request(const struct server *server, struct request *request)
{
	struct evbuffer *body = evhttp_request_get_input_buffer(request->http);

	if (!request_check_client(request))
		return;
	request->body = span_bytes(evbuffer_pullup(body, -1), evbuffer_get_length(body));
	if (request_parse_query(request,
		evhttp_uri_get_query(evhttp_request_get_evhttp_uri(request->http))))
		server->plan.handle(request, server->plan.arg);
	else
		reply_error(request, 400, "bad-request", "the query has a NUL byte");
}

static void
run_job(void *arg, bool is_cancelled)
{
	struct connection *connection = arg;
	struct server *server = connection->set->arg;
	bool is_first;

	if (is_cancelled)
		return;
	handle_request(server, &connection->request);
	pthread_mutex_lock(&server->lock);
	is_first = server->done == NULL;
	connection->next_done = server->done;
	server->done = connection;
	pthread_mutex_unlock(&server->lock);
	if (is_first)
		eventfd_write(server->wakeup_fd, 1);
}

static void
on_wakeup(evutil_socket_t fd, short what, void *arg)
{
	struct server *server = arg;
	struct connection *done;
	eventfd_t count;

	(void)what;
	eventfd_read(fd, &count);
	pthread_mutex_lock(&server->lock);
	done = server->done;
	server->done = NULL;
	pthread_mutex_unlock(&server->lock);
	while (done != NULL) {
		struct connection *connection = done;

		done = done->next_done;
		server->requests--;
		server->queues[connection->queue].requests--;
		connection_reply(connection);
	}
	stop_if_drained(server);
}

static void
start_grow_timer(struct server *server)
{
	const struct timeval timeout = { .tv_usec = GROW_INTERVAL_MS * 1000L };

	if (!evtimer_pending(server->grow_timer, NULL))
		evtimer_add(server->grow_timer, &timeout);
}

static void
on_grow_timer(evutil_socket_t fd, short what, void *arg)
{
	struct server *server = arg;

	(void)fd, (void)what;
	for (size_t i = 0; i < server->plan.queue_count; i++)
		if (workers_grow(server->queues[i].workers))
			start_grow_timer(server);
}

/*
 * A queue may use any place that is free, and it gets its share even if other queues have taken all
 * places.  The total stays below twice max-requests, unless that is less than the number of queues.
 */
static bool
has_room(const struct server *server, const struct queue *queue)
{
	const size_t max_requests = server->plan.limits.max_requests;

	return server->requests < max_requests || queue->requests == 0 ||
	    queue->requests < max_requests / server->plan.queue_count;
}

static void
on_request(struct evhttp_request *http, void *arg)
{
	struct server *server = arg;
	struct connection *connection = connection_set_take_request(&server->connections, http);
	struct queue *queue;

	if (server->plan.choose_queue != NULL)
		connection->queue = server->plan.choose_queue(connection->request.path);
	queue = &server->queues[connection->queue];
	if (!has_room(server, queue)) {
		/* Refused clients must not use up max-connections. */
		evhttp_add_header(evhttp_request_get_output_headers(http), "Connection", "close");
		reply_error(&connection->request, 503, "busy",
		    "more requests are under way than max-requests");
		connection_reply(connection);
		return;
	}
	/* The connection's own descriptor may be closed, and its number reused, while the request
	 * runs. */
	if (connection->peer.is_local && server->plan.path_with_socket != NULL &&
	    strcmp(connection->request.path, server->plan.path_with_socket) == 0)
		connection->request.socket =
		    fcntl(connection->fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
	server->requests++;
	queue->requests++;
	workers_add_with_quotas(queue->workers, NULL, 0, run_job, connection);
	start_grow_timer(server);
}

static void
stop_listening(struct server *server)
{
	for (size_t i = 0; i < COUNT(server->listeners); i++) {
		if (server->listeners[i] != NULL)
			evhttp_del_accept_socket(server->http, server->listeners[i]);
		server->listeners[i] = NULL;
	}
}

/* The log may be the thing that is stuck, so this writes only if there is room. */
static void
exit_at_once(int number)
{
	static const char message[] =
	    "irrsig: the time to stop has run out; exiting with work unfinished\n";
	struct pollfd log = { .fd = STDERR_FILENO, .events = POLLOUT };

	(void)number;
	if (poll(&log, 1, 0) == 1) {
		const ssize_t ignored = write(STDERR_FILENO, message, sizeof(message) - 1);

		(void)ignored;
	}
	_exit(EXIT_SUCCESS);
}

/*
 * An alarm also covers what the program does after the event loop has ended.  It is safe to exit at
 * any moment, because all stored state survives an interruption.
 */
static void
set_stop_deadline(const struct server *server)
{
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGALRM);
	pthread_sigmask(SIG_UNBLOCK, &signals, NULL);
	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = exit_at_once }, NULL);
	alarm((unsigned int)later(1, earlier(server->plan.limits.idle_time, MAX_STOP_TIME)));
}

static void
on_signal(evutil_socket_t number, short what, void *arg)
{
	struct server *server = arg;

	(void)what;
	if (number == SIGHUP) {
		if (server->plan.on_sighup != NULL)
			server->plan.on_sighup(server->plan.arg);
		return;
	}
	if (!server->connections.is_stopping)
		set_stop_deadline(server);
	socket_notify("STOPPING=1");
	stop_listening(server);
	connection_set_close(&server->connections);
	stop_if_drained(server);
}

/*
 * Lowers max_connections if it does not fit the limit on open files.  Without a free descriptor,
 * accept() would fail in an endless loop.
 */
static void
fit_descriptor_limit(struct server_config *limits)
{
	struct rlimit files;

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
	server->grow_timer = must(evtimer_new(server->base, on_grow_timer, server));
	server->http = must(evhttp_new(server->base));
	evhttp_set_allowed_methods(server->http, UINT16_MAX);
	evhttp_set_max_headers_size(server->http, MAX_HEADERS_SIZE);
	evhttp_set_max_body_size(server->http, (ev_ssize_t)limits->max_body);
	evhttp_set_timeout(server->http, (int)(2 * DAY));
	evhttp_set_bevcb(server->http, connection_set_accept, &server->connections);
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

static bool
start_listening(struct server *server, const struct server_options *plan, struct error *err)
{
	if (plan->address != NULL)
		return accept_on(server, 0, socket_listen_tcp(plan->address, err));
	for (size_t i = 0; i < COUNT(server->listeners); i++)
		accept_on(server, i, plan->sockets[i]);
	return true;
}

static void
make_queues(struct server *server)
{
	struct server_options *plan = &server->plan;
	const size_t workers = plan->limits.workers > 0 ? plan->limits.workers : count_cores();

	if (plan->choose_queue == NULL)
		plan->queue_count = 1;
	server->queues = xcalloc(plan->queue_count, sizeof(*server->queues));
	for (size_t i = 0; i < plan->queue_count; i++) {
		const bool is_passed_on = plan->path_with_socket != NULL &&
		    plan->choose_queue != NULL && plan->choose_queue(plan->path_with_socket) == i;
		const size_t count = is_passed_on ? PASSED_ON_FACTOR * workers : workers;

		server->queues[i].workers = workers_new(count, count);
	}
}

struct server *
server_new(const struct server_options *plan, struct error *err)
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
	make_queues(server);
	pthread_mutex_init(&server->lock, NULL);
	fit_descriptor_limit(&server->plan.limits);
	server->connections = (struct connection_set){ .base = server->base,
		.limits = &server->plan.limits,
		.on_closed = stop_if_drained,
		.arg = server };
	start_events(server);
	if (!start_listening(server, plan, err)) {
		server_free(server);
		return NULL;
	}
	return server;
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
	for (size_t i = 0; i < server->plan.queue_count; i++)
		workers_free(server->queues[i].workers);
	free(server->queues);
	evhttp_free(server->http);
	for (size_t i = 0; i < COUNT(server->signals); i++)
		event_free(server->signals[i]);
	event_free(server->wakeup);
	event_free(server->grow_timer);
	event_base_free(server->base);
	close(server->wakeup_fd);
	pthread_mutex_destroy(&server->lock);
	free(server->connections.by_fd.at);
	free(server);
}
