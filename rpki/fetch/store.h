/*
 * Many small entries in a folder of two files: "data" has their contents, and "index" says where
 * each one is.  Writers append to both files, or replace the whole folder.  So readers need no lock
 * against other processes, and any process may be killed.  Threads may share a store.  A read
 * sees what any process has appended before it.  If the whole folder is replaced, a read may still
 * find the old entry for a twentieth of a second.
 */
#ifndef RPKI_FETCH_STORE_H
#define RPKI_FETCH_STORE_H

#include "base/counted.h"
#include "base/error.h"
#include "rpki/fetch/store_rows.h"

struct store;

struct store_status {
	uint64_t cost;   /* of the entries */
	uint64_t size;   /* the same, with those that have been replaced or removed */
	uint64_t end;    /* of the last content that a row has named */
	bool is_damaged; /* a row is unreadable, so an entry may be lost */
};

/*
 * Takes the path over, and touches no file.  The store keeps at most two files open, for reading,
 * until counted_release() frees it.
 */
struct store *store_new(char *folder);
const char *store_folder(const struct store *store);

/* This sees every change at once, and so do the reads after it. */
struct store_status store_status(struct store *store);

/* What store_status() would give as the size, or a little more.  This reads no file's content. */
uint64_t store_size_on_disk(const char *folder);

/* Marks the entry as used at `now`, unless that is 0.  The mark is only in memory. */
enum store_found store_read(struct store *store, const struct store_name *name, time_t now,
    struct buf *out);

/* Gives a row whose size is 0 if there was no such entry at the last store_status(). */
struct store_row store_find(struct store *store, const uint8_t *key);

/* Whether a mark that is only in memory was made before this time.  It says so only once. */
bool store_take_marks_before(struct store *store, time_t when);

/* The caller of the following two must hold the lock that keeps the store's writers apart. */

/* Merges our marks with those in the index. */
void store_save_marks(struct store *store);

/* Returns a copy of the row of each entry, for the caller to free, or NULL if it cannot be read. */
struct store_row *store_list(struct store *store, size_t *count);

#endif
