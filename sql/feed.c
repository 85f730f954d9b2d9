#include "sql/feed.h"

#include <stdlib.h>

#include "sql/criteria_sql.h"

/* All are as the server spells them. */
struct place {
	struct buf id, logged_at; /* of the last row of irrsig.changes */
	struct buf time;          /* what time alone changes has been seen up to this time */
	struct buf epoch;
};

struct feed {
	struct buf columns; /* those from ROW_SOURCE on */
	const char *classes;
	bool has_place;
	struct place place;
};

struct feed_poll {
	struct feed *feed;
	const struct feed_handlers *handlers;
	struct place place;
	bool is_in_log, has_changes;
};

enum {
	ROW_ID,
	ROW_SOURCE,
	ROW_CLASS,
	ROW_KEY,
	ROW_PREFIX,
	ROW_ORIGIN,
	ROW_TEXT,
	ROW_IS_PROVEN,
	ROW_JUDGEMENT
};

#define HAS_CLAIM(text) "encode(" text ", 'escape') COLLATE \"C\" ~* '[\\n\\r]member-of'"

struct feed *
feed_new(const struct filter_sql *filter)
{
	struct feed *feed = xcalloc(1, sizeof(*feed));

	feed->classes = filter->classes;
	buf_printf(&feed->columns,
	    "v.source, v.class, v.key, v.prefix, v.origin,"
	    "  CASE WHEN v.is_set OR " HAS_CLAIM(TEXT_OF_V) " OR %s THEN coalesce(" TEXT_OF_V
							    ", %s) END, %s, ",
	    filter->serves_proofs ? HAS_CLAIM("v.proof_text") : "false",
	    filter->serves_proofs ? "v.proof_text" : "NULL",
	    filter->serves_set_proofs
		? "v.is_set AND (v.status = 'valid' OR v.proof_text IS NOT NULL)"
		: "false");
	judgement_add_columns(filter, &feed->columns);
	return feed;
}

static void
place_free(struct place *place)
{
	buf_free(&place->id);
	buf_free(&place->logged_at);
	buf_free(&place->time);
	buf_free(&place->epoch);
}

void
feed_free(struct feed *feed)
{
	if (feed == NULL)
		return;
	buf_free(&feed->columns);
	place_free(&feed->place);
	free(feed);
}

static bool
take_object(const struct span *columns, void *arg, struct error *err)
{
	const struct feed_poll *poll = arg;
	const struct feed_object object = {
		.id = uuid_from_column(columns[ROW_ID]),
		.is_deleted = columns[ROW_SOURCE].ptr == NULL,
		.judgement = judgement_read(columns + ROW_JUDGEMENT),
		.source = columns[ROW_SOURCE],
		.class_name = columns[ROW_CLASS],
		.key = columns[ROW_KEY],
		.is_plain = columns[ROW_SOURCE].ptr != NULL && columns[ROW_CLASS].ptr == NULL,
		.is_proven = db_integer(columns[ROW_IS_PROVEN]) != 0,
		.route = route_key_from_columns(columns[ROW_PREFIX], columns[ROW_ORIGIN]),
		.text = span_bytes(columns[ROW_TEXT].ptr, columns[ROW_TEXT].len),
	};

	poll->feed->has_place = false;
	return poll->handlers->object(&object, poll->handlers->arg, err);
}

/* A set that IRRd has deleted since the last run must not look like an empty one. */
#define FROM_OBJECTS                                                                               \
	" FROM irrsig.rule_facts v"                                                                \
	" WHERE v.class = ANY (%s)"                                                                \
	"  AND (NOT (v.attached AND v.is_set) OR " TEXT_OF_V " IS NOT NULL)"

struct vrp_reader {
	const struct feed_handlers *handlers;
	bool are_in_force, is_ok;
	struct error *err;
};

static void
take_vrp(const struct vrp_row *row, void *arg)
{
	struct vrp_reader *reader = arg;
	const struct feed_handlers *handlers = reader->handlers;
	const struct feed_object route = {
		.id = row->id,
		.is_plain = true,
		.source = SPAN(ROA_SOURCE),
		.route = { true, true, row->family, row->address, row->length, row->asn },
	};

	if (handlers->vrp != NULL && reader->are_in_force)
		handlers->vrp(row, handlers->arg);
	reader->is_ok = reader->is_ok && handlers->object(&route, handlers->arg, reader->err);
}

/* Each VRP is read once, and given both as a VRP and as a route. */
static bool
load_vrps(struct db *db, const struct feed_handlers *handlers, struct error *err)
{
	struct vrp_reader reader = { handlers, false, true, err };

	return roas_are_in_force(db, &reader.are_in_force, err) &&
	    roas_each_current(db, take_vrp, &reader, err) && reader.is_ok;
}

