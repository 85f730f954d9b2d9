#include "sql/db.h"

#include <endian.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/limits.h"
#include "base/time.h"
#include "sql/wire.h"

#define MAX_COLUMNS 16
#define BINARY 1
#define COPY_HEADER SPAN("PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0")
#define COPY_TRAILER SPAN("\377\377")
#define DEFAULT_CONNECT_TIMEOUT "10"

struct db {
	struct wire wire;
	struct notices notices;
	char *conninfo;
};

static void
on_notice(void *arg, const PGresult *result)
{
	const struct db *db = arg;
	const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);

	if (message != NULL)
		notice(db->notices, "the database: %s", message);
}

/*
 * We detect this case ourselves, because libpq's message would quote the string and any password in
 * it.  A plain database name is a valid string.
 */
static bool
is_bad_conninfo(const char *conninfo)
{
	PQconninfoOption *options;
	bool is_readable;

	if (conninfo == NULL || (strchr(conninfo, '=') == NULL && strstr(conninfo, "://") == NULL))
		return false;
	options = PQconninfoParse(conninfo, NULL);
	is_readable = options != NULL;
	PQconninfoFree(options);
	return !is_readable;
}

/* Returns libpq's connect_timeout, as the operator has set it, but at most `limit` if not 0. */
static char *
choose_connect_timeout(const char *conninfo, time_t limit)
{
	PQconninfoOption *options = conninfo != NULL ? PQconninfoParse(conninfo, NULL) : NULL;
	const char *given = getenv("PGCONNECT_TIMEOUT");
	char *chosen;
	long seconds;

	for (const PQconninfoOption *at = options; at != NULL && at->keyword != NULL; at++)
		if (strcmp(at->keyword, "connect_timeout") == 0 && at->val != NULL)
			given = at->val;
	if (given == NULL)
		given = DEFAULT_CONNECT_TIMEOUT;
	seconds = strtol(given, NULL, 10);
	if (limit > 0 && (seconds <= 0 || seconds > limit))
		chosen = xasprintf("%lld", (long long)earlier(limit, DAY));
	else
		chosen = xstrdup(given);
	PQconninfoFree(options);
	return chosen;
}

/*
 * A backend that waits for a lock does not notice that its client has gone, unless it is told to
 * check.  PostgreSQL has this setting from version 14 on, and not on every system.
 */
static bool
ask_for_client_checks(struct db *db, struct error *err)
{
	struct error ignored;
	char sql[64];

	if (PQserverVersion(db->wire.connection) < 140000)
		return true;
	snprintf(sql, sizeof(sql), "SET client_connection_check_interval = %d",
	    MAX_DB_HANG_UP_MS / 2);
	if (!db_script(db, sql, &ignored) && db_has_given_up(db))
		return wire_fail(&db->wire, err);
	return true;
}

static bool
start_session(struct db *db, const char *conninfo, struct error *err)
{
	PGconn *connection = db->wire.connection;

	if (is_bad_conninfo(conninfo))
		return fail_with_message(err, "cannot connect to the database",
		    "the connection string cannot be read");
	if (PQstatus(connection) != CONNECTION_OK || PQsetnonblocking(connection, 1) != 0)
		return fail_with_message(err, "cannot connect to the database",
		    PQerrorMessage(connection));
	if (!db_script(db,
		"SET client_min_messages = warning; SET jit = off; "
		"SET default_transaction_isolation = 'read committed'",
		err))
		return false;
	return ask_for_client_checks(db, err);
}

/*
 * Only libpq's blocking call goes on to the next host or address when one is silent, so we use that
 * call with its own time-out.
 */
struct db *
db_connect_within(const char *conninfo, time_t timeout, struct notices notices, struct error *err)
{
	char *connect_timeout = choose_connect_timeout(conninfo, timeout);
	const char *const names[] = { "dbname", "connect_timeout", "client_encoding",
		"fallback_application_name", NULL };
	const char *const values[] = { conninfo, connect_timeout, "UTF8", "irrsig", NULL };
	struct db *db = xcalloc(1, sizeof(*db));

	db->notices = notices;
	db->conninfo = xstrdup_or_null(conninfo);
	db->wire.timeout = timeout;
	db->wire.connection = must(PQconnectdbParams(names, values, 1));
	free(connect_timeout);
	PQsetNoticeReceiver(db->wire.connection, on_notice, db);
	if (!start_session(db, conninfo, err)) {
		db_close(db);
		return NULL;
	}
	if (timeout > 0)
		db_set_timeout(db, timeout);
	return db;
}

struct db *
db_connect(const char *conninfo, struct notices notices, struct error *err)
{
	return db_connect_within(conninfo, 0, notices, err);
}

struct db *
db_connect_again(const struct db *db, struct error *err)
{
	struct db *other = db_connect_within(db->conninfo, db->wire.timeout, db->notices, err);

	if (other != NULL)
		other->wire.is_cancelled = db->wire.is_cancelled;
	return other;
}

