#!/bin/sh
# irrsig db, against a real server: how verdicts, alerts and events follow the RPKI and IRRd's table.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"
key=192.0.2.0/24AS64496

# days COUNT: the time so many days from now.
days() {
	date -u -d "$1 days" +%Y-%m-%dT%H:%M:%SZ
}

faults_are() {
	gives "SELECT origin, reason FROM irrsig.verdicts WHERE status NOT IN ('valid', 'unsigned') ORDER BY 1" "$1"
}

verdict_is() {
	gives "SELECT concat_ws(' ', status, alert) FROM irrsig.verdicts WHERE key = '$key'" "$1"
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

# irrd_put KEY: stores standard input as IRRd would.
irrd_put() {
	pg_client -v key="$1" -v text="$(cat)" <<-'END'
		INSERT INTO rpsl_objects (rpsl_pk, source, object_class, object_text)
		VALUES (:'key', 'TEST', 'route', :'text' || E'\n')
		ON CONFLICT (rpsl_pk, source, object_class) DO UPDATE SET object_text = excluded.object_text
	END
}

attach_irrd() {
	sql 'CREATE TABLE rpsl_objects (pk uuid PRIMARY KEY DEFAULT gen_random_uuid(),
		rpsl_pk varchar NOT NULL, source varchar NOT NULL, object_class varchar NOT NULL,
		object_text text NOT NULL, updated timestamptz NOT NULL DEFAULT now(),
		UNIQUE (rpsl_pk, source, object_class))'
	objects plain | irrd_put "$key"
	exits 0 db attach
	verdict_is valid
}

test_attach_follows_inserts_changes_and_deletions() {
	new_database
	refuses 2 'cannot attach' db attach
	attach_irrd
	gives 'SELECT count(text) FROM irrsig.objects' 0
	prints "$(objects plain)" db export
	reverifies start 0 0
	objects doomed | irrd_put doomed
	route | irrd_put "$key"
	gives 'SELECT count(*) FROM irrsig.verdicts' 0
	reverifies start 2 2
	verdict_is 'unsigned stripped'
	reverifies revoked 1 1
	sql "DELETE FROM rpsl_objects WHERE rpsl_pk = 'doomed'"
	faults_are ''
	reverifies revoked 0 0
	gives 'SELECT count(*) FROM irrsig.objects' 1
	sql 'ALTER TABLE rpsl_objects ALTER object_text TYPE varchar'
	verdict_is 'unsigned stripped'
}

test_a_second_object_in_an_attached_row_is_not_valid() {
	new_database
	attach_irrd
	{ objects plain && echo 'mntner: EXTRA'; } | irrd_put "$key"
	reverifies start 1 1
	verdict_is 'malformed stripped'
}

test_attach_needs_only_to_read_the_table() {
	empty_database ''
	sql "CREATE ROLE annotator LOGIN; GRANT CREATE ON DATABASE $database TO annotator;
		CREATE TABLE \"odd; name\" AS SELECT gen_random_uuid() pk, 'test' source, 'mntner: M' object_text;
		GRANT SELECT ON \"odd; name\" TO annotator"
	use_database "$database" annotator
	exits 0 db init
	exits 0 db attach --table '"odd; name"'
	gives 'SELECT source, key, status FROM irrsig.verdicts' 'TEST M unsigned'
}

test_the_reader_role_sees_verdicts_and_events_and_no_more() {
	new_database
	attach_irrd
	sql 'CREATE ROLE analyst LOGIN IN ROLE irrsig_reader'
	use_database "$database" analyst
	verdict_is valid
	gives 'SELECT status FROM irrsig.events' valid
	for statement in 'DELETE FROM irrsig.events' 'TABLE irrsig.objects' 'TABLE rpsl_objects' \
		'SELECT irrsig.attached_rows()' "SELECT irrsig.forget('{}')"; do
		refuses 1 'permission denied' sql "$statement"
	done
}

run_tests
