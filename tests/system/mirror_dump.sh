#!/bin/sh
# irrsig db sync, with dumps and NRTM 3.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/registry.sh
. "$srcdir/tests/system/registry.sh"
scenes=$work/scenes
"${builddir:?}/tests/system/scenes" "$scenes" || bail_out 'cannot make the test data'
new_database
template=$database

# configure SETTING...
configure() {
	printf '%s\n' '[trust]' "tal = $scenes/anchor.tal" "mirror = $scenes/start" 'state = state' \
		"[source ${source_name:-TEST}]" "$@" >conf
}

start() {
	empty_database "TEMPLATE $template"
	start_registry
	export IRRSIG_CONF="$PWD/conf"
}

db_sync() {
	irrsig db sync --db "$db" --offline "$@"
}

# syncs SUMMARY [OPTION...]
syncs() {
	summary=$1
	shift
	exits 0 db_sync "$@"
	has out ": $summary\$"
}

fails() {
	refuses 2 "$1" db_sync
}

sets() {
	printf 'as-set: AS-%s\nsource: TEST\n\n' "$@"
}

holds() {
	gives "SELECT replace(key, 'AS-', '') FROM irrsig.objects WHERE class = 'as-set' ORDER BY 1" "$1"
}

is_at() {
	gives "SELECT state->>'serial' FROM irrsig.mirrors" "$1"
}

# publish SERIAL SET...
publish() {
	echo "$1" >pub/serial
	shift
	sets "$@" >pub/dump
}

let_time_pass() {
	sql "UPDATE irrsig.mirrors SET state = state || '{\"settles_at\": \"2020-01-01T00:00:00Z\"}'"
}

follow() {
	configure "dump = $http/dump" "serial = $http/serial" "nrtm3 = $nrtm3" "$@"
}

start_following() {
	start
	follow
	publish 10 A B C
	sets C | journal ADD 10
	syncs 'serial 10, 3 objects loaded, 0 changes'
}

test_a_split_dump_is_fetched_only_when_a_file_has_changed() {
	start
	sets A | gzip >pub/one
	sets B >pub/two
	sets C >three
	touch -d 2020-01-01 pub/one
	configure "dump = $ftp/one" "dump = $http/two" 'dump = three'
	syncs '3 objects loaded, 0 changes'
	syncs '0 changes'
	sent 1 one
	sent 1 two
	touch -d 2021-01-01 pub/one pub/two three
	syncs '0 changes'
	sent 2 one
	sets C D >three
	syncs '4 objects loaded, 0 changes'
	sets A E | gzip >pub/one
	syncs '5 objects loaded, 0 changes'
	holds A,B,C,D,E
}

test_a_dump_that_follows_its_serial_file_is_not_missed() {
	start
	configure "dump = $http/dump" "serial = $ftp/serial"
	publish 1 A
	syncs 'serial 1, 1 object loaded, 0 changes'
	echo 2 >pub/serial
	syncs 'serial 2, 0 changes'
	sets A B >pub/dump
	syncs 'serial 2, 2 objects loaded, 0 changes'
	let_time_pass
	syncs 'serial 2, 0 changes'
	: >pub/log
	syncs 'serial 2, 0 changes'
	lacks pub/log dump
	echo '<html>' >pub/serial
	fails '"<html>" is not a serial'
	seq 1000 >pub/serial
	fails 'larger than the limit of 1024 bytes'
}

test_a_failed_download_loads_nothing_and_shows_no_password() {
	start
	sets A B >pub/dump
	sets A >pub/dump.raw
	configure "dump = ftp://me:se%40cret@${ftp#*//}/dump"
	fails "$ftp/dump: "
	has pub/log 'PASS se@cret'
	configure "dump = ftp://me:se/cret@${ftp#*//}/absent"
	fails "$ftp/absent: "
	lacks err cret
	configure "dump = $http/dump"
	{ printf 'HTTP/1.0 200 OK\r\nContent-Length: 99\r\n\r\n' && sets A; } >pub/dump.raw
	fails 'bytes'
	for place in "file://$PWD/pub/dump" "$ftp/dump"; do
		printf 'HTTP/1.0 302 Found\r\nLocation: %s\r\n\r\n' "$place" >pub/dump.raw
		fails 'redirected to f'
	done
	configure 'dump = pub'
	fails 'is not a regular file'
	holds ''
	sets A >pub/moved
	printf 'HTTP/1.0 302 Found\r\nLocation: http://localhost:%s/moved\r\n\r\n' "${http##*:}" >pub/dump.raw
	configure "dump = http://me:secret@${http#*//}/dump"
	export no_proxy=127.0.0.1,localhost
	syncs '1 object loaded, 0 changes'
	has pub/log '^dump Authorization'
	lacks pub/log '^moved Authorization'
}