bool
db_may_be_pooled(const struct db *db, int64_t server_pid)
{
	return PQbackendPID(db->wire.connection) != server_pid;
}

/*
 * The server gets a time-out for locks, in case it never learns that we have gone.  It is longer
 * than ours, so that the error is always ours.  A statement_timeout would also end statements that
 * make progress.  If the connection fails here, the next call reports that.
 */
void
db_set_timeout(struct db *db, time_t seconds)
{
	char sql[64] = "RESET lock_timeout";
	struct error ignored;

	db->wire.timeout = seconds;
	if (seconds > 0 && seconds <= DAY)
		snprintf(sql, sizeof(sql), "SET lock_timeout = '%llds'", 2 * (long long)seconds);
	db_script(db, sql, &ignored);
}

void
db_set_cancel_flag(struct db *db, const atomic_bool *is_cancelled)
{
	db->wire.is_cancelled = is_cancelled;
}

bool
db_has_given_up(const struct db *db)
{
	return db->wire.state != WIRE_OPEN;
}

void
db_close(struct db *db)
{
	if (db == NULL)
		return;
	PQfinish(db->wire.connection);
	free(db->conninfo);
	free(db);
}

static bool
check_status(const struct db *db, const PGresult *result, struct error *err)
{
	const ExecStatusType status = PQresultStatus(result);
	const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);

	if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK || status == PGRES_COPY_IN ||
	    status == PGRES_COPY_OUT)
		return true;
	if (message == NULL)
		return wire_fail(&db->wire, err);
	return fail_with_message(err, "the database", message);
}

/* Frees the result. */
static bool
check_result(const struct db *db, PGresult *result, struct error *err)
{
	const bool ok = check_status(db, result, err);

	PQclear(result);
	return ok;
}

/* Reads all results of what has been sent, or those up to the start of a COPY. */
static bool
read_results(struct db *db, struct error *err)
{
	struct error later_error;
	PGresult *result;
	bool ok = true;

	while (wire_next_result(&db->wire, &result, ok ? err : &later_error)) {
		const bool is_last = result == NULL || PQresultStatus(result) == PGRES_COPY_IN ||
		    PQresultStatus(result) == PGRES_COPY_OUT;

		if (result != NULL && !check_result(db, result, ok ? err : &later_error))
			ok = false;
		if (is_last)
			return ok;
	}
	return false;
}

bool
db_script_start(struct db *db, const char *sql, struct error *err)
{
	if (!wire_discard_results(&db->wire, err))
		return false;
	if (!PQsendQuery(db->wire.connection, sql))
		return wire_fail(&db->wire, err);
	return wire_flush(&db->wire, err);
}

bool
db_script_finish(struct db *db, struct error *err)
{
	return read_results(db, err);
}

bool
db_script(struct db *db, const char *sql, struct error *err)
{
	return db_script_start(db, sql, err) && db_script_finish(db, err);
}

static bool
send_statement(struct db *db, const char *sql, struct params params, struct error *err)
{
	if (!wire_discard_results(&db->wire, err))
		return false;
	if (!PQsendQueryParams(db->wire.connection, sql, params.count, NULL, params.at, NULL, NULL,
		BINARY))
		return wire_fail(&db->wire, err);
	return true;
}

bool
db_run(struct db *db, const char *sql, struct params params, struct error *err)
{
	return send_statement(db, sql, params, err) && wire_flush(&db->wire, err) &&
	    read_results(db, err);
}

static bool
handle_row(PGresult *result, db_row_handler *handler, void *arg, struct error *err)
{
	struct span columns[MAX_COLUMNS] = { 0 };
	const int count = PQnfields(result);
	bool ok;

	for (int i = 0; i < count && i < MAX_COLUMNS; i++)
		if (!PQgetisnull(result, 0, i))
			columns[i] =
			    span_bytes(PQgetvalue(result, 0, i), (size_t)PQgetlength(result, 0, i));
	ok = handler(columns, arg, err);
	PQclear(result);
	return ok;
}

bool
db_each(struct db *db, const char *sql, struct params params, db_row_handler *handler, void *arg,
    struct error *err)
{
	PGresult *result;
	bool ok;

	if (!send_statement(db, sql, params, err))
		return false;
	if (!PQsetSingleRowMode(db->wire.connection))
		return wire_fail(&db->wire, err);
	ok = wire_flush(&db->wire, err);
	while (ok && wire_next_result(&db->wire, &result, err)) {
		if (result == NULL)
			return true;
		ok = PQresultStatus(result) == PGRES_SINGLE_TUPLE
		    ? handle_row(result, handler, arg, err)
		    : check_result(db, result, err);
	}
	return false;
}

/* A row is a count of columns, and then the length and the bytes of each.  NULL has the length -1.
 */
