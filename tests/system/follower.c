/*
 * "follower CONNINFO" keeps a copy through a feed for each filter.  For each line of input it
 * polls, and prints one line of counts.  It fails if a copy then differs from a full load.
 * "follower CONNINFO KEY" prints what a look-up finds under prefer-signed.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/table.h"
#include "irrsig/db/lookup.h"
#include "irrsig/filter/rules.h"
#include "sql/feed.h"
#include "sql/schema.h"

struct entry {
	struct table_item item;
	struct uuid id;
	struct buf text;
};

struct copy {
	struct feed *feed;
	struct table entries;
	struct buf sources;
	bool has_started_over;
	size_t received, kept, with_text;
};

static void
drop(struct copy *copy, struct entry *entry)
{
	table_remove(&copy->entries, &entry->item);
	buf_free(&entry->text);
	free(entry);
}

static bool
start_over(void *arg, struct error *err)
{
	struct copy *copy = arg;

	(void)err;
	while (copy->entries.len > 0)
		drop(copy, (struct entry *)copy->entries.items[copy->entries.len - 1]);
	copy->has_started_over = true;
	return true;
}

static bool
take_object(const struct feed_object *object, void *arg, struct error *err)
{
	struct copy *copy = arg;
	struct entry *entry =
	    table_find(&copy->entries, span_bytes(&object->id, sizeof(object->id)));
	struct buf key = { 0 };
	bool is_right;

	copy->received++;
	if (entry != NULL)
		drop(copy, entry);
	if (object->is_deleted)
		return true;
	copy->kept += object->judgement.drop.len == 0;
	copy->with_text += object->text.len > 0;
	entry = xcalloc(1, sizeof(*entry));
	entry->id = object->id;
	buf_printf(&entry->text, "%.*s %.*s %.*s %.*s %d ", QUOTE(object->source),
	    QUOTE(object->class_name), QUOTE(object->key), QUOTE(object->judgement.drop),
	    (int)object->judgement.doubt);
	buf_add(&entry->text, object->judgement.proof.text);
	buf_add(&entry->text, object->text);
	table_add(&copy->entries, &entry->item, span_bytes(&entry->id, sizeof(entry->id)));
	if (object->has_prefix) {
		number_print(object->family, &object->address, &key);
		buf_printf(&key, "/%u", object->length);
	}
	if (object->has_origin)
		buf_printf(&key, "AS%" PRIu32, object->origin);
	is_right = key.len == 0 || span_is(object->key, buf_str(&key));
	buf_free(&key);
	if (!is_right)
		return fail(err, REASON_SYSTEM, "%.*s has the wrong numbers", QUOTE(object->key));
	return true;
}

static bool
take_source(const struct feed_source *source, void *arg, struct error *err)
{
	struct copy *copy = arg;

	(void)err;
	buf_printf(&copy->sources, " %.*s:%s:serial=%" PRId64, QUOTE(source->name),
	    source->is_loaded ? "loaded" : "waiting", source->serial);
	return true;
}

static bool
update(struct copy *copy, struct db *db, struct error *err)
{
	const struct feed_handlers handlers = { start_over, take_object, take_source, copy };

	copy->sources.len = copy->received = 0;
	copy->has_started_over = false;
	return feed_poll(copy->feed, db, &handlers, err);
}

static void
copy_free(struct copy *copy)
{
	start_over(copy, NULL);
	table_free(&copy->entries);
	buf_free(&copy->sources);
	feed_free(copy->feed);
}

static bool
compare(struct copy *copy, struct copy *fresh, struct error *err)
{
	if (copy->entries.len != fresh->entries.len)
		return fail(err, REASON_SYSTEM, "%zu objects, not %zu", copy->entries.len,
		    fresh->entries.len);
	if (!span_equal(buf_span(&copy->sources), buf_span(&fresh->sources)))
		return fail(err, REASON_SYSTEM, "%s, not%s", buf_str(&copy->sources),
		    buf_str(&fresh->sources));
	for (size_t i = 0; i < fresh->entries.len; i++) {
		struct entry *wanted = (struct entry *)fresh->entries.items[i];
		const struct entry *got = table_find(&copy->entries, wanted->item.key);

		if (got == NULL || !span_equal(buf_span(&got->text), buf_span(&wanted->text)))
			return fail(err, REASON_SYSTEM, "the copy lacks %s",
			    buf_str(&wanted->text));
	}
	return true;
}

static bool
step(struct copy *copies, struct db *db, struct error *err)
{
	struct copy *first = &copies[FILTER_ALL];
	size_t with_text = 0;

	printf("kept");
	for (enum route_filter filter = FILTER_ALL; filter < FILTER_COUNT; filter++) {
		struct copy fresh = { .feed = feed_new(filter_as_sql(filter)) };
		const bool ok = update(&copies[filter], db, err) && update(&fresh, db, err) &&
		    compare(&copies[filter], &fresh, err);

		printf(" %zu", fresh.kept);
		with_text = fresh.with_text;
		copy_free(&fresh);
		if (!ok)
			return fail_within(err, REASON_NONE, "%s", route_filter_name(filter));
	}
	printf(", texts %zu, %s %zu,%s\n", with_text, first->has_started_over ? "full" : "changes",
	    first->received, buf_str(&first->sources));
	return fflush(stdout) == 0;
}

static bool
follow(struct db *db, struct error *err)
{
	struct copy copies[FILTER_COUNT] = { 0 };
	char line[16];
	bool ok = db_script(db, "SET default_transaction_read_only = on", err);

	for (enum route_filter filter = FILTER_ALL; filter < FILTER_COUNT; filter++)
		copies[filter].feed = feed_new(filter_as_sql(filter));
	while (ok && fgets(line, sizeof(line), stdin) != NULL)
		ok = step(copies, db, err);
	for (size_t i = 0; i < COUNT(copies); i++)
		copy_free(&copies[i]);
	return ok;
}

static bool
print_match(const struct feed_match *match, void *arg, struct error *err)
{
	struct span first_line, rest;

	(void)arg;
	(void)err;
	span_cut(match->text, '\n', &first_line, &rest);
	printf("%.*s %.*s %s %.*s\n", QUOTE(match->source), QUOTE(match->status),
	    match->judgement.drop.len == 0 ? "kept" : "dropped", QUOTE(first_line));
	return true;
}

static bool
look_up(struct db *db, const char *key, struct error *err)
{
	struct lookup lookup;
	bool ok;

	lookup_init(&lookup, NULL, NULL, key);
	ok = feed_look_up(db, filter_as_sql(FILTER_PREFER_SIGNED), &lookup.criteria, print_match,
	    NULL, err);
	lookup_free(&lookup);
	return ok;
}

int
main(int argc, char **argv)
{
	struct error err = { 0 };
	struct db *db = schema_connect(argc > 1 ? argv[1] : NULL, (struct notices){ 0 }, &err);
	const bool ok = db != NULL && (argc == 3 ? look_up(db, argv[2], &err) : follow(db, &err));

	if (!ok)
		printf(" failed: %s\n", err.text);
	db_close(db);
	return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
