# shellcheck shell=sh
# What the benchmarks share.  BENCH_RUNS is how often each thing is timed; the median counts.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
set -e
[ -x /usr/bin/time ] || fail 'The benchmark needs GNU time; on Debian, install time.'
runs=${BENCH_RUNS:-5}
cores=$(nproc)
fixed=0 # the seconds that a script has found any run to take, which growth leaves out
# shellcheck disable=SC2034 # The scripts use it.
signer_url=rsync://rpki.example/repo/holder/signers/signer.cer

# calculate EXPRESSION: with awk's arithmetic.
calculate() {
	awk "BEGIN { print $1 }"
}

median() {
	sort -g | awk '{ at[NR] = $1 } END { print at[int((NR + 1) / 2)] }'
}

# time_once COMMAND...: it must succeed.  Leaves $seconds and its peak memory in $megabytes.
time_once() {
	started=$(date +%s%N)
	exits 0 /usr/bin/time -o measured -f %M "$@"
	seconds=$(calculate "$(($(date +%s%N) - started)) / 1e9")
	megabytes=$(($(cat measured) * 1024 / 1000000))
}

# measure COMMAND...: the same, with the median time and the highest peak of several runs.
measure() {
	peak=0
	: >timings
	for _ in $(seq "$runs"); do
		time_once "$@"
		echo "$seconds" >>timings
		[ "$megabytes" -le "$peak" ] || peak=$megabytes
	done
	seconds=$(median <timings) megabytes=$peak
}

# generate OBJECTS SIGNED CERTIFICATES [REVOKED LISTED]: into the folder data.
generate() {
	rm -rf data
	mkdir data
	"${builddir:?}/tests/bench/generate" data "$@"
	sync
}

# measure_verify COUNT STATUS ARGUMENT...: all of the COUNT objects must have that status.
measure_verify() {
	objects=$1 status=$2
	shift 2
	measure "$IRRSIG" verify --summary --tal data/anchor.tal --mirror data/mirror --offline "$@"
	has out "^$status  *$objects\$"
}

heading() {
	echo "$1, on $cores cores, median of $runs"
	printf '%-26s %9s %8s %4s %6s  %s\n' work size seconds MB growth "${2-}"
}

# at_two_sizes TITLE SIZE FUNCTION: the function measures the size that it is given, and may leave a
# comparison with its baseline in $remark.  A growth of 1 is ten times the time for ten times the work.
at_two_sizes() {
	remark=
	"$3" $(($2 / 10))
	printf '%-26s %9d %8.3f %4d %6s  %s\n' "$1" $(($2 / 10)) "$seconds" "$megabytes" '' "$remark"
	tenth=$seconds
	"$3" "$2"
	printf '%-26s %9d %8.3f %4d %6.2f  %s\n' '' "$2" "$seconds" "$megabytes" \
		"$(calculate "($seconds - $fixed) / ($tenth - $fixed) / 10")" "$remark"
}
