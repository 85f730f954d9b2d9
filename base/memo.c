#include "base/memo.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "base/mem.h"
#include "base/table.h"

struct memo_entry {
	struct table_item item;
	void *value;
	char key[];
};

struct memo {
	pthread_mutex_t lock;
	pthread_cond_t filled;
	struct table entries;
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
	for (size_t i = 0; i < memo->entries.len; i++) {
		struct memo_entry *entry = (struct memo_entry *)memo->entries.items[i];

		if (memo->release != NULL)
			memo->release(entry->value);
		free(entry);
	}
	table_free(&memo->entries);
	pthread_cond_destroy(&memo->filled);
	pthread_mutex_destroy(&memo->lock);
	free(memo);
}

static void
insert(struct memo *memo, struct span key)
{
	struct memo_entry *entry = xcalloc(1, sizeof(*entry) + key.len);

	memcpy(entry->key, key.ptr, key.len);
	table_add(&memo->entries, &entry->item, span_bytes(entry->key, key.len));
	memo->size++;
}

void *
memo_claim(struct memo *memo, struct span key)
{
	const struct memo_entry *entry;
	void *value = NULL;

	pthread_mutex_lock(&memo->lock);
	entry = table_find(&memo->entries, key);
	if (entry == NULL)
		insert(memo, key);
	else
		while ((value = entry->value) == NULL)
			pthread_cond_wait(&memo->filled, &memo->lock);
	pthread_mutex_unlock(&memo->lock);
	return value;
}

void
memo_fill(struct memo *memo, struct span key, void *value)
{
	struct memo_entry *entry;

	pthread_mutex_lock(&memo->lock);
	entry = must(table_find(&memo->entries, key));
	entry->value = value;
	pthread_cond_broadcast(&memo->filled);
	pthread_mutex_unlock(&memo->lock);
}

bool
memo_is_claimed(struct memo *memo, struct span key)
{
	bool known;

	pthread_mutex_lock(&memo->lock);
	known = table_find(&memo->entries, key) != NULL;
	pthread_mutex_unlock(&memo->lock);
	return known;
}

size_t
memo_size(const struct memo *memo)
{
	return memo->size;
}
