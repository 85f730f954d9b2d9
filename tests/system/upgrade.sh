#!/bin/sh
# What an earlier release has stored opens whole.  released/ has a lab's files and a database.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
: "${db=}"
released=$srcdir/tests/system/released

# The lab's files are current at this time.
db() {
	irrsig db "$@" --db "$db" --tal "$released/lab.tal" --mirror "$released/mirror" --offline \
		--state state --at 2026-12-22T00:00:00Z
}

contents() {
	sql 'SELECT source, class, key, prefix, origin, status, reason, detail, anchor, signed_at,
		valid_until, checked_at, alert FROM irrsig.verdicts ORDER BY key'
	sql 'SELECT id, at, key, old_status, status, reason, alert FROM irrsig.events ORDER BY id'
	sql 'SELECT key, status, text FROM irrsig.objects ORDER BY key'
}

test_a_database_of_version_1_is_migrated_and_loses_nothing() {
	empty_database ''
	pg_client -f "$released/database-1.sql" >/dev/null
	contents >before
	has before 'AS64497.*stripped'
	refuses 2 'an older irrsig schema; run "irrsig db init"' db reverify
	exits 0 db init
	contents >after
	cmp before after
	gives 'SELECT is_proven FROM irrsig.paths' t
	exits 0 db reverify
	has out '^1 certificate checked, 0 objects verified, 0 verdicts changed'
	gives 'SELECT count(*) FROM irrsig.path_records' 1
	exits 0 db reverify --all
	has out ' 4 objects verified, 0 verdicts changed'
}

# The signatures are kept from expiring, and the last run is made a recent one.
test_a_database_of_version_7_keeps_its_alerts_and_gains_proofs() {
	empty_database ''
	pg_client -f "$released/database-7.sql" >/dev/null
	sql "UPDATE irrsig.objects SET valid_until = now() + '1 day' WHERE status = 'valid';
		UPDATE irrsig.paths SET checked_at = now(), evidence_until = now() + '1 day'"
	contents >before
	has before 'AS64497.*stripped'
	exits 0 db init
	prints_file before contents
	sql "SELECT key FROM irrsig.verdicts WHERE status = 'valid' AND alert IS NULL ORDER BY 1" >valid
	prints_file valid sql 'SELECT key FROM irrsig.live_proofs ORDER BY 1'
	gives "SELECT holder_first FROM irrsig.filtered WHERE origin = 64496 AND class = 'route'" t
}

test_an_unsigned_route_that_was_stored_as_malformed_is_read_again() {
	empty_database ''
	pg_client -f "$released/database-1.sql" >/dev/null
	sql "UPDATE irrsig.objects SET status = 'malformed', reason = 'object-syntax',
		text = text || '6to4: a', digest = substr(encode(sha256(text || '6to4: a'), 'hex'), 1, 32)::uuid
		WHERE status = 'unsigned'"
	exits 0 db init
	exits 0 db reverify
	gives "SELECT DISTINCT status FROM irrsig.objects WHERE position('6to4' IN text) > 0" unsigned
}

# Version 1 knew an attached row by its pk.  One row keeps it here, and the others were reloaded.
test_attached_rows_of_version_1_keep_their_verdicts() {
	empty_database ''
	pg_client -f "$released/database-1.sql" >/dev/null
	sql "CREATE TABLE rpsl_objects AS SELECT id AS pk, key AS rpsl_pk, source, class AS object_class,
			convert_from(text, 'UTF8') AS object_text FROM irrsig.objects;
		UPDATE irrsig.objects SET attached = true, text = NULL;
		SELECT irrsig.attach('rpsl_objects')"
	contents >before
	sql "UPDATE rpsl_objects SET pk = gen_random_uuid() WHERE pk::text > (SELECT min(pk::text) FROM rpsl_objects)"
	exits 0 db init
	prints_file before contents
	exits 0 db reverify
	has out ' 0 objects verified, 0 verdicts changed'
}

run_tests
