#include "sql/summary.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/limits.h"
#include "sql/roas.h"

static bool
add_row(const struct span *columns, void *rows, struct error *err)
{
	json_error_t problem;
	json_t *row = json_loadb(columns[0].ptr, columns[0].len, 0, &problem);

	if (row == NULL)
		return fail(err, REASON_SYSTEM, "the database: a row of the summary: %s",
		    problem.text);
	json_array_append_new(rows, row);
	return true;
}

static json_t *
read_rows(struct db *db, const char *query, struct params params, struct error *err)
{
	json_t *rows = must(json_array());

	if (db_each(db, query, params, add_row, rows, err))
		return rows;
	json_decref(rows);
	return NULL;
}

/* The plain objects are not read.  They are all unsigned, and their number follows from the total.
 */
json_t *
summary_of_sources(struct db *db, struct error *err)
{
	return read_rows(db,
	    "WITH others AS MATERIALIZED (SELECT id, source, attached FROM irrsig.objects WHERE NOT is_plain),"
	    "  parts AS (SELECT source, status, count(*) AS objects, count(alert) AS alerts FROM irrsig.annotated"
	    "      WHERE id IN (SELECT id FROM others) GROUP BY source, status"
	    "    UNION ALL SELECT name, 'unsigned', objects, 0 FROM irrsig.sources"
	    "    UNION ALL SELECT source, 'unsigned', -count(*), 0 FROM others WHERE NOT attached GROUP BY source"
	    "    UNION ALL SELECT '" ROA_SOURCE "', 'unsigned', -count(*), 0 FROM irrsig.vrps"
	    "      WHERE expires < statement_timestamp() HAVING count(*) > 0"
	    "    UNION ALL SELECT o.source, 'unsigned', 0, 1 FROM irrsig.marks m,"
	    "      LATERAL (SELECT source FROM irrsig.objects WHERE id = m.name AND is_plain OFFSET 0) o"
	    "      WHERE m.alert IS NOT NULL"
	    "    UNION ALL SELECT source, 'unsigned', 0, 0 FROM irrsig.mirrors),"
	    "  by_status AS (SELECT source AS name, status, sum(objects) AS objects, sum(alerts) AS alerts"
	    "    FROM parts GROUP BY source, status),"
	    "  by_source AS (SELECT name, jsonb_object_agg(status, objects) FILTER (WHERE objects > 0) AS counts,"
	    "    sum(alerts) AS alerts FROM by_status GROUP BY name) "
	    "SELECT (coalesce(counts, '{}') || jsonb_build_object('name', name, 'alerts', alerts,"
	    "  'imported_at', irrsig.rfc3339(imported_at)) || coalesce(irrsig.mirror_status(name), '{}'))::text "
	    "FROM by_source LEFT JOIN irrsig.sources USING (name) ORDER BY name",
	    NO_PARAMS, err);
}

json_t *
summary_of_database(struct db *db, struct error *err)
{
	return read_rows(db,
	    "SELECT json_build_object('schema', (SELECT max(version) FROM irrsig.migrations),"
	    "  'attached', attached_table, 'reverified_at', irrsig.rfc3339(reverified_at),"
	    "  'queued', (SELECT count(*) FROM irrsig.queue))::text FROM irrsig.state",
	    NO_PARAMS, err);
}

json_t *
summary_of_alerts(struct db *db, uint64_t offset, struct error *err)
{
	char limit[24], skipped[24];

	snprintf(skipped, sizeof(skipped), "%" PRIu64, offset);
	snprintf(limit, sizeof(limit), "%d", MAX_LISTED_ALERTS);
	return read_rows(db,
	    "SELECT row_to_json(alerts)::text FROM (SELECT source, class, key, alert"
	    "  FROM irrsig.annotated WHERE id = ANY (ARRAY(SELECT name FROM irrsig.marks WHERE alert IS NOT NULL"
	    "    UNION ALL SELECT o.id FROM irrsig.marks m JOIN irrsig.objects o USING (name)"
	    "      WHERE m.alert IS NOT NULL AND o.attached)) ORDER BY source, class, key"
	    "  LIMIT $1 OFFSET $2) alerts",
	    PARAMS(limit, skipped), err);
}

static bool
take_proof_counts(const struct span *columns, void *counts, struct error *err)
{
	(void)err;
	*(struct proof_counts *)counts = (struct proof_counts){ (uint64_t)db_integer(columns[0]),
		(uint64_t)db_integer(columns[1]) };
	return true;
}

bool
summary_of_proofs(struct db *db, struct proof_counts *counts, struct error *err)
{
	return db_each(db,
	    "SELECT count(*), count(*) FILTER (WHERE grace_ends_at"
	    "  < least(valid_until, statement_timestamp() + (SELECT grace / 3 FROM irrsig.state))) "
	    "FROM irrsig.live_proofs",
	    NO_PARAMS, take_proof_counts, counts, err);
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
