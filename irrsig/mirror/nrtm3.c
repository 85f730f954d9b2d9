#include "irrsig/mirror/nrtm3.h"

#include <errno.h>
#include <inttypes.h>
#include <netdb.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/cancel.h"
#include "base/limits.h"

#define WHOIS_PORT "43"

/* One query, which takes several connections if the server limits the range. */
struct session {
	const struct target *target;
	struct nrtm3_query *query;
	int fd;
	double deadline;
	uint64_t received;
	bool is_silent; /* the last answer has run into the time-out */
};

static bool
wait_for(struct session *session, short events, struct error *err)
{
	const struct nrtm3_query *query = session->query;
	const time_t timeout = session->target->timeout;
	struct pollfd entry = { .fd = session->fd, .events = events };

	for (const double start = clock_monotonic();;) {
		int ready;

		if (cancel_is_set(session->target->is_cancelled))
			return fail(err, REASON_FETCH_FAILED, "the query was cancelled");
		if (query->tick != NULL && !query->tick(query->arg, err))
			return false;
		if (clock_monotonic() > session->deadline)
			return fail(err, REASON_FETCH_FAILED,
			    "the answer takes more than %jd minutes",
			    (intmax_t)(MAX_LARGE_TRANSFER_TIME / MINUTE));
		ready = poll(&entry, 1, CANCEL_CHECK_MS);
		if (ready > 0)
			return true;
		if (ready < 0 && errno != EINTR)
			return fail_errno(err, "cannot wait for the server");
		session->is_silent = clock_monotonic() - start > (double)timeout;
		if (session->is_silent)
			return fail(err, REASON_FETCH_FAILED, "the server is silent for %jd s",
			    (intmax_t)timeout);
	}
}

static bool
connect_to_address(struct session *session, const struct addrinfo *address, struct error *err)
{
	socklen_t size = sizeof(int);
	int fault = 0;

	session->fd = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (session->fd < 0 ||
	    (connect(session->fd, address->ai_addr, address->ai_addrlen) != 0 &&
		errno != EINPROGRESS))
		return fail_errno(err, "cannot connect");
	if (!wait_for(session, POLLOUT, err))
		return false;
	if (getsockopt(session->fd, SOL_SOCKET, SO_ERROR, &fault, &size) != 0)
		fault = errno;
	errno = fault;
	if (fault != 0)
		return fail_errno(err, "cannot connect");
	return true;
}

static void
disconnect(struct session *session)
{
	if (session->fd >= 0)
		close(session->fd);
	session->fd = -1;
}

/* An IPv6 address needs brackets only before a port. */
static bool
resolve(const char *server, struct addrinfo **found, struct error *err)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM };
	const char *colon = strrchr(server, ':');
	const bool has_port =
	    colon != NULL && colon > server && (colon[-1] == ']' || colon == strchr(server, ':'));
	const char *port = has_port ? colon + 1 : WHOIS_PORT;
	struct span host =
	    has_port ? span_bytes(server, (size_t)(colon - server)) : span_of(server);
	uint64_t number;
	char *name;
	int result;

	if (!span_to_number(span_of(port), UINT16_MAX, &number) || number == 0)
		return fail(err, REASON_USAGE, "\"%s\" is not a port", port);
	if (span_starts(host, "[") && span_ends(host, "]"))
		host = span_bytes(host.ptr + 1, host.len - 2);
	name = span_dup(host);
	result = getaddrinfo(name, port, &hints, found);
	free(name);
	if (result != 0)
		return fail(err, REASON_FETCH_FAILED, "cannot resolve: %s", gai_strerror(result));
	return true;
}

static bool
connect_to_server(struct session *session, struct error *err)
{
	struct addrinfo *found = NULL;
	bool ok = false;

	if (!resolve(session->target->config->nrtm3, &found, err))
		return false;
	for (const struct addrinfo *at = found; !ok && at != NULL; at = at->ai_next) {
		disconnect(session);
		ok = connect_to_address(session, at, err);
	}
	freeaddrinfo(found);
	return ok;
}

/* Asks for `count` serials, or for all if that is 0.  A new socket has room for the one line. */
static bool
send_query(const struct session *session, uint64_t count, struct error *err)
{
	const uint64_t serial = session->query->serial;
	struct buf line = { 0 };
	bool ok = true;

	buf_printf(&line, "-g %s:3:%" PRIu64 "-", session->target->config->name, serial + 1);
	if (count > 0)
		buf_printf(&line, "%" PRIu64 "\n", serial + count);
	else
		buf_add_str(&line, "LAST\n");
	if (send(session->fd, line.ptr, line.len, MSG_NOSIGNAL) != (ssize_t)line.len)
		ok = fail_errno(err, "cannot send the query");
	buf_free(&line);
	return ok;
}

