#!/bin/sh
# irrsig db sync: the sections of the sources, and how changes are stored.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/registry.sh
. "$srcdir/tests/system/registry.sh"
scenes=$work/scenes
"${builddir:?}/tests/system/scenes" "$scenes" || bail_out 'cannot make the test data'

db() {
	irrsig db "$@" --config conf --db "$db" --tal "$scenes/anchor.tal" --mirror "$scenes/start" \
		--offline --state state
}

follow() {
	new_database
	start_registry
	echo 1 >pub/serial
	{ cat "$scenes/plain.rpsl" && printf 'as-set: AS-%s\nsource: TEST\n\n' A B C; } >pub/dump
	journal ADD 1 <"$scenes/plain.rpsl"
	printf '%s\n' '[source test]' 'dump = pub/dump' 'serial = pub/serial' "nrtm3 = $nrtm3" >conf
	exits 0 db sync
	has out '^TEST: serial 1, 4 objects loaded, 0 changes$'
}

test_each_change_of_a_batch_makes_its_event_and_its_alert() {
	follow
	route | journal ADD 2
	route | journal DEL 3
	journal ADD 4 <"$scenes/older.rpsl"
	journal ADD 5 <"$scenes/newer.rpsl"
	journal ADD 6 <"$scenes/newer.rpsl"
	exits 0 db sync test
	has out '^TEST: serial 6, 5 changes$'
	gives "SELECT concat_ws(' ', old_status, '>', status, alert) FROM irrsig.events ORDER BY id" \
		'valid > unsigned stripped,unsigned >,> valid rolled-back,valid > valid'
}

# The parser stops at the odd line, and so never sees the origin.
test_a_malformed_route_replaces_or_deletes_its_earlier_version() {
	follow
	route_for 198.51.100.0/24 AS64496 | journal ADD 2
	route_for 203.0.113.0/24 AS64496 | journal ADD 3
	route_for 203.0.113.0/24 AS64511 | journal ADD 4
	exits 0 db sync
	odd='route: %s\nno colon\norigin: AS64496\nsource: TEST\n'
	# shellcheck disable=SC2059 # It is a format.
	printf "$odd" 198.51.100.0/24 | journal ADD 5
	# shellcheck disable=SC2059
	printf "$odd" 203.0.113.0/24 | journal DEL 6
	for option in --offline --force; do
		exits 0 db sync "$option" TEST
		gives "SELECT key FROM irrsig.verdicts WHERE class = 'route' AND status = 'unsigned'" \
			203.0.113.0/24AS64511
	done
}

test_classes_that_are_left_out_go_without_force_and_stay_out() {
	follow
	echo 'classes = Route, route6' >>conf
	printf 'as-set: AS-D\nsource: TEST\n' | journal ADD 2
	exits 0 db sync
	printf 'as-set: AS-E\nsource: TEST\n' | journal ADD 3
	exits 0 db sync
	gives 'SELECT class FROM irrsig.verdicts' route
}

test_an_import_into_a_mirror_lasts_until_the_next_sync() {
	follow
	route >>pub/dump.edited
	exits 0 db import --source TEST --force pub/dump.edited
	exits 0 db sync
	has out ' 4 objects loaded'
	gives 'SELECT count(*) FROM irrsig.verdicts' 4
}

test_one_failing_source_gives_status_2_and_the_others_are_synced() {
	new_database
	printf '%s\n' '[source A]' 'dump = missing' '[source B]' "dump = $scenes/plain.rpsl" '[source C]' >conf
	exits 2 db sync
	has err '^irrsig: A: .*missing'
	has out '^B: 1 object loaded'
	refuses 2 'no section \[source C\] has a dump' db sync C
	echo '[source C]' >conf
	refuses 2 'nothing to mirror' db sync
}

# is_refused PATTERN LINE...
is_refused() {
	pattern=$1
	shift
	printf '%s\n' "$@" >conf
	refuses 2 "conf:[0-9]: .*$pattern" irrsig canon --config conf
}

test_a_wrong_section_is_refused_with_its_line() {
	is_refused 'only letters' '[source A/B]'
	is_refused 'did you mean "dump"' '[source A]' 'dunp = x'
	is_refused 'https, http or ftp' '[source A]' 'dump = rsync://user:secret@example.net/x'
	lacks err secret
	is_refused 'must be an https URL' '[source A]' 'nrtm4 = http://example.net/x'
	is_refused 'must be a file' '[source A]' 'nrtm4-key = https://example.net/x'
	is_refused 'HOST:PORT' '[source A]' 'nrtm3 = whois://example.net'
	is_refused 'put commas' '[source A]' 'classes = route route6'
	is_refused 'at least 1s' '[source A]' 'interval = 0'
	is_refused 'need each other' '[source A]' 'nrtm4 = x'
	is_refused 'takes the place' '[source A]' 'nrtm4 = x' 'dump = x'
	is_refused 'needs a dump and its serial' '[source A]' 'nrtm3 = example.net' 'dump = x'
	is_refused 'serial needs a dump' '[source A]' 'serial = x'
}

run_tests
