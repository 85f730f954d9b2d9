#include "sql/db.h"

#include <libpq-fe.h>
#include <stdlib.h>
#include <string.h>

#define MAX_COLUMNS 16
#define BINARY 1

struct db {
	PGconn *connection;
	struct notices notices;
	time_t timeout;
};

/* libpq's messages can have several lines, so this joins them into one. */
static bool
fail_with(struct error *err, const char *what, const char *message)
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

static bool
fail_connection(const struct db *db, struct error *err)
{
	return fail_with(err, "the database", PQerrorMessage(db->connection));
}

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

static bool
start_session(struct db *db, const char *conninfo, struct error *err)
{
	if (is_bad_conninfo(conninfo))
		return fail_with(err, "cannot connect to the database",
		    "the connection string cannot be read");
	if (PQstatus(db->connection) != CONNECTION_OK)
		return fail_with(err, "cannot connect to the database",
		    PQerrorMessage(db->connection));
	return db_script(db,
	    "SET client_min_messages = warning; SET jit = off; "
	    "SET default_transaction_isolation = 'read committed'",
	    err);
}

struct db *
db_connect(const char *conninfo, struct notices notices, struct error *err)
{
	const char *const names[] = { "connect_timeout", "dbname", "client_encoding",
		"fallback_application_name", NULL };
	const char *const values[] = { getenv("PGCONNECT_TIMEOUT") == NULL ? "10" : NULL, conninfo,
		"UTF8", "irrsig", NULL };
	struct db *db = xcalloc(1, sizeof(*db));

	db->notices = notices;
	db->connection = must(PQconnectdbParams(names, values, 1));
	PQsetNoticeReceiver(db->connection, on_notice, db);
	if (!start_session(db, conninfo, err)) {
		db_close(db);
		return NULL;
	}
	return db;
}

void
db_set_timeout(struct db *db, time_t seconds)
{
	db->timeout = seconds;
}

void
db_close(struct db *db)
{
	if (db != NULL)
		PQfinish(db->connection);
	free(db);
}

static bool
check_status(const struct db *db, const PGresult *result, struct error *err)
{
	const ExecStatusType status = PQresultStatus(result);
	const char *message = PQresultErrorField(result, PG_DIAG_MESSAGE_PRIMARY);

	if (status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK || status == PGRES_COPY_IN)
		return true;
	if (message == NULL)
		return fail_connection(db, err);
	return fail_with(err, "the database", message);
}

/* Frees the result. */
static bool
check_result(const struct db *db, PGresult *result, struct error *err)
{
	const bool ok = check_status(db, result, err);

	PQclear(result);
	return ok;
}

bool
db_script(struct db *db, const char *sql, struct error *err)
{
	return check_result(db, PQexec(db->connection, sql), err);
}

bool
db_run(struct db *db, const char *sql, struct params params, struct error *err)
{
	return check_result(db,
	    PQexecParams(db->connection, sql, params.count, NULL, params.at, NULL, NULL, 0), err);
}

static bool
handle_row(PGresult *result, db_row_handler *handler, void *arg, struct error *err)
{
	struct span columns[MAX_COLUMNS] = { 0 };
	bool ok;

	for (int i = 0; i < PQnfields(result) && i < MAX_COLUMNS; i++)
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
	bool ok = true;

	if (!PQsendQueryParams(db->connection, sql, params.count, NULL, params.at, NULL, NULL,
		BINARY) ||
	    !PQsetSingleRowMode(db->connection))
		return fail_connection(db, err);
	while (ok && (result = PQgetResult(db->connection)) != NULL)
		ok = PQresultStatus(result) == PGRES_SINGLE_TUPLE
		    ? handle_row(result, handler, arg, err)
		    : check_result(db, result, err);
	return ok;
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
db_number(struct db *db, const char *sql, struct params params, int64_t *number, struct error *err)
{
	*number = 0;
	return db_each(db, sql, params, take_number, number, err);
}

bool
db_copy_start(struct db *db, const char *sql, struct error *err)
{
	return db_script(db, sql, err) &&
	    db_copy_rows(db, SPAN("PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0"), err);
}

/* Once the server has failed the COPY, its reason is in the result. */
static bool
finish_copy(const struct db *db, struct error *err)
{
	PGresult *result;

	while ((result = PQgetResult(db->connection)) != NULL) {
		const bool is_still_copying = PQresultStatus(result) == PGRES_COPY_IN;

		if (!check_result(db, result, err))
			return false;
		if (is_still_copying)
			return fail_connection(db, err);
	}
	return true;
}

bool
db_copy_rows(struct db *db, struct span rows, struct error *err)
{
	if (rows.len == 0 || PQputCopyData(db->connection, rows.ptr, (int)rows.len) == 1)
		return true;
	if (!finish_copy(db, err))
		return false;
	return fail_connection(db, err);
}

bool
db_copy_end(struct db *db, struct error *err)
{
	if (!db_copy_rows(db, SPAN("\377\377"), err))
		return false;
	if (PQputCopyEnd(db->connection, NULL) != 1)
		return fail_connection(db, err);
	return finish_copy(db, err);
}

bool
db_lock_for_writing(struct db *db, struct error *err)
{
	return db_script(db, "SELECT pg_advisory_xact_lock(hashtext('irrsig'), 1)", err);
}
