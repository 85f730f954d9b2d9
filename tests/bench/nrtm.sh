#!/bin/sh
# Mirrors BENCH_OBJECTS routes, a tenth of them signed: half from a dump, and half as changes by NRTM 3.
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/registry.sh
. "$srcdir/tests/system/registry.sh"
objects=${BENCH_OBJECTS:-200000}
half=$((objects / 2))

time_sync() {
	time_once "$IRRSIG" db sync --config conf --db "$db" --tal data/anchor.tal --mirror data/mirror --offline
}

generate "$objects" $((objects / 10)) $((objects / 2000 + 1))
new_database
(
	start_registry
	echo 0 >pub/serial
	: >pub/journal
	awk -v RS= -v ORS='\n\n' 'NR % 2 == 0' data/dump.db >pub/dump
	printf '%s\n' '[source TEST]' 'dump = pub/dump' 'serial = pub/serial' "nrtm3 = $nrtm3" >conf
	time_sync
	load=$seconds
	awk -v RS= -v ORS='\n\n' 'NR % 2 == 1 { print "ADD " ++serial; print }' data/dump.db >pub/journal
	time_sync
	has out " $half changes\$"
	gives "SELECT count(*) FROM irrsig.verdicts WHERE status = 'valid'" $((objects / 10))
	printf 'load of %d objects %.2f s; as many changes %.2f s, %.0f a second, %.2f times the load, %d MB\n' \
		"$half" "$load" "$seconds" "$(calculate "$half / $seconds")" "$(calculate "$seconds / $load")" "$megabytes"
)
