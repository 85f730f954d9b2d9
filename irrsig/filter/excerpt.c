#include "irrsig/filter/excerpt.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"
#include "canon/schema.h"
#include "irrsig/filter/update.h"

struct loader {
	struct db *db;
	const struct filter_sql *filter;
	struct excerpt *excerpt;
	struct feed_handlers of_update;
	struct id_set loaded, asked; /* objects, and the hashes of names */

	/* What is still to be loaded.  The two lists have commas between their items. */
	struct buf names, claim_words;
	ARRAY(uint32_t) origins;
	bool has_route_set;
	bool is_full; /* all routes are loaded after all */
};

int
as_numbers_compare(const void *left, const void *right)
{
	const uint32_t a = *(const uint32_t *)left, b = *(const uint32_t *)right;

	return (a > b) - (a < b);
}

static void
add_item(struct span item, struct buf *list)
{
	buf_add_str(list, list->len > 0 ? "," : "");
	buf_add(list, item);
}

static void
want(struct loader *loader, const struct set_member *member)
{
	struct buf text = { 0 };
	struct span name;
	struct uuid hash;

	if (member->kind == MEMBER_AS)
		*PUSH(&loader->origins) = member->as_number;
	if (member->kind != MEMBER_SET)
		return;
	set_name_print(member->name, &text);
	name = strstr(buf_str(&text), "::") != NULL ? span_of(strstr(buf_str(&text), "::") + 2)
						    : buf_span(&text);
	hash = uuid_of(name);
	if (!id_set_has(&loader->asked, &hash)) {
		id_set_add(&loader->asked, &hash);
		add_item(name, &loader->names);
	}
	buf_free(&text);
}

/* A claim may spell the AS numbers in a set's name in other ways, so it is sought by another part.
 */
static void
want_claims(struct loader *loader, struct span name)
{
	struct span part;
	struct number number;

	while (span_next(&name, ':', &part))
		if (!number_parse(part, FAMILY_AS, &number) &&
		    schema_name_length(part) == part.len) {
			add_item(part, &loader->claim_words);
			return;
		}
	add_item(SPAN("MEMBER-OF"), &loader->claim_words);
}

/* The members of every copy are loaded, so that the choice among the copies is the expansion's
 * alone. */
static void
want_members(struct loader *loader, struct span name, struct span text)
{
	struct strings items = { 0 };
	struct set_member member;

	set_list_items(text, "mbrs-by-ref", &items);
	if (items.len > 0)
		want_claims(loader, name);
	strings_free(&items);
	items = (struct strings){ 0 };
	set_list_items(text, "members", &items);
	set_list_items(text, "mp-members", &items);
	for (size_t i = 0; i < items.len; i++)
		if (set_member_parse(span_of(items.at[i]), &member))
			want(loader, &member);
	strings_free(&items);
}

static bool
take_object(const struct feed_object *object, void *arg, struct error *err)
{
	struct loader *loader = arg;

	if (id_set_has(&loader->loaded, &object->id))
		return true;
	id_set_add(&loader->loaded, &object->id);
	if (schema_has_members(object->class_name)) {
		loader->has_route_set =
		    loader->has_route_set || span_is(object->class_name, "route-set");
		want_members(loader, object->key, object->text);
		want_members(loader, object->key,
		    span_bytes(object->judgement.proof.text.ptr, object->judgement.proof.text.len));
	} else if (span_is(object->class_name, "aut-num") && object->route.has_origin) {
		*PUSH(&loader->origins) = object->route.origin;
	}
	return loader->of_update.object(object, loader->of_update.arg, err);
}

/* Empties the list, to which the loaded objects may add again. */
static bool
load_part(struct loader *loader, enum feed_part part, struct buf *list, struct error *err)
{
	const struct feed_handlers handlers = { .object = take_object, .arg = loader };
	char *items = buf_take(list);
	const bool ok = feed_load_part(loader->db, loader->filter, part, items, &handlers, err);

	free(items);
	return ok;
}

static bool
load_sets(struct loader *loader, struct error *err)
{
	struct buf none = { 0 };
	bool ok = loader->names.len == 0 || load_part(loader, FEED_MISSPELT_SETS, &none, err);

	for (size_t depth = 0; ok && loader->names.len > 0 && depth <= MAX_WHOIS_DEPTH; depth++)
		ok = load_part(loader, FEED_SETS, &loader->names, err);
	return ok &&
	    (loader->claim_words.len == 0 ||
		load_part(loader, FEED_CLAIMS, &loader->claim_words, err));
}

static void
sort_origins(struct loader *loader)
{
	size_t kept = 0;

	if (loader->origins.len > 0)
		qsort(loader->origins.at, loader->origins.len, sizeof(uint32_t),
		    as_numbers_compare);
	for (size_t i = 0; i < loader->origins.len; i++)
		if (kept == 0 || loader->origins.at[kept - 1] != loader->origins.at[i])
			loader->origins.at[kept++] = loader->origins.at[i];
	loader->origins.len = kept;
}

static bool
load_routes(struct loader *loader, struct error *err)
{
	struct buf list = { 0 };

	for (size_t i = 0; i < loader->origins.len; i++)
		buf_printf(&list, "%s%" PRIu32, i > 0 ? "," : "", loader->origins.at[i]);
	return load_part(loader, FEED_ROUTES, &list, err) &&
	    feed_load_end(loader->db, &loader->of_update, err);
}

static void
take_drop(const struct route *route, enum rule rule, void *arg)
{
	struct loader *loader = arg;

	if (!loader->is_full ||
	    (loader->origins.len > 0 &&
		bsearch(&route->origin, loader->origins.at, loader->origins.len, sizeof(uint32_t),
		    as_numbers_compare) != NULL))
		*PUSH(&loader->excerpt->drops) = (struct excerpt_drop){ *route, rule };
}

static void
start_update(struct loader *loader, struct update *update, enum route_filter filter)
{
	loader->of_update = update_start(update, NULL, filter);
	loader->excerpt->drops.len = 0;
	update->on_drop = take_drop;
	update->arg = loader;
}

/* Under valid-only, a route-set's prefixes stand for valid routes of any origin, so all are needed.
 */
bool
excerpt_load(struct db *db, enum route_filter filter, const struct set_member *subject,
    struct excerpt *excerpt, struct error *err)
{
	struct loader loader = { .db = db, .filter = filter_as_sql(filter), .excerpt = excerpt };
	struct update update;
	bool ok;

	start_update(&loader, &update, filter);
	want(&loader, subject);
	ok = load_sets(&loader, err);
	sort_origins(&loader);
	loader.is_full = loader.origins.len > MAX_EXCERPT_ORIGINS ||
	    (filter == FILTER_VALID_ONLY && loader.has_route_set);
	if (ok && loader.is_full) {
		update_abandon(&update);
		start_update(&loader, &update, filter);
		ok = feed_load(db, loader.filter, &loader.of_update, err);
	} else if (ok) {
		ok = load_routes(&loader, err);
	}
	if (ok)
		excerpt->snapshot = update_finish(&update);
	else
		update_abandon(&update);
	id_set_free(&loader.loaded);
	id_set_free(&loader.asked);
	buf_free(&loader.names);
	buf_free(&loader.claim_words);
	free(loader.origins.at);
	return ok;
}

void
excerpt_free(struct excerpt *excerpt)
{
	counted_release(excerpt->snapshot);
	free(excerpt->drops.at);
}