test_a_redirect_leads_neither_inward_nor_out_of_https() {
	needs openssl
	start
	sets A >pub/moved
	printf 'HTTP/1.0 302 Found\r\nLocation: %s/moved\r\n\r\n' "$http" >pub/dump.raw
	# A host behind a proxy counts as public.
	configure "dump = http://127.0.0.2:${http##*:}/dump"
	refuses 2 '127.0.0.1 is not a public address$' env http_proxy="$http" "$IRRSIG" db sync --db "$db" --offline
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout tls.key -out tls.pem \
		-subj /CN=test -addext subjectAltName=IP:127.0.0.1
	openssl s_server -accept 127.0.0.1:0 -cert tls.pem -key tls.key -HTTP >ports &
	server=$!
	trap 'kill "$registry" "$server"' EXIT
	exec 7<ports
	while read -r word address <&7 && [ "$word" != ACCEPT ]; do :; done
	configure "dump = https://$address/pub/dump.raw"
	refuses 2 'moved: is not https' db_sync --https-ca tls.pem
	sent 0 moved
}

test_a_misspelt_class_is_reported() {
	start
	sets A >dump
	configure 'dump = dump' 'classes = route, as-sets'
	exits 0 db_sync
	has err 'TEST: classes: "as-sets" is no usual class; did you mean "as-set"'
	lacks err '"route"'
}

test_import_takes_ftp_under_its_guard() {
	start
	configure
	sets A >pub/dump
	set -- irrsig db import --db "$db" --source TEST "$ftp/dump"
	refuses 2 'not a public address; --allow-private-hosts' "$@"
	refuses 2 'cannot be fetched with --offline' "$@" --offline
	exits 0 "$@" --allow-private-hosts
	holds A
}

test_changes_arrive_over_gaps_and_in_limited_ranges() {
	start_following
	printf 'as-set: AS-D\n \n%%END TEST\nDEL 12\n' | journal ADD 11
	sets A | journal DEL 14
	sets E | journal ADD 19
	echo 2 >pub/range
	syncs 'serial 19, 3 changes'
	holds B,C,D,E
	printf '%% Terms\n\n%%START Version: 3 TEST 20-25 FILTERED\n\n%%END TEST\n' >pub/answer
	syncs 'serial 25, 0 changes'
	echo '%ERROR:401: invalid range: Not within 3-25' >pub/answer
	syncs 'serial 25, 0 changes'
	sent 1 dump
}

test_a_cut_stream_loses_and_repeats_nothing() {
	start_following
	stream='%START Version: 3 TEST 11-12\n\nADD 11\n\nas-set: AS-D\n\n'
	for cut in '' '%START Version: 3 TEST 11-1' "${stream%as-set*}" "${stream%D*}" "${stream%??}" "$stream" \
		"${stream}DEL 1" "$stream%END TES"; do
		printf %b "$cut" >pub/answer
		fails 'hangs up\|cut after serial 10'
	done
	holds A,B,C
	printf %b "${stream}DEL 12\n\nas-set: AS-A\n" >pub/answer
	fails 'cut after serial 11'
	holds A,B,C,D
	rm pub/answer
	sets A | journal DEL 12
	syncs 'serial 12, 1 change'
	holds B,C,D
}

test_a_kill_keeps_serial_and_objects_together() {
	start_following
	sets D | journal ADD 11
	sets E | journal ADD 12
	printf '%%START Version: 3 TEST 11-12\n\nADD 11\n\nas-set: AS-D\n\nADD 12\n\nas-set: AS-E\n' >pub/answer
	: >pub/hold
	"$IRRSIG" db sync --db "$db" --offline --timeout 1h &
	await "SELECT state->>'serial' = '11' FROM irrsig.mirrors"
	kill -9 $!
	await "SELECT count(*) = 1 FROM pg_stat_activity
		WHERE datname = current_database() AND backend_type = 'client backend'"
	holds A,B,C,D
	: >pub/answer
	refuses 2 'silent for 1 s' db_sync --timeout 1s
	rm pub/answer
	syncs 'serial 12, 1 change'
}

