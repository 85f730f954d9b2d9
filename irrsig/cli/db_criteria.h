/* Tells a mistyped --source or --class from a selection that is really empty. */
#ifndef IRRSIG_CLI_DB_CRITERIA_H
#define IRRSIG_CLI_DB_CRITERIA_H

#include "sql/select.h"

/*
 * Fails if the database has no source at all, or not the given source.  It also fails if the
 * given class is neither a usual RPSL class nor in the database.
 */
bool db_criteria_check(struct db *db, const struct criteria *criteria, struct error *err);

#endif
