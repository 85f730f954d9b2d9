#include "sql/store.h"

#include <stdio.h>

#define PAGE_OF_PATHS "1000"
#define CLAIM_SIZE "2000"

/* New rows are copied into two temporary tables first, which last as long as the connection. */
static bool
begin(struct db *db, struct error *err)
{
	return db_script(db,
	    "BEGIN;"
	    "CREATE TEMPORARY TABLE IF NOT EXISTS incoming (LIKE irrsig.objects) ON COMMIT DELETE ROWS;"
	    "CREATE TEMPORARY TABLE IF NOT EXISTS incoming_paths (id uuid, url text, lead text,"
	    "  evidence_until timestamptz, checked_at timestamptz, record bytea) ON COMMIT DELETE ROWS",
	    err);
}

static bool
copy(struct db *db, const char *sql, struct span rows, struct error *err)
{
	return db_copy_start(db, sql, err) && db_copy_rows(db, rows, err) && db_copy_end(db, err);
}

static bool
copy_paths(struct db *db, struct span paths, struct error *err)
{
	return copy(db, "COPY pg_temp.incoming_paths FROM STDIN (FORMAT binary)", paths, err);
}

/* An outdated record does no harm: it no longer matches the files, and so is not used. */
static bool
absorb_records(struct db *db, struct error *err)
{
	return db_script(db,
	    "INSERT INTO irrsig.path_records AS r SELECT id, record FROM pg_temp.incoming_paths i"
	    "  WHERE record IS NOT NULL AND EXISTS (SELECT FROM irrsig.paths WHERE id = i.id OFFSET 0) "
	    "ON CONFLICT (id) DO UPDATE SET record = excluded.record WHERE r.record <> excluded.record",
	    err);
}

/*
 * A slow writer must not bring back a path that another has since found to have failed.  A path
 * that was checked as of a future time, with --at, is overwritten only by a reverify run, because
 * that run has also queued the path's objects.
 */
static bool
absorb_paths(struct db *db, bool is_run, struct error *err)
{
	return db_run(db,
		   "INSERT INTO irrsig.paths AS p"
		   "  SELECT id, url, lead, evidence_until, checked_at FROM pg_temp.incoming_paths "
		   "ON CONFLICT (id) DO UPDATE SET used_at = now(), evidence_until = excluded.evidence_until,"
		   "  checked_at = excluded.checked_at "
		   "WHERE excluded.checked_at >= p.checked_at OR ($1 AND p.checked_at > clock_timestamp())",
		   PARAMS(is_run ? "t" : "f"), err) &&
	    absorb_records(db, err);
}

bool
store_start(struct replacement *replacement, db_row_handler *stored, void *arg, struct error *err)
{
	const struct params source = PARAMS(replacement->source);
	struct db *db = replacement->db;
	int64_t generation;

	/* The source's row stays locked to the end. */
	if (!begin(db, err) ||
	    !db_number(db,
		"INSERT INTO irrsig.sources AS s VALUES ($1, 1, now()) ON CONFLICT (name) DO UPDATE "
		"SET generation = s.generation + 1, imported_at = now() RETURNING generation::bigint",
		source, &generation, err))
		return false;
	replacement->generation = (int32_t)generation;
	replacement->is_first = generation == 1;
	if (replacement->is_first)
		return db_copy_start(db, "COPY irrsig.objects FROM STDIN (FORMAT binary)", err);
	return db_each(db,
		   "SELECT id, digest, status, class FROM irrsig.objects WHERE source = $1 AND NOT attached",
		   source, stored, arg, err) &&
	    db_copy_start(db, "COPY pg_temp.incoming FROM STDIN (FORMAT binary)", err);
}

static bool
mark_first_import(const struct replacement *replacement, struct error *err)
{
	return db_run(replacement->db,
	    "INSERT INTO irrsig.marks "
	    "SELECT name, prefix_signed_at, origin_signed_at, valid_until, counting_seals "
	    "FROM irrsig.objects WHERE source = $1 AND NOT attached AND status = 'valid' "
	    "ON CONFLICT DO NOTHING",
	    PARAMS(replacement->source), err);
}

bool
store_finish(struct replacement *replacement, struct span paths, const char *gone,
    struct error *err)
{
	struct db *db = replacement->db;

