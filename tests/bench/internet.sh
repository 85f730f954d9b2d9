#!/bin/sh
# Verifies the routes of an RPKI of the real one's shape: one registry with BENCH_MEMBERS member CAs.
# BENCH_ROWS picks among cold, fort, reverify, daemon, rrdp, rrdp_daemon and failing.
# README.md in this folder has the rest.
[ -z "${BENCH_DATA-}" ] || BENCH_DATA=$(mkdir -p "$BENCH_DATA" && cd "$BENCH_DATA" && pwd) || exit
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
unset RSYNC_PROXY RSYNC_CONNECT_PROG
IRRSIGD=$(dirname "$IRRSIG")/irrsigd
FORT=${FORT:-fort}
all_rows='cold fort reverify daemon rrdp rrdp_daemon failing'
rows=${BENCH_ROWS:-$all_rows}
members=${BENCH_MEMBERS:-20000}
changes=$((members < 200 ? members / 2 : 100))
idle=${BENCH_IDLE:-90}
refresh=${BENCH_REFRESH:-30}
rsync_port=${BENCH_PORT:-18730}
https_port=$((rsync_port + 1))
data=${BENCH_DATA:-$work}/internet-$members-$rsync_port
tal=$data/anchor.tal
cold_record=$work/cold.seconds

# The data is valid for a year.  It gets its name only when it is complete, and never changes.
prepare_data() {
	[ -z "$(find "$tal" -mtime -360 2>/dev/null)" ] || return 0
	rm -rf "$data" "$data.new"
	time_once "$builddir/tests/bench/internet" "$data.new" "$members" "$changes" "$rsync_port" "$https_port"
	mv "$data.new" "$data"
	sync
	printf 'Generating the data took %.0f s.\n' "$seconds"
}

# Makes the folder "mirror", whose files may be replaced but not written to.
copy_mirror() {
	cp -Rl "$data/mirror" mirror 2>/dev/null || { rm -rf mirror && cp -R "$data/mirror" mirror; }
	sync
}

# report TITLE REMARK: with $seconds and $megabytes.
report() {
	printf '%-30s %8.3f %5d  %s\n' "$1" "$seconds" "$megabytes" "$2"
}

# ratio A B
ratio() {
	awk -v a="$1" -v b="$2" 'BEGIN { if (b > 0) printf "%.2f", a / b; else printf "-" }'
}

# against SECONDS WHAT: compares $seconds with a baseline.
against() {
	printf '%s of the %.3f s of %s' "$(ratio "$seconds" "$1")" "$1" "$2"
}

# all_valid COUNT: checks the summary in the file out.
all_valid() {
	has out "^valid  *$1\$"
}

# verify_from_mirror FILE COUNT: once, in a process that has no state.
verify_from_mirror() {
	rm -rf state
	time_once "$IRRSIG" verify --summary --tal "$tal" --state state --mirror "$data/mirror" --offline "$1"
	all_valid "$2"
}

# Leaves the time of a cold run in $cold, and measures it unless an earlier row has done so.
need_cold() {
	[ -f "$cold_record" ] || row_cold
	cold=$(cat "$cold_record")
}

# against_limit COMMAND...: each member takes six RSA verifications.
against_limit() {
	against_rsa $((6 * members)) verify/s "$@"
}

# The first run does not count.  It brings the files into the page cache.
row_cold() {
	verify_from_mirror "$data/routes.db" "$members"
	against_limit verify_from_mirror "$data/routes.db" "$members"
	echo "$seconds" >"$cold_record"
	report 'cold verify' "$remark"
}

# FORT gets a copy of the mirror, since it regards that folder as its own cache.
row_fort() {
	if ! command -v "$FORT" >/dev/null; then
		echo 'FORT is skipped, because it is not installed.'
		return
	fi
	need_cold
	copy_mirror
	measure "$FORT" --mode standalone --tal "$tal" --local-repository mirror --work-offline \
		--rsync.enabled=false --http.enabled=false --log.output console --output.roa roas.csv
	same "$(grep -c '^AS[0-9]' roas.csv)" "$members"
	report 'FORT' "$(ratio "$seconds" "$cold") times the time of the cold run"
}

