#!/bin/sh
# irrsig db, against a real server.  scenes.c makes the RPKI and the signed objects.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
scenes=$work/scenes many=$work/many
if ! "${builddir:?}/tests/system/scenes" "$scenes" ||
	! "$builddir/tests/bench/generate" "$many" 4500 300 30; then
	echo 'Bail out! cannot make the test data'
	exit 1
fi
make_lab
tal=$scenes/anchor.tal mirror=$scenes/start
key=192.0.2.0/24AS64496

db() {
	irrsig db "$@" --db "$db" --tal "$tal" --mirror "$mirror" --offline --state state
}

# spawn ARGUMENT...: the same in the background, as process $!.
spawn() {
	"$IRRSIG" db "$@" --db "$db" --tal "$tal" --mirror "$mirror" --offline --state state \
		>>spawned 2>&1 &
}

import() {
	exits 0 db import --source TEST "$@"
}

objects() {
	for object; do
		cat "$scenes/$object.rpsl"
	done
}

# load NAME...: makes these the source.
load() {
	objects "$@" >dump
	import dump
}

load_all() {
	new_database
	{ objects plain expiring brief doomed twice joint outside && route_for 10.0.0.0/8 AS1 && echo; } >dump
	import dump
}

load_many() {
	tal=$many/anchor.tal mirror=$many/mirror
	new_database
	import "$many/dump.db"
}

# days COUNT: the time so many days from now.
days() {
	date -u -d "$1 days" +%Y-%m-%dT%H:%M:%SZ
}

# reverifies SCENE OBJECTS CHANGES [OPTION...]
reverifies() {
	mirror=$scenes/$1 counts=" $2 objects verified, $3 verdicts changed"
	shift 3
	exits 0 db reverify "$@"
	has out "$counts"
}

faults_are() {
	gives "SELECT origin, reason FROM irrsig.verdicts WHERE status NOT IN ('valid', 'unsigned') ORDER BY 1" "$1"
}

verdict_is() {
	gives "SELECT concat_ws(' ', status, alert) FROM irrsig.verdicts WHERE key = '$key'" "$1"
}

# Changes whenever a row is written.
row_versions() {
	sql "SELECT md5(string_agg(xmin || ' ' || ctid, ',' ORDER BY id)) FROM irrsig.objects"
}

contents() {
	sql "SELECT source, class, key, status, reason, detail, valid_until, alert FROM irrsig.verdicts ORDER BY key"
	sql "SELECT key, old_status, status, reason, alert FROM irrsig.events ORDER BY key, id"
	db export
}

test_commands_need_the_schema_and_init_can_be_repeated() {
	empty_database ''
	refuses 2 'run "irrsig db init"' db status
	exits 0 db init
	has err 'is now at version 1'
	exits 0 db init
	has err 'was already at version 1'
}

test_a_newer_schema_is_refused() {
	new_database
	sql 'INSERT INTO irrsig.migrations VALUES (99)'
	for command in init status reverify export attach; do
		refuses 2 'version 99, which is newer' db "$command"
	done
}

test_concurrent_inits_migrate_once() {
	empty_database ''
	hold "SELECT pg_advisory_xact_lock(hashtext('irrsig'), 1)"
	spawn init
	first=$!
	spawn init
	second=$!
	await_blocked 2
	release
	wait "$first"
	wait "$second"
	same "$(grep -c 'is now' spawned) $(grep -c 'was already' spawned)" '1 1'
}

test_a_database_in_latin_1_is_refused() {
	empty_database "TEMPLATE template0 ENCODING 'LATIN1'"
	refuses 2 'must be UTF8' db init
}

test_pg_variables_are_the_default() {
	new_database
	exits 0 env PGHOST="$pg_home" PGPORT=5432 PGUSER=admin PGDATABASE="$database" "$IRRSIG" db status
	has out '^schema  *1$'
	refuses 2 'cannot connect' irrsig db status --db "host=$PWD"
}

test_export_gives_back_the_bytes_of_split_files() {
	new_database
	{
		objects plain
		printf 'person: Andr\351\nnic-hdl: A1-TEST\n\nperson: Andr\351\nnic-hdl: A2-TEST\n\n'
		printf 'mntner: NUL\ndescr: a\000b\n\nmntner: N\000\377\n\n'
	} >one
	printf 'as-set:\tAS-CRLF \r\n# why\r\n+ \\N\t\\.\r\n\r\nno colon\n\nmntner: Z\303\274\n\n' >two
	gzip -k two
	import one two.gz
	db export >exported
	cat one two | cmp - exported
}

