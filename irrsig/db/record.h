/* Turning verdicts and paths into rows. */
#ifndef IRRSIG_DB_RECORD_H
#define IRRSIG_DB_RECORD_H

#include "irrsig/core/verify.h"
#include "sql/row.h"

/* A hash of all in a path that a verdict depends on.  While it stays the same, so do the verdicts.
 */
struct uuid record_path_id(struct span url, const struct path_node *path, enum coverage coverage);

/* path_record_make() and path_record_check(), for a path whose id has this coverage in it. */
void record_of_path(struct query *query, const struct path_node *path, const struct claims *claims,
    enum coverage coverage, struct buf *out);
bool record_of_path_holds(struct query *query, const char *url, enum coverage coverage,
    struct span record, time_t *evidence_until, struct buf *stamps);

/* A hash of source, class and key.  An object without a readable key is named by its text. */
struct uuid record_name(struct span source, const struct object *object);

/* A hash of a signature and of the bytes that it is made over. */
struct uuid record_seal(struct span canonical, const struct signature *signature,
    struct buf *scratch);

/* Gathers the paths that rows refer to, each once.  Threads may share one. */
struct recorder;

/* `run_start` comes from evidence_start_run(), and matters only if the paths are stored. */
struct recorder *recorder_new(enum coverage coverage, time_t run_start);
void recorder_free(struct recorder *recorder);

/*
 * Call this after verify().  It gathers the evidence for each certificate that leads to no anchor,
 * and returns whether the verdict is complete.  See query_end_try().
 */
bool recorder_end_try(struct recorder *recorder, struct verdict *verdict, time_t now);

/*
 * Fills in what the verdict says.  The caller has set the rest: id, name, digest, place, source,
 * checked_at and text.  The row points into the verdict and into `scratch`.
 */
void recorder_fill(struct recorder *recorder, const struct verdict *verdict, struct object_row *row,
    struct buf *scratch);

/* The paths so far, as COPY rows.  No other thread may use the recorder meanwhile. */
struct span recorder_paths(struct recorder *recorder);

#endif
