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
	const int order = strcmp(a->name, b->name);

	if (order != 0)
		return order;
	if (a->set->kind != b->set->kind)
		return (int)a->set->kind - (int)b->set->kind;
	return a->set->source - b->set->source;
}

static const void *
set_of(const void *record)
{
	return ((const struct set_record *)record)->set;
}

static const struct record_type route_type = { sizeof(struct route), compare_routes, NULL };
static const struct record_type set_type = { sizeof(struct set_record), compare_sets, set_of };
static const struct record_type dropped_type = { sizeof(struct dropped_route), NULL, NULL };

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

	for (size_t i = 0; i < snapshot->sources.len; i++) {
		free(snapshot->sources.at[i].name);
		free(snapshot->sources.at[i].classes);
	}
	free(snapshot->sources.at);
	for (size_t i = 0; i < DOUBT_COUNT; i++)
		shards_free(&snapshot->routes[i]);
	shards_free(&snapshot->sets);
	shards_free(&snapshot->dropped);
	counted_release(snapshot->prefixes);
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
snapshot_add_dropped(struct snapshot *snapshot, const struct uuid *id, enum rule rule)
{
	const struct dropped_route record = { *id, (uint8_t)rule };
	uint32_t hash;

	memcpy(&hash, id->bytes + sizeof(id->bytes) - sizeof(hash), sizeof(hash));
	shards_add(&snapshot->dropped, &dropped_type, hash, &record);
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

bool
snapshot_keeps(const struct snapshot *snapshot, const struct route *route)
{
	size_t left;
	const struct route *next =
	    shards_find(&snapshot->routes[DOUBT_NONE], route->origin, route, &left);

	for (; left > 0 && compare_routes(next, route) == 0; next++, left--)
		if (uuid_equal(&next->id, &route->id))
			return true;
	return false;
}

const struct set_record *
snapshot_sets(const struct snapshot *snapshot, const char *name, enum set_kind kind,
    uint16_t source, size_t *count)
{
	const struct set set = { .kind = kind, .source = source };
	const struct set_record wanted = { .name = name, .set = &set };
	size_t left;
	const struct set_record *first =
	    shards_find(&snapshot->sets, hash_name(name), &wanted, &left);

	for (*count = 0; *count < left && compare_sets(&first[*count], &wanted) == 0;)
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

const struct snapshot_source *
snapshot_listed_source(const struct snapshot *snapshot, const char *name)
{
	const size_t position = snapshot_find_source(snapshot, span_of(name));

	if (position == snapshot->sources.len || !snapshot->sources.at[position].is_listed)
		return NULL;
	return &snapshot->sources.at[position];
}

size_t
snapshot_count_routes(const struct snapshot *snapshot)
{
	const struct shards *routes = &snapshot->routes[DOUBT_NONE];
	size_t count = 0;

	for (size_t i = 0; i < SHARD_COUNT; i++)
		count += routes->at[i] != NULL ? routes->at[i]->len : 0;
	return count;
}

void
snapshot_count_dropped(const struct snapshot *snapshot, uint64_t counts[RULE_COUNT])
{
	for (size_t i = 0; i < SHARD_COUNT; i++) {
		const struct shard *shard = snapshot->dropped.at[i];

		for (size_t k = 0; shard != NULL && k < shard->len; k++)
			counts[((const struct dropped_route *)shard->records)[k].rule]++;
	}
}
