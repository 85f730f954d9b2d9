#include "sql/incoming.h"

bool
incoming_start_run(struct db *db, struct error *err)
{
	return db_script(db,
	    "CREATE TEMPORARY TABLE IF NOT EXISTS incoming (LIKE irrsig.objects) ON COMMIT DELETE ROWS;"
	    "CREATE TEMPORARY TABLE IF NOT EXISTS incoming_paths (id uuid, url text, lead text,"
	    "  issuers text, evidence_until timestamptz, checked_at timestamptz, is_valid boolean,"
	    "  is_current boolean, is_proven boolean, is_wide_outage boolean, asked_after bigint,"
	    "  manifests bytea[], record bytea)"
	    "  ON COMMIT DELETE ROWS;"
	    "CREATE TEMPORARY TABLE IF NOT EXISTS outdated_paths (id uuid PRIMARY KEY,"
	    "  is_confirmed boolean, is_older_than_run boolean) ON COMMIT DELETE ROWS;"

	    /* The stored paths that this run thinks changed, though the database has newer
	       evidence. */
	    "CREATE TEMPORARY TABLE IF NOT EXISTS disputed_paths (id uuid PRIMARY KEY);"

	    /* The queued objects on which this run has had an outdated verdict. */
	    "CREATE TEMPORARY TABLE IF NOT EXISTS tried (id uuid PRIMARY KEY, times integer);"

	    /* The queued objects that this writer has yet to verify.  They outlast a run. */
	    "CREATE TEMPORARY TABLE IF NOT EXISTS awaited (id uuid PRIMARY KEY,"
	    "  is_put_aside boolean NOT NULL DEFAULT false);"
	    "CREATE TEMPORARY TABLE IF NOT EXISTS run (started_at timestamptz, round_start timestamptz,"
	    "  previous_round_start timestamptz);"
	    "DELETE FROM pg_temp.disputed_paths; DELETE FROM pg_temp.tried; DELETE FROM pg_temp.run;"
	    "INSERT INTO pg_temp.run VALUES (statement_timestamp())",
	    err);
}

static bool
copy(struct db *db, const char *sql, struct span rows, struct error *err)
{
	return db_copy_start(db, sql, err) && db_copy_rows(db, rows, err) && db_copy_end(db, err);
}

bool
incoming_copy_objects(struct db *db, struct span rows, struct error *err)
{
	return copy(db, "COPY pg_temp.incoming FROM STDIN (FORMAT binary)", rows, err);
}

bool
incoming_copy_paths(struct db *db, struct span rows, struct error *err)
{
	return copy(db, "COPY pg_temp.incoming_paths FROM STDIN (FORMAT binary)", rows, err);
}

/* `used_at` lets a run that is under way find these paths, and keeps them from being deleted. */
bool
incoming_store_paths(struct db *db, bool is_reverify, struct error *err)
{
	return db_run(db, "SELECT irrsig.absorb_paths($1)", PARAMS(is_reverify ? "t" : "f"), err) &&
	    db_script(db,
		"UPDATE irrsig.paths SET used_at = clock_timestamp(), is_proven = is_proven"
		"  OR id IN (SELECT id FROM pg_temp.incoming_paths i WHERE i.is_proven),"
		"  is_wide_outage = id IN (SELECT id FROM pg_temp.incoming_paths i WHERE i.is_wide_outage) "
		"WHERE id = ANY (ARRAY(SELECT id FROM pg_temp.incoming_paths))",
		err);
}
