/* The age of a path's evidence, in the form in which writers compare it. */
#ifndef IRRSIG_DB_EVIDENCE_H
#define IRRSIG_DB_EVIDENCE_H

#include "irrsig/core/verify.h"
#include "sql/db.h"
#include "sql/row.h"

/* Starts a run in the database, and gives the time of that by our own clock. */
bool evidence_start_run(struct db *db, const struct trust *trust, time_t *run_start,
    struct error *err);

/* Fills in the row's issuers, dates and result from the path.  The row then points into `stamps`.
 */
void evidence_describe(const struct path_node *path, time_t run_start, struct buf *stamps,
    struct path_row *row);

/* Whether the path leads to an anchor through these CAs, as evidence_describe() has listed them. */
bool evidence_has_issuers(const struct path_node *path, const char *issuers);

/*
 * A certificate that we cannot find may have been withdrawn, or may be newer than our mirror.  The
 * manifests of the CAs above it tell which, to us and to later writers.
 *
 * The first call appends the stamps of the nearest of these issuers that is still there.  The
 * second is for a certificate whose issuers were never known, and sets `stamps` to those of the CAs
 * that hold one of the claims.  It returns whether a registry on the way to them has an outage.
 */
void evidence_of_issuers(struct query *query, const char *issuers, struct buf *stamps);
bool evidence_of_holders(struct query *query, const struct claims *claims, const char *url,
    struct buf *stamps);

/* Appends the newest manifests that the database knows to `known`, in a form of our own. */
bool evidence_load_manifests(struct db *db, struct buf *known, struct error *err);

/* Whether the verdict rests on a manifest that is older than one of those. */
bool evidence_is_behind(struct span known, const struct verdict *verdict, struct buf *scratch);

#endif
