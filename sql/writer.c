#include "sql/writer.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/condition.h"
#include "base/time.h"
#include "sql/schema.h"

/* Each renewal also looks for a silent writer, so they come at least once a second. */
#define RENEWALS_PER_LEASE 4

struct writer {
	struct writer_options options;
	struct db *db;
	char pid[24], lease[24];

	/* The main connection may be busy or waiting, so the thread has its own. */
	pthread_t thread;
	pthread_mutex_t lock;
	pthread_cond_t closing;
	atomic_bool is_closing;
	bool has_thread;
};

static bool
ask_pid(struct db *db, int64_t *pid, struct error *err)
{
	return db_number(db, "SELECT pg_backend_pid()::bigint", NO_PARAMS, pid, err);
}

/*
 * A writer needs its own session, for its temporary tables and its locks.  A pooler that shares
 * sessions gives two clients the same one, or gives one client several.
 */
static bool
check_own_session(struct db *db, struct error *err)
{
	int64_t ours[3], theirs[2];
	struct db *other;
	bool ok;

	if (!ask_pid(db, &ours[0], err))
		return false;
	if (!db_may_be_pooled(db, ours[0]))
		return true;
	other = db_connect_again(db, err);
	ok = other != NULL && ask_pid(other, &theirs[0], err) && ask_pid(other, &theirs[1], err) &&
	    ask_pid(db, &ours[1], err) && ask_pid(db, &ours[2], err);
	db_close(other);
	if (ok &&
	    (ours[0] == theirs[0] || theirs[0] != theirs[1] || ours[0] != ours[1] ||
		ours[0] != ours[2]))
		return fail(err, REASON_USAGE,
		    "the database is behind a pooler that shares sessions, such as PgBouncer in "
		    "transaction mode; connect to PostgreSQL directly, or set pool_mode = session");
	return ok;
}

/* A lease whose session has ended is deleted by the next writer that starts. */
static bool
take_lease(struct writer *writer, struct error *err)
{
	int64_t pid;

	snprintf(writer->lease, sizeof(writer->lease), "%lld s", (long long)writer->options.lease);
	if (!db_script(writer->db,
		"DELETE FROM irrsig.leases l WHERE ends_at < now()"
		"  AND NOT EXISTS (SELECT FROM pg_stat_get_activity(l.pid))",
		err) ||
	    !db_number(writer->db,
		"INSERT INTO irrsig.leases SELECT pid, backend_start, now() + $1::interval"
		"  FROM pg_stat_get_activity(pg_backend_pid()) ON CONFLICT (pid) DO UPDATE "
		"SET backend_start = excluded.backend_start, ends_at = excluded.ends_at RETURNING pid::bigint",
		PARAMS(writer->lease), &pid, err))
		return false;
	snprintf(writer->pid, sizeof(writer->pid), "%lld", (long long)pid);
	return true;
}

static bool
report_ended_session(const struct span *columns, void *arg, struct error *err)
{
	const struct writer *writer = arg;

	(void)err;
	notice(writer->options.notices,
	    "ended the database session %.*s of another writer, whose lease ran out at %.*s while it "
	    "held a lock that we need",
	    (int)columns[0].len, columns[0].ptr, (int)columns[1].len, columns[1].ptr);
	return true;
}

static bool
renew_lease(struct writer *writer, struct db *db, struct error *err)
{
	return db_run(db, "UPDATE irrsig.leases SET ends_at = now() + $2::interval WHERE pid = $1",
		   PARAMS(writer->pid, writer->lease), err) &&
	    db_each(db,
		"WITH silent AS MATERIALIZED (SELECT pid, ends_at FROM irrsig.leases"
		"  JOIN pg_stat_activity USING (pid, backend_start)"
		"  WHERE ends_at < now() AND pid = ANY (pg_blocking_pids($1))) "
		"SELECT pid::text, irrsig.rfc3339(ends_at) FROM silent WHERE pg_terminate_backend(pid)",
		PARAMS(writer->pid), report_ended_session, writer, err);
}

/* Returns false once the writer is closing. */
static bool
wait_for_renewal(struct writer *writer)
{
	condition_pause(&writer->closing, &writer->lock, &writer->is_closing,
	    (double)earlier(writer->options.lease, RENEWALS_PER_LEASE) / RENEWALS_PER_LEASE);
	return !writer->is_closing;
}

/* A failure ends no run by itself, but another writer may then end it.  It is reported once. */
static void *
keep_lease(void *arg)
{
	struct writer *writer = arg;
	const struct writer_options *options = &writer->options;
	struct db *db = NULL;
	bool has_warned = false;

	while (wait_for_renewal(writer)) {
		struct error err;

		if (db == NULL)
			db = db_connect_within(options->conninfo, options->lease, options->notices,
			    &err);
		if (db != NULL)
			db_set_cancel_flag(db, &writer->is_closing);
		if (db != NULL && renew_lease(writer, db, &err))
			continue;
		if (!has_warned && !writer->is_closing)
			notice(options->notices, "cannot renew this writer's lease: %s", err.text);
		has_warned = true;
		db_close(db);
		db = NULL;
	}
	db_close(db);
	return NULL;
}

static bool
start(struct writer *writer, struct error *err)
{
	const struct writer_options *options = &writer->options;

	if (options->lease == 0)
		return fail(err, REASON_USAGE, "the lease must be at least 1s");
	writer->db =
	    schema_connect_within(options->conninfo, options->timeout, options->notices, err);
	if (writer->db == NULL || !check_own_session(writer->db, err) || !take_lease(writer, err))
		return false;
	errno = pthread_create(&writer->thread, NULL, keep_lease, writer);
	if (errno != 0)
		return fail_errno(err, "cannot start a thread");
	writer->has_thread = true;
	return true;
}

/* The view and all readers must apply the same value, so it is a part of the database. */
static bool
store_grace(struct db *db, time_t grace, struct error *err)
{
	char seconds[24];

	snprintf(seconds, sizeof(seconds), "%lld s", (long long)grace);
	return grace == 0 ||
	    db_run(db, "UPDATE irrsig.state SET grace = $1 WHERE grace <> $1", PARAMS(seconds),
		err);
}

struct writer *
writer_connect(const struct writer_options *options, struct error *err)
{
	struct writer *writer = xcalloc(1, sizeof(*writer));

	writer->options = *options;
	pthread_mutex_init(&writer->lock, NULL);
	condition_init(&writer->closing);
	if (start(writer, err) && store_grace(writer_db(writer), options->grace, err))
		return writer;
	writer_close(writer);
	return NULL;
}

struct db *
writer_db(const struct writer *writer)
{
	return writer->db;
}

void
writer_close(struct writer *writer)
{
	if (writer == NULL)
		return;
	db_close(writer->db);
	condition_raise(&writer->closing, &writer->lock, &writer->is_closing);
	if (writer->has_thread)
		pthread_join(writer->thread, NULL);
	pthread_cond_destroy(&writer->closing);
	pthread_mutex_destroy(&writer->lock);
	free(writer);
}