static bool
handle_copied_row(struct span row, db_row_handler *handler, void *arg, struct error *err)
{
	struct span columns[MAX_COLUMNS] = { 0 }, rest = span_skip(row, 2);
	const size_t count = (size_t)db_integer(span_head(row, 2));
	size_t i = 0;

	for (; i < count && i < MAX_COLUMNS && rest.len >= sizeof(uint32_t); i++) {
		uint32_t len;

		memcpy(&len, rest.ptr, sizeof(len));
		rest = span_skip(rest, sizeof(len));
		if (len == UINT32_MAX)
			continue;
		if (be32toh(len) > rest.len)
			break;
		columns[i] = span_head(rest, be32toh(len));
		rest = span_skip(rest, columns[i].len);
	}
	if (i < count || rest.len > 0)
		return fail(err, REASON_SYSTEM, "the database: a row cannot be read");
	return handler(columns, arg, err);
}

static bool
add_literal(struct db *db, const char *text, struct buf *sql, struct error *err)
{
	char *literal;

	if (text == NULL) {
		buf_add_str(sql, "NULL");
		return true;
	}
	literal = PQescapeLiteral(db->wire.connection, text, strlen(text));
	if (literal == NULL)
		return wire_fail(&db->wire, err);
	buf_add_str(sql, literal);
	PQfreemem(literal);
	return true;
}

/* COPY takes no parameters, so they go into the statement as literals. */
static bool
start_copy_out(struct db *db, const char *sql, struct params params, struct error *err)
{
	struct buf copy = { 0 };
	bool ok = true;

	buf_add_str(&copy, "COPY (");
	for (const char *c = sql; ok && *c != '\0'; c++)
		if (c[0] == '$' && c[1] >= '1' && c[1] < '1' + params.count)
			ok = add_literal(db, params.at[*++c - '1'], &copy, err);
		else
			buf_add_char(&copy, *c);
	buf_add_str(&copy, ") TO STDOUT (FORMAT binary)");
	ok = ok && db_script(db, buf_str(&copy), err);
	buf_free(&copy);
	return ok;
}

/* The server sends each row in a message of its own, and the header with the first message. */
bool
db_each_of_many(struct db *db, const char *sql, struct params params, db_row_handler *handler,
    void *arg, struct error *err)
{
	bool ok = start_copy_out(db, sql, params, err);
	char *message;
	size_t len;

	for (size_t skipped = COPY_HEADER.len; ok; skipped = 0) {
		struct span row;

		if (!wire_next_copied(&db->wire, &message, &len, err))
			return false;
		if (message == NULL)
			return read_results(db, err);
		row = span_skip(span_bytes(message, len), skipped);
		ok = span_equal(row, COPY_TRAILER) || handle_copied_row(row, handler, arg, err);
		PQfreemem(message);
	}
	return false;
}

int64_t
db_integer(struct span column)
{
	uint64_t value = 0;

	for (size_t i = 0; i < column.len; i++)
		value = value << 8 | (uint8_t)column.ptr[i];
	return (int64_t)value;
}

static bool
take_number(const struct span *columns, void *number, struct error *err)
{
	(void)err;
	*(int64_t *)number = db_integer(columns[0]);
	return true;
}

bool
db_take_text(const struct span *columns, void *text, struct error *err)
{
	(void)err;
	buf_set(text, columns[0]);
	return true;
}

bool
db_number(struct db *db, const char *sql, struct params params, int64_t *number, struct error *err)
{
	*number = 0;
	return db_each(db, sql, params, take_number, number, err);
}

bool
db_copy_start(struct db *db, const char *sql, struct error *err)
{
	return db_script(db, sql, err) && db_copy_rows(db, COPY_HEADER, err);
}

bool
db_copy_rows(struct db *db, struct span rows, struct error *err)
{
	if (db_has_given_up(db))
		return wire_fail(&db->wire, err);
	if (rows.len == 0 || PQputCopyData(db->wire.connection, rows.ptr, (int)rows.len) == 1)
		return wire_flush(&db->wire, err);

	/* If the server has failed the COPY, its reason is in the result. */
	if (!read_results(db, err))
		return false;
	return wire_fail(&db->wire, err);
}

bool
db_copy_end(struct db *db, struct error *err)
{
	if (!db_copy_rows(db, COPY_TRAILER, err))
		return false;
	if (PQputCopyEnd(db->wire.connection, NULL) != 1)
		return wire_fail(&db->wire, err);
	return wire_flush(&db->wire, err) && read_results(db, err);
}

bool
db_lock_for_writing(struct db *db, struct error *err)
{
	return db_script(db, "SELECT pg_advisory_xact_lock(hashtext('irrsig'), 1)", err);
}

bool
db_unlock_all(struct db *db, struct error *err)
{
	return db_script(db, "SELECT pg_advisory_unlock_all()", err);
}
