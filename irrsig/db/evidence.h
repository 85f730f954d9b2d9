/* The age of a path's evidence, in the form in which writers compare it. */
#ifndef IRRSIG_DB_EVIDENCE_H
#define IRRSIG_DB_EVIDENCE_H

#include "irrsig/verify.h"
#include "sql/db.h"
#include "sql/row.h"

/* Starts a run in the database, and gives the time of that by our own clock. */
bool evidence_start_run(struct db *db, const struct trust *trust, time_t *run_start,
    struct error *err);

/* Fills in the row's issuers, dates and result from the path.  The row then points into `stamps`.
 */
void evidence_describe(const struct path_node *path, time_t run_start, struct buf *stamps,
    struct path_row *row);

/* Appends the newest manifests that the database knows to `known`, in a form of our own. */
bool evidence_load_manifests(struct db *db, struct buf *known, struct error *err);

/* Whether the verdict rests on a manifest that is older than one of those. */
bool evidence_is_behind(struct span known, const struct verdict *verdict, struct buf *scratch);

#endif
