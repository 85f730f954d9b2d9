#!/bin/sh
# irrsig db, against a real server: how verdicts, alerts and events follow the RPKI.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"

# days COUNT: the time so many days from now.
days() {
	date -u -d "$1 days" +%Y-%m-%dT%H:%M:%SZ
}

test_a_reissued_manifest_writes_no_object() {
	load_all
	before=$(row_versions)
	evidence=$(sql 'SELECT max(evidence_until) FROM irrsig.paths')
	reverifies reissued 0 0
	has out '^4 certificates checked'
	same "$(row_versions)" "$before"
	gives "SELECT max(evidence_until) - '$evidence' FROM irrsig.paths" '1 day'
	reverifies reissued 8 0 --all
}

test_a_revocation_changes_only_what_rests_on_the_certificate() {
	load_all
	reverifies revoked 3 2
	faults_are '64499 certificate-revoked,64501 certificate-revoked'
	gives 'SELECT count(alert) FROM irrsig.verdicts' 0
	reverifies revoked 0 0
}

test_a_withdrawn_certificate_puts_its_objects_in_doubt() {
	load_all
	reverifies withdrawn 3 2
	faults_are '64499 fetch-failed,64501 fetch-failed'
}

test_a_certificate_with_fewer_resources_loses_its_objects() {
	load_all
	reverifies revoked 3 2
	reverifies narrowed 2 1
	faults_are '64499 certificate-revoked,64501 certificate-revoked,65536 not-covered'
}

test_an_expiry_changes_only_what_has_expired() {
	load_all
	reverifies start 1 1 --at "$(days 2)"
	faults_are '64497 expired'
	reverifies start 1 1 --at "$(days 4)"
	faults_are '64497 expired,64498 certificate-expired'
	exits 0 db reverify
	faults_are ''
}

test_an_anchor_roll_changes_only_what_the_successor_drops() {
	load_all
	reverifies rolling 0 0
	exits 0 irrsig anchor accept anchor --tal "$tal" --mirror "$mirror" --offline --state state
	reverifies rolling 2 2
	faults_are '64501 untrusted,65536 untrusted'
}

test_indeterminate_objects_are_tried_again() {
	mirror=$PWD
	load_all
	verdict_is indeterminate
	reverifies start 7 7
	faults_are ''
}

test_valid_lapses_without_a_run() {
	new_database
	objects expired >dump
	import dump --at "$(days -3)"
	has out '^valid  *1$'
	verdict_is indeterminate
	new_database
	mirror=$scenes/stale
	objects plain >dump
	import dump --at "$(days -9)"
	has out '^valid  *1$'
	verdict_is indeterminate
	refuses 1 'has lapsed' db export --status valid
	reverifies start 0 0
	verdict_is valid
}

test_a_verdict_as_of_a_later_time_is_not_valid_now() {
	new_database
	objects future >dump
	import dump --at "$(days 2)"
	has out '^valid  *1$'
	verdict_is indeterminate
	load future expiring
	reverifies start 2 1
	faults_are '64496 not-yet-valid'
}

test_a_slow_import_does_not_undo_a_revocation() {
	new_database
	objects doomed >dump
	import dump --at "$(days -2)"
	reverifies revoked 1 1
	mirror=$scenes/start
	exits 0 db import --source SLOW dump --at "$(days -1)"
	gives "SELECT status FROM irrsig.verdicts WHERE source = 'SLOW'" indeterminate
	reverifies revoked 1 1
}

test_two_workers_with_one_killed_give_the_rows_of_one() {
	load_many
	tal=$scenes/anchor.tal
	exits 0 db reverify --all
	has out ' 300 verdicts changed'
	contents >alone
	load_many
	tal=$scenes/anchor.tal
	hold 'LOCK irrsig.marks IN SHARE MODE'
	spawn reverify --all
	victim=$!
	await_blocked 1
	spawn reverify --all
	survivor=$!
	await_blocked 2
	kill -9 "$victim"
	ends_with 137 "$victim"
	release
	wait "$survivor"
	gives 'SELECT count(*) FROM irrsig.queue' 0
	prints_file alone contents
}

test_a_worker_passes_over_what_another_holds_and_then_waits_for_it() {
	load_all
	sql 'INSERT INTO irrsig.queue SELECT id FROM irrsig.objects'
	hold 'SELECT FROM irrsig.queue ORDER BY id LIMIT 1 FOR UPDATE'
	spawn reverify
	worker=$!
	await_blocked 1
	gives 'SELECT count(*) FROM irrsig.queue' 1
	release
	wait "$worker"
	has spawned ' 8 objects verified'
}

