#!/bin/sh
# Revokes one certificate, and compares what "db reverify" then takes with "db reverify --all".
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"

# time_db ARGUMENT...: on tables that are at rest, as between two nightly runs.
time_db() {
	sql 'VACUUM ANALYZE'
	sql CHECKPOINT
	time_once "$IRRSIG" db "$@" --db "$db" --tal data/anchor.tal --offline
}

# A database never goes back to an earlier manifest, so each run needs a new one.
revoke_one() {
	generate "$1" "$1" $(($1 / 200))
	cp -R data/mirror data/revoked
	cp -R data/later/. data/revoked
	: >baselines
	: >timings
	for _ in $(seq "$runs"); do
		new_database
		time_db import --mirror data/mirror --source TEST data/dump.db
		time_db reverify --mirror data/mirror --all
		has out " $1 objects verified"
		echo "$seconds" >>baselines
		time_db reverify --mirror data/revoked
		has out ' 200 objects verified'
		gives "SELECT count(*) FROM irrsig.verdicts WHERE reason = 'certificate-revoked'" 200
		echo "$seconds" >>timings
	done
	seconds=$(median <timings) baseline=$(median <baselines)
	remark=$(printf '%.0f times as fast as the %.2f s of --all' "$(calculate "$baseline / $seconds")" "$baseline")
}

use_database postgres
sql 'ALTER SYSTEM SET autovacuum = off'
gives 'SELECT pg_reload_conf()' t
heading 'One certificate revoked' 'against the baseline'
at_two_sizes 'db reverify' 200000 revoke_one
