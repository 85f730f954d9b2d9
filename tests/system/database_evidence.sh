#!/bin/sh
# irrsig db with several writers: whose evidence wins, and what becomes of a writer that stops.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"

# has_verdict SOURCE ORIGIN STATUS-OR-REASON
has_verdict() {
	gives "SELECT coalesce(reason, status) FROM irrsig.verdicts WHERE source = '$1' AND origin = $2" "$3"
}

# spawn_import SOURCE: it reads its dump from descriptor 7, and has begun when this returns.
spawn_import() {
	mkfifo pipe
	spawn import --source "$1" --lease 1s pipe
	importer=$!
	exec 7>pipe
	await "SELECT count(*) = 1 FROM pg_stat_activity WHERE query LIKE 'COPY%' AND state = 'active'"
}

# pause_imports_of SOURCE: its first import waits for advisory lock 7, once it has verified the dump.
pause_imports_of() {
	sql "CREATE FUNCTION pause() RETURNS trigger LANGUAGE plpgsql AS
		'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NULL; END';
		CREATE TRIGGER pause AFTER INSERT ON irrsig.objects FOR EACH ROW
		WHEN (NEW.source = '$1') EXECUTE FUNCTION pause()"
}

use_mirror_without_doomed() {
	cp -R "$scenes/start" copy
	find copy -name doomed.cer -delete
	mirror=copy
}

test_a_run_with_an_older_mirror_changes_nothing_and_says_so() {
	new_database
	load plain doomed
	reverifies revoked 1 1
	contents >before
	mirror=$scenes/start
	exits 1 db reverify
	has err 'has newer evidence than we can get'
	exits 1 db reverify --all
	prints_file before contents
}

test_an_import_with_an_older_mirror_keeps_only_what_newer_evidence_confirms() {
	new_database
	load plain doomed
	reverifies revoked 1 1
	mirror=$scenes/start
	objects expiring doomed brief >dump
	exits 0 db import --source OLD dump
	has err '2 objects are indeterminate until'
	has out '^indeterminate  *2$'
	has_verdict OLD 64497 valid
	has_verdict OLD 64498 repository-invalid
	has_verdict OLD 64499 repository-invalid
	reverifies revoked 2 2
	has_verdict OLD 64498 valid
	has_verdict OLD 64499 certificate-revoked
}

test_a_revocation_that_only_an_import_has_seen_counts_too() {
	new_database
	load doomed
	objects doomed >dump
	mirror=$scenes/revoked
	exits 0 db import --source NEW dump
	mirror=$scenes/start
	exits 0 db import --source OLD dump
	has_verdict OLD 64499 repository-invalid
}

test_a_revocation_that_an_import_finds_ends_the_other_objects_of_that_certificate() {
	new_database
	load plain doomed
	mirror=$scenes/revoked
	exits 0 db import --source NEW "$scenes/joint.rpsl"
	has_verdict TEST 64499 certificate-revoked
	has_verdict TEST 64496 valid
}

test_a_crl_that_an_import_reads_counts_for_certificates_that_are_not_in_its_dump() {
	new_database
	load doomed
	mirror=$scenes/revoked
	load doomed plain
	has_verdict TEST 64499 certificate-revoked
	has out '^valid  *1$'
	has out '^invalid  *1$'
}

test_a_certificate_that_an_import_finds_withdrawn_ends_its_other_objects() {
	new_database
	load doomed
	use_mirror_without_doomed

	# Only time tells which writer is right, and a writer counts its evidence as a little older.
	sql "UPDATE irrsig.paths SET asked_at = asked_at - interval '1 hour', evidence_at = evidence_at - interval '1 hour'"
	exits 0 db import --source NEW "$scenes/joint.rpsl"
	has_verdict TEST 64499 fetch-failed
}

test_a_mirror_that_lacks_a_newer_certificate_does_not_undo_its_verdict() {
	new_database
	mirror=$scenes/reissued
	load doomed
	use_mirror_without_doomed
	exits 1 db reverify --all
	has_verdict TEST 64499 valid
}

# No manifest lists a signer's certificate, so only the time of the fetch tells the two apart.
test_an_import_that_began_earlier_does_not_bring_back_a_withdrawn_certificate() {
	new_database
	load doomed
	pause_imports_of SLOW
	hold 'SELECT pg_advisory_lock(7)'
	spawn import --source SLOW dump
	importer=$!
	await_blocked 1
	use_mirror_without_doomed
	exits 0 db reverify
	release
	wait "$importer"
	gives 'SELECT DISTINCT status FROM irrsig.verdicts' indeterminate
	gives "SELECT status FROM irrsig.objects WHERE source = 'SLOW'" indeterminate
}

test_a_run_checks_the_paths_that_an_earlier_import_stores_while_it_runs() {
	new_database
	load plain
	sql 'INSERT INTO irrsig.queue SELECT id FROM irrsig.objects'
	objects doomed >dump
	pause_imports_of SLOW
	hold 'SELECT pg_advisory_lock(7); SELECT FROM irrsig.queue FOR UPDATE'
	spawn import --source SLOW dump
	importer=$!
	await_blocked 1
	use_mirror_without_doomed
	spawn reverify
	run=$!
	await_blocked 2
	echo 'SELECT pg_advisory_unlock(7);' >&8
	wait "$importer"
	release
	wait "$run"
	has_verdict SLOW 64499 fetch-failed
}

