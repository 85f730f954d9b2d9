#include "base/memo.h"

#include <pthread.h>
#include <search.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "base/mem.h"

#define FIRST_TREE_COUNT 64
#define GOLDEN UINT64_C(0x9e3779b97f4a7c15) /* 2^64 over the golden ratio */

struct slot {
	uint32_t scatter;
	struct span key;
	void *value;
	struct slot *next;
	char bytes[];
};

/* Strangers choose the keys, and can make them collide, so each bucket is a balanced tree. */
struct memo {
	pthread_mutex_t lock;
	pthread_cond_t filled;
	void **trees;
	size_t tree_count; /* a power of two */
	struct slot *slots;
	atomic_size_t size;
	void (*release)(void *value);
};

static int
compare(const void *left, const void *right)
{
	const struct slot *a = left, *b = right;

	if (a->scatter != b->scatter)
		return a->scatter < b->scatter ? -1 : 1;
	if (a->key.len != b->key.len)
		return a->key.len < b->key.len ? -1 : 1;
	return memcmp(a->key.ptr, b->key.ptr, a->key.len);
}

static uint32_t
scatter(struct span key)
{
	uint64_t mixed = 0;

	for (; key.len > 0; key = span_skip(key, sizeof(mixed))) {
		uint64_t word = 0;

		memcpy(&word, key.ptr, span_head(key, sizeof(word)).len);
		mixed = (mixed ^ word) * GOLDEN;
		mixed ^= mixed >> 32;
	}
	return (uint32_t)(mixed * GOLDEN >> 32);
}

static void **
tree_of(const struct memo *memo, const struct slot *slot)
{
	return &memo->trees[slot->scatter & (memo->tree_count - 1)];
}

static struct slot *
find(const struct memo *memo, struct span key)
{
	const struct slot wanted = { .scatter = scatter(key), .key = key };
	struct slot *const *found = tfind(&wanted, tree_of(memo, &wanted), compare);

	return found != NULL ? *found : NULL;
}

static void
keep(void *slot)
{
	(void)slot;
}

static void
fell_trees(struct memo *memo)
{
	for (size_t i = 0; i < memo->tree_count; i++)
		tdestroy(memo->trees[i], keep);
	free(memo->trees);
}

static void
plant_trees(struct memo *memo, size_t count)
{
	fell_trees(memo);
	memo->trees = xcalloc(count, sizeof(*memo->trees));
	memo->tree_count = count;
	for (const struct slot *slot = memo->slots; slot != NULL; slot = slot->next)
		must(tsearch(slot, tree_of(memo, slot), compare));
}

struct memo *
memo_new(void (*release)(void *value))
{
	struct memo *memo = xcalloc(1, sizeof(*memo));

	pthread_mutex_init(&memo->lock, NULL);
	pthread_cond_init(&memo->filled, NULL);
	memo->release = release;
	plant_trees(memo, FIRST_TREE_COUNT);
	return memo;
}

void
memo_free(struct memo *memo)
{
	if (memo == NULL)
		return;
	fell_trees(memo);
	while (memo->slots != NULL) {
		struct slot *slot = memo->slots;

		memo->slots = slot->next;
		if (memo->release != NULL)
			memo->release(slot->value);
		free(slot);
	}
	pthread_cond_destroy(&memo->filled);
	pthread_mutex_destroy(&memo->lock);
	free(memo);
}

static void
insert(struct memo *memo, struct span key)
{
	struct slot *slot = xcalloc(1, sizeof(*slot) + key.len);

	if (memo->size == 2 * memo->tree_count)
		plant_trees(memo, 16 * memo->tree_count);
	memcpy(slot->bytes, key.ptr, key.len);
	slot->key = span_bytes(slot->bytes, key.len);
	slot->scatter = scatter(key);
	slot->next = memo->slots;
	memo->slots = slot;
	must(tsearch(slot, tree_of(memo, slot), compare));
	memo->size++;
}

void *
memo_claim(struct memo *memo, struct span key)
{
	const struct slot *slot;
	void *value = NULL;

	pthread_mutex_lock(&memo->lock);
	slot = find(memo, key);
	if (slot == NULL)
		insert(memo, key);
	else
		while ((value = slot->value) == NULL)
			pthread_cond_wait(&memo->filled, &memo->lock);
	pthread_mutex_unlock(&memo->lock);
	return value;
}

void
memo_fill(struct memo *memo, struct span key, void *value)
{
	struct slot *slot;

	pthread_mutex_lock(&memo->lock);
	slot = must(find(memo, key));
	slot->value = value;
	pthread_cond_broadcast(&memo->filled);
	pthread_mutex_unlock(&memo->lock);
}

bool
memo_knows(struct memo *memo, struct span key)
{
	bool known;

	pthread_mutex_lock(&memo->lock);
	known = find(memo, key) != NULL;
	pthread_mutex_unlock(&memo->lock);
	return known;
}

void
memo_each(struct memo *memo, void (*visit)(struct span key, void *value, void *arg), void *arg)
{
	pthread_mutex_lock(&memo->lock);
	for (const struct slot *slot = memo->slots; slot != NULL; slot = slot->next)
		if (slot->value != NULL)
			visit(slot->key, slot->value, arg);
	pthread_mutex_unlock(&memo->lock);
}

size_t
memo_size(const struct memo *memo)
{
	return memo->size;
}
