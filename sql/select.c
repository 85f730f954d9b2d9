#include "sql/select.h"

#define FILTER_BUT_STATUS                                                                          \
	"($1::text IS NULL OR v.source = $1) AND ($2::text IS NULL OR v.class = $2)"               \
	" AND ($4::text IS NULL OR v.key IN ($4, $5, $6) OR v.prefix = $7::cidr)"
#define HAS_STATUS "($3::text IS NULL OR v.status = ANY(string_to_array($3, ',')))"
#define FILTER FILTER_BUT_STATUS " AND " HAS_STATUS
#define HAS_LAPSED "(valid_id IS NOT NULL AND v.status <> 'valid')"
#define FILTER_PARAMS(filter)                                                                      \
	(filter)->source, (filter)->class_name, (filter)->statuses, (filter)->keys[0],             \
	    (filter)->keys[1], (filter)->keys[2], (filter)->prefix

bool
select_objects(struct db *db, const struct filter *filter, enum extras extras,
    db_row_handler *handler, void *arg, struct error *err)
{
	return db_each(db,
	    "SELECT CASE WHEN $8 THEN json_build_object('source', source, 'class', class, 'key', key,"
	    "    'prefix', prefix, 'origin', origin, 'status', status, 'reason', reason, 'detail', detail,"
	    "    'anchor', anchor, 'signed_at', irrsig.rfc3339(signed_at),"
	    "    'valid_until', irrsig.rfc3339(valid_until), 'checked_at', irrsig.rfc3339(checked_at),"
	    "    'alert', alert)::text END,"
	    "  key, status, unsigned_policy,"
	    "  coalesce(text, (SELECT convert_to(content, 'UTF8') FROM irrsig.attached_rows() WHERE pk = v.id)),"
	    "  CASE WHEN $9 THEN (SELECT json_agg(json_build_object('at', irrsig.rfc3339(e.at),"
	    "      'old_status', e.old_status, 'status', e.status, 'reason', e.reason, 'alert', e.alert)"
	    "      ORDER BY e.id)::text"
	    "    FROM irrsig.events e WHERE (e.key, e.source, e.class) = (v.key, v.source, v.class)) END,"
	    "  " HAS_LAPSED " AS has_lapsed "
	    "FROM irrsig.annotated v LEFT JOIN (SELECT id AS valid_id FROM irrsig.objects"
	    "  WHERE $10 AND status = 'valid') stored ON valid_id = v.id "
	    "WHERE " FILTER_BUT_STATUS " AND (" HAS_STATUS " OR " HAS_LAPSED ") "
	    "ORDER BY has_lapsed DESC, source, generation, position, id",
	    PARAMS(FILTER_PARAMS(filter), extras != EXTRAS_NONE ? "t" : "f",
		extras == EXTRAS_JSON_AND_HISTORY ? "t" : "f", filter->finds_lapsed ? "t" : "f"),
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
		"  (SELECT irrsig.rfc3339(imported_at) FROM irrsig.sources WHERE name = source) AS imported_at "
		"FROM irrsig.verdicts GROUP BY source ORDER BY source) counts",
		NO_PARAMS, handler, arg, err);
}

bool
select_and_clear_alerts(struct db *db, const struct filter *filter, int64_t *cleared,
    struct error *err)
{
	/* This writer has no lease, so the server itself ends the session if the process stops. */
	return db_script(db, "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '10s'", err) &&
	    db_lock_for_writing(db, err) &&
	    db_number(db,
		"WITH hit AS (SELECT DISTINCT ON (o.name) o.* FROM irrsig.annotated v"
		"    JOIN irrsig.objects o ON o.id = v.id WHERE v.alert IS NOT NULL AND " FILTER
		"),"
		"  dropped AS (DELETE FROM irrsig.marks m USING hit WHERE hit.name = m.name AND status <> 'valid'),"
		"  reset AS (UPDATE irrsig.marks m"
		"    SET (prefix_signed_at, origin_signed_at, valid_until, seals, alert) ="
		"      (hit.prefix_signed_at, hit.origin_signed_at, hit.valid_until, hit.counting_seals, NULL)"
		"    FROM hit WHERE hit.name = m.name AND status = 'valid'),"
		"  logged AS (INSERT INTO irrsig.events"
		"      (source, class, key, old_status, old_reason, status, reason, detail)"
		"    SELECT source, class, key, status, reason, status, reason, detail FROM hit) "
		"SELECT count(*) FROM hit",
		PARAMS(FILTER_PARAMS(filter)), cleared, err) &&
	    db_script(db, "COMMIT", err);
}

static bool
take_text(const struct span *columns, void *text, struct error *err)
{
	(void)err;
	buf_set(text, columns[0]);
	return true;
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
	    NO_PARAMS, take_text, names, err);
}

/* These rows have not been parsed, so the tests of their text may count too many, but no fewer. */
bool
select_count_waiting(struct db *db, const struct filter *filter, bool only_signed, int64_t *count,
    struct error *err)
{
	return db_number(db,
	    "SELECT count(*) FROM irrsig.attached_rows() r WHERE ($1::text IS NULL OR r.source = $1)"
	    "  AND ($2::text IS NULL OR strpos(chr(10) || lower(r.content), chr(10) || $2 || ':') > 0)"
	    "  AND (NOT $3 OR strpos(lower(r.content), 'signature') > 0)"
	    "  AND NOT EXISTS (SELECT FROM irrsig.objects o WHERE o.id = r.pk AND o.source = r.source"
	    "    AND o.digest = irrsig.digest(convert_to(r.content, 'UTF8')))",
	    PARAMS(filter->source, filter->class_name, only_signed ? "t" : "f"), count, err);
}

bool
select_alert(struct db *db, const struct object_row *row, struct buf *attack, struct error *err)
{
	const struct time_text prefix = time_text(row->prefix.signed_at);
	const struct time_text origin = time_text(row->origin.signed_at);
	struct buf name = { 0 }, seals = { 0 };
	bool ok;

	uuid_print(&row->name, &name);
	for (size_t i = 0; i < row->seals.len; i++)
		array_add_uuid(&seals, &row->seals.at[i]);
	attack->len = 0;
	ok = db_each(db,
	    "SELECT irrsig.attack(m, $2, $3, $4, $5, $6, $7) FROM irrsig.marks m WHERE name = $1",
	    PARAMS(buf_str(&name), row->status, row->authentic ? "t" : "f",
		seals.len > 0 ? buf_str(&seals) : NULL, row->prefix.counts ? prefix.str : NULL,
		row->origin.counts ? origin.str : NULL, time_text(row->checked_at).str),
	    take_text, attack, err);
	buf_free(&seals);
	buf_free(&name);
	return ok;
}
