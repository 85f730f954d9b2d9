#include "sql/feed.h"

#include <stdlib.h>

#include "base/table.h"
#include "sql/criteria_sql.h"

struct source_counts {
	struct table_item item;
	struct buf name;
	uint64_t valid, lapsed, expired;
};

/* An object that is stored as valid.  With these, a poll need not count them all again. */
struct counted_object {
	struct table_item item;
	struct uuid id;
	uint64_t *count; /* the one that includes it */
};

/* All three are as the server spells them. */
struct place {
	struct buf id, logged_at; /* of the last row of irrsig.changes */
	struct buf time;          /* lapses up to this time have been seen */
};

struct feed {
	const char *filter;
	bool has_place;
	struct place place;
	struct table sources, objects;
};

struct feed_poll {
	struct feed *feed;
	const struct feed_handlers *handlers;
	struct place place;
	bool is_in_log, has_changes;
};

struct feed *
feed_new(const char *filter)
{
	struct feed *feed = xcalloc(1, sizeof(*feed));

	feed->filter = filter;
	return feed;
}

static void
place_free(struct place *place)
{
	buf_free(&place->id);
	buf_free(&place->logged_at);
	buf_free(&place->time);
}

static void
forget_counts(struct feed *feed)
{
	for (size_t i = 0; i < feed->objects.len; i++)
		free(feed->objects.items[i]);
	for (size_t i = 0; i < feed->sources.len; i++) {
		struct source_counts *counts = (struct source_counts *)feed->sources.items[i];

		buf_free(&counts->name);
		free(counts);
	}
	table_free(&feed->objects);
	table_free(&feed->sources);
	feed->objects = feed->sources = (struct table){ 0 };
}

void
feed_free(struct feed *feed)
{
	if (feed == NULL)
		return;
	forget_counts(feed);
	place_free(&feed->place);
	free(feed);
}

static void
uncount_object(struct feed *feed, const struct uuid *id)
{
	struct counted_object *counted = table_find(&feed->objects, span_bytes(id, sizeof(*id)));

	if (counted == NULL)
		return;
	(*counted->count)--;
	table_remove(&feed->objects, &counted->item);
	free(counted);
}

static void
count_object(struct feed *feed, const struct feed_object *object, bool has_lapsed, bool has_expired)
{
	struct source_counts *counts = table_find(&feed->sources, object->source);
	struct counted_object *counted = xcalloc(1, sizeof(*counted));

	if (counts == NULL) {
		counts = xcalloc(1, sizeof(*counts));
		buf_add(&counts->name, object->source);
		table_add(&feed->sources, &counts->item, buf_span(&counts->name));
	}
	counted->id = object->id;
	counted->count = has_lapsed ? &counts->lapsed : &counts->valid;
	if (has_expired)
		counted->count = &counts->expired;
	(*counted->count)++;
	table_add(&feed->objects, &counted->item, span_bytes(&counted->id, sizeof(counted->id)));
}

/* A binary cidr has four bytes before the address.  The second is the prefix length. */
static void
read_prefix(struct span column, struct feed_object *object)
{
	const struct span address = span_skip(column, 4);
	uint8_t *end = object->address.bytes + sizeof(object->address.bytes);

	object->family = address.len == family_size(FAMILY_IPV4) ? FAMILY_IPV4 : FAMILY_IPV6;
	object->has_prefix = address.len == family_size(object->family);
	if (!object->has_prefix)
		return;
	object->length = (uint8_t)column.ptr[1];
	memcpy(end - address.len, address.ptr, address.len);
}

enum {
	ROW_ID,
	ROW_SOURCE,
	ROW_CLASS,
	ROW_KEY,
	ROW_PREFIX,
	ROW_ORIGIN,
	ROW_KEPT,
	ROW_VALID,
	ROW_LAPSED,
	ROW_EXPIRED,
	ROW_TEXT
};