test_a_stream_that_fails_for_any_cause_gives_way_to_a_newer_dump() {
	start_following
	serial=10
	for answer in "% ERROR: serials (11 - 19) don't exist!" '% Too busy' \
		'%START Version: 3 TEST 31-32\n\nADD 31\n\nas-set: AS-D\n\nmembers: AS1'; do
		printf '%b\n' "$answer" >pub/answer
		exits 2 db_sync
		is_at "$serial"
		serial=$((serial + 10))
		publish "$serial" A B C "X$serial"
		exits 2 db_sync
		has err "NRTM does not continue .*; loading the dump of $serial"
		holds "A,B,C,X$serial"
	done
	rm pub/answer pub/journal
	sets D | journal ADD 41
	syncs 'serial 41, 1 change'
}

test_a_server_that_is_one_serial_behind_has_not_diverged() {
	start_following
	for answer in '%ERROR:401: invalid range: Not within 3-9' '%% ERROR: Serials 9 - 11 do not exist' \
		"% ERROR: range error 'from > to' (11 > 9)"; do
		echo "$answer" >pub/answer
		syncs 'serial 10, 0 changes'
	done
	gives "SELECT state->'has_diverged' IS NULL FROM irrsig.mirrors" t
}

test_a_range_in_which_the_server_is_silent_is_halved() {
	start_following
	printf '%%START Version: 3 TEST 11-14\n\n' >pub/answer
	: >pub/hold
	refuses 2 'gives no smaller one' db_sync --timeout 1s
	has pub/log 'TEST:3:11-12'
}

test_a_wrong_answer_changes_nothing() {
	start_following
	begin='%START Version: 3 TEST 11-12\n\n' object='\n\nas-set: AS-D\n\n'
	while IFS='|' read -r answer why; do
		printf '%b\n' "$answer" >pub/answer
		fails "$why"
	done <<-EOF
		%% ERROR: Access denied|says "ERROR: Access denied"
		%ERROR:403: unknown source TEST|unknown source
		%ERROR:401: invalid range: Not within 1-99|Not within 1-99
		%% ERROR: Serial range requested exceeds maximum range of 5|gives no smaller one
		F Unrecognised|says "F Unrecognised"
		% Too busy|hangs up after "Too busy"
		%START Version: 3 TEST 12-13|starts at serial 12, not at 11
		%START Version: 3 TEST 11-5|goes back to serial 5
		%START Version: 3 OTHER 11-12|for the source OTHER
		%START Version: 1 TEST 11-12|version 1
		%START Version: 3 TEST 11|malformed
		%END TEST|ends before it starts
		ADD 11|before the start line
		$begin$begin|a second time
		${begin}ADD|no valid serial
		${begin}ADD 12${object}ADD 11|goes back from serial 12 to 11
		${begin}ADD 11\n\nADD 12|serial 11 has no object
		${begin}ADD 11${object}members: AS1|belongs to no operation
		${begin}ADD 11$object%END OTHER|ends with "%END OTHER"
		${begin}ADD 11$object%ERROR: Serials 11 - 20 do not exist|do not exist
	EOF
	head -c 16777217 /dev/zero >pub/answer
	fails 'a line is longer'
	{ printf %b "${begin}ADD 11\n\n" && head -c 16777000 /dev/zero && seq 200; } >pub/answer
	fails 'serial 11 is larger'
	configure "dump = $http/dump" "serial = $http/absent" "nrtm3 = $nrtm3"
	echo '%% ERROR: Serials 11 - 20 do not exist' >pub/answer
	fails 'do not exist.*404'
	holds A,B,C
	is_at 10
	sent 1 dump
}

