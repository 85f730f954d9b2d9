/* Where the mirroring of each source stands. */
#ifndef SQL_MIRRORS_H
#define SQL_MIRRORS_H

#include "base/json.h"
#include "sql/db.h"

struct mirror_row {
	const char *source, *classes;
	json_t *state;

	/* The source's generation if its objects match the state and the classes, and else 0. */
	int32_t generation;

	/* It has never been loaded, and is one of the sources with which the database began. */
	bool is_first_sync;
};

/* Notes the sources that are about to be synced together. */
bool mirrors_register(struct db *db, const struct strings *sources, struct error *err);

/*
 * Waits until no other process syncs the source, and fills in the rest of the row.  The lock
 * lasts as long as the connection, or until db_unlock_all().
 */
bool mirrors_lock(struct db *db, struct mirror_row *row, struct error *err);

/* Stores the row, as part of the caller's transaction if there is one. */
bool mirrors_store(struct db *db, const struct mirror_row *row, struct error *err);

/* `error` is NULL after a sync that has succeeded. */
bool mirrors_record_result(struct db *db, const char *source, const char *error, struct error *err);

/* Adds serial, published_at, synced_at, failing_since and error to the object, if they are known.
 */
bool mirrors_describe(struct db *db, const char *source, json_t *status, struct error *err);

#endif
