/*
 * A table of small records that never changes.  It is cut into sorted shards, and a changed table
 * shares the untouched shards with the old one.  So readers need no lock, and a change copies
 * little.
 */
#ifndef IRRSIG_FILTER_SHARDS_H
#define IRRSIG_FILTER_SHARDS_H

#include "base/counted.h"
#include "base/hash_index.h"
#include "sql/row.h"

#define SHARD_COUNT 4096

/* Each record starts with the struct uuid of the object that it comes from. */
struct record_type {
	size_t size;
	int (*compare)(const void *a, const void *b); /* NULL if nothing is looked up */

	/* Gives the struct counted to which the record holds a reference.  It may be NULL. */
	const void *(*shared)(const void *record);
};

struct shard {
	struct counted counted;
	const struct record_type *type;
	char *records;
	size_t len, cap;
};

/* All zeroes is an empty table. */
struct shards {
	struct shard *at[SHARD_COUNT]; /* NULL for an empty one */
};

/* A set of objects' ids.  All zeroes is an empty one. */
struct id_set {
	struct uuid *at;
	size_t len, cap;
	struct hash_index index;
	uint8_t *bits; /* a quick test that most other ids fail */
};

bool id_set_has(const struct id_set *set, const struct uuid *id);
void id_set_add(struct id_set *set, const struct uuid *id);
void id_set_free(struct id_set *set);

/* Appends a record to a table that is being built, and takes over the record's reference. */
void shards_add(struct shards *table, const struct record_type *type, uint32_t hash,
    const void *record);

/* Ends the building: adds the records of `old` whose ids are not in `replaced`, and sorts. */
void shards_finish(struct shards *table, const struct shards *old, const struct id_set *replaced);

/* Gives the records with this hash, from the first one that is not below `wanted`. */
const void *shards_find(const struct shards *table, uint32_t hash, const void *wanted,
    size_t *count);

void shards_free(struct shards *table);

#endif
