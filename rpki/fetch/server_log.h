/* What this process has lately asked of each server, and the result.  Threads may share one. */
#ifndef RPKI_FETCH_SERVER_LOG_H
#define RPKI_FETCH_SERVER_LOG_H

#include <time.h>

#include "base/error.h"
#include "base/span.h"

/* A time that is 0 has not happened. */
struct rrdp_status {
	time_t synchronized_at; /* our copy, by any process */
	time_t asked_at;        /* the server, by this process */
	bool has_failed;        /* at `asked_at` */
};

struct server_log;

struct server_log *server_log_new(void);
void server_log_free(struct server_log *log);

/* If the last attempt has failed, `err` gets its cause. */
struct rrdp_status server_log_status(struct server_log *log, const char *notify, struct error *err);

void server_log_set_synchronized(struct server_log *log, const char *notify, time_t when);

/* `fault` is NULL if the attempt has succeeded. */
void server_log_set_asked(struct server_log *log, const char *notify, time_t when,
    const struct error *fault);

/* Adds to the number of files that were wanted from a server this minute, and returns the sum. */
size_t server_log_count(struct server_log *log, struct span server, time_t now, size_t more);

#endif
