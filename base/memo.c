#include "base/memo.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"

struct slot {
	struct table_item item;
	void *value;
	char key[];
};

struct memo {
	pthread_mutex_t lock;
	pthread_cond_t filled;
	struct table slots;
	atomic_size_t size;
	void (*release)(void *value);
};

struct memo *
memo_new(void (*release)(void *value))
{
	struct memo *memo = xcalloc(1, sizeof(*memo));

	pthread_mutex_init(&memo->lock, NULL);
	pthread_cond_init(&memo->filled, NULL);
	memo->release = release;
	return memo;
}

void
memo_free(struct memo *memo)
{
	if (memo == NULL)
		return;
	for (size_t i = 0; i < memo->slots.len; i++) {
		struct slot *slot = (struct slot *)memo->slots.items[i];

		if (memo->release != NULL)
			memo->release(slot->value);
		free(slot);
	}
	table_free(&memo->slots);
	pthread_cond_destroy(&memo->filled);
	pthread_mutex_destroy(&memo->lock);
	free(memo);
}

static void
insert(struct memo *memo, struct span key)
{
	struct slot *slot = xcalloc(1, sizeof(*slot) + key.len);

	memcpy(slot->key, key.ptr, key.len);
	table_add(&memo->slots, &slot->item, span_bytes(slot->key, key.len));
	memo->size++;
}

void *
memo_claim(struct memo *memo, struct span key)
{
	const struct slot *slot;
	void *value = NULL;

	pthread_mutex_lock(&memo->lock);
	slot = table_find(&memo->slots, key);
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
	slot = must(table_find(&memo->slots, key));
	slot->value = value;
	pthread_cond_broadcast(&memo->filled);
	pthread_mutex_unlock(&memo->lock);
}

bool
memo_knows(struct memo *memo, struct span key)
{
	bool known;

	pthread_mutex_lock(&memo->lock);
	known = table_find(&memo->slots, key) != NULL;
	pthread_mutex_unlock(&memo->lock);
	return known;
}

void
memo_each(struct memo *memo, void (*visit)(struct span key, void *value, void *arg), void *arg)
{
	pthread_mutex_lock(&memo->lock);
	for (size_t i = 0; i < memo->slots.len; i++) {
		const struct slot *slot = (struct slot *)memo->slots.items[i];

		if (slot->value != NULL)
			visit(slot->item.key, slot->value, arg);
	}
	pthread_mutex_unlock(&memo->lock);
}

size_t
memo_size(const struct memo *memo)
{
	return memo->size;
}