static bool
take_object(const struct span *columns, void *arg, struct error *err)
{
	const struct feed_poll *poll = arg;
	const bool has_lapsed = db_integer(columns[ROW_LAPSED]) != 0;
	struct feed_object object = {
		.id = uuid_from_column(columns[ROW_ID]),
		.is_deleted = columns[ROW_SOURCE].ptr == NULL,
		.is_kept = db_integer(columns[ROW_KEPT]) != 0,
		.has_lapsed = has_lapsed && db_integer(columns[ROW_EXPIRED]) == 0,
		.source = columns[ROW_SOURCE],
		.class_name = columns[ROW_CLASS],
		.key = columns[ROW_KEY],
		.has_origin = columns[ROW_ORIGIN].ptr != NULL,
		.origin = (uint32_t)db_integer(columns[ROW_ORIGIN]),
		.text = span_bytes(columns[ROW_TEXT].ptr, columns[ROW_TEXT].len),
	};

	poll->feed->has_place = false;
	read_prefix(columns[ROW_PREFIX], &object);
	uncount_object(poll->feed, &object.id);
	if (has_lapsed || db_integer(columns[ROW_VALID]) != 0)
		count_object(poll->feed, &object, has_lapsed,
		    db_integer(columns[ROW_EXPIRED]) != 0);
	return poll->handlers->object(&object, poll->handlers->arg, err);
}

/*
 * IRRd may have changed a row since the last run.  The verdict "valid" says nothing about the new
 * text, so that is left out.
 */
#define TEXT_OF_V                                                                                  \
	"coalesce(v.text, (SELECT content FROM irrsig.attached_row(v.id)"                          \
	"  WHERE v.status <> 'valid' OR irrsig.digest(content) = v.digest))"

#define OBJECT_COLUMNS                                                                             \
	"v.source, v.class, v.key, v.prefix, v.origin, " IS_KEPT(                                  \
	    "$1") ", v.status = 'valid', v.lapsed, v.has_expired,"                                 \
		  "  CASE WHEN v.is_set OR encode(" TEXT_OF_V                                      \
		  ", 'escape') COLLATE \"C\" ~* '[\\n\\r]member-of'"                               \
		  "    THEN " TEXT_OF_V " END"

/* A set that IRRd has deleted since the last run must not look like an empty one. */
#define FROM_OBJECTS                                                                               \
	" FROM irrsig.filter_results v"                                                            \
	" WHERE v.class IN ('route', 'route6', 'aut-num', 'as-set', 'route-set')"                  \
	"  AND (NOT (v.attached AND v.is_set) OR " TEXT_OF_V " IS NOT NULL)"

static bool
load_all(struct db *db, struct feed_poll *poll, struct error *err)
{
	poll->feed->has_place = false;
	forget_counts(poll->feed);
	return poll->handlers->start_over(poll->handlers->arg, err) &&
	    db_each(db, "SELECT v.id, " OBJECT_COLUMNS FROM_OBJECTS, PARAMS(poll->feed->filter),
		take_object, poll, err);
}

#define NEW_SOURCES "SELECT source FROM irrsig.changes WHERE id > $2 AND source IS NOT NULL"

/* This is one statement, so that all lapses are judged at one moment. */
static bool
load_changes(struct db *db, struct feed_poll *poll, struct error *err)
{
	struct feed *feed = poll->feed;

	return db_each(db,
	    "SELECT c.id, found.* FROM irrsig.changed_since($2, $3, $1::text = 'prefer-signed') c (id)"
	    "  LEFT JOIN LATERAL (SELECT " OBJECT_COLUMNS FROM_OBJECTS
	    " AND v.id = c.id OFFSET 0) found ON true "
	    "UNION ALL SELECT v.id, " OBJECT_COLUMNS FROM_OBJECTS "  AND EXISTS (" NEW_SOURCES
	    ") AND v.source = ANY (ARRAY(" NEW_SOURCES "))",
	    PARAMS(feed->filter, buf_str(&feed->place.id), buf_str(&feed->place.time)), take_object,
	    poll, err);
}

static bool
take_place(const struct span *columns, void *arg, struct error *err)
{
	struct feed_poll *poll = arg;

	(void)err;
	buf_set(&poll->place.id, columns[0]);
	buf_set(&poll->place.logged_at, columns[1]);
	buf_set(&poll->place.time, columns[2]);
	poll->is_in_log = db_integer(columns[3]) != 0;
	poll->has_changes = db_integer(columns[4]) != 0;
	return true;
}

/*
 * After a restore or a failover, the log may have our number again, but not with our time.  JSON
 * spells a time in one way, whatever the session's DateStyle is.
 */
