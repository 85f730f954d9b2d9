/* The query behind the web page's search. */
#ifndef SQL_SEARCH_H
#define SQL_SEARCH_H

#include "sql/select.h"

enum { SEARCH_JSON, SEARCH_TEXT };

/*
 * Gives the SEARCH_ columns of the objects that match the criteria or have the `origin`, which is a
 * decimal number or NULL.  Routes come last, and the copies of one object follow each other.  There
 * is at most one row more than MAX_SEARCH_RESULTS.  A text is cut one byte after
 * MAX_SEARCH_TEXT_SIZE, and may hold secrets.  `filters` is from filters_as_json_arguments().
 */
bool search_objects(struct db *db, const struct criteria *criteria, const char *origin,
    const char *filters, db_row_handler *handler, void *arg, struct error *err);

/* Whether there are rows in an attached table.  The search misses those that await a verdict. */
bool search_has_attached_rows(struct db *db, bool *exists, struct error *err);

#endif
