#include "rpki/validate/memory.h"

#include <stdlib.h>

#include "base/condition.h"
#include "base/limits.h"
#include "rpki/validate/memory_entry.h"

/* What the table and the allocator add to each entry. */
#define ENTRY_OVERHEAD 128

static const size_t pool_sizes[POOL_COUNT] = {
	[POOL_SEARCHES] = MAX_SEARCHING_THREADS,
	[POOL_RENEWALS] = MAX_RENEWING_THREADS,
	[POOL_PROVEN_PATHS] = MAX_PROVEN_PATH_THREADS,
	[POOL_KNOWN_SERVERS] = MAX_NEW_PATH_THREADS,
	[POOL_OTHER_SERVERS] = MAX_NEW_PATH_THREADS,
};

struct memory *
memory_new(struct fetcher *fetcher, struct clock clock, struct lifetimes lifetimes, size_t max_size,
    void *context)
{
	struct memory *memory = xcalloc(1, sizeof(*memory));

	memory->fetcher = fetcher;
	memory->clock = clock;
	memory->lifetimes = lifetimes;
	memory->max_size = max_size;
	memory->context = context;
	for (enum load_pool pool = 0; pool < POOL_COUNT; pool++)
		memory->pools[pool] = workers_new(pool_sizes[pool], MAX_THREADS_PER_SERVER);
	memory->core_count = count_cores();
	memory->known_servers = memo_new(NULL);
	pthread_mutex_init(&memory->lock, NULL);
	condition_init(&memory->load_ended);
	return memory;
}

/* Takes over the caller's hold on the value, which may be NULL. */
static void
set_value(struct memory *memory, struct memory_entry *entry, const struct value *value)
{
	const struct value *old = entry->value;

	entry->value = value;
	memory->size += value != NULL ? value->size : 0;
	if (old == NULL)
		return;
	memory->size -= old->size;
	if (old != value) {
		old->freshness->is_withdrawn = true;
		if (value != NULL)
			value->freshness->needed_at = old->freshness->needed_at;
	}
	counted_release(old);
}

static size_t
size_of_entry(const struct memory_entry *entry)
{
	return sizeof(*entry) + entry->item.key.len + ENTRY_OVERHEAD;
}

static void
free_entry(struct memory *memory, struct memory_entry *entry)
{
	set_value(memory, entry, NULL);
	counted_release(entry->subject);
	memory->size -= size_of_entry(entry);
	free(entry);
}

void
memory_free(struct memory *memory)
{
	if (memory == NULL)
		return;
	if (memory->fetcher->network != NULL)
		memory->fetcher->network->cancel(memory->fetcher);
	for (enum load_pool pool = 0; pool < POOL_COUNT; pool++)
		workers_free(memory->pools[pool]);
	memo_free(memory->known_servers);
	table_free(&memory->queued_jobs);
	for (size_t i = 0; i < memory->entries.len; i++)
		free_entry(memory, (struct memory_entry *)memory->entries.items[i]);
	table_free(&memory->entries);
	pthread_cond_destroy(&memory->load_ended);
	pthread_mutex_destroy(&memory->lock);
	free(memory);
}

struct last_use {
	uint64_t when;
	struct memory_entry *entry;
};

static int
compare_last_use(const void *left, const void *right)
{
	const struct last_use *a = left, *b = right;

	return (a->when > b->when) - (a->when < b->when);
}

/*
 * This frees an eighth more than it must, because otherwise each load would have to sort all
 * entries.
 */
static void
drop_least_recently_used(struct memory *memory)
{
	ARRAY(struct last_use) idle = { 0 };

	if (memory->size <= memory->max_size)
		return;
	for (size_t i = 0; i < memory->entries.len; i++) {
		struct memory_entry *entry = (struct memory_entry *)memory->entries.items[i];

		if (entry->users == 0)
			*PUSH(&idle) = (struct last_use){
				entry->value != NULL ? entry->value->freshness->last_use : 0, entry
			};
	}
	if (idle.len > 1)
		qsort(idle.at, idle.len, sizeof(*idle.at), compare_last_use);
	for (size_t i = 0; i < idle.len && memory->size > memory->max_size / 8 * 7; i++) {
		table_remove(&memory->entries, &idle.at[i].entry->item);
		free_entry(memory, idle.at[i].entry);
	}
	free(idle.at);
}

