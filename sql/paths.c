#include "sql/paths.h"

#include "sql/incoming.h"

/* The stamps of a path go from the signer up to the anchor. */
#define LINEAGE                                                                                              \
	"CASE WHEN is_valid AND is_proven THEN (SELECT string_agg(substr(stamp, 1, 16), '' ORDER BY n DESC)" \
	"  FROM unnest(manifests) WITH ORDINALITY s (stamp, n)) END"

#define PAGE_OF_PATHS(record, condition)                                                           \
	"SELECT id, url, lead, issuers, extract(epoch FROM checked_at)::bigint, " LINEAGE          \
	", " record                                                                                \
	" FROM irrsig.paths p WHERE is_current AND ($1::uuid IS NULL OR id > $1) " condition       \
	" ORDER BY id LIMIT 1000"
#define RECORD "(SELECT record FROM irrsig.path_records WHERE id = p.id)"
#define CONNECTED_AT "(SELECT backend_start FROM pg_stat_get_activity(pg_backend_pid()))"

bool
paths_start_round(struct db *db, struct error *err)
{
	return db_script(db, "BEGIN", err) && db_lock_for_writing(db, err) &&
	    db_script(db,
		"UPDATE pg_temp.run SET previous_round_start = round_start, round_start = clock_timestamp();"
		"COMMIT",
		err);
}

bool
paths_each(struct db *db, enum path_selection selection, const char *after, db_row_handler *handler,
    void *arg, struct error *err)
{
	static const char *const queries[] = {
		[PATHS_CURRENT] = PAGE_OF_PATHS(RECORD, ""),
		[PATHS_PROVEN] = PAGE_OF_PATHS("NULL::bytea", "AND is_valid AND is_proven"),
		[PATHS_IN_DOUBT] = PAGE_OF_PATHS(RECORD,
		    "AND is_valid AND is_proven AND (url IN (SELECT url FROM irrsig.paths"
		    "    WHERE is_current AND NOT is_valid AND used_at >= " CONNECTED_AT ")"
		    "  OR EXISTS (SELECT FROM irrsig.manifests WHERE learned_at >= " CONNECTED_AT
		    ")"
		    "  AND EXISTS (SELECT FROM irrsig.stamps(p.manifests) s WHERE s.version <"
		    "    (SELECT version FROM irrsig.manifests WHERE ca = s.ca AND learned_at >= " CONNECTED_AT
		    ")))"),
		[PATHS_STORED_MEANWHILE] = PAGE_OF_PATHS(RECORD,
		    "AND used_at >= (SELECT previous_round_start FROM pg_temp.run) "
		    "AND asked_at < (SELECT started_at FROM pg_temp.run)"),
	};

	return db_each(db, queries[selection], PARAMS(after[0] != '\0' ? after : NULL), handler,
	    arg, err);
}

/* OFFSET 0 makes the planner look each path up in the index, whatever it guesses of their size. */
static bool
queue_changed(struct db *db, struct error *err)
{
	return db_script(db,
	    "INSERT INTO pg_temp.disputed_paths SELECT id FROM pg_temp.outdated_paths"
	    "  JOIN pg_temp.incoming_paths USING (id) WHERE NOT is_current ON CONFLICT DO NOTHING;"
	    "WITH changed AS (SELECT DISTINCT o.id FROM pg_temp.incoming_paths i,"
	    "    LATERAL (SELECT id FROM irrsig.objects WHERE paths @> ARRAY[i.id]"
	    "      UNION ALL SELECT irrsig.lone_proofs_on(i.id) OFFSET 0) o"
	    "    WHERE NOT i.is_current AND i.id NOT IN (SELECT id FROM pg_temp.outdated_paths)),"
	    "  queued AS (INSERT INTO irrsig.queue TABLE changed ON CONFLICT DO NOTHING) "
	    "INSERT INTO pg_temp.awaited TABLE changed ON CONFLICT (id) DO UPDATE SET is_put_aside = false",
	    err);
}

bool
paths_store_results(struct db *db, struct span rows, uint64_t *outdated, struct error *err)
{
	int64_t count;

	if (!db_script(db, "BEGIN", err) || !incoming_copy_paths(db, rows, err) ||
	    !db_lock_for_writing(db, err) ||
	    !db_script(db, "SELECT irrsig.absorb_paths(true)", err) || !queue_changed(db, err) ||
	    !db_number(db, "SELECT count(*) FROM pg_temp.outdated_paths WHERE is_older_than_run",
		NO_PARAMS, &count, err))
		return false;
	*outdated += (uint64_t)count;
	return db_script(db, "COMMIT", err);
}

bool
paths_each_manifest(struct db *db, db_row_handler *handler, void *arg, struct error *err)
{
	return db_each(db, "SELECT ca || version FROM irrsig.manifests ORDER BY ca", NO_PARAMS,
	    handler, arg, err);
}

/* Manifests are forgotten after two years, or each CA key that is retired would leave a row. */
bool
paths_delete_unused(struct db *db, struct error *err)
{
	return db_script(db,
	    "WITH old AS (SELECT id, (SELECT count(*) FROM irrsig.objects WHERE paths @> ARRAY[p.id])"
	    "    + (SELECT count(*) FROM irrsig.proofs_on(p.id)) AS uses"
	    "    FROM irrsig.paths p WHERE used_at < now() - interval '1 day'),"
	    "  kept AS (UPDATE irrsig.paths p SET used_at = now() FROM old WHERE old.id = p.id AND uses > 0) "
	    "DELETE FROM irrsig.paths p USING old WHERE old.id = p.id AND uses = 0;"
	    "DELETE FROM irrsig.manifests WHERE learned_at < now() - interval '2 years'",
	    err);
}
