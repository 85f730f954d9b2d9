#include "sql/select.h"

#include "sql/criteria_sql.h"

#define HAS_LAPSED "($4 AND v.lapsed AND NOT v.has_expired)"

#define JSON_OF_V                                                                                     \
	"json_build_object('source', source, 'class', class, 'key', key,"                             \
	"  'prefix', prefix, 'origin', origin, 'status', status, 'reason', reason, 'detail', detail," \
	"  'anchor', anchor, 'signed_at', irrsig.rfc3339(signed_at),"                                 \
	"  'valid_until', irrsig.rfc3339(valid_until), 'checked_at', irrsig.rfc3339(checked_at),"     \
	"  'alert', alert, 'suppressed', suppressed)::text"
#define PRESENT_TEXT "coalesce(text, (SELECT content FROM irrsig.attached_row(v.id)))"
#define HAS_SOURCE_AND_CLASS                                                                       \
	"($1::text IS NULL OR source = $1) AND ($2::text IS NULL OR class = $2)"

static const char *
proof_columns(const struct filter_sql *filter)
{
	if (filter->serves_set_proofs && !filter->serves_proofs)
		return "CASE WHEN v.is_set THEN v.proof_text END AS proof_text,"
		       " CASE WHEN v.is_set THEN v.proof_seals END AS proof_seals";
	return filter->serves_proofs ? "v.proof_text, v.proof_seals"
				     : "NULL::bytea AS proof_text, NULL::bytea AS proof_seals";
}

void
judgement_add_columns(const struct filter_sql *filter, struct buf *sql)
{
	buf_printf(sql, "%s, %s, %s", filter->drop, filter->doubt, proof_columns(filter));
}

struct judgement
judgement_read(const struct span *columns)
{
	return (struct judgement){ columns[0], (enum doubt)db_integer(columns[1]),
		{ columns[2], columns[3] } };
}

bool
select_objects(struct db *db, const struct criteria *criteria, bool with_history,
    db_row_handler *handler, void *arg, struct error *err)
{
	return db_each(db,
	    "SELECT " JSON_OF_V ", " PRESENT_TEXT ","
	    "  CASE WHEN $8 THEN (SELECT json_agg(json_build_object('at', irrsig.rfc3339(e.at),"
	    "      'old_status', e.old_status, 'status', e.status, 'reason', e.reason, 'alert', e.alert)"
	    "      ORDER BY e.id)::text"
	    "    FROM irrsig.events e WHERE (e.key, e.source, e.class) = (v.key, v.source, v.class)) END "
	    "FROM irrsig.annotated v WHERE " CRITERIA " ORDER BY source, generation, position, id",
	    PARAMS(CRITERIA_PARAMS(criteria), with_history ? "t" : "f"), handler, arg, err);
}

struct export_reader {
	exported_handler *handler;
	void *arg;
};

static bool
take_exported(const struct span *columns, void *arg, struct error *err)
{
	const struct export_reader *reader = arg;
	const struct exported object = {
		.source = columns[0],
		.key = columns[1],
		.text = columns[2],
		.is_plain = columns[5].ptr == NULL,
		.route = route_key_from_columns(columns[3], columns[4]),
		.class_name = columns[5],
		.status =
		    columns[5].ptr != NULL ? columns[6] : span_of(status_name(STATUS_UNSIGNED)),
		.unsigned_policy = columns[7],
		.json = columns[8],
		.has_lapsed = db_integer(columns[9]) != 0,
		.proof = { columns[10], columns[11] },
	};

	return reader->handler(&object, reader->arg, err);
}

/* This is the second column of the index objects_order. */
#define PLACE "(generation::bigint << 32) + position"

#define EXPORTED                                                                                   \
	"source, key, text, prefix, origin, class, status, unsigned_policy, json, has_lapsed, proof_text, proof_seals"

/*
 * The plain objects come in the order of their index, and the others are merged with them.  The
 * routes of the VRPs come last.
 */
