/* A few connections to the database that threads take turns with, made anew when they break. */
#ifndef IRRSIG_DB_CONNECTIONS_H
#define IRRSIG_DB_CONNECTIONS_H

#include "sql/db.h"

struct connections;

/* It connects only when there is work.  `conninfo` must outlive it. */
struct connections *connections_new(const char *conninfo, struct notices notices);
void connections_free(struct connections *connections);

/* If the work fails on a connection that has lain idle, it is done again on a new one. */
bool connections_use(struct connections *connections,
    bool (*work)(struct db *db, void *arg, struct error *err), void *arg, struct error *err);

#endif
