#include "irrsig/filter/find.h"

#include <stdlib.h>

#include "canon/signed_set.h"

#define ANY_SOURCE SIZE_MAX

/* A registry may hold both AS7:AS-X and AS07:AS-X. */
static bool
is_better(const struct view *view, const struct set *set, const struct set *best)
{
	if (best == NULL)
		return true;
	if (set->source != best->source)
		return view->ranks[set->source] < view->ranks[best->source];
	return best->is_misspelt && !set->is_misspelt;
}

static const struct set *
find_of_kind(const struct view *view, const char *name, enum set_kind kind, size_t only_source)
{
	const struct set *best = NULL;

	for (size_t source = 0; source < view->snapshot->sources.len; source++) {
		const struct set_record *records;
		size_t count;

		if (only_source != ANY_SOURCE ? source != only_source : view->ranks[source] == 0)
			continue;
		records = snapshot_sets(view->snapshot, name, kind, (uint16_t)source, &count);
		for (size_t i = 0; i < count; i++)
			if (is_better(view, records[i].set, best))
				best = records[i].set;
	}
	return best;
}

/*
 * A name says which class it is of (RFC 2622 section 5).  A set of the other class counts only if
 * no source has one of that class, or anyone could replace a set from a later source.
 */
static const struct set *
find_by_name(const struct view *view, const char *name, size_t only_source)
{
	const bool is_route_set = span_starts(span_of(name), "RS-") || strstr(name, ":RS-") != NULL;
	const struct set *set =
	    find_of_kind(view, name, is_route_set ? KIND_ROUTE_SET : KIND_AS_SET, only_source);

	return set != NULL
	    ? set
	    : find_of_kind(view, name, is_route_set ? KIND_AS_SET : KIND_ROUTE_SET, only_source);
}

/* The proof of a name replaces even a set of another class or spelling, in whatever source it is.
 */
static bool
prefer_proven(const struct view *view, const struct set **set, struct error *err)
{
	const struct snapshot *snapshot = view->snapshot;
	const char *name = (*set)->names.at[0];
	struct range holder;
	const struct signable *signable = signed_set_class(span_of(name), &holder);

	for (size_t source = 0; signable != NULL && source < snapshot->sources.len; source++) {
		size_t count;
		const struct set_record *records = snapshot_sets(snapshot, name,
		    strcmp(signable->name, "as-set") == 0 ? KIND_AS_SET : KIND_ROUTE_SET,
		    (uint16_t)source, &count);

		for (size_t i = 0; i < count; i++)
			if (records[i].set->is_proven) {
				*set = records[i].set;
				return true;
			}
	}
	return signable == NULL || view->ignores_doubts ||
	    filter_check_set_proofs(snapshot->filter, snapshot->are_proofs_neglected, err);
}

static bool
find(const struct view *view, struct span given, bool is_root, bool allows_route_set,
    const struct set **set, struct error *err)
{
	struct buf text = { 0 };
	char *name, *mark;
	bool ok = true;

	set_name_print(given, &text);
	name = buf_take(&text);
	mark = strstr(name, "::");
	*set = NULL;
	if (mark == NULL) {
		*set = find_by_name(view, name, ANY_SOURCE);
	} else {
		*mark = '\0';
		if (view_knows_source(view->snapshot, view->settings, name))
			ok = view_check_source(view, name, err);
		else if (is_root)
			ok = fail(err, REASON_REFUSED, "there is no source %s", name);
		*set = find_by_name(view, mark + 2,
		    snapshot_find_source(view->snapshot, span_of(name)));
	}
	free(name);
	ok = ok && (*set == NULL || (*set)->is_proven || prefer_proven(view, set, err));
	if (*set != NULL && !allows_route_set && (*set)->kind != KIND_AS_SET)
		*set = NULL;
	return ok;
}

bool
find_set(const struct view *view, struct span name, bool allows_route_set, const struct set **set,
    struct error *err)
{
	return find(view, name, false, allows_route_set, set, err);
}

bool
find_root_set(const struct view *view, struct span name, bool allows_route_set,
    const struct set **set, struct error *err)
{
	return find(view, name, true, allows_route_set, set, err);
}

bool
set_check_size(bool is_too_large, const char *name, struct error *err)
{
	if (is_too_large)
		return fail(err, REASON_REFUSED,
		    "the set %s is larger than %zu MiB, so its members are not stored", name,
		    MAX_OBJECT_SIZE / MIB);
	return true;
}

void
find_claims(const struct view *view, struct span set_name, struct buf *ids)
{
	struct buf name = { 0 };

	set_name_print(set_name, &name);
	for (size_t source = 0; source < view->snapshot->sources.len; source++)
		for (enum set_kind kind = KIND_AS_CLAIM;
		     view->ranks[source] != 0 && kind <= KIND_ROUTE_CLAIM; kind++) {
			size_t count;
			const struct set_record *records = snapshot_sets(view->snapshot,
			    buf_str(&name), kind, (uint16_t)source, &count);

			for (size_t i = 0; i < count; i++)
				array_add_uuid(ids, &records[i].id);
		}
	buf_free(&name);
}

static bool
has_member(const struct set *set, const struct set_member *member, struct span spelling)
{
	for (size_t i = 0;
	     member->kind == MEMBER_AS && !member->op.is_set && i < set->as_numbers.len; i++)
		if (set->as_numbers.at[i] == member->as_number)
			return true;
	return set->others != NULL && span_is_listed(spelling, set->others);
}

/* This reads all sets, which are far fewer than the routes. */
bool
find_parents(const struct view *view, struct span text, struct buf *ids, struct error *err)
{
	struct set_member member;
	struct buf spelling = { 0 };

	if (!set_member_parse(text, &member))
		return fail(err, REASON_USAGE,
		    "\"%.*s\" is not an AS number, a prefix or the name of a set", QUOTE(text));
	set_member_print(&member, &spelling);
	for (size_t i = 0; i < SHARD_COUNT; i++) {
		const struct shard *shard = view->snapshot->sets.at[i];

		for (size_t k = 0; shard != NULL && k < shard->len; k++) {
			const struct set_record *record =
			    (const struct set_record *)(const void *)shard->records + k;

			if (record->set->kind <= KIND_ROUTE_SET &&
			    view->ranks[record->set->source] != 0 &&
			    has_member(record->set, &member, buf_span(&spelling)))
				array_add_uuid(ids, &record->id);
		}
	}
	buf_free(&spelling);
	return true;
}
