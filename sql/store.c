#include "sql/store.h"

#include <stdio.h>

#include "sql/incoming.h"
#include "sql/indexes.h"

bool
store_lock_source(struct db *db, const char *source, int32_t *generation, struct error *err)
{
	int64_t number = 0;
	const bool ok = db_script(db, "BEGIN", err) &&
	    db_number(db,
		"INSERT INTO irrsig.sources AS s VALUES ($1, 1, now()) ON CONFLICT (name) DO UPDATE "
		"SET generation = s.generation + 1, imported_at = now() RETURNING generation::bigint",
		PARAMS(source), &number, err);

	*generation = (int32_t)number;
	return ok;
}

static bool
start_copy(const struct replacement *replacement, struct error *err)
{
	return db_copy_start(replacement->db,
	    replacement->is_first ? "COPY irrsig.objects FROM STDIN (FORMAT binary)"
				  : "COPY pg_temp.incoming FROM STDIN (FORMAT binary)",
	    err);
}

bool
store_start(struct replacement *replacement, db_row_handler *stored, void *arg, struct error *err)
{
	const struct params source = PARAMS(replacement->source);
	struct db *db = replacement->db;
	int64_t files;

	if (!store_lock_source(db, replacement->source, &replacement->generation, err) ||
	    !db_number(db, "SELECT files::bigint FROM irrsig.sources WHERE name = $1", source,
		&files, err))
		return false;
	replacement->last_files = (size_t)files;
	replacement->is_first = replacement->generation == 1;
	if (replacement->is_first)
		return start_copy(replacement, err);
	return db_each(db,
		   "SELECT id, digest, status, class, generation FROM irrsig.annotated WHERE source = $1 AND NOT attached",
		   source, stored, arg, err) &&
	    start_copy(replacement, err);
}

bool
store_replace_rows(const struct replacement *replacement, const char *ids, struct span rows,
    struct error *err)
{
	struct db *db = replacement->db;

	/* Deleting an object writes to the log, which needs the writers' lock. */
	return db_lock_for_writing(db, err) &&
	    db_run(db,
		replacement->is_first
		    ? "DELETE FROM irrsig.objects WHERE id = ANY ($1)"
		    : "DELETE FROM pg_temp.incoming WHERE id IN (SELECT unnest($1::uuid[]))",
		PARAMS(ids), err) &&
	    start_copy(replacement, err) && db_copy_rows(db, rows, err) && db_copy_end(db, err);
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

static bool
prove_first_import(const struct replacement *replacement, struct error *err)
{
	return db_run(replacement->db,
	    "SELECT irrsig.update_proofs(format('SELECT * FROM irrsig.objects"
	    "  WHERE source = %L AND NOT attached AND paths IS NOT NULL', $1::text))",
	    PARAMS(replacement->source), err);
}

/* `counts` has a number for each status. */
static bool
count_status(const struct span *columns, void *counts, struct error *err)
{
	enum status status;

	(void)err;
	if (status_parse(columns[0], &status))
		((uint64_t *)counts)[status]++;
	return true;
}

static bool
hold_back_outdated(struct replacement *replacement, struct error *err)
{
	const char *table = replacement->is_first ? "irrsig.objects" : "pg_temp.incoming";

	return db_each(replacement->db, "SELECT irrsig.hold_back($1::text::regclass, $2)",
	    PARAMS(table, replacement->source), count_status, replacement->held_back, err);
}

bool
store_set_size(struct db *db, const char *source, size_t objects, size_t files, struct error *err)
{
	char object_count[24], file_count[24];

	snprintf(object_count, sizeof(object_count), "%zu", objects);
	snprintf(file_count, sizeof(file_count), "%zu", files);
	return db_run(db, "UPDATE irrsig.sources SET objects = $2, files = $3 WHERE name = $1",
	    PARAMS(source, object_count, file_count), err);
}

/* A mark that has ended raises no alert. */
static bool
excuse_stripping(struct db *db, struct error *err)
{
	return db_script(db,
	    "UPDATE irrsig.marks SET valid_until = '-infinity' WHERE name IN (SELECT name FROM pg_temp.incoming"
	    "  WHERE status = 'unsigned' AND position('Dummified' IN text) > 0)",
	    err);
}

static bool
store_objects(const struct replacement *replacement, const char *gone, struct error *err)
{
	struct db *db = replacement->db;

	if (replacement->is_first)
		return mark_first_import(replacement, err) &&
		    db_script(db, "ANALYZE irrsig.paths, irrsig.marks", err) &&
		    indexes_analyze(db, err) && prove_first_import(replacement, err) &&
		    db_script(db, "ANALYZE irrsig.proofs", err);
	return (gone[0] == '\0' || db_run(db, "SELECT irrsig.forget($1)", PARAMS(gone), err)) &&
	    db_script(db, "ANALYZE pg_temp.incoming", err) &&
	    (!replacement->excuses_stripping || excuse_stripping(db, err)) &&
	    db_script(db, "SELECT irrsig.absorb()", err);
}

bool
store_finish(struct replacement *replacement, struct span paths, const char *gone,
    struct error *err)
{
	struct db *db = replacement->db;

