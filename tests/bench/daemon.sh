#!/bin/sh
# Has irrsigd verify one signed route BENCH_REQUESTS times, and compares that with /healthz.  Then it
# has the daemon sign.  BENCH_RELEASE may be a folder with the programs of an earlier release, which then
# does the same as the baseline.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
requests=${BENCH_REQUESTS:-1000000} connections=${BENCH_CONNECTIONS:-8} seconds=${BENCH_SECONDS:-300}

# measure TITLE REQUESTS WORDS PATH [FILE]: leaves the number of replies in $made.
measure() {
	title=$1 amount=$2
	shift 2
	exits 0 "${builddir:?}/tests/bench/load" sock "$connections" "$amount" "$seconds" "$@"
	read -r made rate median p99 <out
	printf '%-9s %8d requests %7d a second   p50 %s ms   p99 %s ms\n' "$title" "$made" "$rate" "$median" "$p99"
}

total=0
measure_verify() {
	measure verify "$1" '"status":"valid"' /v1/verify signed
	total=$((total + made))
	echo "resident after $total verifications: $(awk '/^VmRSS/ { print $2 }' "/proc/$(process_of verify)/status") kB"
}

measure_all() (
	set -e
	start_lab --max-connections "$((connections * 2))" --ca "$lab/holder" --audit-log audit
	measure /healthz $((requests / 10)) ok /healthz
	measure_verify $((requests / 10))
	measure_verify $((requests - requests / 10))
	measure sign $((requests / 50)) '"base64":' /v1/sign plain
)

make_lab
route | tee plain | sign --carrier attribute >signed
echo "irrsigd, $connections connections, $(getconf _NPROCESSORS_ONLN) cores shared with the client"
measure_all || exit
[ -n "${BENCH_RELEASE:-}" ] || exit 0
echo 'The release:'
IRRSIGD=$BENCH_RELEASE/irrsigd
measure_all