time_db() {
	sql 'VACUUM ANALYZE'
	sql CHECKPOINT
	time_once "$IRRSIG" db "$@" --db "$db" --tal "$tal" --state db-state --mirror mirror --offline
}

# Each call has one more member revoke its signer, and only that member's verdict may change.
# Member N originates its route from AS number 100000 + N.
revoke_and_reverify() {
	cp -R --remove-destination "$data/changes/$revoked/." mirror
	time_db reverify
	revoked=$((revoked + 1))
	gives "SELECT count(*) FROM irrsig.verdicts WHERE status = 'valid'" $((members - revoked))
	gives "SELECT count(*) FROM irrsig.verdicts WHERE reason = 'certificate-revoked'
		AND split_part(key, 'AS', 2)::int < 100000 + $revoked" "$revoked"
}

row_reverify() {
	[ "$runs" -le "$changes" ] || fail "BENCH_RUNS may be $changes at most."
	need_cold
	# postgres.sh removes $work when this row ends, so it gets the row's own folder.
	work=$PWD
	# shellcheck source=tests/system/postgres.sh
	. "$srcdir/tests/system/postgres.sh"
	use_database postgres
	sql 'ALTER SYSTEM SET autovacuum = off'
	gives 'SELECT pg_reload_conf()' t
	copy_mirror
	new_database
	time_db import --source TEST "$data/routes.db"
	time_db reverify
	gives "SELECT count(*) FROM irrsig.verdicts WHERE status = 'valid'" "$members"
	revoked=0
	repeat revoke_and_reverify
	report 'reverify, one has revoked' "$(against "$cold" 'the cold run')"
}

# Prints the processor time that the daemon and its children have used, in clock ticks.
daemon_ticks() {
	sed 's/.*) //' "/proc/$(process_of verify)/stat" | awk '{ print $12 + $13 + $14 + $15 }'
}

# daemon_cost COMMAND...: leaves the daemon's processor time in $seconds, and its resident memory
# afterwards in $megabytes.
daemon_cost() {
	ticks=$(daemon_ticks)
	"$@"
	seconds=$(calculate "($(daemon_ticks) - $ticks) / $(getconf CLK_TCK)")
	megabytes=$(awk '/^VmRSS/ { printf "%d", $2 * 1024 / 1e6 }' "/proc/$(process_of verify)/status")
}

ask_daemon() {
	exits 0 irrsig verify --summary --socket sock "$data/routes.db"
	all_valid "$members"
}

row_daemon() {
	start --tal "$tal" --mirror "$data/mirror" --offline --max-body 256M
	daemon_cost ask_daemon
	first=$seconds
	report 'irrsigd, first time' 'processor time of the daemon'
	daemon_cost sleep "$idle"
	report "irrsigd, idle for $idle s" \
		"$(ratio "$(calculate "100 * $seconds")" "$idle")% of a core; $(against "$first" 'the first time')"
	daemon_cost ask_daemon
	report 'irrsigd, the same again' "$(against "$first" 'the first time')"
}

# announce SERIAL
announce() {
	ln -sf "notification-$1.xml" www/notification.xml
}

