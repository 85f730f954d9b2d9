/*
 * Most of the time of a large load goes into the indexes of irrsig.objects, and building them
 * afterwards is several times as fast.  So the first sync of a database does without them.
 * Meanwhile other writers wait, and exports and the whois port refuse.
 */
#ifndef SQL_INDEXES_H
#define SQL_INDEXES_H

#include "sql/db.h"

/* Drops the indexes, if a dump of this size is worth that and no other session needs them. */
bool indexes_put_off(struct db *db, uint64_t dump_size, struct error *err);

/*
 * Builds the indexes if they are missing, as soon as the loads have ended that do without them.
 * Nobody can then drop them until this session ends or calls db_unlock_all().
 */
bool indexes_require(struct db *db, struct error *err);

/* Renews the planner's statistics of the objects, unless building the indexes is going to. */
bool indexes_analyze(struct db *db, struct error *err);

#endif
