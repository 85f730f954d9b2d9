#!/bin/sh
# Times whois queries on a set with BENCH_SET_ROUTES prefixes, and measures irrsigd's memory with
# BENCH_ROUTES routes.  BENCH_BASELINE may be the IPV4:PORT of another whois server, which must hold
# what whois.awk writes for BENCH_SET_ROUTES.
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"
set +e
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
set_routes=${BENCH_SET_ROUTES:-100000} all_routes=${BENCH_ROUTES:-3000000} ask=${builddir:?}/tests/bench/ask

# load COUNT: makes so many routes the source.
load() {
	awk -v routes="$1" -v source=BENCH -f "$srcdir/tests/bench/whois.awk" >dump
	exits 0 irrsig db import --db "$db" --tal "$lab/lab.tal" --offline --source BENCH --force dump
}

# keeps FILTER COUNT
keeps() {
	answers 200 /v1/status
	shows '.whois | "\(.filter) \(.routes)"' "$1 $2"
}

# compare QUERY WORDS
compare() {
	exits 0 "$ask" "$address" "$1" $((runs * 20))
	read -r ours words <out
	same "$words" "$2"
	printf '%-14s %7d words %9s ms' "$1" "$words" "$ours"
	if [ -n "${BENCH_BASELINE:-}" ]; then
		exits 0 "$ask" "$BENCH_BASELINE" "$1" $((runs * 20))
		read -r theirs words <out
		same "$words" "$2"
		printf '   baseline %9s ms   ratio %.2f' "$theirs" "$(calculate "$ours / $theirs")"
	fi
	echo
}

memory() {
	awk -v title="$1" '/^VmHWM/ { peak = $2 } /^VmRSS/ { now = $2 }
		END { printf "%-40s %4d MB, at most %4d MB\n", title, now * 1024 / 1e6, peak * 1024 / 1e6 }' "/proc/$(process_of verify)/status"
}

# reload FILTER: another filter makes the daemon load a second copy beside the first.
reload() {
	printf '[whois]\nfilter = %s\n' "$1" >conf
	started=$(date +%s)
	kill -HUP "$daemon"
	eventually keeps "$1" "$all_routes"
	memory "loaded anew in $(($(date +%s) - started)) s"
}

make_lab
(
	set -e
	new_database
	load "$set_routes"
	address=127.0.0.1:$("$PEER" port)
	: >conf
	start_lab --config conf --db "$db" --whois "$address"
	eventually keeps drop-invalid "$set_routes"
	echo "The whois port, on $cores cores, median of $((runs * 20))"
	compare '!a4AS-BENCH' "$set_routes"
	compare '!iAS-BENCH,1' $((set_routes / 20))
	compare '!gAS100001' 20
	[ "$all_routes" -gt 0 ] || exit 0
	load "$all_routes"
	eventually keeps drop-invalid "$all_routes"
	memory "$all_routes routes"
	reload all
	reload prefer-signed
)
