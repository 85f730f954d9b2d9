#include "irrsig/whois/listener.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/condition.h"
#include "base/limits.h"

#define READ_SIZE (16 * KIB)
#define FLUSH_SIZE (64 * KIB)
#define ACCEPT_PAUSE_MS 100

struct whois_client {
	struct listener *listener;
	pthread_t thread;
	int fd; /* -1 once its thread is done */
	bool is_refused;
	struct whois_session session;
	struct buf in, out;
	size_t taken; /* the bytes of `in` that have been answered */
};

struct listener {
	int fd;
	pthread_t thread;
	whois_answerer *answer;
	void *arg;
	atomic_bool is_stopping;
	atomic_size_t unsent;
	atomic_uint_least64_t queries, refusals;

	pthread_mutex_t lock;
	pthread_cond_t has_closed;
	ARRAY(struct whois_client *) clients;
	size_t open, refused;
};

static int
idle_time(const struct whois_client *client)
{
	return client->session.idle_time != 0 ? client->session.idle_time : WHOIS_IDLE_TIME;
}

static bool
wait_for(int fd, short events, double deadline)
{
	struct pollfd wanted = { .fd = fd, .events = events };

	for (double left; (left = deadline - clock_monotonic()) > 0;)
		if (poll(&wanted, 1, (int)(left * 1000) + 1) > 0)
			return true;
	return false;
}

static bool
is_transient(void)
{
	return errno == EAGAIN || errno == EINTR;
}

static bool
flush(struct whois_client *client)
{
	struct span rest = buf_span(&client->out);

	while (rest.len > 0) {
		const ssize_t sent = send(client->fd, rest.ptr, rest.len, MSG_NOSIGNAL);

		if (sent >= 0)
			rest = span_skip(rest, (size_t)sent);
		else if (!is_transient() ||
		    !wait_for(client->fd, POLLOUT, clock_monotonic() + idle_time(client)))
			break;
	}
	buf_free(&client->out);
	return rest.len == 0;
}

/* Returns what recv() does, or -1 at the deadline. */
static ssize_t
receive(struct whois_client *client, double deadline)
{
	while (wait_for(client->fd, POLLIN, deadline)) {
		const ssize_t count =
		    recv(client->fd, buf_room(&client->in, READ_SIZE), READ_SIZE, 0);

		if (count > 0)
			client->in.len += (size_t)count;
		if (count >= 0 || !is_transient())
			return count;
	}
	return -1;
}

static void
refuse(struct whois_client *client, const struct error *err)
{
	client->listener->refusals++;
	query_refuse(&client->session, err, &client->out);
}

/* Returns false when the connection is to end.  The last line needs no line end. */
static bool
next_line(struct whois_client *client, struct span *line)
{
	double deadline = 0;
	struct error err;

	for (ssize_t count = 1; count >= 0; count = receive(client, deadline)) {
		struct span rest;
		const bool is_whole =
		    span_cut(span_skip(buf_span(&client->in), client->taken), '\n', line, &rest);

		if (line->len > MAX_WHOIS_LINE) {
			client->session.is_plain = false;
			error_set(&err, REASON_TOO_LARGE, "the query is longer than %d bytes",
			    MAX_WHOIS_LINE);
			refuse(client, &err);
			return false;
		}
		if (is_whole || count == 0) {
			client->taken = client->in.len - rest.len;
			return is_whole || (line->len > 0 && !client->listener->is_stopping);
		}
		if (client->taken > 0)
			buf_consume(&client->in, client->taken);
		client->taken = 0;
		if (!flush(client))
			return false;
		if (deadline == 0)
			deadline = clock_monotonic() + idle_time(client);
	}
	client->session.is_plain = false;
	error_set(&err, REASON_REFUSED, "no query has come within %d seconds", idle_time(client));
	refuse(client, &err);
	return false;
}

/* Clients that do not read can use up the room for large answers, but not that for small ones. */
static bool
send_large_answer(struct whois_client *client, size_t start)
{
	struct listener *listener = client->listener;
	const size_t size = client->out.len;
	struct error err;
	bool ok;

	if (atomic_fetch_add(&listener->unsent, size) + size <= MAX_WHOIS_UNSENT_SIZE) {
		ok = flush(client);
		listener->unsent -= size;
		return ok;
	}
	listener->unsent -= size;
	client->out.len = start;
	error_set(&err, REASON_REFUSED, "too many large answers wait to be read; try again later");
	refuse(client, &err);
	return flush(client);
}

static void
serve(struct whois_client *client)
{
	struct listener *listener = client->listener;
	struct span line;
	bool ok = true;

	while (ok && !client->session.has_quit && !listener->is_stopping &&
	    next_line(client, &line)) {
		const size_t start = client->out.len;

		listener->queries++;
		if (!listener->answer(&client->session, line, &client->out, listener->arg))
			listener->refusals++;
		if (client->out.len > SMALL_WHOIS_ANSWER_SIZE)
			ok = send_large_answer(client, start);
		else if (client->out.len > FLUSH_SIZE)
			ok = flush(client);
	}
}