test_the_view_gives_each_class_its_resources() {
	new_database
	{
		objects expiring
		printf '%s\n\n' 'inetnum: 10.0.0.0 - 10.0.0.2' 'inet6num: 2001:DB8::/32' \
			'aut-num: AS4294967295' 'as-block: AS1 - AS9'
	} >dump
	import dump
	gives "SELECT concat_ws(' ', class, prefix, range_first, range_last, origin, as_first, as_last)
		FROM irrsig.verdicts WHERE class <> 'inet6num' ORDER BY class" \
		'as-block 1 9,aut-num 4294967295,inetnum 10.0.0.0 10.0.0.2,route 192.0.2.0/25 192.0.2.0 192.0.2.127 64497'
	gives "SELECT class FROM irrsig.verdicts WHERE prefix >>= '2001:db8::1'" inet6num
	gives "SELECT anchor, 't=' || irrsig.rfc3339(signed_at), 'x=' || irrsig.rfc3339(valid_until)
		FROM irrsig.verdicts WHERE status = 'valid'" "anchor $(grep -o '[tx]=20[^;]*' dump | xargs)"
}

test_malformed_and_duplicate_objects_are_reported_with_their_lines() {
	new_database
	{ route && echo && route_for 192.0.2.1/24 AS1 && echo && route_for 192.0.02.0/24 as64496; } >dump
	import dump
	has err 'dump: malformed: line 6'
	has err 'dump: duplicate, and left out: line 11'
	has out '^malformed  *1$'
	gives 'SELECT status FROM irrsig.verdicts ORDER BY 1' malformed,unsigned
}

test_unchanged_objects_are_neither_verified_nor_written() {
	load_all
	before=$(row_versions)
	mirror=$PWD
	{ echo '% moved down' && cat dump; } >moved
	import moved
	has err '0 added, 0 changed, 8 unchanged, 0 deleted'
	has out '^valid  *7$'
	same "$(row_versions)" "$before"
}

test_deleting_more_than_half_needs_force() {
	load_all
	exits 0 db import --source other dump
	objects plain expiring brief >short
	refuses 1 'delete 5 of the 8 .*--force' db import --source TEST short
	refuses 2 'no RPSL object' db import --source TEST /dev/null
	load plain expiring brief doomed
	has err ' 4 deleted'
	import --force /dev/null
	gives 'SELECT source, count(*) FROM irrsig.verdicts GROUP BY 1' 'OTHER 8'
}

test_a_dump_is_fetched_from_a_url() {
	needs openssl
	new_database
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout tls.key -out tls.pem \
		-subj /CN=test -addext subjectAltName=IP:127.0.0.1
	openssl s_server -WWW -accept 127.0.0.1:0 -key tls.key -cert tls.pem >server &
	server=$!
	trap 'kill "$server"' EXIT
	for _ in $(seq 200); do
		! grep -q '^ACCEPT' server || break
		sleep 0.05
	done
	url=https://$(sed -n 's/^ACCEPT //p' server)/dump.gz
	refuses 2 'with --offline' db import --source TEST "$url"

	# Nothing is signed, so nothing but this server is asked.
	{ route && echo; } | gzip >dump.gz
	exits 0 env no_proxy='*' "$IRRSIG" db import --source TEST "$url" --db "$db" --tal "$tal" --mirror "$mirror" \
		--state state --https-ca tls.pem --allow-private-hosts
	same "$(db export)" "$(route)"
}

test_a_cut_gzip_or_a_missing_file_loses_nothing() {
	load_many
	contents >before
	sed 's/Example/Changed/' "$many/dump.db" | gzip >whole.gz
	for cut in 4 5000; do
		head -c "-$cut" whole.gz >cut.gz
		refuses 2 'TEST is as it was' db import --source TEST --force cut.gz
	done
	refuses 2 'TEST is as it was' db import --source TEST whole.gz missing.gz
	contents | cmp - before
}

# start_import SOURCE: leaves process $importer in the middle of its COPY, until descriptor 7 closes.
start_import() {
	mkfifo pipe
	spawn import --source "$1" pipe
	importer=$!
	exec 7>pipe
	rm pipe
	sed 's/Example/Changed/' "$many/dump.db" >&7
	await 'SELECT tuples_processed > 0 FROM pg_stat_progress_copy WHERE datname = current_database()'
}

ends_with() {
	status=0
	wait "$2" || status=$?
	same "$status" "$1"
}

test_a_killed_import_loses_nothing() {
	load_many
	contents >before
	for source in TEST FIRST; do
		start_import "$source"
		kill -9 "$importer"
		ends_with 137 "$importer"
		exec 7>&-
		contents | cmp - before
	done
	exits 0 db import --source FIRST "$many/dump.db"
	has err '4500 added'
}

