#include "base/table.h"

#include <search.h>
#include <stdlib.h>

#include "base/mem.h"

#define FIRST_BUCKET_COUNT 64
#define GOLDEN UINT64_C(0x9e3779b97f4a7c15) /* 2^64 over the golden ratio */

static int
compare(const void *left, const void *right)
{
	const struct table_item *a = left, *b = right;

	if (a->hash != b->hash)
		return a->hash < b->hash ? -1 : 1;
	if (a->key.len != b->key.len)
		return a->key.len < b->key.len ? -1 : 1;
	return memcmp(a->key.ptr, b->key.ptr, a->key.len);
}

static uint32_t
hash_key(struct span key)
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

/* Each bucket is the root of a balanced tree. */
static void **
bucket_of(const struct table *table, const struct table_item *item)
{
	return &table->buckets[item->hash & (table->bucket_count - 1)];
}

void *
table_find(const struct table *table, struct span key)
{
	const struct table_item wanted = { .key = key, .hash = hash_key(key) };
	struct table_item *const *found;

	if (table->len == 0)
		return NULL;
	found = tfind(&wanted, bucket_of(table, &wanted), compare);
	return found != NULL ? *found : NULL;
}

static void
leave_item(void *item)
{
	(void)item;
}

static void
free_buckets(struct table *table)
{
	for (size_t i = 0; i < table->bucket_count; i++)
		tdestroy(table->buckets[i], leave_item);
	free(table->buckets);
}

static void
grow(struct table *table)
{
	free_buckets(table);
	table->bucket_count = table->len > 0 ? 8 * table->bucket_count : FIRST_BUCKET_COUNT;
	table->buckets = xcalloc(table->bucket_count, sizeof(*table->buckets));
	for (size_t i = 0; i < table->len; i++)
		must(tsearch(table->items[i], bucket_of(table, table->items[i]), compare));
}

void
table_add(struct table *table, struct table_item *item, struct span key)
{
	if (table->len >= 2 * table->bucket_count)
		grow(table);
	*item = (struct table_item){ key, hash_key(key), (uint32_t)table->len };
	table->items = array_extend(table->items, table->len, &table->cap, sizeof(void *));
	table->items[table->len++] = item;
	must(tsearch(item, bucket_of(table, item), compare));
}

void
table_remove(struct table *table, struct table_item *item)
{
	struct table_item *last = table->items[--table->len];

	tdelete(item, bucket_of(table, item), compare);
	table->items[item->position] = last;
	last->position = item->position;
}

void
table_free(struct table *table)
{
	free_buckets(table);
	free(table->items);
	*table = (struct table){ 0 };
}
