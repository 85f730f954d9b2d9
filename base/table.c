#include "base/table.h"

#include <stdlib.h>

#include "base/mem.h"

static struct span
key_at(const void *at, size_t position)
{
	struct table_item *const *items = at;

	return items[position]->key;
}

static struct keyed_array
array_of(const struct table *table)
{
	return (struct keyed_array){ table->items, table->len, key_at };
}

void *
table_find(const struct table *table, struct span key)
{
	const struct keyed_array array = array_of(table);
	size_t position;

	if (!hash_index_find(&table->index, &array, key, &position))
		return NULL;
	return table->items[position];
}

void
table_add(struct table *table, struct table_item *item, struct span key)
{
	struct keyed_array array;

	*item = (struct table_item){ key, table->len };
	table->items = array_extend(table->items, table->len, &table->cap, sizeof(void *));
	table->items[table->len++] = item;
	array = array_of(table);
	hash_index_add_last(&table->index, &array);
}

void
table_remove(struct table *table, struct table_item *item)
{
	const struct keyed_array array = array_of(table);
	struct table_item *last = table->items[--table->len];

	hash_index_remove(&table->index, &array, item->position);
	table->items[item->position] = last;
	last->position = item->position;
}

void
table_free(struct table *table)
{
	hash_index_free(&table->index);
	free(table->items);
	*table = (struct table){ 0 };
}
