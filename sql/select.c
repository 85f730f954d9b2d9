#include "sql/select.h"

#include "sql/criteria_sql.h"

#define HAS_LAPSED "($10 AND v.lapsed)"
#define IS_KEPT_OR_UNFILTERED "($11::text IS NULL OR " IS_KEPT("$11") ")"

bool
select_objects(struct db *db, const struct criteria *criteria, enum extras extras,
    db_row_handler *handler, void *arg, struct error *err)
{
	return db_each(db,
	    "SELECT CASE WHEN $8 THEN json_build_object('source', source, 'class', class, 'key', key,"
	    "    'prefix', prefix, 'origin', origin, 'status', status, 'reason', reason, 'detail', detail,"
	    "    'anchor', anchor, 'signed_at', irrsig.rfc3339(signed_at),"
	    "    'valid_until', irrsig.rfc3339(valid_until), 'checked_at', irrsig.rfc3339(checked_at),"
	    "    'alert', alert, 'suppressed', suppressed)::text END,"
	    "  key, status, unsigned_policy,"
	    "  coalesce(text, (SELECT content FROM irrsig.attached_row(v.id))),"
	    "  CASE WHEN $9 THEN (SELECT json_agg(json_build_object('at', irrsig.rfc3339(e.at),"
	    "      'old_status', e.old_status, 'status', e.status, 'reason', e.reason, 'alert', e.alert)"
	    "      ORDER BY e.id)::text"
	    "    FROM irrsig.events e WHERE (e.key, e.source, e.class) = (v.key, v.source, v.class)) END,"
	    "  " HAS_LAPSED " AS has_lapsed, class FROM irrsig.filter_results v "
	    "WHERE " CRITERIA_BUT_STATUS " AND (" HAS_STATUS " OR " HAS_LAPSED ") "
	    "AND " IS_KEPT_OR_UNFILTERED " "
	    "ORDER BY has_lapsed DESC, source, generation, position, id",
	    PARAMS(CRITERIA_PARAMS(criteria), extras != EXTRAS_NONE ? "t" : "f",
		extras == EXTRAS_JSON_AND_HISTORY ? "t" : "f", criteria->finds_lapsed ? "t" : "f",
		criteria->kept_by),
	    handler, arg, err);
}

bool
select_status(struct db *db, db_row_handler *handler, void *arg, struct error *err)
{
	return db_each(db,
		   "SELECT json_build_object('schema', (SELECT max(version) FROM irrsig.migrations),"
		   "  'attached', attached_table, 'reverified_at', irrsig.rfc3339(reverified_at),"
		   "  'queued', (SELECT count(*) FROM irrsig.queue))::text FROM irrsig.state",
		   NO_PARAMS, handler, arg, err) &&
	    db_each(db,
		"SELECT row_to_json(counts)::text FROM (SELECT source,"
		"  count(*) FILTER (WHERE status = 'valid') AS valid,"
		"  count(*) FILTER (WHERE status = 'unsigned') AS unsigned,"
		"  count(*) FILTER (WHERE status = 'malformed') AS malformed,"
		"  count(*) FILTER (WHERE status = 'invalid') AS invalid,"
		"  count(*) FILTER (WHERE status = 'indeterminate') AS indeterminate,"
		"  count(alert) AS alerts,"
		"  irrsig.rfc3339(s.imported_at) AS imported_at,"
		"  m.state->'serial' AS serial, m.state->'published_at' AS published_at,"
		"  irrsig.rfc3339(m.synced_at) AS synced_at, irrsig.rfc3339(m.failing_since) AS failing_since,"
		"  m.error FROM irrsig.verdicts FULL JOIN irrsig.mirrors m USING (source) "
		"  LEFT JOIN irrsig.sources s ON s.name = source "
		"GROUP BY source, m.source, s.name ORDER BY source) counts",
		NO_PARAMS, handler, arg, err);
}

bool
select_begin(struct db *db, struct error *err)
{
	return db_script(db, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", err);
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
	return has_row(db, "SELECT 1::bigint FROM irrsig.objects WHERE class = $1 LIMIT 1",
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

#define HAS_SOURCE_AND_CLASS                                                                       \
	"($1::text IS NULL OR source = $1) AND ($2::text IS NULL OR class = $2)"

bool
select_includes_class(struct db *db, const struct criteria *criteria, const char *wanted,
    bool *exists, struct error *err)
{
	int64_t number;
	const bool ok = db_number(db,
	    "SELECT 1::bigint FROM irrsig.objects WHERE " HAS_SOURCE_AND_CLASS
	    " AND class = $3 LIMIT 1",
	    PARAMS(criteria->source, criteria->class_name, wanted), &number, err);

	*exists = number != 0;
	return ok;
}

bool
select_count_lapsed(struct db *db, const struct criteria *criteria, bool with_routes,
    int64_t *count, struct error *err)
{
	const struct criteria given = criteria != NULL ? *criteria : (struct criteria){ 0 };

	return db_number(db,
	    "SELECT count(*) FROM irrsig.filter_results WHERE lapsed AND drop_invalid"
	    "  AND ($3 AND " HAS_SOURCE_AND_CLASS " OR $4 AND is_route)",
	    PARAMS(given.source, given.class_name, criteria != NULL ? "t" : "f",
		with_routes ? "t" : "f"),
	    count, err);
}

bool
select_valid_prefixes(struct db *db, db_row_handler *handler, void *arg, struct error *err)
{
	return db_each(db,
	    "SELECT prefix::text FROM irrsig.filter_results WHERE is_route AND valid_only GROUP BY prefix",
	    NO_PARAMS, handler, arg, err);
}
