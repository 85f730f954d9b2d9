/* Every wait for the server on an open libpq connection, which must be in non-blocking mode. */
#ifndef SQL_WIRE_H
#define SQL_WIRE_H

#include <libpq-fe.h>
#include <time.h>

#include "base/cancel.h"
#include "base/error.h"

enum wire_state { WIRE_OPEN, WIRE_TIMED_OUT, WIRE_CANCELLED };

struct wire {
	PGconn *connection;
	time_t timeout;                  /* for one wait, or 0 for none */
	const atomic_bool *is_cancelled; /* or NULL */
	enum wire_state state;           /* once it is not WIRE_OPEN, all calls fail */
};

/* Sends all that libpq has queued. */
bool wire_flush(struct wire *wire, struct error *err);

/* The caller frees the result.  It is NULL after the last one. */
bool wire_next_result(struct wire *wire, PGresult **result, struct error *err);

/* Gives the next message of a COPY TO, for PQfreemem().  It is NULL after the last one. */
bool wire_next_copied(struct wire *wire, char **message, size_t *len, struct error *err);

/* Drops what a failed call has left unread, so that another statement can be sent.  The rest
 * of a COPY TO may be very long, so then it hangs up. */
bool wire_discard_results(struct wire *wire, struct error *err);

/* Reports why the connection has failed, and returns false. */
bool wire_fail(const struct wire *wire, struct error *err);

/* Reports a message of libpq or the server as one line, and returns false. */
bool fail_with_message(struct error *err, const char *what, const char *message);

#endif
