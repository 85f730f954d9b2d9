#include "sql/schema.h"

#include <stdio.h>

static const char *const migrations[] = {
#include "sql/migrations.inc"
};

/* Roles belong to the whole cluster, so another database may create this role at the same time. */
static const char create_reader_role[] =
    "DO $$ BEGIN"
    "  BEGIN"
    "    IF to_regrole('irrsig_reader') IS NULL THEN CREATE ROLE irrsig_reader NOLOGIN; END IF;"
    "  EXCEPTION WHEN duplicate_object OR unique_violation THEN NULL; END;"
    "  GRANT USAGE ON SCHEMA irrsig TO irrsig_reader;"
    "  GRANT SELECT ON irrsig.verdicts, irrsig.events, irrsig.filtered TO irrsig_reader;"
    "EXCEPTION WHEN insufficient_privilege THEN"
    "  RAISE WARNING 'may not set up the read-only role; have an administrator run "
    "\"CREATE ROLE irrsig_reader\", and then run \"irrsig db init\" again';"
    "END $$";

int
schema_version(void)
{
	return (int)COUNT(migrations);
}

static bool
read_version(struct db *db, int *version, struct error *err)
{
	int64_t number;

	if (!db_number(db,
		"SELECT count(*) FROM pg_catalog.pg_tables "
		"WHERE schemaname = 'irrsig' AND tablename = 'migrations'",
		NO_PARAMS, &number, err))
		return false;
	if (number > 0 &&
	    !db_number(db, "SELECT max(version)::bigint FROM irrsig.migrations", NO_PARAMS, &number,
		err))
		return false;
	*version = (int)number;
	if (*version > schema_version())
		return fail(err, REASON_SYSTEM,
		    "the database has schema version %d, which is newer than this irrsig's version %d; "
		    "upgrade irrsig",
		    *version, schema_version());
	return true;
}

/* In another encoding, a stranger's object could hold a character that fails a whole import. */
static bool
check_encoding(struct db *db, struct error *err)
{
	int64_t is_supported;

	if (!db_number(db,
		"SELECT (current_setting('server_encoding') IN ('UTF8', 'SQL_ASCII'))::int::bigint",
		NO_PARAMS, &is_supported, err))
		return false;
	if (!is_supported)
		return fail(err, REASON_SYSTEM, "the database's encoding must be UTF8");
	return true;
}

/* The schema may exist already: an administrator can create it for a user who lacks that right. */
static bool
create_schema(struct db *db, struct error *err)
{
	return check_encoding(db, err) &&
	    db_script(db,
		"DO $$ BEGIN IF to_regnamespace('irrsig') IS NULL THEN CREATE SCHEMA irrsig; END IF; END $$;"
		"CREATE TABLE IF NOT EXISTS irrsig.migrations (version integer PRIMARY KEY,"
		"  applied_at timestamptz NOT NULL DEFAULT now())",
		err);
}

bool
schema_migrate(struct db *db, int *found, struct error *err)
{
	if (!db_script(db, "BEGIN", err) || !db_lock_for_writing(db, err) ||
	    !read_version(db, found, err))
		return false;
	if (*found == 0 && !create_schema(db, err))
		return false;
	for (int version = *found + 1; version <= schema_version(); version++) {
		char number[16];

		snprintf(number, sizeof(number), "%d", version);
		if (!db_script(db, migrations[version - 1], err) ||
		    !db_run(db, "INSERT INTO irrsig.migrations VALUES ($1)", PARAMS(number), err))
			return fail_within(err, REASON_NONE, "migration %d", version);
	}
	return db_script(db, create_reader_role, err) && db_script(db, "COMMIT", err);
}

#define INIT_ADVICE "run \"irrsig db init\""

bool
schema_needs_init(const struct error *err)
{
	return span_ends(span_of(err->text), INIT_ADVICE);
}

static bool
check_version(struct db *db, struct error *err)
{
	int version;

	if (!read_version(db, &version, err))
		return false;
	if (version != schema_version())
		return fail(err, REASON_SYSTEM, "the database has %s irrsig schema; " INIT_ADVICE,
		    version == 0 ? "no" : "an older");
	return true;
}

struct db *
schema_connect_within(const char *conninfo, time_t timeout, struct notices notices,
    struct error *err)
{
	struct db *db = db_connect_within(conninfo, timeout, notices, err);

	if (db != NULL && !check_version(db, err)) {
		db_close(db);
		return NULL;
	}
	return db;
}

struct db *
schema_connect(const char *conninfo, struct notices notices, struct error *err)
{
	return schema_connect_within(conninfo, 0, notices, err);
}