	if (!db_copy_end(db, err) || !copy_paths(db, paths, err) || !db_lock_for_writing(db, err) ||
	    !absorb_paths(db, false, err))
		return false;
	if (replacement->is_first)
		return mark_first_import(replacement, err) &&
		    db_script(db, "ANALYZE irrsig.objects, irrsig.paths, irrsig.marks; COMMIT",
			err);
	return (gone[0] == '\0' || db_run(db, "SELECT irrsig.forget($1)", PARAMS(gone), err)) &&
	    db_script(db, "ANALYZE pg_temp.incoming; SELECT irrsig.absorb(); COMMIT", err);
}

bool
store_each_path(struct db *db, const char *after, db_row_handler *handler, void *arg,
    struct error *err)
{
	return db_each(db,
	    "SELECT id, url, lead, extract(epoch FROM checked_at)::bigint,"
	    "  (SELECT record FROM irrsig.path_records WHERE id = p.id) FROM irrsig.paths p "
	    "WHERE $1::uuid IS NULL OR id > $1 ORDER BY id LIMIT " PAGE_OF_PATHS,
	    PARAMS(after[0] != '\0' ? after : NULL), handler, arg, err);
}

/* OFFSET 0 makes the planner look each path up in the index, whatever it guesses of their size. */
static bool
queue_changed(struct db *db, const char *changed, struct error *err)
{
	return db_run(db,
	    "INSERT INTO irrsig.queue SELECT o.id FROM unnest($1::uuid[]) AS changed (id),"
	    "  LATERAL (SELECT id FROM irrsig.objects WHERE paths @> ARRAY[changed.id] OFFSET 0) o "
	    "ON CONFLICT DO NOTHING",
	    PARAMS(changed), err);
}

bool
store_path_results(struct db *db, struct span paths, const char *changed, const char *failed,
    time_t now, struct error *err)
{
	return begin(db, err) && copy_paths(db, paths, err) && db_lock_for_writing(db, err) &&
	    db_script(db,
		"UPDATE irrsig.paths p SET evidence_until = i.evidence_until, checked_at = i.checked_at "
		"FROM pg_temp.incoming_paths i WHERE i.id = p.id "
		"AND (i.checked_at >= p.checked_at OR p.checked_at > clock_timestamp())",
		err) &&
	    absorb_records(db, err) && (changed[0] == '\0' || queue_changed(db, changed, err)) &&
	    (failed[0] == '\0' ||
		db_run(db,
		    "UPDATE irrsig.paths SET evidence_until = '-infinity', checked_at = $2 "
		    "WHERE id = ANY($1)",
		    PARAMS(failed, time_text(now).str), err)) &&
	    db_script(db, "COMMIT", err);
}

/*
 * IRRd's `updated` times do not follow commit order, and its deleted rows leave no trace.  So all
 * rows are compared.
 */
static bool
follow_attached(struct db *db, struct error *err)
{
	int64_t is_attached;

	if (!db_number(db, "SELECT count(attached_table) FROM irrsig.state", NO_PARAMS,
		&is_attached, err))
		return false;
	return !is_attached ||
	    db_script(db,
		"SELECT irrsig.forget(array(SELECT id FROM irrsig.objects o WHERE attached"
		"  AND NOT EXISTS (SELECT FROM irrsig.attached_rows() r WHERE r.pk = o.id)));"
		"INSERT INTO irrsig.queue SELECT r.pk FROM irrsig.attached_rows() r"
		"  LEFT JOIN irrsig.objects o ON o.id = r.pk"
		"  WHERE o.source IS DISTINCT FROM r.source"
		"    OR o.digest <> irrsig.digest(convert_to(r.content, 'UTF8')) "
		"ON CONFLICT DO NOTHING",
		err);
}

/* A second process with `all` joins the full run that is under way. */
bool
store_queue(struct db *db, time_t now, bool all, struct error *err)
{
	return db_script(db, "BEGIN", err) && db_lock_for_writing(db, err) &&
	    follow_attached(db, err) &&
	    db_run(db,
		"INSERT INTO irrsig.queue SELECT id FROM irrsig.objects WHERE due_at <= $1 "
		"UNION SELECT id FROM irrsig.objects WHERE status = 'indeterminate' ON CONFLICT DO NOTHING",
		PARAMS(time_text(now).str), err) &&
	    (!all ||
		db_script(db,
		    "INSERT INTO irrsig.queue SELECT id FROM irrsig.objects"
		    "  WHERE NOT (SELECT full_run FROM irrsig.state) ON CONFLICT DO NOTHING;"
		    "UPDATE irrsig.state SET full_run = true; ANALYZE irrsig.queue",
		    err)) &&
	    db_script(db, "COMMIT", err);
}

