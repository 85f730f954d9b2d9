/* Annotating the rows of IRRd's table where they stand. */
#ifndef SQL_ATTACH_H
#define SQL_ATTACH_H

#include "sql/db.h"

/* Queues the table's rows.  A reverify run must follow. */
bool attach_table(struct db *db, const char *table, struct error *err);

/* Forgets the table and the verdicts on its rows.  It fails if no table is attached. */
bool attach_undo(struct db *db, struct error *err);

/* Queues the rows that have changed, if a table is attached.  The caller holds the writers' lock.
 */
bool attach_follow(struct db *db, struct error *err);

#endif
