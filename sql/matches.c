#include "sql/matches.h"

#include "base/limits.h"
#include "sql/criteria_sql.h"

struct match_reader {
	match_handler *handler;
	void *arg;
	bool is_too_large;
};

static bool
take_match(const struct span *columns, void *arg, struct error *err)
{
	struct match_reader *reader = arg;
	const struct object_match match = {
		.source = columns[0],
		.class_name = columns[1],
		.key = columns[2],
		.text = columns[3],
		.status = columns[4],
		.reason = columns[5],
		.alert = columns[6],
		.roa = columns[7],
		.route = route_key_from_columns(columns[8], columns[9]),
		.judgement = judgement_read(columns + 10),
	};

	if (match.source.ptr != NULL)
		return reader->handler(&match, reader->arg, err);
	reader->is_too_large = true;
	return true;
}

/* The limit is a subquery, because the planner would otherwise hope to reach it without an index.
 */
bool
matches_find(struct db *db, const struct filter_sql *filter, const struct match_query *query,
    match_handler *handler, void *arg, bool *is_too_large, struct error *err)
{
	static const char *const operators[] = { [PREFIX_SAME] = "=",
		[PREFIX_SAME_OR_SHORTER] = ">>=",
		[PREFIX_SHORTER] = ">>",
		[PREFIX_LONGER] = "<<" };
	struct match_reader reader = { handler, arg, false };
	struct buf sql = { 0 };
	bool ok;

	buf_printf(&sql,
	    "WITH found AS MATERIALIZED (SELECT id FROM irrsig.objects_and_vrps"
	    "  WHERE source = ANY (string_to_array($1, ',')) AND class = ANY (string_to_array($2, ','))"
	    "    AND (key = $3 OR key = $4 OR key = $5 OR prefix %s $6::cidr AND " IS_OF_FAMILY(
		"prefix",
		"$6") " OR origin = $7 OR id = ANY ($8::uuid[]))"
		      "  LIMIT (SELECT %d + 1)), size AS (SELECT count(*) > %d AS is_too_large FROM found) "
		      "SELECT v.source, v.class, v.key, " TEXT_OF_V ", v.status, v.reason, v.alert,"
		      "  CASE WHEN NOT v.is_vrp THEN v.roa END, v.prefix, v.origin, ",
	    operators[query->relation], MAX_WHOIS_OBJECTS, MAX_WHOIS_OBJECTS);
	judgement_add_columns(filter, &sql);
	buf_add_str(&sql,
	    " FROM found, LATERAL (SELECT * FROM irrsig.rule_facts WHERE id = found.id OFFSET 0) v"
	    "  WHERE NOT (TABLE size) "
	    "UNION ALL SELECT NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL"
	    "  FROM size WHERE is_too_large");
	ok = db_each(db, buf_str(&sql),
	    PARAMS(query->sources, query->classes, query->keys[0], query->keys[1], query->keys[2],
		query->prefix, query->origin, query->ids),
	    take_match, &reader, err);
	buf_free(&sql);
	*is_too_large = reader.is_too_large;
	return ok;
}
