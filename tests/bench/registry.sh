#!/bin/sh
# Mirrors three registries with BENCH_ROUTES routes in all, and times each step once.  BENCH_RELEASE may
# be a folder with the programs of an earlier release, which then does the same without ROAs, as the
# baseline.  Loading the ROAs is compared with its first sync.
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"
set +e
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"

# step NAME BASELINE COMMAND...: writes the seconds to the file $build.NAME.
step() {
	name=$1 baseline=release.$2
	shift 2
	sql CHECKPOINT
	started=$(date +%s%N)
	"$@"
	calculate "$(($(date +%s%N) - started)) / 1e9" >"$build.$name"
	printf '%-8s %-7s %7.2f s' "$build" "$name" "$(cat "$build.$name")"
	[ "$build" = release ] || [ ! -e "$baseline" ] ||
		printf '   ratio %.2f' "$(calculate "$(cat "$build.$name") / $(cat "$baseline")")"
	echo
}

db() {
	exits 0 "$IRRSIG" db "$@" --db "$db" --config conf --tal "$lab/lab.tal" --offline
}

export_all() {
	"$IRRSIG" db export --db "$db" --filter "$filter" >/dev/null
}

start_port() {
	start_lab --config conf --db "$db" --reverify off --whois "$address" --filter "$filter"
	eventually has log 'whois: following'
}

# run_steps BUILD FILTER PREFIXES
run_steps() (
	set -e
	build=$1 filter=$2 address=127.0.0.1:$("$PEER" port)
	new_database
	printf '[source %s]\ndump = %s.db\n' ONE ONE TWO TWO THREE THREE >conf
	step sync sync db sync
	if [ "$build" != release ]; then
		printf '[roa]\nvrps = vrps.json\n' >>conf
		step roas sync db sync RPKI
	fi
	step status status db status
	step export export export_all
	[ "$build" = release ] || step explain explain exits 0 "$IRRSIG" db explain --db "$db" --config conf --filter "$filter" AS-CUSTOMERS
	step port port start_port
	printf '%s\n' '!!' '!sONE,TWO,THREE' '!a4AS-ALL' | "${builddir:?}/tests/bench/ask" "$address" >out
	same "$(tr ' ' '\n' <out | grep -c /)" "$3"
	awk -v build="$build" '/^VmHWM/ { printf "%-8s memory  %7d MB\n", build, $2 * 1024 / 1e6 }' "/proc/$(process_of verify)/status"
)

make_lab
awk -v routes="${BENCH_ROUTES:-3000000}" -f "$srcdir/tests/bench/registry.awk" >counts
read -r ipv4 conflicts <counts
use_database postgres
sql 'ALTER SYSTEM SET autovacuum = off'
gives 'SELECT pg_reload_conf()' t
echo "${BENCH_ROUTES:-3000000} routes in three registries, on $cores cores"
if [ -n "${BENCH_RELEASE:-}" ]; then
	(IRRSIG=$BENCH_RELEASE/irrsig IRRSIGD=$BENCH_RELEASE/irrsigd && run_steps release drop-invalid "$ipv4") || exit
fi
run_steps this holder-first $((ipv4 - conflicts))
