#include "sql/wire.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/buf.h"
#include "base/limits.h"
#include "base/time.h"

bool
fail_with_message(struct error *err, const char *what, const char *message)
{
	struct span rest = span_of(message), line;
	struct buf text = { 0 };

	while (span_next(&rest, '\n', &line))
		if (span_trim(line).len > 0) {
			buf_add_str(&text, text.len > 0 ? " " : "");
			buf_add(&text, span_trim(line));
		}
	error_set(err, REASON_SYSTEM, "%s: %s", what, buf_str(&text));
	buf_free(&text);
	return false;
}

bool
wire_fail(const struct wire *wire, struct error *err)
{
	if (wire->state == WIRE_TIMED_OUT)
		return fail(err, REASON_SYSTEM, "the database: no answer within %llds",
		    (long long)wire->timeout);
	if (wire->state == WIRE_CANCELLED)
		return fail(err, REASON_SYSTEM, "the database: the request has been cancelled");
	return fail_with_message(err, "the database", PQerrorMessage(wire->connection));
}

/*
 * Hangs up, and gives the backend a moment to exit.  Otherwise the caller could open new
 * connections faster than the server drops the old ones.  PQcancel() is no help, as it blocks on a
 * silent server.
 */
static bool
give_up(struct wire *wire, enum wire_state state, struct error *err)
{
	struct pollfd server = { .fd = PQsocket(wire->connection), .events = POLLRDHUP };

	wire->state = state;
	shutdown(server.fd, SHUT_WR);
	poll(&server, 1, MAX_DB_HANG_UP_MS);
	return wire_fail(wire, err);
}

/* Waits for one of the events, and reads what has arrived. */
static bool
wait_for_server(struct wire *wire, short events, struct error *err)
{
	struct pollfd server = { .fd = PQsocket(wire->connection), .events = events };
	const double deadline = clock_monotonic() + (double)wire->timeout;
	const bool is_bounded = wire->timeout > 0 || wire->is_cancelled != NULL;
	int ready = 0;

	if (server.fd < 0)
		return wire_fail(wire, err);
	while (ready <= 0) {
		if (cancel_is_set(wire->is_cancelled))
			return give_up(wire, WIRE_CANCELLED, err);
		ready = poll(&server, 1, is_bounded ? CANCEL_CHECK_MS : -1);
		if (ready < 0 && errno != EINTR) {
			error_from_errno(err, "cannot wait for the database");
			return false;
		}
		if (ready == 0 && wire->timeout > 0 && clock_monotonic() >= deadline)
			return give_up(wire, WIRE_TIMED_OUT, err);
	}
	if (!PQconsumeInput(wire->connection))
		return wire_fail(wire, err);
	return true;
}

/* This also reads, because the server may be waiting for us to take its notices. */
bool
wire_flush(struct wire *wire, struct error *err)
{
	int status;

	while ((status = PQflush(wire->connection)) == 1)
		if (!wait_for_server(wire, POLLIN | POLLOUT, err))
			return false;
	if (status != 0)
		return wire_fail(wire, err);
	return true;
}

bool
wire_next_result(struct wire *wire, PGresult **result, struct error *err)
{
	*result = NULL;
	if (wire->state != WIRE_OPEN)
		return wire_fail(wire, err);
	while (PQisBusy(wire->connection)) {
		/* The TLS library can hold input that poll() does not see. */
		if (!PQconsumeInput(wire->connection))
			return wire_fail(wire, err);
		if (PQisBusy(wire->connection) && !wait_for_server(wire, POLLIN, err))
			return false;
	}
	*result = PQgetResult(wire->connection);
	return true;
}

bool
wire_next_copied(struct wire *wire, char **message, size_t *len, struct error *err)
{
	int status = PQgetCopyData(wire->connection, message, 1);

	while (status == 0) {
		if (!PQconsumeInput(wire->connection))
			return wire_fail(wire, err);
		status = PQgetCopyData(wire->connection, message, 1);
		if (status == 0 && !wait_for_server(wire, POLLIN, err))
			return false;
	}
	*len = status > 0 ? (size_t)status : 0;
	return status >= -1 || wire_fail(wire, err);
}

bool
wire_discard_results(struct wire *wire, struct error *err)
{
	PGresult *result;

	while (wire_next_result(wire, &result, err)) {
		const bool is_copying = PQresultStatus(result) == PGRES_COPY_IN;

		if (result == NULL)
			return true;
		if (PQresultStatus(result) == PGRES_COPY_OUT) {
			PQclear(result);
			return give_up(wire, WIRE_CANCELLED, err);
		}
		PQclear(result);
		if (is_copying && PQputCopyEnd(wire->connection, "the client has given up") != 1)
			return wire_fail(wire, err);
		if (!wire_flush(wire, err))
			return false;
	}
	return false;
}
