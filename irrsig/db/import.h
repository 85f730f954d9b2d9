/* Replacing one source with a dump, in one transaction. */
#ifndef IRRSIG_DB_IMPORT_H
#define IRRSIG_DB_IMPORT_H

#include "irrsig/core/bulk.h"
#include "irrsig/db/intake.h"

struct import_counts {
	uint64_t added, changed, unchanged, deleted, duplicates;
	uint64_t held_back[STATUS_COUNT]; /* as in struct replacement */
	bool has_incomplete;              /* verdicts, which wait for servers */
};

struct import;

/* Starts the transaction.  `force` turns the checks for an incomplete dump off. */
struct import *import_start(const struct intake_options *options, bool force, struct error *err);
void import_free(struct import *import);

/* Whether the database has no objects of this source, so that all objects will be verified. */
bool import_is_first(const struct import *import);

/* Makes all verdicts complete, however long that takes.  Otherwise some may be left to the queue.
 */
void import_wait_for_servers(struct import *import);

/* What the source's generation will be after the commit. */
int32_t import_generation(const struct import *import);

/*
 * The two callbacks of a bulk plan, with the import as `arg`.  import_emit() fills in the batch's
 * notes and tally.
 */
void import_work(struct batch *batch, void *arg);
bool import_emit(struct batch *batch, void *arg, struct error *err);

/* Call this after each file.  It fails if the file had no well-formed object, and no header. */
bool import_end_file(const char *name, const struct reader *reader, void *arg, struct error *err);

/* Deletes the objects that are not in the dump, unless they are too many.  The caller commits. */
bool import_finish(struct import *import, struct import_counts *counts, struct error *err);

#endif
