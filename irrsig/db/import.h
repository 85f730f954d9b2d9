/* Replacing one source with a dump, in one transaction. */
#ifndef IRRSIG_DB_IMPORT_H
#define IRRSIG_DB_IMPORT_H

#include "irrsig/bulk.h"
#include "sql/db.h"

struct import_counts {
	uint64_t added, changed, unchanged, deleted, duplicates;
};

struct import;

/* Starts the transaction.  The arguments must outlive the result. */
struct import *import_start(struct db *db, const char *source, struct trust *trust,
    enum coverage coverage, struct error *err);
void import_free(struct import *import);

/* Whether nothing was known of the source, so that all its objects will be verified. */
bool import_is_first(const struct import *import);

/* A bulk plan's two halves, with the import as `arg`.  The second fills the notes and tally. */
void import_work(struct batch *batch, void *arg);
bool import_emit(struct batch *batch, void *arg, struct error *err);

/* Deletes what the dump lacks, and commits.  More than half of the source needs `force`. */
bool import_finish(struct import *import, bool force, struct import_counts *counts,
    struct error *err);

#endif
