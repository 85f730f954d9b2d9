#include "irrsig/filter/snapshot.h"

#include <stdlib.h>

static int
compare_routes(const void *left, const void *right)
{
	const struct route *a = left, *b = right;
	int order;

	if (a->origin != b->origin)
		return a->origin < b->origin ? -1 : 1;
	if (a->family != b->family)
		return a->family - b->family;
	order = number_compare(&a->address, &b->address);
	return order != 0 ? order : a->length - b->length;
}

static int
compare_sets(const void *left, const void *right)
{
	const struct set_record *a = left, *b = right;

	return strcmp(a->name, b->name);
}

static const void *
set_of(const void *record)
{
	return ((const struct set_record *)record)->set;
}

static const struct record_type route_type = { sizeof(struct route), compare_routes, NULL };
static const struct record_type set_type = { sizeof(struct set_record), compare_sets, set_of };

/* Names that collide only make one shard longer. */
static uint32_t
hash_name(const char *name)
{
	uint32_t hash = 0;

	for (; *name != '\0'; name++)
		hash = hash * 31 + (uint8_t)*name;
	return hash;
}

static void
free_snapshot(void *shared)
{
	struct snapshot *snapshot = shared;

	for (size_t i = 0; i < snapshot->sources.len; i++)
		free(snapshot->sources.at[i].name);
	free(snapshot->sources.at);
	shards_free(&snapshot->routes);
	shards_free(&snapshot->sets);
	shards_free(&snapshot->lapsed_routes);
	free(snapshot->unprotected.at);
	free(snapshot);
}

struct snapshot *
snapshot_new(enum route_filter filter)
{
	struct snapshot *snapshot = xcalloc(1, sizeof(*snapshot));

	counted_init(&snapshot->counted, free_snapshot);
	snapshot->filter = filter;
	snapshot->taken_at = clock_monotonic();
	return snapshot;
}

void
routes_add(struct shards *routes, const struct route *route)
{
	shards_add(routes, &route_type, route->origin, route);
}

void
snapshot_add_set(struct snapshot *snapshot, const struct uuid *id, const struct set *set)
{
	for (size_t i = 0; i < set->names.len; i++) {
		const struct set_record record = { *id, set->names.at[i], counted_hold(set) };

		shards_add(&snapshot->sets, &set_type, hash_name(record.name), &record);
	}
}

const struct route *
routes_of(const struct shards *routes, uint32_t origin, size_t *count)
{
	const struct route wanted = { .origin = origin };
	size_t left;
	const struct route *first = shards_find(routes, origin, &wanted, &left);

	for (*count = 0; *count < left && first[*count].origin == origin;)
		++*count;
	return first;
}

const struct set_record *
snapshot_sets(const struct snapshot *snapshot, const char *name, size_t *count)
{
	const struct set_record wanted = { .name = name };
	size_t left;
	const struct set_record *first =
	    shards_find(&snapshot->sets, hash_name(name), &wanted, &left);

	for (*count = 0; *count < left && strcmp(first[*count].name, name) == 0;)
		++*count;
	return first;
}

size_t
snapshot_find_source(const struct snapshot *snapshot, struct span name)
{
	size_t i = 0;

	while (i < snapshot->sources.len && !span_is(name, snapshot->sources.at[i].name))
		i++;
	return i;
}

size_t
snapshot_count_routes(const struct snapshot *snapshot)
{
	size_t count = 0;

	for (size_t i = 0; i < SHARD_COUNT; i++)
		count += snapshot->routes.at[i] != NULL ? snapshot->routes.at[i]->len : 0;
	return count;
}
