#include "rpki/fetch/server_log.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/limits.h"
#include "base/table.h"
#include "base/time.h"

struct logged_server {
	struct table_item item;
	uint64_t last_use;
	struct rrdp_status status;
	struct error *fault;
	size_t file_count;
	time_t counted_since;
	char name[];
};

struct server_log {
	pthread_mutex_t lock;
	struct table servers;
	uint64_t uses;
};

struct server_log *
server_log_new(void)
{
	struct server_log *log = xcalloc(1, sizeof(*log));

	pthread_mutex_init(&log->lock, NULL);
	return log;
}

static void
forget(struct server_log *log, struct logged_server *server)
{
	table_remove(&log->servers, &server->item);
	free(server->fault);
	free(server);
}

void
server_log_free(struct server_log *log)
{
	if (log == NULL)
		return;
	while (log->servers.len > 0)
		forget(log, (struct logged_server *)log->servers.items[0]);
	table_free(&log->servers);
	pthread_mutex_destroy(&log->lock);
	free(log);
}

static void
forget_least_recently_used(struct server_log *log)
{
	struct logged_server *oldest = (struct logged_server *)log->servers.items[0];

	for (size_t i = 1; i < log->servers.len; i++) {
		struct logged_server *server = (struct logged_server *)log->servers.items[i];

		if (server->last_use < oldest->last_use)
			oldest = server;
	}
	forget(log, oldest);
}

/* Takes the lock, which the caller releases. */
static struct logged_server *
lock_server(struct server_log *log, struct span name)
{
	struct logged_server *server;

	pthread_mutex_lock(&log->lock);
	server = table_find(&log->servers, name);
	if (server == NULL) {
		if (log->servers.len == MAX_LOGGED_SERVERS)
			forget_least_recently_used(log);
		server = xcalloc(1, sizeof(*server) + name.len);
		memcpy(server->name, name.ptr, name.len);
		table_add(&log->servers, &server->item, span_bytes(server->name, name.len));
	}
	server->last_use = ++log->uses;
	return server;
}

struct rrdp_status
server_log_status(struct server_log *log, const char *notify, struct error *err)
{
	const struct logged_server *server = lock_server(log, span_of(notify));
	const struct rrdp_status status = server->status;

	if (status.has_failed)
		*err = *server->fault;
	pthread_mutex_unlock(&log->lock);
	return status;
}

void
server_log_set_synchronized(struct server_log *log, const char *notify, time_t when)
{
	lock_server(log, span_of(notify))->status.synchronized_at = when;
	pthread_mutex_unlock(&log->lock);
}

void
server_log_set_asked(struct server_log *log, const char *notify, time_t when,
    const struct error *fault)
{
	struct logged_server *server = lock_server(log, span_of(notify));

	server->status.asked_at = when;
	server->status.has_failed = fault != NULL;
	free(server->fault);
	server->fault = error_copy(fault);
	pthread_mutex_unlock(&log->lock);
}

size_t
server_log_count(struct server_log *log, struct span server, time_t now, size_t more)
{
	struct logged_server *logged = lock_server(log, server);
	size_t count;

	if (!is_within(logged->counted_since, MINUTE, now)) {
		logged->counted_since = now;
		logged->file_count = 0;
	}
	count = logged->file_count += more;
	pthread_mutex_unlock(&log->lock);
	return count;
}
