#include "irrsig/db/connections.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/limits.h"
#include "sql/schema.h"

struct connections {
	const char *conninfo;
	struct notices notices;
	pthread_mutex_t lock;
	pthread_cond_t has_room;
	struct db *idle[MAX_DB_CONNECTIONS];
	size_t idle_count, busy_count;
};

struct connections *
connections_new(const char *conninfo, struct notices notices)
{
	struct connections *connections = xcalloc(1, sizeof(*connections));

	connections->conninfo = conninfo;
	connections->notices = notices;
	pthread_mutex_init(&connections->lock, NULL);
	pthread_cond_init(&connections->has_room, NULL);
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

/* Waits until a connection is free.  If it returns NULL, the caller must open a new one. */
static struct db *
acquire(struct connections *connections)
{
	struct db *db;

	pthread_mutex_lock(&connections->lock);
	while (connections->busy_count == MAX_DB_CONNECTIONS)
		pthread_cond_wait(&connections->has_room, &connections->lock);
	connections->busy_count++;
	db = connections->idle_count > 0 ? connections->idle[--connections->idle_count] : NULL;
	pthread_mutex_unlock(&connections->lock);
	return db;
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

bool
connections_use(struct connections *connections,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg, struct error *err)
{
	struct db *db = acquire(connections);
	bool ok = db != NULL && work(db, arg, err);

	if (!ok) {
		db_close(db);
		db = schema_connect(connections->conninfo, connections->notices, err);
		ok = db != NULL && work(db, arg, err);
	}
	if (!ok)
		db_close(db);
	release(connections, ok ? db : NULL);
	return ok;
}
