/* The numbered migrations in sql/migrations/, which are built into the program. */
#ifndef SQL_SCHEMA_H
#define SQL_SCHEMA_H

#include "sql/db.h"

int schema_version(void);

/* Applies the missing migrations in one transaction, and gives the version that it found. */
bool schema_migrate(struct db *db, int *found, struct error *err);

/* Connects, and refuses a schema of any other version than ours. */
struct db *schema_connect(const char *conninfo, struct notices notices, struct error *err);

/* The same, with a time-out as in db_connect_within().  It also bounds the check of the schema. */
struct db *schema_connect_within(const char *conninfo, time_t timeout, struct notices notices,
    struct error *err);

/* Whether connecting has failed only because the schema is missing or older than ours. */
bool schema_needs_init(const struct error *err);

#endif
