#include "irrsig/filter/update.h"

#include <stdlib.h>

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

/* RFC 2622 section 5.1: an as-set has neither prefixes nor operators. */
static bool
may_have(const struct set *set, const struct set_member *member)
{
	return set->kind == KIND_ROUTE_SET || (member->kind != MEMBER_PREFIX && !member->op.is_set);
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
		if (!set_member_parse(span_of(items.at[i]), &member) || !may_have(set, &member))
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
	struct buf name = { 0 };

	set_name_print(object->key, &name);
	RESERVE(&set->names, 1);
	strings_add(&set->names, buf_span(&name));
	read_names(object->text, "mbrs-by-ref", &set->maintainers);
	read_members(set, object->text);
	snapshot_add_set(next, &object->id, set);
	counted_release(set);
	buf_free(&name);
}

/* `route` is NULL for an aut-num. */
static void
add_claim(struct snapshot *next, const struct feed_object *object, const struct route *route,
    uint16_t source)
{
	struct set *claim = set_new(route != NULL ? KIND_ROUTE_CLAIM : KIND_AS_CLAIM, source);
	struct buf text = { 0 };
	const struct span served =
	    restore_signed(next->filter == FILTER_HOLDER_FIRST ? readable_part(object->text)
							       : object->text,
		&object->judgement.proof, &text);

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
		*PUSH(&claim->as_numbers) = object->origin;
	}
	snapshot_add_set(next, &object->id, claim);
	counted_release(claim);
	buf_free(&text);
}

static bool
is_kept_or_in_doubt(const struct feed_object *object)
{
	return object->judgement.drop.len == 0 || object->judgement.doubt != DOUBT_NONE;
}

static void
add_route(struct update *update, const struct feed_object *object, uint16_t source)
{
	const struct judgement *judgement = &object->judgement;
	const struct route route = { object->id, object->origin, (uint8_t)object->family,
		object->address, (uint8_t)object->length, source };
	struct snapshot *next = update->next;

	if (judgement->drop.len > 0) {
		snapshot_add_dropped(next, &object->id, rule_of_drop(judgement->drop));
		if (update->log != NULL && update->old != NULL &&
		    snapshot_keeps(update->old, &route))
			drop_log_add(update->log, next->filter, object, next->taken_at);
	}
	if (!is_kept_or_in_doubt(object) || !object->has_prefix || !object->has_origin)
		return;
	routes_add(&next->routes[judgement->doubt], &route);
	if (object->text.len > 0)
		add_claim(next, object, &route, source);
}

static void
add_object(struct update *update, const struct feed_object *object, uint16_t source)
{
	if (span_is(object->class_name, "route") || span_is(object->class_name, "route6"))
		add_route(update, object, source);
	else if (!is_kept_or_in_doubt(object))
		return;
	else if (span_is(object->class_name, "as-set"))
		add_set(update->next, object, KIND_AS_SET, source);
	else if (span_is(object->class_name, "route-set"))
		add_set(update->next, object, KIND_ROUTE_SET, source);
	else if (object->has_origin && object->text.len > 0)
		add_claim(update->next, object, NULL, source);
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
	if (object->is_deleted || id_set_has(&update->present, &object->id))
		return true;
	if (!update->is_full_load)
		id_set_add(&update->present, &object->id);
	if (!find_or_add_source(update->next, object->source, &source, err))
		return false;
	add_object(update, object, source);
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
	*source = (struct snapshot_source){ source->name, true, given->is_loaded, given->serial };
	return true;
}

struct feed_handlers
update_start(struct update *update, const struct snapshot *old, enum route_filter filter)
{
	*update = (struct update){
		.old = old, .is_full_load = old == NULL, .next = snapshot_new(filter)
	};

	/* The records that stay name their sources by position. */
	for (size_t i = 0; old != NULL && i < old->sources.len; i++)
		PUSH(&update->next->sources)->name = xstrdup(old->sources.at[i].name);
	return (struct feed_handlers){ start_over, take_object, take_source, update };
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
	id_set_free(&update->present);
}
