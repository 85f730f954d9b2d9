#include "sql/search.h"

#include <inttypes.h>

#include "base/limits.h"
#include "sql/criteria_sql.h"

#define IS_ROUTE "v.class IN ('route', 'route6')"
#define HAS_FAILED "(v.status NOT IN ('valid', 'unsigned') OR v.alert IS NOT NULL)"

/* Each query starts with this, which gives all parameters a type, and has "found" to read from. */
static void
add_matches(const struct search *search, struct buf *sql)
{
	buf_add_str(sql,
	    "WITH given AS (SELECT $1::text, $2::text, $3::text, $4::text, $5::text, $6::text,"
	    "    $7::cidr, $8::bigint, $9::cidr),"
	    "  found AS MATERIALIZED (SELECT v.id, v.source, v.class, v.key, v.prefix,"
	    "    " HAS_FAILED " AS has_failed FROM irrsig.annotated v WHERE ");
	if (search->scope == SCOPE_SAME)
		buf_add_str(sql,
		    "(" CRITERIA ") OR v.origin = $8 AND ($1 IS NULL OR v.source = $1)");
	else
		buf_printf(sql, IS_ROUTE " AND v.prefix %s $9 AND " IS_OF_FAMILY("v.prefix", "$9"),
		    search->scope == SCOPE_COVERING ? ">>" : "<<");

	/* The limit is a subquery, so that the planner does not hope to reach it without an index.
	 */
	buf_printf(sql, " LIMIT (SELECT %d)) ", MAX_SEARCH_MATCHES);
}

/* Joins the history of the object "v" as "h". */
static void
add_history(struct buf *sql)
{
	buf_printf(sql,
	    "  LATERAL (SELECT count(*) > %d AS is_cut,"
	    "      coalesce(json_agg(json_build_object('at', irrsig.rfc3339(e.at),"
	    "        'old_status', e.old_status, 'old_reason', e.old_reason, 'status', e.status,"
	    "        'reason', e.reason, 'alert', e.alert)"
	    "        ORDER BY e.age) FILTER (WHERE e.age <= %d), '[]') AS events"
	    "    FROM (SELECT *, row_number() OVER (ORDER BY id DESC) AS age FROM irrsig.events"
	    "      WHERE (key, source, class) = (v.key, v.source, v.class)) e) h ",
	    MAX_SEARCH_EVENTS, MAX_SEARCH_EVENTS);
}

#define SEARCH_PARAMS(search)                                                                      \
	PARAMS(CRITERIA_PARAMS((search)->criteria), (search)->origin, (search)->prefix)

/* The filters, the history and the text are costly, so they are read after the limit. */
bool
search_objects(struct db *db, const struct search *search, const char *drops,
    db_row_handler *handler, void *arg, struct error *err)
{
	struct buf sql = { 0 };
	bool ok;

	add_matches(search, &sql);
	buf_printf(&sql,
	    "SELECT json_build_object('source', source, 'class', class, 'key', key,"
	    "    'status', status, 'reason', reason, 'detail', detail, 'anchor', anchor,"
	    "    'valid_until', irrsig.rfc3339(valid_until), 'checked_at', irrsig.rfc3339(checked_at),"
	    "    'alert', alert, 'suppressed', suppressed,"
	    "    'has_proof', proof_text IS NOT NULL, 'roa', roa, 'drops', json_build_object(%s),"
	    "    'history', h.events, 'history_truncated', h.is_cut)::text,"
	    "  substr(coalesce(text, (SELECT content FROM irrsig.attached_row(v.id))), 1, %zu + 1) "
	    "FROM (SELECT id, row_number() OVER (ORDER BY " IS_ROUTE
	    ", is_good, class, prefix, key,"
	    "      source, id) AS place"
	    "    FROM (SELECT *, NOT bool_or(has_failed) OVER (PARTITION BY class, key) AS is_good"
	    "      FROM found) v ORDER BY place LIMIT %" PRIu64 " OFFSET %" PRIu64 ") page,"
	    "  LATERAL (SELECT * FROM irrsig.rule_facts WHERE id = page.id OFFSET 0) v,",
	    drops, MAX_SEARCH_TEXT_SIZE, search->limit, search->offset);
	add_history(&sql);
	buf_add_str(&sql, "ORDER BY place");
	ok = db_each(db, buf_str(&sql), SEARCH_PARAMS(search), handler, arg, err);
	buf_free(&sql);
	return ok;
}

bool
search_count(struct db *db, const struct search *search, int64_t *total, struct error *err)
{
	struct buf sql = { 0 };
	bool ok;

	add_matches(search, &sql);
	buf_add_str(&sql, "SELECT count(*) FROM found");
	ok = db_number(db, buf_str(&sql), SEARCH_PARAMS(search), total, err);
	buf_free(&sql);
	return ok;
}

/* An event has only the key, which for a route is its prefix and then its origin. */
bool
search_deleted(struct db *db, const struct search *search, db_row_handler *handler, void *arg,
    struct error *err)
{
	struct buf sql = { 0 };
	bool ok;

	add_matches(search, &sql);
	buf_printf(&sql,
	    ", gone AS (SELECT DISTINCT class, key, source FROM irrsig.events v"
	    "  WHERE %s AND ($1 IS NULL OR source = $1) AND (key IN ($4, $5, $6) OR " IS_ROUTE
	    "      AND (starts_with(key, $7::text || 'AS') OR key LIKE '%%AS' || $8::text))"
	    "    AND NOT EXISTS (SELECT FROM irrsig.objects o"
	    "      WHERE (o.key, o.source, o.class) = (v.key, v.source, v.class))) "
	    "SELECT json_build_object('deleted_total', (SELECT count(*) FROM gone),"
	    "  'deleted', coalesce(json_agg(json_build_object('source', source, 'class', class,"
	    "    'key', key, 'history', h.events, 'history_truncated', h.is_cut)"
	    "    ORDER BY class, key, source), '[]'))::text "
	    "FROM (TABLE gone ORDER BY class, key, source LIMIT %" PRIu64 " OFFSET %" PRIu64 ") v,",
	    search->scope == SCOPE_SAME ? "true" : "false", search->limit, search->offset);
	add_history(&sql);
	ok = db_each(db, buf_str(&sql), SEARCH_PARAMS(search), handler, arg, err);
	buf_free(&sql);
	return ok;
}

/* To count the rows that await a verdict, we would have to hash the whole table. */
bool
search_has_attached_rows(struct db *db, bool *exists, struct error *err)
{
	int64_t count;

	if (!db_number(db, "SELECT count(*) FROM (SELECT FROM irrsig.attached_rows() LIMIT 1) r",
		NO_PARAMS, &count, err))
		return false;
	*exists = count > 0;
	return true;
}