# The import passes over a path that is not proven, as if it had been killed after its commit.
test_a_writer_that_is_behind_still_ends_what_it_knows_to_be_revoked() {
	new_database
	load doomed
	sql 'UPDATE irrsig.paths SET is_proven = false'
	mirror=$scenes/narrowed
	exits 0 db import --source NEW "$scenes/plain.rpsl"
	mirror=$scenes/revoked
	exits 1 db reverify
	has_verdict TEST 64499 repository-invalid
}

test_a_verdict_from_a_lagging_writer_whose_clock_is_ahead_is_repaired() {
	new_database
	mirror=$scenes/reissued
	load expiring
	mirror=$scenes/start
	exits 1 db reverify --all --at "$(date -u -d '2 days' +%Y-%m-%dT%H:%M:%SZ)"
	has_verdict TEST 64497 expired
	reverifies reissued 1 1
	has_verdict TEST 64497 valid
}

# import_from_lab: imports a route that a new lab has signed, and keeps its mirror in "old".
import_from_lab() {
	lab=$PWD/lab tal=lab/lab.tal mirror=lab/mirror
	make_lab
	route | sign --signer default >dump
	new_database
	import dump
	cp -R lab/mirror old
}

old_mirror_brings_nothing_back() {
	exits 0 db reverify
	mirror=old
	exits 1 db reverify
	exits 0 db import --source OLD dump
	gives "SELECT count(*), count(*) FILTER (WHERE status = 'valid') FROM irrsig.verdicts" '2 0'
}

test_an_old_mirror_does_not_bring_back_a_withdrawn_ca() {
	import_from_lab
	exits 0 irrsig ca child lab/registry remove holder
	old_mirror_brings_nothing_back
}

test_an_old_mirror_does_not_bring_back_a_ca_that_was_gone_at_the_first_look() {
	lab=$PWD/lab tal=lab/lab.tal mirror=lab/mirror
	make_lab
	route | sign --signer default >dump
	cp -R lab/mirror old
	exits 0 irrsig ca child lab/registry remove holder
	rm -R lab/mirror/holder.*
	new_database
	import dump
	old_mirror_brings_nothing_back
}

test_an_old_mirror_does_not_undo_a_revocation_after_a_key_rollover() {
	import_from_lab
	exits 0 irrsig ca rollover lab/holder start
	exits 0 irrsig ca rollover lab/holder finish --emergency
	exits 0 irrsig ca revoke lab/holder default
	old_mirror_brings_nothing_back
}

test_a_stopped_run_loses_its_claim_and_its_lock() {
	new_database
	load plain doomed
	hold 'LOCK irrsig.marks IN SHARE MODE'
	spawn reverify --all --lease 1s
	stopped=$!
	await_blocked 1
	kill -STOP "$stopped"
	release
	mirror=$scenes/revoked
	exits 0 db reverify --lease 1h
	has err 'ended the database session [0-9]* of another writer'
	kill -CONT "$stopped"
	ends_with 2 "$stopped"
	has_verdict TEST 64499 certificate-revoked
	gives 'SELECT count(*) FROM irrsig.queue' 0
}

test_an_import_renews_its_lease_and_loses_it_when_it_stops() {
	new_database
	spawn_import TEST
	objects plain >dump
	await "SELECT max(ends_at - backend_start) > '1.5 s' FROM irrsig.leases"
	kill -STOP "$importer"
	import dump --lease 1s
	has_verdict TEST 64496 valid
	kill -CONT "$importer"
	objects doomed >&7
	exec 7>&-
	ends_with 2 "$importer"
	gives 'SELECT origin FROM irrsig.verdicts' 64496
	refuses 2 'at least 1s' db reverify --lease 0s
}

test_a_run_renews_the_dates_of_all_signed_objects() {
	new_database
	mirror=$scenes/revoked
	load plain doomed
	sql "UPDATE irrsig.objects SET checked_at = checked_at - interval '1 hour'"
	began=$(sql 'SELECT now()')
	reverifies revoked 0 0
	gives "SELECT count(*) FROM irrsig.verdicts
		WHERE fetched_at >= '$began' AND checked_at > now() - interval '30 minutes'" 2
}

test_a_lapsed_verdict_shows_nothing_that_only_a_valid_one_has() {
	new_database
	load plain
	sql "UPDATE irrsig.paths SET evidence_until = now() - interval '1 s'"
	gives 'SELECT status, num_nonnulls(anchor, signed_at, valid_until) FROM irrsig.verdicts' 'indeterminate 0'
	load plain
	has out '^indeterminate  *1$'
}

test_an_unsigned_object_with_an_alert_makes_events_as_it_comes_and_goes() {
	new_database
	load plain doomed
	{ route && echo && objects doomed; } >stripped
	import stripped
	load doomed
	import stripped
	gives "SELECT concat_ws(' ', old_status, '>', status, alert) FROM irrsig.events ORDER BY id" \
		'valid > unsigned stripped,unsigned >,> unsigned stripped'
}

run_tests
