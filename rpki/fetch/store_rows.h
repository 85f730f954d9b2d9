/* The format of the two files of a store. */
#ifndef RPKI_FETCH_STORE_ROWS_H
#define RPKI_FETCH_STORE_ROWS_H

#include "base/buf.h"
#include "base/hash.h"
#include "base/hash_index.h"
#include "base/limits.h"

#define STORE_KEY_SIZE 16
#define STORE_MAX_ENTRY_SIZE (2 * MAX_RPKI_FILE_SIZE)

/* An entry counts for so many bytes more than its content, because it also takes memory. */
#define STORE_ENTRY_COST 512

struct store_name {
	uint8_t kind;
	struct hash hash;
};

enum store_found { STORE_NONE, STORE_GOOD, STORE_DAMAGED };

/* The file "index" is an array of these, in the machine's byte order.  A key's last row counts. */
struct store_row {
	uint8_t key[STORE_KEY_SIZE]; /* the kind, and the start of the hash */
	uint64_t offset;             /* in the file "data", of the checksum and then the content */
	uint32_t size;               /* of both; 0 if the entry is removed */
	uint32_t crc;                /* of the fields above */
	int64_t used;                /* it changes in place */
};

/* The last row of each key.  All zeroes is an empty set. */
struct store_rows {
	struct store_row *at;
	size_t len, cap;
	struct hash_index index;
};

struct store_row store_row_new(const struct store_name *name, uint64_t offset, size_t size,
    time_t used);
uint32_t store_row_crc(const struct store_row *row);

/* 0 for a removed entry. */
uint64_t store_row_cost(const struct store_row *row);

/* The result is valid until the next store_rows_put().  It is NULL if no row has that key. */
struct store_row *store_rows_find(const struct store_rows *rows, const uint8_t *key);

/* Returns the row that it has replaced, or all zeroes. */
struct store_row store_rows_put(struct store_rows *rows, const struct store_row *row);
void store_rows_free(struct store_rows *rows);

/* It covers the names of the store and of the entry, so that no entry passes for another. */
struct hash store_checksum(const char *folder, const struct store_name *name, struct span content);

/* Reads and checks the content of a row from the file "data". */
enum store_found store_row_read(const struct store_row *row, int data, const char *folder,
    const struct store_name *name, struct buf *out);

#endif