test_an_expired_journal_causes_one_reload_under_the_guards() {
	start_following
	rm pub/journal
	sets Z | journal ADD 31
	fails 'Serials 11 - 31 do not exist'
	echo 20 >pub/serial
	fails 'dump is still that of serial 10'
	publish 20 A B C D
	fails 'serial 20 is loaded, but NRTM fails'
	fails 'do not exist'
	sent 2 dump
	publish 30 A
	refuses 1 'would delete 3 of the 4' db_sync
	refuses 1 'would delete 3 of the 4' db_sync
	sent 3 dump
	holds A,B,C,D
	publish 30 A B E
	syncs 'serial 31, 4 objects loaded, 0 changes'
	holds A,B,E,Z
	rm pub/journal
	syncs 'serial 31, 0 changes'
	publish 40 A B E F
	syncs 'serial 40, 4 objects loaded, 0 changes'
}

test_serials_that_restart_cause_a_reload() {
	start_following
	rm pub/journal
	sets D | journal ADD 2
	fails 'waiting for a dump'
	publish 1 A B
	syncs 'serial 2, 3 objects loaded, 0 changes'
	holds A,B,D
}

# The server loses its changes up to serial 10 and makes others, so its journal seems to continue ours.
test_a_server_that_was_behind_us_causes_one_reload_from_its_next_dump() {
	start_following
	let_time_pass
	syncs 'serial 10, 0 changes'
	rm pub/journal
	sets X | journal ADD 8
	fails 'waiting for a dump'
	sets D | journal ADD 11
	syncs 'serial 11, 1 change'
	holds A,B,C,D
	publish 11 A B D X
	syncs 'serial 11, 4 objects loaded, 0 changes'
	holds A,B,D,X
	sets E | journal ADD 12
	publish 12 A B D E X
	syncs 'serial 12, 1 change'
	sent 2 dump
}

test_a_server_that_was_behind_us_is_remembered_when_its_journal_is_empty() {
	start_following
	rm pub/journal
	sets X | journal ADD 8
	fails 'waiting for a dump'
	rm pub/journal
	syncs 'serial 10, 0 changes'
	sets D | journal ADD 11
	publish 11 A B D X
	syncs 'serial 11, 4 objects loaded, 1 change'
	holds A,B,D,X
}

test_a_reload_from_an_older_dump_does_not_go_back() {
	start_following
	{ sets A B C && cat "$scenes/older.rpsl"; } >pub/dump
	syncs 'serial 10, 4 objects loaded, 0 changes'
	journal ADD 11 <"$scenes/plain.rpsl"
	sets A | journal DEL 12
	sets D | journal ADD 13
	syncs 'serial 13, 3 changes'
	history=$(sql 'SELECT count(*) FROM irrsig.events')
	follow 'classes = route, as-set'
	echo '%% ERROR: Access denied' >pub/answer
	fails 'cannot be brought up to our serial 13'
	sent 2 dump
	rm pub/answer
	syncs 'serial 13, 4 objects loaded, 0 changes'
	holds B,C,D
	gives 'SELECT count(*) FROM irrsig.events' "$history"
	gives "SELECT status, key FROM irrsig.objects WHERE class = 'route'" 'valid 192.0.2.0/24AS64496'
	exits 0 irrsig db show --db "$db" 192.0.2.0/24AS64496
	lacks out rolled-back
	configure "dump = $http/dump" "serial = $http/serial" 'classes = route, as-set'
	syncs 'serial 13, 0 changes'
	configure "dump = $http/dump" "serial = $http/serial" 'classes = route, as-set' "nrtm3 = localhost:${nrtm3#*:}"
	syncs 'serial 13, 4 objects loaded, 0 changes'
}

test_the_recordings_of_IRRd_are_read() {
	[ -n "$vectors" ] || skip 'IRRSIG_VECTORS is not set'
	start
	source_name=SAMPLE recordings=$vectors/irrd/nrtm3
	follow
	publish 0 A
	syncs 'serial 0, 1 object loaded, 0 changes'
	cp "$recordings/1-LAST.server" pub/answer
	syncs 'serial 15, 15 changes'
	cp -f "$recordings/16-LAST-uptodate.server" pub/answer
	syncs 'serial 15, 0 changes'
	cp -f "$recordings/13-15.server" pub/answer
	fails 'starts at serial 13, not at 16'
	sql "UPDATE irrsig.mirrors SET state = state || '{\"serial\": 99}'"
	cp -f "$recordings/99-100-error.server" pub/answer
	fails 'waiting for a dump.*Serials 15 - 100 do not exist'
}

run_tests
