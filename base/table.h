/*
 * A hash table from byte strings to the caller's structs.  It takes no lock.  Strangers may choose
 * the keys: even if all of them collide, a search takes only logarithmic time.
 */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include "base/hash_index.h"
#include "base/span.h"

/* The first member of each struct in a table.  The key's bytes must last as long as the struct. */
struct table_item {
	struct span key;
	size_t position; /* in `items` */
};

/* All zeroes is an empty table. */
struct table {
	struct table_item **items; /* in no particular order */
	size_t len, cap;
	struct hash_index index;
};

/* Returns the struct that has this key, or NULL. */
void *table_find(const struct table *table, struct span key);

/* The key must be new to the table. */
void table_add(struct table *table, struct table_item *item, struct span key);

/* The last of `items` takes the place of the removed one, so a loop that removes runs backward. */
void table_remove(struct table *table, struct table_item *item);

/* Frees the table's own memory, but not the structs in it. */
void table_free(struct table *table);

#endif