/* Closing a socket that has unread input resets the connection, and so can destroy the answer. */
static void
drain(struct whois_client *client)
{
	const double deadline =
	    clock_monotonic() + (client->is_refused ? MAX_CLOSING_TIME : idle_time(client));

	shutdown(client->fd, SHUT_WR);
	do
		client->in.len = 0;
	while (receive(client, deadline) > 0);
}

static void *
run_client(void *arg)
{
	struct whois_client *client = arg;
	struct listener *listener = client->listener;
	struct error err;

	if (client->is_refused) {
		error_set(&err, REASON_REFUSED, "there are already %d connections",
		    MAX_WHOIS_CONNECTIONS);
		refuse(client, &err);
	} else {
		serve(client);
	}
	if (flush(client))
		drain(client);
	whois_session_free(&client->session);
	buf_free(&client->in);

	pthread_mutex_lock(&listener->lock);
	close(client->fd);
	client->fd = -1;
	--*(client->is_refused ? &listener->refused : &listener->open);
	pthread_cond_signal(&listener->has_closed);
	pthread_mutex_unlock(&listener->lock);
	return NULL;
}

/* The caller holds the lock. */
static void
join_finished(struct listener *listener)
{
	for (size_t i = listener->clients.len; i-- > 0;) {
		struct whois_client *client = listener->clients.at[i];

		if (client->fd >= 0)
			continue;
		pthread_join(client->thread, NULL);
		free(client);
		listener->clients.at[i] = listener->clients.at[--listener->clients.len];
	}
}

static void
start_client(struct listener *listener, int fd)
{
	struct whois_client *client = xcalloc(1, sizeof(*client));

	pthread_mutex_lock(&listener->lock);
	join_finished(listener);
	*client = (struct whois_client){ .listener = listener,
		.fd = fd,
		.is_refused = listener->open >= MAX_WHOIS_CONNECTIONS };
	if ((client->is_refused && listener->refused >= MAX_CLOSING_SOCKETS) ||
	    pthread_create(&client->thread, NULL, run_client, client) != 0) {
		listener->refusals++;
		close(fd);
		free(client);
	} else {
		*PUSH(&listener->clients) = client;
		++*(client->is_refused ? &listener->refused : &listener->open);
	}
	pthread_mutex_unlock(&listener->lock);
}

static void *
accept_clients(void *arg)
{
	struct listener *listener = arg;

	while (!listener->is_stopping) {
		int fd;

		poll(&(struct pollfd){ .fd = listener->fd, .events = POLLIN }, 1, -1);
		fd = accept4(listener->fd, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
		if (fd >= 0)
			start_client(listener, fd);
		else if (!is_transient() && !listener->is_stopping)
			poll(NULL, 0, ACCEPT_PAUSE_MS);
	}
	return NULL;
}

static void
free_listener(struct listener *listener)
{
	close(listener->fd);
	pthread_cond_destroy(&listener->has_closed);
	pthread_mutex_destroy(&listener->lock);
	free(listener->clients.at);
	free(listener);
}

struct listener *
listener_start(int fd, whois_answerer *answer, void *arg, struct error *err)
{
	struct listener *listener = xcalloc(1, sizeof(*listener));

	listener->fd = fd;
	listener->answer = answer;
	listener->arg = arg;
	pthread_mutex_init(&listener->lock, NULL);
	condition_init(&listener->has_closed);
	errno = pthread_create(&listener->thread, NULL, accept_clients, listener);
	if (errno == 0)
		return listener;
	error_from_errno(err, "cannot start a thread");
	free_listener(listener);
	return NULL;
}

struct listener_counts
listener_counts(struct listener *listener)
{
	struct listener_counts counts = { .queries = listener->queries,
		.refusals = listener->refusals };

	pthread_mutex_lock(&listener->lock);
	counts.connections = listener->open;
	pthread_mutex_unlock(&listener->lock);
	return counts;
}

bool
listener_stop(struct listener *listener, double deadline)
{
	bool is_done;

	listener->is_stopping = true;
	shutdown(listener->fd, SHUT_RDWR);
	pthread_join(listener->thread, NULL);

	/* A client that is being answered may still get the rest. */
	pthread_mutex_lock(&listener->lock);
	for (size_t i = 0; i < listener->clients.len; i++)
		if (listener->clients.at[i]->fd >= 0)
			shutdown(listener->clients.at[i]->fd, SHUT_RD);
	while (listener->open + listener->refused > 0 &&
	    condition_wait_until(&listener->has_closed, &listener->lock, deadline))
		continue;
	join_finished(listener);
	is_done = listener->clients.len == 0;
	pthread_mutex_unlock(&listener->lock);
	if (is_done)
		free_listener(listener);
	return is_done;
}
