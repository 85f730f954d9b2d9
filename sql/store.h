/* Storing a whole source at once, or some changes to it.  The caller commits. */
#ifndef SQL_STORE_H
#define SQL_STORE_H

#include "sql/db.h"
#include "sql/row.h"

/*
 * Replacing a source is one transaction: start, rows through db_copy_rows(), db_copy_end(), and
 * finish.  It follows incoming_start_run().
 */
struct replacement {
	struct db *db;
	const char *source;
	int32_t generation;
	bool is_first; /* nothing was known of it, so the rows go straight to their table */

	size_t last_files; /* how many files the last dump had, or 0 */

	/* The caller sets these before store_finish(). */
	size_t files, objects;
	bool excuses_stripping; /* the registry has removed all signatures, and not a stranger */

	/* The objects that were stored as indeterminate for outdated evidence, by their own status.
	 */
	uint64_t held_back[STATUS_COUNT];
};

/* Starts a transaction, in which the source's row stays locked, and gives its next generation. */
bool store_lock_source(struct db *db, const char *source, int32_t *generation, struct error *err);

/* Waits for any other import of the source.  `stored` gets each object's id, digest, status,
 * class and generation. */
bool store_start(struct replacement *replacement, db_row_handler *stored, void *arg,
    struct error *err);

/* After db_copy_end(), takes back the rows with these ids, which are an array, and adds others. */
bool store_replace_rows(const struct replacement *replacement, const char *ids, struct span rows,
    struct error *err);

/* `paths` is COPY rows, and `gone` an array of ids or empty. */
bool store_finish(struct replacement *replacement, struct span paths, const char *gone,
    struct error *err);

/* Records how many objects the source has, and how many files its dump had. */
bool store_set_size(struct db *db, const char *source, size_t objects, size_t files,
    struct error *err);

/* Sets the counts of the source's valid, invalid and indeterminate objects. */
bool store_count_signed(struct db *db, const char *source, uint64_t counts[STATUS_COUNT],
    struct error *err);

/* Changes to objects that are all different. */
struct change_round {
	struct buf rows;        /* for COPY */
	struct buf deleted_ids; /* an array, or empty */
	bool excuses_stripping; /* as in struct replacement */
};

/* Starts the transaction.  It fails unless the source is at `generation`, and adds one to that. */
bool store_start_changes(struct db *db, const char *source, int32_t generation, struct span paths,
    struct error *err);

/* `missed` gets each of `deleted_ids` that no object has. */
bool store_round(struct db *db, struct change_round *round, db_row_handler *missed, void *arg,
    struct error *err);

#endif
