#include "irrsig/filter/shards.h"

#include <stdlib.h>

#include "base/mem.h"

#define ID_BIT_COUNT (UINT32_C(1) << 20)

static struct span
id_at(const void *ids, size_t position)
{
	return span_bytes((const struct uuid *)ids + position, sizeof(struct uuid));
}

static uint32_t
bit_of(const struct uuid *id)
{
	uint32_t end;

	memcpy(&end, id->bytes + sizeof(id->bytes) - sizeof(end), sizeof(end));
	return end % ID_BIT_COUNT;
}

bool
id_set_has(const struct id_set *set, const struct uuid *id)
{
	const struct keyed_array array = { set->at, set->len, id_at };
	size_t position;

	if (set->len == 0 || (set->bits[bit_of(id) / 8] >> bit_of(id) % 8 & 1) == 0)
		return false;
	return hash_index_find(&set->index, &array, id_at(id, 0), &position);
}

void
id_set_add(struct id_set *set, const struct uuid *id)
{
	if (id_set_has(set, id))
		return;
	if (set->bits == NULL)
		set->bits = xcalloc(ID_BIT_COUNT / 8, 1);
	set->bits[bit_of(id) / 8] |= (uint8_t)(1U << bit_of(id) % 8);
	*PUSH(set) = *id;
	hash_index_add_last(&set->index, &(struct keyed_array){ set->at, set->len, id_at });
}

void
id_set_free(struct id_set *set)
{
	free(set->at);
	free(set->bits);
	hash_index_free(&set->index);
	*set = (struct id_set){ 0 };
}

static const void *
record_at(const struct shard *shard, size_t position)
{
	return shard->records + position * shard->type->size;
}

static void
free_shard(void *shared)
{
	struct shard *shard = shared;

	for (size_t i = 0; shard->type->shared != NULL && i < shard->len; i++)
		counted_release(shard->type->shared(record_at(shard, i)));
	free(shard->records);
	free(shard);
}

static size_t
place_of(uint32_t hash)
{
	return (hash * UINT32_C(0x9e3779b1) >> 16) % SHARD_COUNT;
}

/* Shards grow in small steps, because doubling would waste a large part of the daemon's memory. */
static void
append(struct shard **place, const struct record_type *type, const void *record)
{
	struct shard *shard = *place;

	if (shard == NULL) {
		shard = *place = xcalloc(1, sizeof(*shard));
		counted_init(&shard->counted, free_shard);
		shard->type = type;
	}
	if (shard->len == shard->cap) {
		shard->cap += shard->cap / 3 + 4;
		shard->records = xreallocarray(shard->records, shard->cap, type->size);
	}
	memcpy(shard->records + shard->len++ * type->size, record, type->size);
}

void
shards_add(struct shards *table, const struct record_type *type, uint32_t hash, const void *record)
{
	append(&table->at[place_of(hash)], type, record);
}

static bool
has_any(const struct shard *shard, const struct id_set *ids)
{
	for (size_t i = 0; ids->len > 0 && i < shard->len; i++)
		if (id_set_has(ids, record_at(shard, i)))
			return true;
	return false;
}

static void
keep_others(struct shard **place, const struct shard *old, const struct id_set *replaced)
{
	for (size_t i = 0; i < old->len; i++) {
		const void *record = record_at(old, i);

		if (id_set_has(replaced, record))
			continue;
		if (old->type->shared != NULL)
			counted_hold(old->type->shared(record));
		append(place, old->type, record);
	}
}

void
shards_finish(struct shards *table, const struct shards *old, const struct id_set *replaced)
{
	for (size_t i = 0; i < SHARD_COUNT; i++) {
		const struct shard *before = old != NULL ? old->at[i] : NULL;
		struct shard *shard;

		if (before != NULL && table->at[i] == NULL && !has_any(before, replaced)) {
			table->at[i] = counted_hold(before);
			continue;
		}
		if (before != NULL)
			keep_others(&table->at[i], before, replaced);
		shard = table->at[i];
		if (shard == NULL)
			continue;
		shard->cap = shard->len;
		shard->records = xreallocarray(shard->records, shard->cap, shard->type->size);
		if (shard->type->compare != NULL)
			qsort(shard->records, shard->len, shard->type->size, shard->type->compare);
	}
}

const void *
shards_find(const struct shards *table, uint32_t hash, const void *wanted, size_t *count)
{
	const struct shard *shard = table->at[place_of(hash)];
	size_t low = 0;

	*count = 0;
	if (shard == NULL)
		return NULL;
	for (size_t high = shard->len; low < high;) {
		const size_t middle = low + (high - low) / 2;

		if (shard->type->compare(record_at(shard, middle), wanted) < 0)
			low = middle + 1;
		else
			high = middle;
	}
	*count = shard->len - low;
	return record_at(shard, low);
}

void
shards_free(struct shards *table)
{
	for (size_t i = 0; i < SHARD_COUNT; i++)
		counted_release(table->at[i]);
}
