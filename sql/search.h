/* The queries behind the web page's search. */
#ifndef SQL_SEARCH_H
#define SQL_SEARCH_H

#include "sql/select.h"

enum search_scope { SCOPE_SAME, SCOPE_COVERING, SCOPE_MORE_SPECIFIC };

/*
 * SCOPE_SAME finds the objects that match the criteria or have the origin.  The other scopes find
 * the routes whose prefix is shorter or longer than `prefix`.
 */
struct search {
	const struct criteria *criteria;
	const char *origin; /* a decimal number, or NULL */
	const char *prefix; /* or NULL */
	enum search_scope scope;
	uint64_t offset, limit;
};

enum { SEARCH_JSON, SEARCH_TEXT };

/*
 * Gives the SEARCH_ columns of one page of the first MAX_SEARCH_MATCHES matches.  Routes come last,
 * objects with a failure come before the others, and the copies of one object follow each other.
 * A text is cut one byte after MAX_SEARCH_TEXT_SIZE, and may hold secrets.  `drops` is from
 * filters_as_json_arguments().
 */
bool search_objects(struct db *db, const struct search *search, const char *drops,
    db_row_handler *handler, void *arg, struct error *err);

/* Counts the matches, and stops at MAX_SEARCH_MATCHES. */
bool search_count(struct db *db, const struct search *search, int64_t *total, struct error *err);

/*
 * Gives one row with a JSON object.  Its "deleted" is one page of the matching objects that only
 * the events still know, and its "deleted_total" is their number.
 */
bool search_deleted(struct db *db, const struct search *search, db_row_handler *handler, void *arg,
    struct error *err);

/* Whether there are rows in an attached table.  The search misses those that await a verdict. */
bool search_has_attached_rows(struct db *db, bool *exists, struct error *err);

#endif
