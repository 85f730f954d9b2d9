/* A small pool of database connections that threads share.  A broken connection is replaced. */
#ifndef IRRSIG_DB_CONNECTIONS_H
#define IRRSIG_DB_CONNECTIONS_H

#include "sql/db.h"

struct connections;

/* The pool connects only when it is used.  `conninfo` must outlive it. */
struct connections *connections_new(const char *conninfo, struct notices notices);
void connections_free(struct connections *connections);

/* If `work` fails on a reused connection, it is called again on a new one. */
bool connections_use(struct connections *connections,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg, struct error *err);

#endif