start_server() {
	mkdir www
	ln -s "$data"/www/* www
	announce 1
	exits 0 openssl req -x509 -newkey rsa:2048 -nodes -keyout tls.key -out tls.pem \
		-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1
	{
		printf '%s\n' 'use chroot = no' 'reverse lookup = no' "log file = $PWD/rsyncd.log"
		[ "$(id -u)" -ne 0 ] || printf '%s\n' 'uid = 0' 'gid = 0'
		printf '%s\n' '[repo]' "path = $data/mirror/127.0.0.1:$rsync_port/repo"
	} >rsyncd.conf
	trap clean_up EXIT
	: >served
	"$builddir/tests/bench/serve" "$rsync_port" "$https_port" >>served 2>log &
	helpers=$!
	eventually grep -q . served log
	rm out err
	[ ! -s log ] || fail 'The server cannot start.  If a port is taken, set BENCH_PORT.'
}

server_is_quiet() {
	[ "$(grep -c '^open' served)" -eq "$(grep -c '^close' served)" ]
}

# fetching EXIT-STATUS ARGUMENT...: times one verify, and leaves what the server has seen of it in
# $requests, $bytes and, as words, in $traffic.
fetching() {
	exit_status=$1
	shift
	: >served
	time_exit "$exit_status" "$IRRSIG" verify --tal "$tal" --state state --allow-private-hosts \
		--https-ca tls.pem "$@"
	eventually server_is_quiet
	requests=$(awk '/^(rsync|https)/ { n++ } END { print n + 0 }' served)
	bytes=$(awk '/^close/ { n += $2 } END { printf "%.0f", n }' served)
	traffic="$requests requests, $bytes bytes"
}

# by_rrdp FILE COUNT: the cache does not expire, however long the runs take.
by_rrdp() {
	fetching 0 --deny-url '^rsync:' --refresh 24h --summary "$1"
	all_valid "$2"
}

first_by_rrdp() {
	rm -rf state
	sync
	by_rrdp "$data/routes.db" "$members"
}

# Each call starts with the cache from before the delta.
after_delta() {
	rm -rf state
	cp -Rp before-delta state
	sync
	fetching 1 --deny-url '^rsync:' --refresh "${refresh}s" --summary "$data/routes.db"
	all_valid $((members - changes))
	has out "certificate-revoked  *$changes\$"
	has served '^https /delta-2'
}

row_rrdp() {
	repeat verify_from_mirror "$data/honest.db" 1
	single=$seconds
	start_server
	against_limit first_by_rrdp
	report 'RRDP, first run' "$remark; $traffic"
	sync
	against_limit by_rrdp "$data/routes.db" "$members"
	report 'RRDP, warm cache' "$remark; $traffic"
	repeat by_rrdp "$data/honest.db" 1
	report 'RRDP, warm cache, one object' "$(against "$single" 'the same from a mirror'); $traffic"

	# The cache must be older than --refresh, but a tiny --refresh could make the run ask again.
	mv state before-delta
	announce 2
	sleep $((refresh + 1))
	against_limit after_delta
	report "RRDP, delta of $changes members" "$remark; $traffic"
}

# The baseline is measured in the pause, so that it is close in time.
row_rrdp_daemon() {
	start_server
	start --tal "$tal" --allow-private-hosts --https-ca tls.pem --deny-url '^rsync:'
	ask_daemon
	sleep 70 &
	mkdir cold
	cd cold
	verify_from_mirror "$data/routes.db" "$members"
	cd ..
	cold=$seconds
	wait $!
	time_once "$IRRSIG" verify --summary --socket sock "$data/routes.db"
	all_valid "$members"
	report 'irrsigd by RRDP, 70 s later' "$(against "$cold" 'a cold command')"
}

# one_object NAME EXIT-STATUS VERDICT: on an empty cache.  The verdict is a status and a reason.
one_object() {
	rm -rf state
	fetching "$2" --json "$data/$1.db"
	verdict=$(sed 's/"signatures".*//; s/.*"status":"\([a-z]*\)","reason":"*\([a-z-]*\).*/\1 \2/' out)
	same "$verdict" "$3"
}

# failing_object NAME TITLE VERDICT
failing_object() {
	one_object "$1" 3 "$3"
	ratios="$(ratio "$requests" "$honest_requests") and $(ratio "$bytes" "$honest_bytes")"
	report "$2" "$traffic; $ratios times those of the honest one"
}

row_failing() {
	if ! command -v rsync >/dev/null; then
		echo 'The failing objects are skipped, because rsync is not installed.'
		return
	fi
	start_server
	one_object honest 0 'valid null'
	honest_requests=$requests honest_bytes=$bytes
	report 'one honest object' "$traffic"
	failing_object gone 'its c= is gone' 'indeterminate fetch-failed'
	failing_object stale 'its manifest is stale' 'indeterminate repository-invalid'
	failing_object withdrawn 'its CA is withdrawn' 'indeterminate fetch-failed'
}

for row in $rows; do
	echo "$all_rows" | grep -Fqw -e "$row" || fail "BENCH_ROWS may name: $all_rows"
done
prepare_data
echo "One registry with $members members, on $cores cores, median of $runs"
printf '%-30s %8s %5s  %s\n' work seconds MB 'against the baseline'
# Each row has a folder and a shell of its own, and stops its servers when that shell ends.
for row in $rows; do
	(
		trap 'exit 130' HUP INT TERM
		cd "$(mktemp -d "$work/row.XXXXXX")"
		"row_$row"
	)
done
