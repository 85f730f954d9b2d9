#include "base/hash_index.h"

#include <search.h>
#include <stdlib.h>

#include "base/mem.h"

#define FIRST_SLOT_COUNT 64
#define GOLDEN UINT64_C(0x9e3779b97f4a7c15) /* 2^64 divided by the golden ratio */

/* A key is in one of this many slots, starting at its hash, or else in the overflow tree. */
#define SLOTS_PER_KEY 16

/* It has its own copy of the key, because the caller's array may move. */
struct overflow_entry {
	struct span key;
	uint32_t slot;
	char key_bytes[];
};

static int
compare_entries(const void *left, const void *right)
{
	const struct overflow_entry *a = left, *b = right;

	if (a->key.len != b->key.len)
		return a->key.len < b->key.len ? -1 : 1;
	return a->key.len > 0 ? memcmp(a->key.ptr, b->key.ptr, a->key.len) : 0;
}

static uint32_t
hash_key(struct span key)
{
	uint64_t mixed = 0;

	for (; key.len > 0; key = span_skip(key, sizeof(mixed))) {
		uint64_t word = 0;

		/* A copy of constant size is much faster. */
		if (key.len >= sizeof(word))
			memcpy(&word, key.ptr, sizeof(word));
		else
			memcpy(&word, key.ptr, key.len);
		mixed = (mixed ^ word) * GOLDEN;
		mixed ^= mixed >> 32;
	}
	return (uint32_t)(mixed * GOLDEN >> 32);
}

/*
 * The bits of a slot under this mask hold a position plus one.  The other bits hold the same bits
 * of the key's hash, so that a search can skip most wrong elements without reading their keys.
 */
static uint32_t
mask_of(const struct hash_index *index)
{
	return (uint32_t)(index->slot_count - 1);
}

static uint32_t
make_slot(const struct hash_index *index, uint32_t hash, size_t position)
{
	return (hash & ~mask_of(index)) | (uint32_t)(position + 1);
}

static size_t
position_in(const struct hash_index *index, uint32_t slot)
{
	return (slot & mask_of(index)) - 1;
}

/* A free slot does not end the search, because a removal may have freed it. */
static uint32_t *
find_in_slots(const struct hash_index *index, const struct keyed_array *array, struct span key)
{
	const uint32_t hash = hash_key(key), mask = mask_of(index);

	for (size_t i = 0; i < SLOTS_PER_KEY; i++) {
		uint32_t *slot = &index->slots[(hash + i) & mask];

		if ((*slot & ~mask) != (hash & ~mask) || *slot == 0)
			continue;
		if (span_equal(array->key_at(array->at, position_in(index, *slot)), key))
			return slot;
	}
	return NULL;
}

static struct overflow_entry *
find_in_overflow(const struct hash_index *index, struct span key)
{
	const struct overflow_entry wanted = { .key = key };
	struct overflow_entry *const *found = tfind(&wanted, &index->overflow, compare_entries);

	return found != NULL ? *found : NULL;
}

static uint32_t *
find_slot(const struct hash_index *index, const struct keyed_array *array, struct span key)
{
	uint32_t *slot = find_in_slots(index, array, key);
	struct overflow_entry *entry;

	if (slot != NULL)
		return slot;
	entry = find_in_overflow(index, key);
	return entry != NULL ? &entry->slot : NULL;
}

bool
hash_index_find(const struct hash_index *index, const struct keyed_array *array, struct span key,
    size_t *position)
{
	const uint32_t *slot = array->len > 0 ? find_slot(index, array, key) : NULL;

	if (slot == NULL)
		return false;
	*position = position_in(index, *slot);
	return true;
}

/* Returns a free slot for a new key. */
static uint32_t *
take_slot(struct hash_index *index, struct span key, uint32_t hash)
{
	struct overflow_entry *entry;

	for (size_t i = 0; i < SLOTS_PER_KEY; i++) {
		uint32_t *slot = &index->slots[(hash + i) & mask_of(index)];

		if (*slot == 0)
			return slot;
	}
	entry = xcalloc(1, sizeof(*entry) + key.len);
	if (key.len > 0)
		memcpy(entry->key_bytes, key.ptr, key.len);
	entry->key = span_bytes(entry->key_bytes, key.len);
	must(tsearch(entry, &index->overflow, compare_entries));
	return &entry->slot;
}

static void
add(struct hash_index *index, const struct keyed_array *array, size_t position)
{
	const struct span key = array->key_at(array->at, position);
	const uint32_t hash = hash_key(key);

	*take_slot(index, key, hash) = make_slot(index, hash, position);
}

static void
rebuild_larger(struct hash_index *index, const struct keyed_array *array)
{
	const size_t slot_count = index->slot_count > 0 ? 2 * index->slot_count : FIRST_SLOT_COUNT;

	hash_index_free(index);
	index->slots = xcalloc(slot_count, sizeof(*index->slots));
	index->slot_count = slot_count;
	for (size_t position = 0; position < array->len; position++)
		add(index, array, position);
}

/* At least half of the slots stay free, so that few keys overflow. */
void
hash_index_add_last(struct hash_index *index, const struct keyed_array *array)
{
	if (array->len > index->slot_count / 2)
		rebuild_larger(index, array);
	else
		add(index, array, array->len - 1);
}

void
hash_index_remove(struct hash_index *index, const struct keyed_array *array, size_t position)
{
	const struct span key = array->key_at(array->at, position);
	const size_t last = array->len - 1;
	uint32_t *slot = find_in_slots(index, array, key);

	if (slot != NULL) {
		*slot = 0;
	} else {
		struct overflow_entry *entry = must(find_in_overflow(index, key));

		tdelete(entry, &index->overflow, compare_entries);
		free(entry);
	}
	if (position != last) {
		const struct span last_key = array->key_at(array->at, last);

		slot = must(find_slot(index, array, last_key));
		*slot = make_slot(index, hash_key(last_key), position);
	}
}

void
hash_index_free(struct hash_index *index)
{
	tdestroy(index->overflow, free);
	free(index->slots);
	*index = (struct hash_index){ 0 };
}
