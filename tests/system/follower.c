/*
 * "follower CONNINFO" keeps a copy through a feed for each filter.  For each line of input it
 * polls, and prints one line of counts.  It fails if a copy then differs from a full load.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/table.h"
#include "irrsig/filter/plain.h"
#include "sql/feed.h"
#include "sql/schema.h"

struct entry {
	struct table_item item;
	struct uuid id;
	struct buf text;
};

struct copy {
	struct feed *feed;
	struct plain_judge judge;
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
	plain_judge_free(&copy->judge);
	return true;
}

static void
take_vrp(const struct vrp_row *row, void *arg)
{
	struct copy *copy = arg;

	if (filter_has_rule(copy->judge.filter, RULE_ROA_INVALID))
		plain_judge_add_vrp(row, &copy->judge);
}

static bool
take_object(const struct feed_object *object, void *arg, struct error *err)
{
	struct copy *copy = arg;
	struct entry *entry =
	    table_find(&copy->entries, span_bytes(&object->id, sizeof(object->id)));
	const struct span rule = object->is_plain
	    ? plain_judge_drop(&copy->judge, object->source, &object->route)
	    : object->judgement.drop;
	struct buf key = { 0 };
	bool is_right;

	copy->received++;
	if (entry != NULL)
		drop(copy, entry);

	/* A full load has no plain aut-num, since that plays no part in any list. */
	if (object->is_deleted || (span_is(object->class_name, "aut-num") && object->text.len == 0))
		return true;
	copy->kept += rule.len == 0;
	copy->with_text += object->text.len > 0;
	entry = xcalloc(1, sizeof(*entry));
	entry->id = object->id;
	buf_printf(&entry->text, "%.*s %s %d ", QUOTE(object->source),
	    rule.len > 0 ? rule_name(rule_of_drop(rule)) : "", (int)object->judgement.doubt);
	buf_add(&entry->text, object->judgement.proof.text);
	buf_add(&entry->text, object->text);
	table_add(&copy->entries, &entry->item, span_bytes(&entry->id, sizeof(entry->id)));
	if (object->route.has_prefix) {
		number_print(object->route.family, &object->route.address, &key);
		buf_printf(&key, "/%u", object->route.length);
	}
	if (object->route.has_origin)
		buf_printf(&key, "AS%" PRIu32, object->route.origin);
	buf_add(&entry->text, key.len > 0 ? buf_span(&key) : object->key);
	is_right = key.len == 0 || object->is_plain || span_is(object->key, buf_str(&key));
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
	const struct feed_handlers handlers = { start_over, take_vrp, take_object, take_source,
		NULL, copy };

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
		struct copy fresh = { .feed = feed_new(filter_as_sql(filter)),
			.judge.filter = filter };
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
		copies[filter] = (struct copy){ .feed = feed_new(filter_as_sql(filter)),
			.judge.filter = filter };
	while (ok && fgets(line, sizeof(line), stdin) != NULL)
		ok = step(copies, db, err);
	for (size_t i = 0; i < COUNT(copies); i++)
		copy_free(&copies[i]);
	return ok;
}

int
main(int argc, char **argv)
{
	struct error err = { 0 };
	struct db *db = schema_connect(argc > 1 ? argv[1] : NULL, (struct notices){ 0 }, &err);
	const bool ok = db != NULL && follow(db, &err);

	if (!ok)
		printf(" failed: %s\n", err.text);
	db_close(db);
	return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
