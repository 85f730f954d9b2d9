#!/bin/sh
# sql/schema.sql describes the database that the migrations make.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
: "${db=}" "${pg_bin:?}"

# describe FILE: writes the database's definitions, privileges, rows and counters.  It leaves out
# the times in the rows, and the random key that pg_dump may put around its output.
describe() {
	exits 0 "$pg_bin/pg_dump" -d "$db"
	sed -E -e '/^\\(un)?restrict /d' -e 's/[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9:.+-]+/TIME/' out >"$1"
}

test_the_migrations_lead_to_the_documented_schema() {
	empty_database ''
	exits 0 pg_client -f "$srcdir/sql/schema.sql"
	describe documented
	empty_database ''
	exits 0 irrsig db init --db "$db" --tal "$srcdir/tests/system/released/lab.tal"
	describe migrated
	has migrated '^CREATE TABLE irrsig.objects'
	diff -u documented migrated
}

run_tests
