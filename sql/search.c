#include "sql/search.h"

#include <stdio.h>

#include "base/limits.h"
#include "sql/criteria_sql.h"

#define ORDER "ORDER BY v.class IN ('route', 'route6'), v.class, v.prefix, v.key, v.source, v.id"

bool
search_objects(struct db *db, const struct criteria *criteria, const char *origin,
    const char *filters, db_row_handler *handler, void *arg, struct error *err)
{
	char results[24], events[24], text_size[24];
	struct buf query = { 0 };
	bool ok;

	/* The filters, the history and the text are costly, so they are read after the limit. */
	buf_printf(&query,
	    "SELECT json_build_object('source', source, 'class', class, 'key', key,"
	    "    'status', status, 'reason', reason, 'detail', detail, 'anchor', anchor,"
	    "    'valid_until', irrsig.rfc3339(valid_until), 'checked_at', irrsig.rfc3339(checked_at),"
	    "    'alert', alert, 'suppressed', suppressed,"
	    "    'roa', roa, 'filters', json_build_object(%s),"
	    "    'history', h.events, 'history_truncated', h.is_cut)::text,"
	    "  substr(coalesce(text, (SELECT content FROM irrsig.attached_row(v.id))), 1, $11::int + 1) "
	    "FROM (SELECT v.id FROM irrsig.annotated v WHERE (" CRITERIA
	    ") OR v.origin = $8::bigint"
	    "    " ORDER " LIMIT $9::int + 1) found,"
	    "  LATERAL (SELECT * FROM irrsig.rule_facts WHERE id = found.id OFFSET 0) v,"
	    "  LATERAL (SELECT count(*) > $10::int AS is_cut,"
	    "      coalesce(json_agg(json_build_object('at', irrsig.rfc3339(e.at),"
	    "        'old_status', e.old_status, 'status', e.status, 'reason', e.reason, 'alert', e.alert)"
	    "        ORDER BY e.age) FILTER (WHERE e.age <= $10::int), '[]') AS events"
	    "    FROM (SELECT *, row_number() OVER (ORDER BY id DESC) AS age FROM irrsig.events"
	    "      WHERE (key, source, class) = (v.key, v.source, v.class)) e) h " ORDER,
	    filters);
	snprintf(results, sizeof(results), "%d", MAX_SEARCH_RESULTS);
	snprintf(events, sizeof(events), "%d", MAX_SEARCH_EVENTS);
	snprintf(text_size, sizeof(text_size), "%zu", MAX_SEARCH_TEXT_SIZE);
	ok = db_each(db, buf_str(&query),
	    PARAMS(CRITERIA_PARAMS(criteria), origin, results, events, text_size), handler, arg,
	    err);
	buf_free(&query);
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
