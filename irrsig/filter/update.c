#include "irrsig/filter/update.h"

#include <inttypes.h>
#include <stdlib.h>

#include "canon/schema.h"
#include "irrsig/filter/restore.h"

static void
free_set(void *shared)
{
	struct set *set = shared;

	strings_free(&set->names);
	strings_free(&set->maintainers);
	free(set->as_numbers.at);
	free(set->others);
	free(set);
}

/* Reads a list of names, sorts it, and removes duplicates. */
static void
read_names(struct span text, const char *attribute, struct strings *names)
{
	struct strings items = { 0 };

	set_list_items(text, attribute, &items);
	for (size_t i = 0; i < items.len; i++) {
		struct buf name = { 0 };

		set_name_print(span_of(items.at[i]), &name);
		free(items.at[i]);
		items.at[i] = buf_take(&name);
	}
	strings_sort(&items);
	RESERVE(names, items.len);
	for (size_t i = 0; i < items.len; i++)
		if (i == 0 || strcmp(items.at[i], items.at[i - 1]) != 0)
			strings_add(names, span_of(items.at[i]));
	strings_free(&items);
}

static struct set *
set_new(enum set_kind kind, uint16_t source)
{
	struct set *set = xcalloc(1, sizeof(*set));

	counted_init(&set->counted, free_set);
	set->kind = kind;
	set->source = source;
	return set;
}

static void
read_members(struct set *set, struct span text)
{
	struct strings items = { 0 };
	struct buf others = { 0 };
	struct set_member member;

	set_list_items(text, "members", &items);
	set_list_items(text, "mp-members", &items);
	for (size_t i = 0; i < items.len; i++) {
		if (!set_member_parse(span_of(items.at[i]), &member) ||
		    !set_member_fits(&member, set->kind == KIND_ROUTE_SET))
			continue;
		if (member.kind == MEMBER_AS && !member.op.is_set) {
			*PUSH(&set->as_numbers) = member.as_number;
			continue;
		}
		if (others.len > 0)
			buf_add_char(&others, ' ');
		set_member_print(&member, &others);
	}
	set->others = others.len > 0 ? xstrdup(buf_str(&others)) : NULL;
	buf_free(&others);
	strings_free(&items);
}

static void
add_set(struct snapshot *next, const struct feed_object *object, enum set_kind kind,
    uint16_t source)
{
	struct set *set = set_new(kind, source);
	struct buf name = { 0 }, restored = { 0 };
	const struct span text = restore_signed(object->text, &object->judgement.proof, &restored);

	set_name_print(object->key, &name);
	RESERVE(&set->names, 1);
	strings_add(&set->names, buf_span(&name));
	read_names(text, "mbrs-by-ref", &set->maintainers);
	read_members(set, text);
	set->is_too_large = stored_set_is_too_large(text);
	set->is_proven = object->is_proven;
	set->is_misspelt = !span_equal(buf_span(&name), object->key);
	snapshot_add_set(next, &object->id, set);
	counted_release(set);
	buf_free(&restored);
	buf_free(&name);
}

/* `route` is NULL for an aut-num. */
static void
add_claim(struct snapshot *next, const struct feed_object *object, const struct route *route,
    uint16_t source)
{
	struct set *claim = set_new(route != NULL ? KIND_ROUTE_CLAIM : KIND_AS_CLAIM, source);
	struct buf text = { 0 };
	const struct span served = restore_signed(readable_part(next->filter, object->text),
	    &object->judgement.proof, &text);

	claim->is_dropped = object->judgement.drop.len > 0;
	claim->doubt = object->judgement.doubt;
	read_names(served, "member-of", &claim->names);
	read_names(served, "mnt-by", &claim->maintainers);
	if (route != NULL) {
		const struct prefix_range prefix = route_prefix(route);

		text.len = 0;
		prefix_range_print(&prefix, &text);
		claim->others = xstrdup(buf_str(&text));
	} else {
		RESERVE(&claim->as_numbers, 1);
		*PUSH(&claim->as_numbers) = object->route.origin;
	}
	snapshot_add_set(next, &object->id, claim);
	counted_release(claim);
	buf_free(&text);
}

/* Only the log needs a plain route's key. */
static void
log_drop(const struct update *update, struct feed_object object, const struct route *route)
{
	const struct prefix_range prefix = route_prefix(route);
	struct buf key = { 0 };

	if (object.is_plain) {
		prefix_range_print(&prefix, &key);
		buf_printf(&key, "AS%" PRIu32, route->origin);
		object.key = buf_span(&key);
	}
	drop_log_add(update->log, update->next->filter, &object, update->next->taken_at);
	buf_free(&key);
}

/* The claim of a dropped object stays, since a client may ask for routes that ROAs hide. */
static void
add_route(struct update *update, const struct feed_object *object, uint16_t source)
{
	const struct judgement *judgement = &object->judgement;
	const struct route_key *key = &object->route;
	const struct route route = { object->id, key->origin, (uint8_t)key->family, key->address,
		key->length, source };
	struct snapshot *next = update->next;

	if (judgement->drop.len > 0) {
		snapshot_add_dropped(next, &object->id, rule_of_drop(judgement->drop));
		if (update->on_drop != NULL && key->has_prefix && key->has_origin)
			update->on_drop(&route, rule_of_drop(judgement->drop), update->arg);
		if (update->log != NULL && update->old != NULL &&
		    snapshot_keeps(update->old, &route))
			log_drop(update, *object, &route);
	}
	if (!key->has_prefix || !key->has_origin)
		return;
	if (judgement->drop.len == 0 || judgement->doubt != DOUBT_NONE)
		routes_add(&next->routes[judgement->doubt], &route);
	if (object->text.len > 0)
		add_claim(next, object, &route, source);
}

