/* Figures about the database as a whole, for monitoring.  They also work on a standby. */
#ifndef SQL_SUMMARY_H
#define SQL_SUMMARY_H

#include "base/json.h"
#include "sql/db.h"

/*
 * Returns an array with an object for each source: its "name", a count under the name of each
 * status that occurs, the count of "alerts", and "imported_at", which is null for a source in
 * IRRd's table.  This reads every verdict.  Returns NULL after a failure.
 */
json_t *summary_of_sources(struct db *db, struct error *err);

/* Returns an array of one object, with schema, attached, reverified_at and queued. */
json_t *summary_of_database(struct db *db, struct error *err);

/*
 * Returns an array with the "source", "class", "key" and "alert" of up to MAX_LISTED_ALERTS
 * objects that have an alert, from `offset` on.  Returns NULL after a failure.
 */
json_t *summary_of_alerts(struct db *db, uint64_t offset, struct error *err);

struct proof_counts {
	uint64_t live;

	/* Those that have less than a third of `grace` left, and do not expire before its end. */
	uint64_t near_end_of_grace;
};

bool summary_of_proofs(struct db *db, struct proof_counts *counts, struct error *err);

/* Fails if the session cannot write, as on a standby. */
bool summary_check_writable(struct db *db, struct error *err);

#endif