static bool
load_all(struct db *db, struct feed_poll *poll, struct error *err)
{
	const struct feed_handlers *handlers = poll->handlers;
	struct buf sql = { 0 };
	bool ok;

	poll->feed->has_place = false;
	buf_printf(&sql,
	    "WITH " WATCHED " SELECT v.id, %s" FROM_OBJECTS " AND " IS_NOT_PLAIN
	    " UNION ALL SELECT id, source, NULL, NULL, prefix, origin, NULL, NULL, NULL, NULL, NULL, NULL"
	    "  FROM irrsig.objects WHERE " IS_PLAIN " AND class IN ('route', 'route6')",
	    buf_str(&poll->feed->columns), poll->feed->classes);
	ok = handlers->start_over(handlers->arg, err) && load_vrps(db, handlers, err) &&
	    db_each_of_many(db, buf_str(&sql), NO_PARAMS, take_object, poll, err);
	buf_free(&sql);
	return ok;
}

/* This is one statement, so that all lapses are judged at one moment. */
static bool
load_changes(struct db *db, struct feed_poll *poll, struct error *err)
{
	struct feed *feed = poll->feed;
	struct buf sql = { 0 };
	bool ok;

	buf_printf(&sql,
	    "SELECT c.id, found.* FROM irrsig.changed_since($1, $2) c (id)"
	    "  LEFT JOIN LATERAL (SELECT %s" FROM_OBJECTS
	    " AND v.id = c.id OFFSET 0) found ON true",
	    buf_str(&feed->columns), feed->classes);
	ok = db_each(db, buf_str(&sql),
	    PARAMS(buf_str(&feed->place.id), buf_str(&feed->place.time)), take_object, poll, err);
	buf_free(&sql);
	return ok;
}

static bool
take_place(const struct span *columns, void *arg, struct error *err)
{
	struct feed_poll *poll = arg;

	(void)err;
	buf_set(&poll->place.id, columns[0]);
	buf_set(&poll->place.logged_at, columns[1]);
	buf_set(&poll->place.time, columns[2]);
	poll->is_in_log = db_integer(columns[3]) != 0 &&
	    span_equal(buf_span(&poll->place.epoch), buf_span(&poll->feed->place.epoch));
	poll->has_changes = db_integer(columns[4]) != 0;
	return true;
}

/*
 * After a restore or a failover, the log may have our number again, but not with our time.  JSON
 * spells a time in one way, whatever the session's DateStyle is.  After the first import of a large
 * source, a full load is quicker than judging each of its objects in the database.
 */
static bool
find_place(struct db *db, struct feed_poll *poll, struct error *err)
{
	struct place *old = &poll->feed->place;
	const bool has_place = poll->feed->has_place;

	return db_each(db,
	    "SELECT last_id::text, to_json(last_at) #>> '{}', to_json(statement_timestamp()) #>> '{}',"
	    "  EXISTS (SELECT FROM irrsig.changes WHERE id = $1 AND at = $2)"
	    "    AND NOT EXISTS (SELECT FROM irrsig.changes WHERE id > $1 AND source IS NOT NULL),"
	    "  last_id <> $1 OR $3::timestamptz IS NOT NULL AND EXISTS (SELECT FROM irrsig.lapsed_since($3))"
	    "  FROM (SELECT) one"
	    "  LEFT JOIN (SELECT id, at FROM irrsig.changes ORDER BY id DESC LIMIT 1) last (last_id, last_at) ON true",
	    PARAMS(has_place ? buf_str(&old->id) : NULL,
		has_place ? buf_str(&old->logged_at) : NULL,
		has_place ? buf_str(&old->time) : NULL),
	    take_place, poll, err);
}

static bool
take_source(const struct span *columns, void *arg, struct error *err)
{
	const struct feed_handlers *handlers = *(const struct feed_handlers **)arg;
	const struct feed_source source = {
		.name = columns[0],
		.is_loaded = db_integer(columns[1]) != 0,
		.serial = db_integer(columns[2]),
		.is_addition = db_integer(columns[3]) != 0,
		.synced_at = db_integer(columns[4]),
		.age = db_integer(columns[5]),
		.classes = span_bytes(columns[6].ptr, columns[6].len),
	};

	return handlers->source(&source, handlers->arg, err);
}

