#include "sql/roas.h"

#include "sql/store.h"

bool
roas_start(struct db *db, int32_t *generation, struct error *err)
{
	int64_t is_foreign;

	if (!store_lock_source(db, ROA_SOURCE, generation, err) ||
	    !db_number(db,
		"SELECT count(*) WHERE NOT EXISTS (SELECT FROM irrsig.roa_file)"
		"  AND EXISTS (SELECT FROM irrsig.sources WHERE name = $1 AND objects > 0)",
		PARAMS(ROA_SOURCE), &is_foreign, err))
		return false;
	if (is_foreign != 0)
		return fail(err, REASON_REFUSED,
		    "the database has an imported or mirrored source of this name, which [roa] would "
		    "overwrite; remove it with \"irrsig db import --source " ROA_SOURCE
		    " --force /dev/null\"");
	return true;
}

struct visitor {
	vrp_row_handler *take;
	void *arg;
};

static bool
take_row(const struct span *columns, void *arg, struct error *err)
{
	const struct visitor *visitor = arg;
	const struct route_key key = route_key_from_columns(columns[0], columns[1]);
	const struct vrp_row row = { uuid_from_column(columns[3]), key.family, key.address,
		key.length, (uint8_t)db_integer(columns[2]), key.origin, db_integer(columns[4]),
		SPAN("") };

	if (!key.has_prefix)
		return fail(err, REASON_SYSTEM, "the database: a VRP has no prefix");
	visitor->take(&row, visitor->arg);
	return true;
}

bool
roas_each(struct db *db, vrp_row_handler *take, void *arg, struct error *err)
{
	return db_each(db,
	    "SELECT prefix, asn, max_length, id,"
	    "  date_part('epoch', least(expires, $1::timestamptz))::bigint FROM irrsig.vrps",
	    PARAMS(time_text(TIME_NEVER).str), take_row, &(struct visitor){ take, arg }, err);
}

bool
roas_each_current(struct db *db, vrp_row_handler *take, void *arg, struct error *err)
{
	return db_each_of_many(db,
	    "SELECT prefix, asn, max_length, id FROM irrsig.vrps WHERE statement_timestamp() <= expires",
	    NO_PARAMS, take_row, &(struct visitor){ take, arg }, err);
}

bool
roas_are_in_force(struct db *db, bool *are_in_force, struct error *err)
{
	int64_t count;
	const bool ok = db_number(db,
	    "SELECT count(*) FROM irrsig.roa_file WHERE statement_timestamp() <= fresh_until",
	    NO_PARAMS, &count, err);

	*are_in_force = count > 0;
	return ok;
}

bool
roas_start_copy(struct db *db, enum roa_table table, struct error *err)
{
	static const char *const statements[] = {
		[ROA_NEW_VRPS] = "COPY irrsig.vrps FROM STDIN (FORMAT binary)",
		[ROA_RENEWED_VRPS] = ("CREATE TEMP TABLE renewed (LIKE irrsig.vrps) ON COMMIT DROP;"
				      "COPY pg_temp.renewed FROM STDIN (FORMAT binary)"),
	};

	return db_copy_start(db, statements[table], err);
}

bool
roas_finish(struct db *db, const char *deleted_ids, time_t fresh_until, struct error *err)
{
	if (deleted_ids[0] != '\0' &&
	    !db_run(db,
		"DELETE FROM irrsig.vrps v USING unnest($1::uuid[]) AS doomed (id) WHERE v.id = doomed.id",
		PARAMS(deleted_ids), err))
		return false;
	return db_script(db,
		   "ANALYZE pg_temp.renewed (prefix);"
		   "UPDATE irrsig.vrps v SET expires = r.expires FROM pg_temp.renewed r"
		   "  WHERE (v.prefix, v.asn, v.max_length) = (r.prefix, r.asn, r.max_length)",
		   err) &&
	    db_run(db,
		"INSERT INTO irrsig.roa_file (fresh_until) VALUES ($1) "
		"ON CONFLICT (only_row) DO UPDATE SET fresh_until = excluded.fresh_until",
		PARAMS(time_text(fresh_until).str), err);
}

bool
roas_analyze(struct db *db, struct error *err)
{
	return db_script(db, "ANALYZE irrsig.vrps", err);
}

bool
roas_are_in(struct db *db, const char *source, bool *are_in, struct error *err)
{
	int64_t count = 0;
	const bool ok = strcmp(source, ROA_SOURCE) != 0 ||
	    db_number(db, "SELECT count(*) FROM irrsig.roa_file", NO_PARAMS, &count, err);

	*are_in = count > 0;
	return ok;
}

bool
roas_remove(struct db *db, struct error *err)
{
	return db_script(db,
	    "DELETE FROM irrsig.vrps; DELETE FROM irrsig.roa_file;"
	    "DELETE FROM irrsig.mirrors WHERE source = '" ROA_SOURCE "'",
	    err);
}
