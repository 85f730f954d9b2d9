/* A connection to PostgreSQL.  Values reach the server only as parameters or as COPY data. */
#ifndef SQL_DB_H
#define SQL_DB_H

#include <time.h>

#include "base/buf.h"
#include "base/cancel.h"
#include "base/error.h"
#include "base/notice.h"
#include "base/strings.h"

/* The text parameters $1, $2 and so on.  A NULL pointer means SQL NULL. */
struct params {
	const char *const *at;
	int count;
};

#define PARAMS(...)                                                                                \
	((struct params){ (const char *const[]){ __VA_ARGS__ },                                    \
	    (int)(sizeof((const char *const[]){ __VA_ARGS__ }) / sizeof(char *)) })
#define NO_PARAMS ((struct params){ NULL, 0 })

/* Takes one row, in binary form.  A column that is NULL has a NULL `ptr`. */
typedef bool db_row_handler(const struct span *columns, void *arg, struct error *err);

/* Only one thread may use a connection at a time. */
struct db;

/* With a NULL `conninfo`, the PG* variables say where to connect. */
struct db *db_connect(const char *conninfo, struct notices notices, struct error *err);

/*
 * Like db_connect() followed by db_set_timeout(), but the time-out also bounds connecting.  There,
 * libpq applies it to each address of the server in turn, and raises it to at least 2 seconds.
 */
struct db *db_connect_within(const char *conninfo, time_t timeout, struct notices notices,
    struct error *err);

/* Opens another connection with the same settings, time-out and flag. */
struct db *db_connect_again(const struct db *db, struct error *err);

/* A pooler announces another process than the one that pg_backend_pid() names. */
bool db_may_be_pooled(const struct db *db, int64_t server_pid);

/*
 * From now on, a call fails once it has waited this many seconds for the server without progress.
 * With 0, which is the default, calls wait for ever.  Do not call this during a COPY or a query.
 */
void db_set_timeout(struct db *db, time_t seconds);

/* From now on, a call that waits for the server fails once the flag is set.  It may be NULL. */
void db_set_cancel_flag(struct db *db, const atomic_bool *is_cancelled);

/*
 * Whether a call has timed out or has been cancelled.  All later calls then fail, and the server
 * rolls back.  If that call was a COMMIT, it may or may not have taken effect.
 */
bool db_has_given_up(const struct db *db);

/* Whatever has not been committed is rolled back. */
void db_close(struct db *db);

/* Statements without parameters. */
bool db_script(struct db *db, const char *sql, struct error *err);

/* The two halves of db_script().  Between them, the caller can use another connection. */
bool db_script_start(struct db *db, const char *sql, struct error *err);
bool db_script_finish(struct db *db, struct error *err);

bool db_run(struct db *db, const char *sql, struct params params, struct error *err);

/* Streams the rows.  After a failure, the caller must close the connection. */
bool db_each(struct db *db, const char *sql, struct params params, db_row_handler *handler,
    void *arg, struct error *err);

/* The same, with nine parameters at most.  It uses COPY, which is quicker for millions of rows. */
bool db_each_of_many(struct db *db, const char *sql, struct params params, db_row_handler *handler,
    void *arg, struct error *err);

/* A handler that puts the first column into the struct buf at `text`. */
bool db_take_text(const struct span *columns, void *text, struct error *err);

/* The one bigint that a query gives, or 0 if it gives no row or NULL. */
bool db_number(struct db *db, const char *sql, struct params params, int64_t *number,
    struct error *err);

/* A binary COPY FROM STDIN: the statement, then rows as sql/row.h makes them, then the end. */
bool db_copy_start(struct db *db, const char *sql, struct error *err);
bool db_copy_rows(struct db *db, struct span rows, struct error *err);
bool db_copy_end(struct db *db, struct error *err);

/*
 * Waits for the lock that every writer of verdicts holds until its transaction ends.  With this one
 * lock, writers cannot deadlock, and events become visible in the order of their numbers.
 */
bool db_lock_for_writing(struct db *db, struct error *err);

/* Releases the locks that would last as long as the session. */
bool db_unlock_all(struct db *db, struct error *err);

/* A big-endian integer column. */
int64_t db_integer(struct span column);

/* Adds the files that libpq may read for this connection, such as those with passwords and TLS
 * keys. */
void db_list_files(const char *conninfo, struct strings *paths);

#endif
