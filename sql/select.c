#include "sql/select.h"

#include "sql/criteria_sql.h"

#define HAS_LAPSED "($10 AND v.lapsed AND NOT v.has_expired)"

/* This is an enum doubt.  It needs the filter's `drop`. */
#define DOUBT "CASE WHEN v.is_in_doubt AND %s = 'not-valid' THEN 1 + v.is_in_outage::int END"

void
judgement_add_columns(const struct filter_sql *filter, struct buf *sql)
{
	buf_printf(sql, "%s, ", filter->drop);
	if (filter->needs_verdicts)
		buf_printf(sql, DOUBT, filter->drop);
	else
		buf_add_str(sql, "NULL::int");
	buf_add_str(sql,
	    filter->serves_proofs ? ", v.proof_text, v.proof_seals" : ", NULL::bytea, NULL::bytea");
}

struct judgement
judgement_read(const struct span *columns)
{
	return (struct judgement){ columns[0], (enum doubt)db_integer(columns[1]),
		{ columns[2], columns[3] } };
}

bool
select_objects(struct db *db, const struct criteria *criteria, enum extras extras,
    db_row_handler *handler, void *arg, struct error *err)
{
	static const struct filter_sql no_filter = { .drop = "NULL::text" };
	const struct filter_sql *filter =
	    criteria->kept_by != NULL ? criteria->kept_by : &no_filter;
	struct buf sql = { 0 };
	bool ok;

	buf_add_str(&sql,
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
	    "  " HAS_LAPSED " AS has_lapsed, class, ");
	judgement_add_columns(&(struct filter_sql){ no_filter.drop, false, filter->serves_proofs },
	    &sql);
	buf_printf(&sql,
	    " FROM irrsig.rule_facts v WHERE " CRITERIA_BUT_STATUS " AND (" HAS_STATUS
	    " OR " HAS_LAPSED ")"
	    "  AND %s IS NULL ORDER BY has_lapsed DESC, source, generation, position, id",
	    filter->drop);
	ok = db_each(db, buf_str(&sql),
	    PARAMS(CRITERIA_PARAMS(criteria), extras != EXTRAS_NONE ? "t" : "f",
		extras == EXTRAS_JSON_AND_HISTORY ? "t" : "f", criteria->finds_lapsed ? "t" : "f"),
	    handler, arg, err);
	buf_free(&sql);
	return ok;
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

bool
select_check_whole(struct db *db, struct error *err)
{
	int64_t is_whole;

	if (!db_number(db, "SELECT count(irrsig.epoch())", NO_PARAMS, &is_whole, err))
		return false;
	return is_whole != 0 ||
	    fail(err, REASON_SYSTEM,
		"the schema lacks triggers, as it does while a backup is being restored");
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
	    "SELECT " DOUBT ", count(*) FROM irrsig.rule_facts v"
	    "  WHERE is_in_doubt AND (" HAS_SOURCE_AND_CLASS " OR $3 AND is_route) GROUP BY 1",
	    criteria->kept_by->drop);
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
