/*
 * Changes to a store, which no reader sees before they are committed.  The caller holds the lock
 * that keeps the store's writers apart, from the start of a batch until it is freed.
 */
#ifndef RPKI_FETCH_STORE_BATCH_H
#define RPKI_FETCH_STORE_BATCH_H

#include "rpki/fetch/store.h"

struct store_batch {
	struct store *store;
	char *scratch; /* NULL unless the batch replaces the whole store */
	char *folder;  /* that it writes to */
	int data;
	uint64_t start, written; /* offsets in the file "data" */
	uint64_t old_size;       /* of the store that it adds to */
	struct buf unwritten;
	struct store_rows rows;
	bool is_committed;
};

/*
 * If `scratch` is set, the batch replaces all entries of the store.  It is then the path of an
 * empty folder on the same file system, and the batch takes over both.  The caller frees the batch
 * even if this fails.
 */
bool store_batch_start(struct store_batch *batch, struct store *store, char *scratch,
    struct error *err);

/* Removes the entry if `content` is NULL. */
bool store_batch_put(struct store_batch *batch, const struct store_name *name,
    const struct span *content, time_t now, struct error *err);

/* Whether the batch has put this entry.  If so, it is read like one in a store. */
bool store_batch_read(struct store_batch *batch, const struct store_name *name,
    enum store_found *found, struct buf *out);

/* What the batch has written so far, counted like the size of a store. */
uint64_t store_batch_size(const struct store_batch *batch);

/*
 * A store is replaced in one step.  Otherwise the entries take effect in the order in which they
 * were first put, and a failure or a kill may leave out the last ones.
 */
bool store_batch_commit(struct store_batch *batch, struct error *err);
void store_batch_free(struct store_batch *batch);

/* Replaces the store by one with only these rows of store_list(), which frees the room of others.
 */
bool store_rewrite(struct store *store, char *scratch, struct store_row *rows, size_t count,
    struct error *err);

#endif
