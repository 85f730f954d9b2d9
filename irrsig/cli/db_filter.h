/* Tells a mistyped --source or --class from a selection that is really empty. */
#ifndef IRRSIG_CLI_DB_FILTER_H
#define IRRSIG_CLI_DB_FILTER_H

#include "sql/select.h"

/*
 * Fails if the database has no source at all, or not the filter's source.  It also fails if the
 * filter's class is neither a usual RPSL class nor in the database.
 */
bool db_filter_check(struct db *db, const struct filter *filter, struct error *err);

#endif
