/* Reading verdicts, and clearing alerts. */
#ifndef SQL_QUERY_H
#define SQL_QUERY_H

#include "sql/db.h"
#include "sql/row.h"

/* What is NULL selects all. */
struct filter {
	const char *source, *class_name, *status;
	const char *keys[3]; /* spellings of one key */
	const char *prefix;  /* which selects as well as a key does */
};

enum { FOUND_JSON, FOUND_KEY, FOUND_STATUS, FOUND_UNSIGNED_POLICY, FOUND_TEXT, FOUND_HISTORY };

enum extras { EXTRAS_NONE, EXTRAS_JSON, EXTRAS_JSON_AND_HISTORY };

/* Gives the columns above for each object, source by source, in the order of the dumps. */
bool query_objects(struct db *db, const struct filter *filter, enum extras extras,
    db_row_handler *handler, void *arg, struct error *err);

/* Gives one column of JSON: first for the database as a whole, then for each source. */
bool query_status(struct db *db, db_row_handler *handler, void *arg, struct error *err);

/* Drops the alerts, and takes the objects as they now stand to be what their holders want. */
bool query_clear(struct db *db, const struct filter *filter, int64_t *cleared, struct error *err);

/* Whether a verdict would raise an alert.  Gives its name, or leaves `attack` empty. */
bool query_attack(struct db *db, const struct object_row *row, struct buf *attack,
    struct error *err);

#endif
