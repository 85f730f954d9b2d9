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

# time_exit STATUS COMMAND...: leaves $seconds and the command's peak memory in $megabytes.
time_exit() {
	ends_with=$1
	shift
	started=$(date +%s%N)
	exits "$ends_with" /usr/bin/time -q -o measured -f %M "$@"
	seconds=$(calculate "$(($(date +%s%N) - started)) / 1e9")
	megabytes=$(($(cat measured) * 1024 / 1000000))
}

# time_once COMMAND...: the same, for a command that must succeed.
time_once() {
	time_exit 0 "$@"
}

# repeat FUNCTION ARGUMENT...: the function times something once.  This leaves the median time and
# the highest peak of several calls.
repeat() {
	peak=0
	: >timings
	for _ in $(seq "$runs"); do
		"$@"
		echo "$seconds" >>timings
		[ "$megabytes" -le "$peak" ] || peak=$megabytes
	done
	seconds=$(median <timings) megabytes=$peak
}

# measure COMMAND...: the same, for a command that must succeed.
measure() {
	repeat time_once "$@"
}

# rsa_rate sign/s|verify/s
rsa_rate() {
	openssl speed -seconds 1 -multi "$cores" rsa2048 2>&1 | awk -v name="$1" '
		/sign\/s/ { for (i = 1; i <= NF; i++) if ($i == name) from_end = NF - i }
		/^rsa +2048 bits/ { printf "%d\n", $(NF - from_end) }'
}

# against_rsa COUNT sign/s|verify/s COMMAND...: a machine's speed drifts, so each run of the
# measuring command has its own baseline, and the run with the median ratio counts.
against_rsa() {
	amount=$1 column=$2
	shift 2
	: >pairs
	for _ in $(seq "$runs"); do
		rate=$(rsa_rate "$column")
		all_runs=$runs runs=1
		"$@"
		runs=$all_runs
		echo "$(calculate "$amount / $seconds / $rate") $rate $seconds $megabytes" >>pairs
	done
	sort -g pairs | sed -n "$(((runs + 1) / 2))p" >chosen
	read -r ratio rate seconds megabytes <chosen
	remark=$(printf '%.2f of %d %s; runs from %.2f to %.2f' "$ratio" "$rate" "$column" \
		"$(sort -g pairs | sed 's/ .*//;q')" "$(sort -gr pairs | sed 's/ .*//;q')")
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