bool
select_export(struct db *db, const struct criteria *criteria, bool with_json,
    exported_handler *handler, void *arg, struct error *err)
{
	const char *statuses = criteria->statuses;
	struct buf sql = { 0 };
	bool ok;

	buf_printf(&sql,
	    "WITH " WATCHED ", judged AS MATERIALIZED ("
	    "  SELECT " PLACE " AS place, source, key, " PRESENT_TEXT
	    " AS text, NULL::cidr AS prefix,"
	    "    NULL::bigint AS origin, class, status, unsigned_policy, CASE WHEN $5 THEN " JSON_OF_V
	    " END AS json,"
	    "    " HAS_LAPSED " AS has_lapsed, %s, id, is_vrp FROM irrsig.rule_facts v"
	    "  WHERE %s AND " HAS_SOURCE_AND_CLASS " AND (" HAS_STATUS " OR " HAS_LAPSED
	    ") AND %s IS NULL) "
	    "(SELECT " EXPORTED " FROM judged WHERE has_lapsed ORDER BY source, place, id) "
	    "UNION ALL (SELECT " EXPORTED " FROM ("
	    "  (SELECT * FROM judged WHERE NOT has_lapsed AND NOT is_vrp ORDER BY source, place, id)"
	    "  UNION ALL (SELECT " PLACE " AS place, source, key, text,"
	    "      CASE WHEN class IN ('route', 'route6') THEN prefix END, origin, NULL::text, NULL::text,"
	    "      NULL::text, NULL::text, NULL::boolean, NULL::bytea, NULL::bytea, NULL::uuid, false"
	    "    FROM irrsig.objects WHERE $6 AND " IS_PLAIN " AND " HAS_SOURCE_AND_CLASS
	    "    ORDER BY source, place)) merged ORDER BY source, place) "
	    "UNION ALL (SELECT " EXPORTED " FROM judged WHERE is_vrp ORDER BY id) "
	    "UNION ALL (SELECT source, key, text, NULL::cidr, NULL::bigint, NULL, NULL, NULL, NULL, NULL::boolean, NULL::bytea, NULL::bytea"
	    "  FROM irrsig.objects_and_vrps WHERE $6 AND is_vrp AND statement_timestamp() <= expires"
	    "    AND " HAS_SOURCE_AND_CLASS " ORDER BY id)",
	    proof_columns(criteria->kept_by), with_json ? "true" : IS_NOT_PLAIN,
	    criteria->kept_by->drop);
	ok = db_script(db, "SET LOCAL enable_sort = off", err) &&
	    db_each_of_many(db, buf_str(&sql),
		PARAMS(criteria->source, criteria->class_name, statuses,
		    criteria->finds_lapsed ? "t" : "f", with_json ? "t" : "f",
		    !with_json && strstr(statuses, status_name(STATUS_UNSIGNED)) != NULL ? "t"
											 : "f"),
		take_exported, &(struct export_reader){ handler, arg }, err);
	buf_free(&sql);
	return ok;
}

static bool
take_key(const struct span *columns, void *keys, struct error *err)
{
	(void)err;
	strings_add(keys, columns[0]);
	return true;
}

bool
select_proven_sets(struct db *db, struct strings *keys, struct error *err)
{
	return db_each(db, "SELECT key FROM irrsig.live_proofs WHERE class LIKE '%-set'", NO_PARAMS,
	    take_key, keys, err);
}

