#include "sql/summary.h"

static bool
add_source(const struct span *columns, void *sources, struct error *err)
{
	json_error_t problem;
	json_t *source = json_loadb(columns[0].ptr, columns[0].len, 0, &problem);

	if (source == NULL)
		return fail(err, REASON_SYSTEM, "the database: a source's counts: %s",
		    problem.text);
	json_array_append_new(sources, source);
	return true;
}

json_t *
summary_of_sources(struct db *db, struct error *err)
{
	/* The full join keeps a source that has lost all of its objects. */
	static const char query[] =
	    "WITH by_status AS (SELECT source AS name, status, count(*) AS objects,"
	    "    count(alert) AS alerts FROM irrsig.verdicts GROUP BY source, status),"
	    "  by_source AS (SELECT name, jsonb_object_agg(status, objects) AS counts,"
	    "    sum(alerts) AS alerts FROM by_status GROUP BY name) "
	    "SELECT (coalesce(counts, '{}') || jsonb_build_object('name', name,"
	    "  'alerts', coalesce(alerts, 0), 'imported_at', irrsig.rfc3339(imported_at))"
	    "  || coalesce(irrsig.mirror_status(name), '{}'))::text "
	    "FROM by_source FULL JOIN irrsig.sources USING (name) ORDER BY name";
	json_t *sources = must(json_array());

	if (db_each(db, query, NO_PARAMS, add_source, sources, err))
		return sources;
	json_decref(sources);
	return NULL;
}

bool
summary_check_writable(struct db *db, struct error *err)
{
	int64_t is_read_only;

	if (!db_number(db,
		"SELECT count(*) WHERE current_setting('transaction_read_only')::boolean",
		NO_PARAMS, &is_read_only, err))
		return false;
	if (is_read_only != 0)
		return fail(err, REASON_SYSTEM, "the database is read-only");
	return true;
}