static bool
find_place(struct db *db, struct feed_poll *poll, struct error *err)
{
	struct place *old = &poll->feed->place;
	const bool has_place = poll->feed->has_place;

	return db_each(db,
	    "SELECT id::text, to_json(at) #>> '{}', to_json(statement_timestamp()) #>> '{}',"
	    "  EXISTS (SELECT FROM irrsig.changes WHERE id = $1 AND at = $2),"
	    "  id <> $1 OR $3::timestamptz IS NOT NULL AND EXISTS (SELECT FROM irrsig.lapsed_since($3)) "
	    "FROM irrsig.changes ORDER BY changes.id DESC LIMIT 1",
	    PARAMS(has_place ? buf_str(&old->id) : NULL,
		has_place ? buf_str(&old->logged_at) : NULL,
		has_place ? buf_str(&old->time) : NULL),
	    take_place, poll, err);
}

/*
 * Any holder can let a signature expire at any time, and the object is then surely not valid.  That
 * counts as a lapse only if nothing valid is left.
 */
static uint64_t
count_lapsed(const struct source_counts *counts)
{
	return counts->lapsed + (counts->valid == 0 ? counts->expired : 0);
}

static bool
take_source(const struct span *columns, void *arg, struct error *err)
{
	const struct feed_poll *poll = arg;
	const struct source_counts *counts = table_find(&poll->feed->sources, columns[0]);
	const struct feed_source source = {
		.name = columns[0],
		.is_loaded = db_integer(columns[1]) != 0,
		.serial = db_integer(columns[2]),
		.valid = counts != NULL ? counts->valid : 0,
		.lapsed = counts != NULL ? count_lapsed(counts) : 0,
	};

	return poll->handlers->source(&source, poll->handlers->arg, err);
}

static bool
load_sources(struct db *db, struct feed_poll *poll, struct error *err)
{
	return db_each(db,
	    "SELECT name, bool_and(is_loaded) IS TRUE, coalesce(max(serial), -1) FROM ("
	    "  SELECT name, true AS is_loaded, NULL::bigint AS serial FROM irrsig.sources"
	    "  UNION ALL SELECT name, is_loaded, NULL FROM irrsig.attached_sources"
	    "  UNION ALL SELECT source, NULL, substring(state->>'serial' FROM '^[0-9]{1,18}$')::bigint"
	    "  FROM irrsig.mirrors) s GROUP BY name ORDER BY name COLLATE \"C\"",
	    NO_PARAMS, take_source, poll, err);
}

static bool
load_objects(struct db *db, struct feed_poll *poll, struct error *err)
{
	if (!poll->is_in_log)
		return load_all(db, poll, err);
	return !poll->has_changes || load_changes(db, poll, err);
}

#define BEGIN_AS_OF_LAST_RUN                                                                       \
	"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL irrsig.as_of_last_run = on"

bool
feed_poll(struct feed *feed, struct db *db, const struct feed_handlers *handlers, struct error *err)
{
	struct feed_poll poll = { .feed = feed, .handlers = handlers };

	if (!db_script(db, BEGIN_AS_OF_LAST_RUN, err) || !find_place(db, &poll, err) ||
	    !load_objects(db, &poll, err) || !load_sources(db, &poll, err) ||
	    !db_script(db, "COMMIT", err)) {
		place_free(&poll.place);
		return false;
	}
	place_free(&feed->place);
	feed->place = poll.place;
	feed->has_place = poll.place.id.len > 0;
	return true;
}

struct match_reader {
	feed_match_handler *handler;
	void *arg;
};

static bool
take_match(const struct span *columns, void *arg, struct error *err)
{
	const struct match_reader *reader = arg;
	const struct feed_match match = {
		.source = columns[0],
		.class_name = columns[1],
		.key = columns[2],
		.text = columns[3],
		.status = columns[4],
		.reason = columns[5],
		.alert = columns[6],
		.is_kept = db_integer(columns[7]) != 0,
	};

	return reader->handler(&match, reader->arg, err);
}

/* This shows a text with its verdict, so it leaves out a row that IRRd has changed since the last
 * run. */
bool
feed_look_up(struct db *db, const char *filter, const struct criteria *wanted,
    feed_match_handler *handler, void *arg, struct error *err)
{
	struct match_reader reader = { handler, arg };

	return db_each(db,
	    "SELECT source, class, key, " TEXT_OF_V
	    ", status, coalesce(reason, ''), coalesce(alert, ''), " IS_KEPT(
		"$8") " FROM irrsig.filter_results v WHERE " CRITERIA
		      "  AND (is_set OR is_route OR class IN ('as-block', 'aut-num', 'inetnum', 'inet6num')) "
		      "ORDER BY source, class, key",
	    PARAMS(CRITERIA_PARAMS(wanted), filter), take_match, &reader, err);
}