struct memory_entry *
memory_entry_for(struct memory *memory, struct span key)
{
	struct memory_entry *entry = table_find(&memory->entries, key);

	if (entry != NULL)
		return entry;
	entry = xcalloc(1, sizeof(*entry) + key.len);
	memcpy(entry->key, key.ptr, key.len);
	table_add(&memory->entries, &entry->item, span_bytes(entry->key, key.len));
	memory->size += size_of_entry(entry);
	return entry;
}

/*
 * All threads use an anchor's values, and each write would make their processors contend.  So this
 * writes only a number that has changed.
 */
void
memory_mark_used(const struct memory *memory, struct freshness *freshness)
{
	const uint64_t number = memory->load_count;

	if (freshness->last_use != number)
		atomic_store_explicit(&freshness->last_use, number, memory_order_relaxed);
}

void
memory_mark_needed(const struct memory *memory, struct freshness *freshness, time_t now)
{
	memory_mark_used(memory, freshness);
	if (freshness->needed_at != now)
		atomic_store_explicit(&freshness->needed_at, now, memory_order_relaxed);
}

bool
memory_is_current(const struct memory *memory, const struct freshness *freshness, time_t now)
{
	const time_t margin = freshness->needed_at != 0 ? memory->lifetimes.margin : 0;

	return !freshness->is_withdrawn && now >= freshness->starts_at &&
	    now < freshness->ends_at + margin;
}

void
memory_load(struct memory *memory, struct memory_entry *entry, const struct load_request *request,
    enum fetch_mode mode)
{
	struct fetch_report report = { .provenance = FROM_MIRROR };
	const uint64_t loads_before = memory->load_count;
	const struct value *value, *old_subject;

	entry->is_loading = true;
	if (entry->first_wanted_at == 0)
		entry->first_wanted_at = clock_monotonic();
	pthread_mutex_unlock(&memory->lock);
	value = request->loader->load(memory->context, request, mode, entry->value, &report);
	pthread_mutex_lock(&memory->lock);
	freshness_start(value->freshness, &memory->lifetimes, &report, clock_now(memory->clock));
	old_subject = entry->subject;
	entry->subject = counted_hold(request->subject);
	counted_release(old_subject);
	entry->loader = request->loader;
	entry->provenance = report.provenance;
	entry->load_number = ++memory->load_count;
	entry->is_loading = false;
	entry->first_wanted_at = 0;
	value->freshness->loads_before = loads_before;
	if (value != entry->value) {
		memory_mark_used(memory, value->freshness);
		value->freshness->first_load = entry->load_number;
	}
	set_value(memory, entry, value);
	pthread_cond_broadcast(&memory->load_ended);
	drop_least_recently_used(memory);
}

const struct value *
memory_peek(struct memory *memory, struct span key)
{
	const struct memory_entry *entry;
	const struct value *value;

	pthread_mutex_lock(&memory->lock);
	entry = table_find(&memory->entries, key);
	value = entry != NULL ? counted_hold(entry->value) : NULL;
	pthread_mutex_unlock(&memory->lock);
	if (value != NULL)
		memory_mark_used(memory, value->freshness);
	return value;
}

void
memory_put(struct memory *memory, struct span key, const struct value *value)
{
	memory_mark_used(memory, value->freshness);
	pthread_mutex_lock(&memory->lock);
	set_value(memory, memory_entry_for(memory, key), counted_hold(value));
	drop_least_recently_used(memory);
	pthread_mutex_unlock(&memory->lock);
}

void
memory_doubt(struct memory *memory)
{
	memory->last_doubted_load = memory->load_count;
}

bool
memory_reload_after(struct freshness *freshness, const struct freshness *other)
{
	if (freshness->loads_before >= other->first_load)
		return false;
	freshness->must_follow_load = other->first_load;
	return true;
}

size_t
memory_size(struct memory *memory)
{
	size_t size;

	pthread_mutex_lock(&memory->lock);
	size = memory->size;
	pthread_mutex_unlock(&memory->lock);
	return size;
}