test_stripped_stays_until_a_newer_signature() {
	new_database
	route >unsigned
	objects plain | sed 's/ t=2/ t=1/' >spoilt
	objects plain | sed 's/signer\.cer/nowhere.cer/' >astray
	for attack in unsigned:unsigned spoilt:invalid astray:indeterminate; do
		load plain
		verdict_is valid
		import "${attack%:*}"
		verdict_is "${attack#*:} stripped"
		load plain
		verdict_is 'valid stripped'
		exits 0 db clear "$key"
	done
	import unsigned
	load newer
	verdict_is valid
}

test_rolled_back_stays_until_a_newer_signature() {
	new_database
	load plain
	load older
	verdict_is 'valid rolled-back'
	reverifies start 1 0 --all
	load plain
	verdict_is 'valid rolled-back'
	load newer
	verdict_is valid
}

test_clear_accepts_the_object_as_it_stands() {
	new_database
	load plain
	refuses 1 'has an alert' db clear "$key"
	route >unsigned
	objects older >replayed
	for state in replayed:valid unsigned:unsigned; do
		import "${state%:*}"
		exits 1 db clear --source OTHER "$key"
		exits 0 db clear --source test "$key"
		reverifies start 1 0 --all
		verdict_is "${state#*:}"
	done
}

test_an_approval_lets_one_change_pass_without_an_alert() {
	new_database
	load plain doomed
	refuses 1 'has had a valid signature' db approve AS1
	exits 0 db approve "$key"
	reverifies start 2 0 --all
	load older doomed
	verdict_is valid
	{ route && echo && objects doomed; } >unsigned
	import unsigned
	verdict_is 'unsigned stripped'
}

test_an_approval_covers_a_deleted_object_and_ends_by_itself() {
	new_database
	load plain doomed
	load doomed
	exits 0 db approve --source test "$key"
	{ route && echo && objects doomed; } >unsigned
	import unsigned
	verdict_is unsigned
	reverifies start 2 0 --all
	load newer doomed
	exits 0 db approve "$key"
	sql "UPDATE irrsig.marks SET approved_until = approved_until - interval '25 hours'"
	import unsigned
	verdict_is 'unsigned stripped'
}

test_an_approval_names_its_one_object() {
	new_database
	load plain
	exits 0 db import --source OTHER dump
	refuses 1 'could mean .*OTHER route' db approve 192.0.2.0/24
	gives 'SELECT count(approved_until) FROM irrsig.marks' 0
	sql 'DELETE FROM irrsig.objects'
	exits 0 db approve --source other "$key"
	has err "OTHER route $key may once"
	gives 'SELECT count(approved_until) FROM irrsig.marks' 1
}

test_deleting_an_object_first_hides_no_attack() {
	new_database
	load plain doomed
	load doomed
	load older doomed
	verdict_is 'valid rolled-back'
}

test_dropping_a_revoked_signature_is_no_attack() {
	new_database
	load doomed
	reverifies revoked 1 1
	route_for 198.51.100.0/24 AS64499 >dump
	import dump
	gives 'SELECT status, count(alert) FROM irrsig.verdicts GROUP BY 1' 'unsigned 0'
}

test_changes_of_verdict_are_recorded_and_announced() {
	new_database
	load plain doomed
	mkfifo session
	pg_client <session >heard &
	listener=$!
	exec 8>session
	echo 'LISTEN irrsig_events;' >&8
	await "SELECT count(*) = 1 FROM pg_stat_activity WHERE state = 'idle' AND query LIKE 'LISTEN%'"
	reverifies revoked 1 1
	load doomed outside
	echo 'SELECT;' >&8
	exec 8>&-
	wait "$listener"
	gives "SELECT concat_ws(' ', id, key, old_status, '>', status, reason) FROM irrsig.events ORDER BY id" \
		"1 198.51.100.0/24AS64499 valid > invalid certificate-revoked,2 $key valid >,3 203.0.113.0/24AS65536 > valid"
	same "$(grep -c '"irrsig_events" with payload' heard)" 3
	has heard '{"first" : 3, "last" : 3, "count" : 1}'
}

run_tests