test_a_server_restart_during_import_loses_nothing() {
	load_many
	contents >before
	start_import TEST
	pg_stop immediate
	pg_start 7>&-
	exec 7>&-
	ends_with 2 "$importer"
	has spawned 'the database'
	contents | cmp - before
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
	same "$(db export --status valid)" ''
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
	contents | cmp - alone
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
	same "$(db export)" "$(objects plain)"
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

test_look_ups_use_an_index() {
	load_many
	for pair in "key:key = '1.0.7.0/24AS100000'" 'origin:origin = 100003' "prefix:prefix >>= '1.0.7.1'"; do
		sql "EXPLAIN SELECT * FROM irrsig.verdicts WHERE ${pair#*:}" >out
		has out "Index Scan .*objects_${pair%%:*}"
	done
}

test_status_counts_each_source() {
	needs jq
	load_all
	reverifies revoked 3 2
	exits 0 db status
	has out '^invalid  *2$'
	exits 0 db status --json
	same "$(jq -sc '[.[0].schema, .[0].queued, (.[1] | .source, .valid, .unsigned, .invalid, .alerts)]' out)" \
		'[1,0,"TEST",5,1,2,0]'
}

test_show_gives_the_object_its_verdict_and_its_history() {
	needs jq
	new_database
	load plain
	load older
	for spelling in "$key" '192.0.02.0/24 as0.64496' 192.0.2.0/24; do
		exits 0 db show "$spelling"
		has out '^route: 192.0.2.0/24$'
		has out '^history .* valid -> valid, alert rolled-back$'
	done
	exits 0 db show --json --source test --class ROUTE "$key"
	same "$(jq -c '[.status, .alert, (.history | length)]' out)" '["valid","rolled-back",1]'
	refuses 1 'no object' db show --class route6 "$key"
	printf '%s\n\n' 'inetnum: 10.0.0.0-10.0.0.2' 'as-set: as1:as-Foo' 'as-block: AS1-AS9' 'aut-num: as1.10' \
		'inet6num: 2001:db8::/32' >dump
	import --force dump
	for spelling in '10.0.0.0 - 10.0.0.2' 10.0.0.0-10.0.0.2 AS1:AS-foo as1-as9 AS65546 2001:DB8:0::/32; do
		exits 0 db show "$spelling"
	done
}

test_export_selects_by_status_source_class_and_pattern() {
	needs jq
	load_all
	printf 'mntner: M\ndescr: Andr\351\n' >other
	exits 0 db import --source OTHER other
	reverifies revoked 3 2
	same "$(db export --status invalid)" "$(objects doomed joint)"
	same "$(db export --source other)" "$(cat other)"
	same "$(db export --class mntner)" "$(cat other)"
	same "$(db export --status valid --match '^198\.')" "$(objects twice)"
	same "$(db export --match 'brief\.cer')" "$(objects brief)"
	same "$(db export --json --source OTHER | jq -ac '[.key, .status, .text]')" \
		'["M","unsigned","mntner: M\ndescr: Andr\u00e9\n"]'
	refuses 2 pattern db export --match '('
	refuses 2 status db export --status good
}

test_signed_policy_only_drops_what_no_signature_covers() {
	new_database
	tal=$lab/lab.tal mirror=$lab/mirror
	printf 'aut-num: AS64496\nas-name: A\nimport: from AS1 accept ANY\nsource: TEST\n' | sign - >signed
	{ cat signed && printf 'Import-Via: AS2 from AS3\n# why\n+ accept ANY\nimport-via: AS4\n\n'; } >dump
	route | sign - >whole
	{ cat whole && printf '\naut-num: AS1\nexport: to AS2 announce ANY\n'; } >>dump
	import dump
	db export --signed-policy-only >exported
	{ cat signed && printf '# why\n\n' && cat whole && printf '\naut-num: AS1\n\n'; } | cmp - exported
	db export --status valid --signed-policy-only >exported
	exits 0 verify exported
}

test_hostile_text_stays_text() {
	needs script
	new_database
	name="X'); DROP TABLE IRRSIG.EVENTS; --\\"
	printf 'mntner: %s\ndescr: \033[2J\n\nmntner: %s\n\n' "$name" "$(openssl rand -hex 9000)" >dump
	import dump
	db export | cmp - dump
	exits 0 db show "$name"
	exits 0 db export --source "$name" --class "$name"
	refuses 1 'has an alert' db clear "$name"
	refuses 2 'give --source' db import --source "$name" dump
	refuses 2 'cannot attach' db attach --table "$name"
	gives 'SELECT count(*) FROM irrsig.events' 0
	on_terminal "'$IRRSIG' db export --db '$db'" >out
	has out '\[2J'
	lacks out "$(printf '\033')"
}

run_tests
