/*
 * The latest counts of the stored verdicts.  A background task renews them, so that /metrics never
 * waits for the database.  Threads may share them.
 */
#ifndef IRRSIG_DAEMON_STORED_COUNTS_H
#define IRRSIG_DAEMON_STORED_COUNTS_H

#include "sql/summary.h"

struct stored_counts;

struct stored_counts *stored_counts_new(void);
void stored_counts_free(struct stored_counts *counts);

/* Counts again.  After a failure the old counts stay, with their time. */
bool stored_counts_renew(struct stored_counts *counts, struct db *db, struct error *err);

/*
 * Counts again for a request, unless another request has just done so.  A slow count is given up,
 * and is left to the background task.  This fails only if the connection is lost.
 */
bool stored_counts_freshen(struct stored_counts *counts, struct db *db, struct error *err);

/*
 * Returns a copy of the last result of summary_of_sources(), and gives its time.  Before the first
 * count, these are NULL and 0.
 */
json_t *stored_counts_get(struct stored_counts *counts, time_t *counted_at);

struct proof_counts stored_counts_proofs(struct stored_counts *counts);

/* Returns an object with "counted_at", which is null before the first count, "sources" and
 * "alerts". */
json_t *stored_counts_describe(struct stored_counts *counts);

#endif
