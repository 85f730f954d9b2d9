/* Reading verdicts. */
#ifndef SQL_SELECT_H
#define SQL_SELECT_H

#include "sql/db.h"
#include "sql/row.h"

/* A member that is NULL matches every object. */
struct criteria {
	const char *source, *class_name;
	const char *statuses; /* with commas between them */
	const char *keys[3];  /* spellings of one key */
	const char *prefix;   /* an object matches if it has this prefix or one of the keys */
	const char *kept_by;  /* a filter's name, such as "valid-only", for select_objects() */

	/*
	 * Objects that are stored as valid, but are no longer valid in the view, match whatever
	 * `statuses` says.  They come first, with FOUND_LAPSED set.
	 */
	bool finds_lapsed;
};

enum {
	FOUND_JSON,
	FOUND_KEY,
	FOUND_STATUS,
	FOUND_UNSIGNED_POLICY,
	FOUND_TEXT,
	FOUND_HISTORY,
	FOUND_LAPSED,
	FOUND_CLASS
};

enum extras { EXTRAS_NONE, EXTRAS_JSON, EXTRAS_JSON_AND_HISTORY };

/* Gives the FOUND_ columns of each object, sorted by source and then by position in the dump. */
bool select_objects(struct db *db, const struct criteria *criteria, enum extras extras,
    db_row_handler *handler, void *arg, struct error *err);

/* Starts a read-only transaction, in which all queries see the same data. */
bool select_begin(struct db *db, struct error *err);

/* Whether the source was ever imported, or is in the attached table.  NULL means any source. */
bool select_has_source(struct db *db, const char *source, bool *exists, struct error *err);
bool select_has_class(struct db *db, const char *class_name, bool *exists, struct error *err);

/* Gives the names of all sources, with "|" between them. */
bool select_source_names(struct db *db, struct buf *names, struct error *err);

enum waiting_rows { WAITING_ALL, WAITING_SIGNED, WAITING_SIGNED_AND_SETS };

/*
 * Counts the attached rows that may have the filter's source and class, and that the view lacks
 * because they are new or have changed.
 */
bool select_count_waiting(struct db *db, const struct criteria *criteria, enum waiting_rows which,
    int64_t *count, struct error *err);

/* Whether an object has the filter's source and class, and is also of the class `wanted`. */
bool select_includes_class(struct db *db, const struct criteria *criteria, const char *wanted,
    bool *exists, struct error *err);

/*
 * Counts the lapsed verdicts on objects that have no alert and are not suppressed.  It looks at
 * those of the filter's source and class, unless `filter` is NULL, and at all routes if
 * `with_routes` is set.
 */
bool select_count_lapsed(struct db *db, const struct criteria *criteria, bool with_routes,
    int64_t *count, struct error *err);

/* Gives one column: each prefix of a route that "valid-only" keeps, as text. */
bool select_valid_prefixes(struct db *db, db_row_handler *handler, void *arg, struct error *err);

/* Gives one column of JSON: first for the database as a whole, then for each source. */
bool select_status(struct db *db, db_row_handler *handler, void *arg, struct error *err);

#endif