struct claim {
	db_row_handler *handler;
	void *arg;
	bool has_rows;
};

static bool
pass_on(const struct span *columns, void *arg, struct error *err)
{
	struct claim *claim = arg;

	claim->has_rows = true;
	return claim->handler(columns, claim->arg, err);
}

#define CLAIM(locking)                                                                                         \
	"SELECT q.id, o.attached IS NOT FALSE, CASE WHEN o.attached IS FALSE THEN o.source ELSE r.source END," \
	"  CASE WHEN o.attached IS FALSE THEN o.text ELSE convert_to(r.content, 'UTF8') END "                  \
	"FROM (SELECT id FROM irrsig.queue ORDER BY id " locking ") q"                                         \
	"  LEFT JOIN LATERAL (SELECT * FROM irrsig.objects WHERE id = q.id OFFSET 0) o ON true"                \
	"  LEFT JOIN LATERAL (SELECT * FROM irrsig.attached_rows() WHERE pk = q.id OFFSET 0) r ON true"

/* If another process is killed, its objects come free.  So we wait for them once the rest is done.
 */
bool
store_claim(struct db *db, db_row_handler *handler, void *arg, struct error *err)
{
	struct claim claim = { handler, arg, false };

	return begin(db, err) &&
	    db_each(db, CLAIM("LIMIT " CLAIM_SIZE " FOR UPDATE SKIP LOCKED"), NO_PARAMS, pass_on,
		&claim, err) &&
	    (claim.has_rows ||
		db_each(db, CLAIM("LIMIT 1 FOR UPDATE"), NO_PARAMS, pass_on, &claim, err));
}

static bool
last_event(struct db *db, int64_t *last, struct error *err)
{
	return db_number(db, "SELECT max(id) FROM irrsig.events", NO_PARAMS, last, err);
}

/* An import may have replaced the text since it was claimed, and has then stored its verdict too.
 */
bool
store_settle(struct db *db, struct span objects, struct span paths, const char *ids,
    uint64_t *events, struct error *err)
{
	char since[24];
	int64_t last, added;

	if (!copy(db, "COPY pg_temp.incoming FROM STDIN (FORMAT binary)", objects, err) ||
	    !copy_paths(db, paths, err) || !db_lock_for_writing(db, err) ||
	    !last_event(db, &last, err))
		return false;
	snprintf(since, sizeof(since), "%lld", (long long)last);
	if (!absorb_paths(db, true, err) ||
	    !db_script(db,
		"DELETE FROM pg_temp.incoming i WHERE NOT attached AND digest IS DISTINCT FROM"
		"  (SELECT digest FROM irrsig.objects WHERE id = i.id);"
		"SELECT irrsig.absorb()",
		err) ||
	    !db_number(db, "SELECT count(*) FROM irrsig.events WHERE id > $1", PARAMS(since),
		&added, err) ||
	    !db_run(db, "DELETE FROM irrsig.queue WHERE id = ANY($1)", PARAMS(ids), err) ||
	    !db_script(db, "COMMIT", err))
		return false;
	*events += (uint64_t)added;
	return true;
}

/* Once a day for each path, deletes it if no object refers to it. */
bool
store_end_run(struct db *db, struct error *err)
{
	return db_lock_for_writing(db, err) &&
	    db_script(db,
		"UPDATE irrsig.state SET reverified_at = now(),"
		"  full_run = full_run AND EXISTS (SELECT FROM irrsig.queue);"
		"WITH old AS (SELECT id, (SELECT count(*) FROM irrsig.objects WHERE paths @> ARRAY[p.id]) AS uses"
		"    FROM irrsig.paths p WHERE used_at < now() - interval '1 day'),"
		"  kept AS (UPDATE irrsig.paths p SET used_at = now() FROM old WHERE old.id = p.id AND uses > 0) "
		"DELETE FROM irrsig.paths p USING old WHERE old.id = p.id AND uses = 0;"
		"COMMIT",
		err);
}

bool
store_attach(struct db *db, const char *table, struct error *err)
{
	return db_script(db, "BEGIN", err) && db_lock_for_writing(db, err) &&
	    db_run(db, "SELECT irrsig.attach($1::text::regclass)", PARAMS(table), err) &&
	    db_script(db, "COMMIT", err);
}
