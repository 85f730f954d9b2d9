#!/bin/sh
# Imports BENCH_OBJECTS routes, a tenth of them signed, and compares that with a bare COPY.
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
objects=${BENCH_OBJECTS:-2000000}
signed=$((objects / 10))
certificates=${BENCH_CERTIFICATES:-$((signed / 200 + 1))}

# step TITLE COMMAND...: leaves the time in $seconds.
step() {
	title=$1
	shift
	sql CHECKPOINT
	time_once "$@"
	printf '%-28s %8.2f s %6d MB\n' "$title" "$seconds" "$megabytes"
}

step_irrsig() {
	title=$1
	shift
	step "$title" "$IRRSIG" db "$@" --db "$db" --tal data/anchor.tal --mirror data/mirror --offline
}

echo "$objects objects, $signed signed under $certificates certificates"
generate "$objects" "$signed" "$certificates"

# Autovacuum would work off one step's rows during the next.
use_database postgres
sql 'ALTER SYSTEM SET autovacuum = off'
gives 'SELECT pg_reload_conf()' t

new_database
step_irrsig 'import' import --source TEST data/dump.db
import_seconds=$seconds
gives "SELECT count(*), count(*) FILTER (WHERE status = 'valid') FROM irrsig.verdicts" "$objects $signed"
step_irrsig 'reverify, nothing changed' reverify
has out ' 0 objects verified'
step_irrsig 'import, nothing changed' import --source TEST data/dump.db
has err " $objects unchanged"

for table in objects paths marks; do
	sql "\\copy irrsig.$table TO $table.copy (FORMAT binary)"
	printf '%s\n' "\\copy irrsig.$table FROM $table.copy (FORMAT binary)" >>copy.sql
done
new_database
step 'bare COPY' "$pg_bin/psql" -Xq1 -v ON_ERROR_STOP=1 -d "$db" -f copy.sql
gives 'SELECT count(*) FROM irrsig.objects' "$objects"
awk -v a="$import_seconds" -v b="$seconds" 'BEGIN { printf "%-28s %8.2f\n", "import / bare COPY", a / b }'