	return incoming_copy_paths(db, paths, err) && db_lock_for_writing(db, err) &&
	    incoming_store_paths(db, false, err) && hold_back_outdated(replacement, err) &&
	    store_objects(replacement, gone, err) &&
	    store_set_size(db, replacement->source, replacement->objects, replacement->files, err);
}

bool
store_count_signed(struct db *db, const char *source, uint64_t counts[STATUS_COUNT],
    struct error *err)
{
	counts[STATUS_VALID] = counts[STATUS_INVALID] = counts[STATUS_INDETERMINATE] = 0;
	return db_each(db,
	    "SELECT status FROM irrsig.annotated WHERE source = $1 AND NOT attached"
	    "  AND status IN ('valid', 'invalid', 'indeterminate')",
	    PARAMS(source), count_status, counts, err);
}

bool
store_start_changes(struct db *db, const char *source, int32_t generation, struct span paths,
    struct error *err)
{
	char expected[16];
	int64_t found;

	snprintf(expected, sizeof(expected), "%d", (int)generation);
	if (!db_script(db, "BEGIN", err) ||
	    !db_number(db,
		"UPDATE irrsig.sources SET generation = generation + 1, imported_at = now() "
		"WHERE name = $1 AND generation = $2 RETURNING generation::bigint",
		PARAMS(source, expected), &found, err))
		return false;
	if (found == 0)
		return fail(err, REASON_SYSTEM,
		    "an import has replaced the source meanwhile; the next sync loads it anew");
	return incoming_copy_paths(db, paths, err) && db_lock_for_writing(db, err) &&
	    incoming_store_paths(db, false, err);
}

/* As in an import, an object whose text is the same keeps its verdict. */
bool
store_round(struct db *db, struct change_round *round, db_row_handler *missed, void *arg,
    struct error *err)
{
	const struct params deleted = PARAMS(buf_str(&round->deleted_ids));

	if (round->deleted_ids.len > 0 &&
	    (!db_each(db,
		 "SELECT id FROM unnest($1::uuid[]) AS d (id)"
		 "  WHERE (SELECT id FROM irrsig.objects WHERE id = d.id) IS NULL",
		 deleted, missed, arg, err) ||
		!db_run(db, "SELECT irrsig.forget($1)", deleted, err)))
		return false;
	if (round->rows.len == 0)
		return true;
	return incoming_copy_objects(db, buf_span(&round->rows), err) &&
	    (!round->excuses_stripping || excuse_stripping(db, err)) &&
	    db_script(db,
		"DELETE FROM pg_temp.incoming i"
		"  WHERE digest = (SELECT digest FROM irrsig.objects WHERE id = i.id);"
		"SELECT count(*) FROM irrsig.hold_back('pg_temp.incoming', NULL);"
		"ANALYZE pg_temp.incoming (id); SELECT irrsig.absorb(); DELETE FROM pg_temp.incoming",
		err);
}