bool
select_begin(struct db *db, struct error *err)
{
	return db_script(db, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", err);
}

static bool
take_epoch(const struct span *columns, void *epoch, struct error *err)
{
	if (columns[0].ptr == NULL)
		return fail(err, REASON_SYSTEM,
		    "the schema lacks triggers, as it does while a backup is being restored");
	if (db_integer(columns[1]) != 0)
		return fail(err, REASON_REFUSED,
		    "the first sync of the database has not ended; if it was interrupted, run "
		    "\"irrsig db sync\", or \"irrsig db reverify\" if you no longer mirror a registry");
	return epoch == NULL || db_take_text(columns, epoch, err);
}

bool
select_check_whole(struct db *db, struct buf *epoch, struct error *err)
{
	return db_each(db, "SELECT irrsig.epoch(), (SELECT lacks_indexes FROM irrsig.state)",
	    NO_PARAMS, take_epoch, epoch, err);
}

static bool
has_row(struct db *db, const char *sql, const char *name, bool *exists, struct error *err)
{
	int64_t number;
	const bool ok = db_number(db, sql, PARAMS(name), &number, err);

	*exists = number != 0;
	return ok;
}

#define SOURCE_NAMES                                                                               \
	"(SELECT name FROM irrsig.sources UNION ALL SELECT source FROM irrsig.attached_rows()) s"

bool
select_has_source(struct db *db, const char *source, bool *exists, struct error *err)
{
	return has_row(db,
	    "SELECT 1::bigint FROM " SOURCE_NAMES " WHERE $1::text IS NULL OR name = $1 LIMIT 1",
	    source, exists, err);
}

bool
select_has_class(struct db *db, const char *class_name, bool *exists, struct error *err)
{
	return has_row(db, "SELECT 1::bigint FROM irrsig.objects_and_vrps WHERE class = $1 LIMIT 1",
	    class_name, exists, err);
}

bool
select_source_names(struct db *db, struct buf *names, struct error *err)
{
	return db_each(db,
	    "SELECT coalesce(string_agg(DISTINCT name, '|' ORDER BY name), '') FROM " SOURCE_NAMES,
	    NO_PARAMS, db_take_text, names, err);
}

/* These rows have not been parsed, so the tests of their text may count too many, but no fewer. */
bool
select_count_waiting(struct db *db, const struct criteria *criteria, enum waiting_rows which,
    int64_t *count, struct error *err)
{
	return db_number(db,
	    "SELECT count(*) FROM irrsig.attached_rows() r WHERE ($1::text IS NULL OR r.source = $1)"
	    "  AND ($2::text IS NULL OR r.class = $2 OR r.class = ''"
	    "    AND strpos(chr(10) || lower(encode(r.content, 'escape')), chr(10) || $2 || ':') > 0)"
	    "  AND (NOT $3 OR strpos(lower(encode(r.content, 'escape')), 'signature') > 0"
	    "    OR $4 AND (r.class = '' OR r.class LIKE '%-set'))"
	    "  AND NOT EXISTS (SELECT FROM irrsig.objects o"
	    "    WHERE o.id = r.id AND o.digest = irrsig.digest(r.content))",
	    PARAMS(criteria->source, criteria->class_name, which != WAITING_ALL ? "t" : "f",
		which == WAITING_SIGNED_AND_SETS ? "t" : "f"),
	    count, err);
}

bool
select_includes_class(struct db *db, const struct criteria *criteria, const char *wanted,
    bool *exists, struct error *err)
{
	int64_t number;
	const bool ok = db_number(db,
	    "SELECT 1::bigint FROM irrsig.objects_and_vrps WHERE " HAS_SOURCE_AND_CLASS
	    " AND class = $3 LIMIT 1",
	    PARAMS(criteria->source, criteria->class_name, wanted), &number, err);

	*exists = number != 0;
	return ok;
}

static bool
take_doubt_count(const struct span *columns, void *counts, struct error *err)
{
	(void)err;
	((uint64_t *)counts)[db_integer(columns[0])] = (uint64_t)db_integer(columns[1]);
	return true;
}

bool
select_count_doubts(struct db *db, const struct criteria *criteria, bool with_routes,
    uint64_t counts[DOUBT_COUNT], struct error *err)
{
	struct buf sql = { 0 };
	bool ok;

	buf_printf(&sql,
	    "SELECT %s, count(*) FROM irrsig.rule_facts v"
	    "  WHERE id IN (SELECT id FROM irrsig.objects WHERE NOT is_plain) AND is_in_doubt"
	    "    AND (" HAS_SOURCE_AND_CLASS " OR $3 AND is_route) GROUP BY 1",
	    criteria->kept_by->doubt);
	ok = db_each(db, buf_str(&sql),
	    PARAMS(criteria->source, criteria->class_name, with_routes ? "t" : "f"),
	    take_doubt_count, counts, err);
	buf_free(&sql);
	return ok;
}

bool
select_are_proofs_neglected(struct db *db, bool *are_neglected, struct error *err)
{
	int64_t number;
	const bool ok = db_number(db, "SELECT irrsig.are_proofs_neglected()::int::bigint",
	    NO_PARAMS, &number, err);

	*are_neglected = number != 0;
	return ok;
}
