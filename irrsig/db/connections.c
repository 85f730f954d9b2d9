#include "irrsig/db/connections.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/condition.h"
#include "base/limits.h"
#include "base/time.h"
#include "sql/schema.h"

struct connections {
	const char *conninfo;
	time_t timeout;
	struct notices notices;
	pthread_mutex_t lock;
	pthread_cond_t has_room;
	struct db *idle[MAX_DB_CONNECTIONS];
	size_t idle_count, busy_count;
};

struct connections *
connections_new(const char *conninfo, time_t timeout, struct notices notices)
{
	struct connections *connections = xcalloc(1, sizeof(*connections));

	connections->conninfo = conninfo;
	connections->timeout = timeout;
	connections->notices = notices;
	pthread_mutex_init(&connections->lock, NULL);
	condition_init(&connections->has_room);
	return connections;
}

void
connections_free(struct connections *connections)
{
	if (connections == NULL)
		return;
	for (size_t i = 0; i < connections->idle_count; i++)
		db_close(connections->idle[i]);
	pthread_cond_destroy(&connections->has_room);
	pthread_mutex_destroy(&connections->lock);
	free(connections);
}

/* The caller holds the lock. */
static bool
wait_for_room(struct connections *connections, const atomic_bool *is_cancelled, struct error *err)
{
	const double deadline = clock_monotonic() + (double)connections->timeout;

	while (!cancel_is_set(is_cancelled)) {
		const double now = clock_monotonic();

		if (connections->busy_count < MAX_DB_CONNECTIONS)
			return true;
		if (connections->timeout > 0 && now >= deadline)
			return fail(err, REASON_SYSTEM,
			    "the database: none of the %d connections has become free within %llds",
			    MAX_DB_CONNECTIONS, (long long)connections->timeout);
		condition_wait_until(&connections->has_room, &connections->lock,
		    now + CANCEL_CHECK_MS / 1e3);
	}
	return fail(err, REASON_SYSTEM, "the database: the request has been cancelled");
}

/* Waits until a connection is free.  If `*db` is then NULL, the caller must open a new one. */
static bool
acquire(struct connections *connections, const atomic_bool *is_cancelled, struct db **db,
    struct error *err)
{
	bool ok;

	pthread_mutex_lock(&connections->lock);
	ok = wait_for_room(connections, is_cancelled, err);
	if (ok) {
		connections->busy_count++;
		*db = connections->idle_count > 0 ? connections->idle[--connections->idle_count]
						  : NULL;
	}
	pthread_mutex_unlock(&connections->lock);
	return ok;
}

static void
release(struct connections *connections, struct db *db)
{
	pthread_mutex_lock(&connections->lock);
	connections->busy_count--;
	if (db != NULL)
		connections->idle[connections->idle_count++] = db;
	pthread_cond_signal(&connections->has_room);
	pthread_mutex_unlock(&connections->lock);
}

static bool
run_work(struct db *db, const atomic_bool *is_cancelled,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg, struct error *err)
{
	bool ok;

	db_set_cancel_flag(db, is_cancelled);
	ok = work(db, arg, err);
	db_set_cancel_flag(db, NULL);
	return ok;
}

bool
connections_use(struct connections *connections, const atomic_bool *is_cancelled,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg, struct error *err)
{
	struct db *db = NULL;
	bool ok;

	if (!acquire(connections, is_cancelled, &db, err))
		return false;
	ok = db != NULL && run_work(db, is_cancelled, work, arg, err);
	if (!ok && (db == NULL || !db_has_given_up(db))) {
		db_close(db);
		db = schema_connect_within(connections->conninfo, connections->timeout,
		    connections->notices, err);
		ok = db != NULL && run_work(db, is_cancelled, work, arg, err);
	}
	if (!ok)
		db_close(db);
	release(connections, ok ? db : NULL);
	return ok;
}