bool
feed_load_sources(struct db *db, const struct feed_handlers *handlers, struct error *err)
{
	return db_each(db,
	    "SELECT name, bool_and(is_loaded) IS TRUE, coalesce(max(serial), -1), bool_or(is_addition),"
	    "  date_part('epoch', max(at))::bigint, date_part('epoch', statement_timestamp() - max(at))::bigint,"
	    "  max(classes) FILTER (WHERE name <> '" ROA_SOURCE "') FROM ("
	    "  SELECT name, true AS is_loaded, NULL::bigint AS serial, false AS is_addition, imported_at AS at,"
	    "    NULL::text AS classes FROM irrsig.sources"
	    "  UNION ALL SELECT name, is_loaded, NULL, false, (SELECT reverified_at FROM irrsig.state), NULL"
	    "    FROM irrsig.attached_sources"
	    "  UNION ALL SELECT source, NULL, substring(state->>'serial' FROM '^[0-9]{1,18}$')::bigint,"
	    "    is_addition, synced_at, classes FROM irrsig.mirrors) s "
	    "GROUP BY name ORDER BY name COLLATE \"C\"",
	    NO_PARAMS, take_source, &handlers, err);
}

static bool
load_neglect(struct db *db, const struct feed_handlers *handlers, struct error *err)
{
	bool are_neglected;

	if (handlers->neglect == NULL)
		return true;
	if (!select_are_proofs_neglected(db, &are_neglected, err))
		return false;
	handlers->neglect(are_neglected, handlers->arg);
	return true;
}

static bool
load_objects(struct db *db, struct feed_poll *poll, struct error *err)
{
	if (!poll->is_in_log)
		return load_all(db, poll, err);
	return !poll->has_changes || load_changes(db, poll, err);
}

bool
feed_begin(struct db *db, struct error *err)
{
	return db_script(db,
	    "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL irrsig.as_of_last_run = on",
	    err);
}

bool
feed_load_end(struct db *db, const struct feed_handlers *handlers, struct error *err)
{
	return feed_load_sources(db, handlers, err) && load_neglect(db, handlers, err);
}

#define LISTED "string_to_array($1, ',')"
#define HAS_WORD(text)                                                                             \
	"upper(encode(" text                                                                       \
	", 'escape') COLLATE \"C\") LIKE ANY (ARRAY(SELECT '%' || unnest(" LISTED ") || '%'))"

bool
feed_load_part(struct db *db, const struct filter_sql *filter, enum feed_part part,
    const char *list, const struct feed_handlers *handlers, struct error *err)
{
	static const char *const selections[] = {
		[FEED_SETS] = "SELECT id FROM irrsig.objects WHERE key = ANY (" LISTED
			      ") AND class LIKE '%-set'",
		[FEED_MISSPELT_SETS] =
		    "SELECT id FROM irrsig.objects WHERE NOT is_plain AND class LIKE '%-set'"
		    " AND key LIKE '%:%' AND key ~ '(^|:)AS(0[0-9]|[0-9]+[.])' AND $1::text = ''",
		[FEED_CLAIMS] =
		    "SELECT id FROM irrsig.objects v WHERE NOT is_plain AND class NOT LIKE '%-set' AND " HAS_WORD(
			TEXT_OF_V) " UNION SELECT o.id FROM irrsig.proofs p JOIN irrsig.objects o USING (key, class)"
				   " WHERE class NOT LIKE '%-set' AND " HAS_WORD("p.text"),
		[FEED_ROUTES] = "SELECT id FROM irrsig.objects_and_vrps WHERE origin = ANY (" LISTED
				"::bigint[])"
				" AND class IN ('route', 'route6')",
	};
	struct feed_poll poll = { .feed = feed_new(filter), .handlers = handlers };
	struct buf sql = { 0 };
	bool ok;

	buf_printf(&sql,
	    "SELECT c.id, found.* FROM (%s) c, LATERAL (SELECT %s" FROM_OBJECTS
	    " AND v.id = c.id OFFSET 0) found",
	    selections[part], buf_str(&poll.feed->columns), filter->classes);
	ok = db_each(db, buf_str(&sql), PARAMS(list), take_object, &poll, err);
	buf_free(&sql);
	feed_free(poll.feed);
	return ok;
}

bool
feed_poll(struct feed *feed, struct db *db, const struct feed_handlers *handlers, struct error *err)
{
	struct feed_poll poll = { .feed = feed, .handlers = handlers };

	if (!feed_begin(db, err) || !select_check_whole(db, &poll.place.epoch, err) ||
	    !find_place(db, &poll, err) || !load_objects(db, &poll, err) ||
	    !feed_load_end(db, handlers, err) || !db_script(db, "COMMIT", err)) {
		place_free(&poll.place);
		return false;
	}
	place_free(&feed->place);
	feed->place = poll.place;
	feed->has_place = poll.place.id.len > 0;
	return true;
}

bool
feed_load(struct db *db, const struct filter_sql *filter, const struct feed_handlers *handlers,
    struct error *err)
{
	struct feed_poll poll = { .feed = feed_new(filter), .handlers = handlers };
	const bool ok = load_all(db, &poll, err) && feed_load_end(db, handlers, err);

	feed_free(poll.feed);
	return ok;
}