static enum nrtm3_result
receive(struct session *session, struct nrtm3_parser *parser, struct error *err)
{
	char block[32 * KIB];
	ssize_t len;

	if (!wait_for(session, POLLIN, err))
		return NRTM3_FAILED;
	len = recv(session->fd, block, sizeof(block), 0);
	if (len < 0 && (errno == EAGAIN || errno == EINTR))
		return NRTM3_MORE;
	if (len < 0) {
		error_from_errno(err, "the stream is cut after serial %" PRIu64, parser->serial);
		return NRTM3_FAILED;
	}
	session->received += (uint64_t)len;
	if (session->received > MAX_NRTM3_ANSWER_SIZE) {
		error_set(err, REASON_FETCH_FAILED, "the answer is larger than %" PRIu64 " bytes",
		    MAX_NRTM3_ANSWER_SIZE);
		return NRTM3_FAILED;
	}
	return nrtm3_parse(parser, span_bytes(block, (size_t)len), err);
}

static enum nrtm3_result
ask(struct session *session, uint64_t count, uint64_t *number, struct error *err)
{
	struct nrtm3_query *query = session->query;
	struct nrtm3_parser parser = {
		.source = session->target->config->name,
		.serial = query->serial,
		.handle = query->handle,
		.arg = query->arg,
	};
	enum nrtm3_result result = NRTM3_MORE;

	session->is_silent = false;
	if (!connect_to_server(session, err) || !send_query(session, count, err))
		result = NRTM3_FAILED;
	while (result == NRTM3_MORE)
		result = receive(session, &parser, err);
	disconnect(session);
	query->serial = parser.serial;
	*number = parser.number;

	/* The RIPE Database sends nothing while it skips the serials of another source. */
	if (result == NRTM3_FAILED && session->is_silent && parser.announced > parser.serial + 1) {
		*number = (parser.announced - parser.serial) / 2;
		result = NRTM3_TOO_MANY;
	}
	nrtm3_parser_free(&parser);
	return result;
}

enum nrtm3_result
nrtm3_query(const struct target *target, struct nrtm3_query *query, struct error *err)
{
	struct session session = {
		.target = target,
		.query = query,
		.fd = -1,
		.deadline = clock_monotonic() + (double)MAX_LARGE_TRANSFER_TIME,
	};
	enum nrtm3_result result;

	for (uint64_t count = 0;;) {
		const uint64_t before = query->serial;

		result = ask(&session, count, &query->newest, err);
		if (result == NRTM3_TOO_MANY && (count == 0 || query->newest < count)) {
			count = query->newest;
		} else if (count == 0 || (result != NRTM3_DONE && result != NRTM3_TOO_MANY)) {
			break;
		} else if (result == NRTM3_DONE && query->serial > before) {
			count = 0;
		} else {
			error_set(err, REASON_FETCH_FAILED,
			    "the server limits the range, but gives no smaller one");
			result = NRTM3_FAILED;
			break;
		}
	}
	if (result >= NRTM3_FAILED)
		error_wrap(err, REASON_NONE, "%s", target->config->nrtm3);
	return result;
}

/* The operations that the target holds, but has not committed. */
struct pending {
	struct target *target;
	uint64_t serial;
	size_t count, size;
	double since;
	bool has_failed; /* a commit has failed, so no later serial may be stored */
	struct error fault;
};

static bool
commit_pending(struct pending *pending)
{
	struct target *target = pending->target;
	json_t *state;

	if (pending->has_failed)
		return false;
	if (pending->serial ==
	    (uint64_t)json_integer_value(json_object_get(target->state, "serial")))
		return true;
	state = must(json_deep_copy(target->state));
	json_object_set_new(state, "serial", json_integer((json_int_t)pending->serial));
	pending->count = pending->size = 0;
	pending->has_failed = !target->commit(target, state, &pending->fault);
	return !pending->has_failed;
}

static bool
commit_if_due(void *arg, struct error *err)
{
	struct pending *pending = arg;
	const bool is_due = pending->count >= MAX_NRTM3_BATCH ||
	    pending->size >= MAX_NRTM3_BATCH_SIZE ||
	    (pending->count > 0 && clock_monotonic() - pending->since >= MAX_NRTM3_BATCH_TIME);

	if (!is_due || commit_pending(pending))
		return true;
	*err = pending->fault;
	return false;
}

static bool
add_pending(const struct nrtm3_operation *operation, void *arg, struct error *err)
{
	struct pending *pending = arg;
	struct target *target = pending->target;

	if (operation->is_deletion)
		target->delete_by_text(target, operation->text);
	else
		target->add(target, operation->text);
	if (pending->count++ == 0)
		pending->since = clock_monotonic();
	pending->size += operation->text.len;
	pending->serial = operation->serial;
	return commit_if_due(pending, err);
}

enum nrtm3_result
nrtm3_follow(struct target *target, uint64_t *newest, struct error *err)
{
	struct pending pending = {
		.target = target,
		.serial = (uint64_t)json_integer_value(json_object_get(target->state, "serial")),
	};
	struct nrtm3_query query = { pending.serial, 0, add_pending, commit_if_due, &pending };
	const enum nrtm3_result result = nrtm3_query(target, &query, err);

	*newest = query.newest;
	pending.serial = query.serial;
	if (cancel_is_set(target->is_cancelled) && result >= NRTM3_FAILED) {
		target->discard(target);
		return NRTM3_FAILED;
	}
	if (commit_pending(&pending))
		return result;
	*err = pending.fault;
	return NRTM3_FAILED;
}
