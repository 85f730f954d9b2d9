/*
 * A hash index that finds the elements of the caller's array by their keys.  It needs 8 to 16 bytes
 * for each element, since it holds only positions.  Most callers want base/table.h instead.
 *
 * Strangers may choose the keys: even if all of them collide, a search takes only logarithmic time.
 * The index takes no lock.  Several threads may search it while no thread changes it.
 */
#ifndef BASE_HASH_INDEX_H
#define BASE_HASH_INDEX_H

#include "base/span.h"

/* The caller's array.  It may move in memory between calls.  No two keys in it may be equal. */
struct keyed_array {
	const void *at;
	size_t len; /* less than 2^31 */
	struct span (*key_at)(const void *at, size_t position);
};

/* All zeroes is the index of an empty array. */
struct hash_index {
	uint32_t *slots;   /* 0 means a free slot */
	size_t slot_count; /* a power of two */
	void *overflow;    /* a balanced tree of the keys that found no free slot */
};

/* Returns false if no element has this key. */
bool hash_index_find(const struct hash_index *index, const struct keyed_array *array,
    struct span key, size_t *position);

/* Adds the element that the caller has just appended to the array. */
void hash_index_add_last(struct hash_index *index, const struct keyed_array *array);

/* Removes an element.  The caller must then move the array's last element to that position. */
void hash_index_remove(struct hash_index *index, const struct keyed_array *array, size_t position);

void hash_index_free(struct hash_index *index);

#endif
