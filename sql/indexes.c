#include "sql/indexes.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/limits.h"

#define SMALL_DUMP_SIZE (4 * MIB)

/* The sessions that need the indexes share the first lock.  The one that builds has the second. */
#define NEEDING "(hashtext('irrsig'), 2)"
#define BUILDING "(hashtext('irrsig'), 3)"

/* Short runs are sorted within the cache of the processor, which is quicker. */
#define SETTINGS                                                                                   \
	"SET LOCAL maintenance_work_mem = '16MB'; SET LOCAL max_parallel_maintenance_workers = 0;"

/* These take about equally long, and run at once.  sql/schema.sql has the same definitions. */
static const char first_half[] = SETTINGS
    "CREATE INDEX IF NOT EXISTS objects_key ON irrsig.objects (key);"
    "CREATE INDEX IF NOT EXISTS objects_origin ON irrsig.objects (origin) WHERE origin IS NOT NULL;"
    "CREATE INDEX IF NOT EXISTS objects_order ON irrsig.objects (source, ((generation::bigint << 32) + position));"
    "CREATE INDEX IF NOT EXISTS objects_prefix6 ON irrsig.objects USING spgist (prefix)"
    "  WHERE coalesce(family(prefix), 4) <> 4";
static const char second_half[] =
    SETTINGS "CREATE UNIQUE INDEX IF NOT EXISTS objects_pkey ON irrsig.objects (id);"
	     "CREATE INDEX IF NOT EXISTS objects_prefix4 ON irrsig.objects USING spgist (prefix)"
	     "  WHERE prefix IS NOT NULL AND coalesce(family(prefix), 4) = 4";

static bool
are_missing(struct db *db, bool *result, struct error *err)
{
	int64_t count;
	const bool ok = db_number(db, "SELECT count(*) FROM irrsig.state WHERE lacks_indexes",
	    NO_PARAMS, &count, err);

	*result = count > 0;
	return ok;
}

/* If the indexes cannot be dropped, the load only takes longer. */
bool
indexes_put_off(struct db *db, uint64_t dump_size, struct error *err)
{
	char *sql = xasprintf(
	    "DO $$ BEGIN SET LOCAL lock_timeout = '2s';"
	    "  IF (SELECT lacks_indexes FROM irrsig.state) THEN RETURN; END IF;"
	    "  PERFORM pg_advisory_xact_lock" NEEDING ";"
	    "  IF (SELECT lacks_indexes FROM irrsig.state)"
	    "    OR pg_relation_size('irrsig.objects') / 4 > %" PRIu64 " THEN RETURN; END IF;"
	    "  ALTER TABLE irrsig.objects DROP CONSTRAINT objects_pkey;"
	    "  DROP INDEX irrsig.objects_key, irrsig.objects_origin, irrsig.objects_prefix4,"
	    "    irrsig.objects_prefix6, irrsig.objects_order;"
	    "  UPDATE irrsig.state SET lacks_indexes = true;"
	    "EXCEPTION WHEN lock_not_available OR deadlock_detected OR insufficient_privilege"
	    "  OR dependent_objects_still_exist OR undefined_object THEN NULL; END $$",
	    dump_size);
	const bool ok = dump_size < SMALL_DUMP_SIZE || db_script(db, sql, err);

	free(sql);
	return ok;
}

/*
 * Each statement waits for the loads, because they are writing to the table.  If the server gives
 * no second connection, the caller's own builds both halves.
 */
static bool
build(struct db *db, struct error *err)
{
	struct error ignored;
	struct db *second = db_connect_again(db, &ignored);
	const bool ok = second != NULL
	    ? db_script_start(second, second_half, err) && db_script(db, first_half, err) &&
		db_script_finish(second, err)
	    : db_script(db, first_half, err) && db_script(db, second_half, err);

	db_close(second);
	return ok &&
	    db_script(db,
		"ALTER TABLE irrsig.objects ADD PRIMARY KEY USING INDEX objects_pkey;"
		"ANALYZE irrsig.objects; UPDATE irrsig.state SET lacks_indexes = false",
		err);
}

bool
indexes_require(struct db *db, struct error *err)
{
	bool is_needed;

	if (!db_script(db, "SELECT pg_advisory_lock_shared" NEEDING, err) ||
	    !are_missing(db, &is_needed, err))
		return false;
	return !is_needed ||
	    (db_script(db, "SELECT pg_advisory_lock" BUILDING, err) &&
		are_missing(db, &is_needed, err) && (!is_needed || build(db, err)) &&
		db_script(db, "SELECT pg_advisory_unlock" BUILDING, err));
}

bool
indexes_analyze(struct db *db, struct error *err)
{
	bool is_put_off;

	return are_missing(db, &is_put_off, err) &&
	    (is_put_off || db_script(db, "ANALYZE irrsig.objects", err));
}