static void
add_object(struct update *update, struct feed_object object, uint16_t source)
{
	if (object.is_plain)
		object.judgement.drop =
		    plain_judge_drop(&update->judge, object.source, &object.route);
	if (object.is_plain || span_is(object.class_name, "route") ||
	    span_is(object.class_name, "route6"))
		add_route(update, &object, source);
	else if (!schema_has_members(object.class_name) && object.route.has_origin &&
	    object.text.len > 0)
		add_claim(update->next, &object, NULL, source);
	else if (schema_has_members(object.class_name) && object.judgement.drop.len == 0)
		add_set(update->next, &object,
		    span_is(object.class_name, "as-set") ? KIND_AS_SET : KIND_ROUTE_SET, source);
}

static bool
find_or_add_source(struct snapshot *next, struct span name, uint16_t *source, struct error *err)
{
	const size_t position = snapshot_find_source(next, name);

	if (position > UINT16_MAX)
		return fail(err, REASON_TOO_LARGE, "the database has more than %d sources",
		    UINT16_MAX);
	if (position == next->sources.len)
		PUSH(&next->sources)->name = span_dup(name);
	*source = (uint16_t)position;
	return true;
}

static bool
start_over(void *arg, struct error *err)
{
	struct update *update = arg;

	(void)err;
	update->is_full_load = true;
	return true;
}

static bool
take_object(const struct feed_object *object, void *arg, struct error *err)
{
	struct update *update = arg;
	uint16_t source;

	if (!update->is_full_load) {
		update->needs_full_load = update->changed.len >= MAX_CHANGES;
		if (update->needs_full_load)
			return fail(err, REASON_TOO_LARGE, "more than %d objects have changed",
			    MAX_CHANGES);
		id_set_add(&update->changed, &object->id);
	}
	if (object->is_deleted)
		return true;
	if (!find_or_add_source(update->next, object->source, &source, err))
		return false;
	add_object(update, *object, source);
	return true;
}

static bool
take_source(const struct feed_source *given, void *arg, struct error *err)
{
	struct snapshot *next = ((struct update *)arg)->next;
	struct snapshot_source *source;
	uint16_t position;

	if (!find_or_add_source(next, given->name, &position, err))
		return false;
	source = &next->sources.at[position];
	*source = (struct snapshot_source){ source->name, true, given->is_loaded, given->serial,
		given->is_addition, given->synced_at, given->age,
		span_dup(span_bytes(given->classes.ptr, given->classes.len)) };
	return true;
}

static void
take_vrp(const struct vrp_row *row, void *update)
{
	plain_judge_add_vrp(row, &((struct update *)update)->judge);
}

static void
take_neglect(bool are_proofs_neglected, void *update)
{
	((struct update *)update)->next->are_proofs_neglected = are_proofs_neglected;
}

struct feed_handlers
update_start(struct update *update, const struct snapshot *old, enum route_filter filter)
{
	*update = (struct update){ .old = old,
		.is_full_load = old == NULL,
		.next = snapshot_new(filter),
		.judge.filter = filter };

	/* The records that stay name their sources by position. */
	for (size_t i = 0; old != NULL && i < old->sources.len; i++)
		PUSH(&update->next->sources)->name = xstrdup(old->sources.at[i].name);
	return (struct feed_handlers){ start_over,
		filter_has_rule(filter, RULE_ROA_INVALID) ? take_vrp : NULL, take_object,
		take_source,
		filter == FILTER_PREFER_SIGNED || filter == FILTER_VALID_ONLY ? take_neglect : NULL,
		update };
}

static void
free_prefixes(void *shared)
{
	struct route_prefixes *prefixes = shared;

	for (size_t i = 0; i < DOUBT_COUNT; i++)
		free(prefixes->with[i].at);
	free(prefixes);
}

static void
list_prefixes(const struct shards *routes, struct ranges *prefixes)
{
	for (size_t i = 0; i < SHARD_COUNT; i++) {
		const struct shard *shard = routes->at[i];

		for (size_t k = 0; shard != NULL && k < shard->len; k++)
			*PUSH(prefixes) =
			    route_prefix((const struct route *)(const void *)shard->records + k);
	}
	ranges_sort(prefixes);
}

static const struct route_prefixes *
prefixes_of(const struct snapshot *next, const struct snapshot *old)
{
	struct route_prefixes *prefixes;

	/* Both have the same shards unless one of their routes has changed. */
	if (old != NULL && memcmp(next->routes, old->routes, sizeof(old->routes)) == 0)
		return counted_hold(old->prefixes);
	prefixes = xcalloc(1, sizeof(*prefixes));
	counted_init(&prefixes->counted, free_prefixes);
	for (size_t i = 0; i < DOUBT_COUNT; i++)
		list_prefixes(&next->routes[i], &prefixes->with[i]);
	return prefixes;
}

struct snapshot *
update_finish(struct update *update)
{
	const struct snapshot *old = update->is_full_load ? NULL : update->old;
	struct snapshot *next = counted_hold(update->next);

	plain_judge_free(&update->judge);
	for (size_t i = 0; i < DOUBT_COUNT; i++)
		shards_finish(&next->routes[i], old != NULL ? &old->routes[i] : NULL,
		    &update->changed);
	shards_finish(&next->sets, old != NULL ? &old->sets : NULL, &update->changed);
	shards_finish(&next->dropped, old != NULL ? &old->dropped : NULL, &update->changed);
	if (next->filter == FILTER_VALID_ONLY)
		next->prefixes = prefixes_of(next, old);
	update_abandon(update);
	return next;
}

void
update_abandon(struct update *update)
{
	counted_release(update->next);
	id_set_free(&update->changed);
	plain_judge_free(&update->judge);
}
