#include "sql/mirrors.h"

#include <stdio.h>

#include "base/text.h"
#include "sql/roas.h"

static json_t *
parse_object(struct span column, struct error *err)
{
	json_t *json = json_loadb(column.ptr, column.len, 0, NULL);

	if (json_is_object(json))
		return json;
	json_decref(json);
	error_set(err, REASON_SYSTEM, "the database: a mirror's state is not a JSON object");
	return NULL;
}

static bool
take_row(const struct span *columns, void *arg, struct error *err)
{
	struct mirror_row *row = arg;

	row->state = parse_object(columns[0], err);
	row->generation = (int32_t)db_integer(columns[1]);
	row->is_first_sync = db_integer(columns[2]) != 0;
	return row->state != NULL;
}

/* One statement adds them all, so that none is an addition only because another was quicker. */
bool
mirrors_register(struct db *db, const struct strings *sources, struct error *err)
{
	struct buf names = { 0 };
	bool ok;

	for (size_t i = 0; i < sources->len; i++)
		buf_printf(&names, "%s%s", i > 0 ? "," : "", sources->at[i]);
	ok = db_run(db,
	    "INSERT INTO irrsig.mirrors (source, is_addition) SELECT name,"
	    "  EXISTS (SELECT FROM irrsig.sources WHERE name <> '" ROA_SOURCE "')"
	    "    OR EXISTS (SELECT FROM irrsig.attached_sources WHERE is_loaded) "
	    "FROM unnest(string_to_array($1, ',')) AS wanted (name)"
	    "  WHERE NOT EXISTS (SELECT FROM irrsig.mirrors WHERE source = name) "
	    "ORDER BY name ON CONFLICT DO NOTHING",
	    PARAMS(buf_str(&names)), err);
	buf_free(&names);
	return ok;
}

bool
mirrors_lock(struct db *db, struct mirror_row *row, struct error *err)
{
	return db_run(db, "SELECT pg_advisory_lock(hashtext('irrsig mirror'), hashtext($1))",
		   PARAMS(row->source), err) &&
	    db_run(db, "INSERT INTO irrsig.mirrors (source) VALUES ($1) ON CONFLICT DO NOTHING",
		PARAMS(row->source), err) &&
	    db_each(db,
		"SELECT state::text, (SELECT generation FROM irrsig.sources"
		"  WHERE name = source AND generation = m.generation AND classes = $2),"
		"  NOT is_addition AND (failing_since IS NULL OR (SELECT lacks_indexes FROM irrsig.state))"
		"    AND NOT EXISTS (SELECT FROM irrsig.sources WHERE name = source) "
		"FROM irrsig.mirrors m WHERE source = $1",
		PARAMS(row->source, row->classes), take_row, row, err);
}

bool
mirrors_store(struct db *db, const struct mirror_row *row, struct error *err)
{
	struct buf state = { 0 };
	char generation[16];
	bool ok;

	snprintf(generation, sizeof(generation), "%d", (int)row->generation);
	json_print(json_incref(row->state), &state);
	ok = db_run(db,
	    "UPDATE irrsig.mirrors SET state = $2, generation = $3, classes = $4 WHERE source = $1",
	    PARAMS(row->source, buf_str(&state), generation, row->classes), err);
	buf_free(&state);
	return ok;
}

/* The error may quote a server's bytes. */
bool
mirrors_record_result(struct db *db, const char *source, const char *error, struct error *err)
{
	struct buf text = { 0 };
	bool ok;

	if (error == NULL)
		return db_run(db,
		    "UPDATE irrsig.mirrors SET synced_at = now(), failing_since = NULL, error = NULL "
		    "WHERE source = $1",
		    PARAMS(source), err);
	buf_add_str(&text, error);
	text_make_utf8(&text, 0);
	ok = db_run(db,
	    "UPDATE irrsig.mirrors SET failing_since = coalesce(failing_since, now()), error = $2 "
	    "WHERE source = $1",
	    PARAMS(source, buf_str(&text)), err);
	buf_free(&text);
	return ok;
}

static bool
take_status(const struct span *columns, void *status, struct error *err)
{
	json_t *json = parse_object(columns[0], err);

	return json != NULL && json_object_update_new(status, json) == 0;
}

bool
mirrors_describe(struct db *db, const char *source, json_t *status, struct error *err)
{
	return db_each(db, "SELECT coalesce(irrsig.mirror_status($1), '{}')::text", PARAMS(source),
	    take_status, status, err);
}
