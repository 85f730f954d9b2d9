/* A small pool of database connections that threads share.  A broken connection is replaced. */
#ifndef IRRSIG_DB_CONNECTIONS_H
#define IRRSIG_DB_CONNECTIONS_H

#include "sql/db.h"

struct connections;

/*
 * The pool connects only when it is used.  `conninfo` must outlive it.  `timeout` bounds the wait
 * for a free connection and each wait for the server; 0 means no bound.
 */
struct connections *connections_new(const char *conninfo, time_t timeout, struct notices notices);
void connections_free(struct connections *connections);

/*
 * If `work` fails on a reused connection, other than by a time-out, it is called again on a new
 * one. Setting `is_cancelled`, which may be NULL, ends the waiting.
 */
bool connections_use(struct connections *connections, const atomic_bool *is_cancelled,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg, struct error *err);

#endif
