#!/bin/sh
# irrsig db, against a real server: the schema, imports, and reading the verdicts.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"
make_lab
key=192.0.2.0/24AS64496

test_commands_need_the_schema_and_init_can_be_repeated() {
	empty_database ''
	refuses 2 'run "irrsig db init"' db status
	exits 0 db init
	has err 'is now at version 10'
	exits 0 db init
	has err 'was already at version 10'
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
	has out '^schema  *10$'
	refuses 2 'cannot connect' irrsig db status --db "host=$PWD"
}

test_export_gives_back_the_bytes_of_split_files() {
	new_database
	{
		objects plain
		printf 'person: Andr\351\nnic-hdl: A1-TEST\n\nperson: Andr\351\nnic-hdl: A2-TEST\n\n'
		printf 'mntner: N\377\n\n'
	} >one
	printf 'as-set:\tAS-CRLF \r\n# why\r\n+ \\N\t\\.\r\n\r\nno colon\n\nmntner: Z\303\274\n\n' >two
	gzip -k two
	import one two.gz
	db export >exported
	cat one two | cmp - exported
}

test_a_stray_byte_is_stored_but_no_line_can_hide_behind_it_in_an_export() {
	new_database
	printf 'as-set: AS-X\nremarks: a\r\rroute: 203.0.113.0/24\rorigin: AS1\n\n' >dump
	printf 'aut-num: AS1\nremarks: a\fimport: from AS2 accept ANY\ndescr: b\000c\n' >>dump
	import dump
	gives "SELECT position('\\x620063' IN text) > 0 FROM irrsig.objects WHERE key = 'AS1'" t
	printf '%s\n' 'as-set: AS-X' 'remarks: a  route: 203.0.113.0/24 origin: AS1' '' 'aut-num: AS1' \
		'remarks: a import: from AS2 accept ANY' 'descr: b c' '' >wanted
	prints_file wanted db export --signed-policy-only
	db export --json | jq -r .text | cmp - wanted
}

test_a_file_with_cr_line_ends_gets_the_verdicts_that_verify_gives() {
	new_database
	objects plain >lf
	tr '\n' '\r' <lf >cr
	import cr
	gives 'SELECT status FROM irrsig.verdicts' valid
	prints_file lf db export
	{ yes '# a' | head -n 20000 && sed 's/^source:.*/&@/' lf; } | tr '\n@' '\r\n' >mixed
	import --force mixed
	gives 'SELECT status FROM irrsig.verdicts' malformed
}

test_an_unsigned_route_that_irrd_reads_is_not_malformed() {
	new_database
	printf 'route: 192.0.2.0/24\r\r\norigin: AS1\r\r\n\r\r\n' >dump
	printf 'route: 192.0.2.0/24\302\240\n6to4: a\000b\rc\norigin: AS2\n' >>dump
	import dump
	gives "SELECT string_agg(origin || status, ' ' ORDER BY origin) FROM irrsig.verdicts" \
		'1unsigned 2unsigned'
}

test_an_indented_secret_is_not_shown_but_prose_is() {
	new_database
	printf '%s\n' 'route: 192.0.2.0/24' 'origin: AS64496' 'descr: Manual override: call' \
		' password: SECRET' 'remarks: a' ' auth: SSO SECRET' >dump
	import dump
	for command in export 'export --json' "show $key" "show --json $key"; do
		# shellcheck disable=SC2086
		exits 0 db $command
		has out 'Manual override: call'
		lacks out SECRET
	done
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
	has err 'dump: duplicate: line 11'
	has out '^malformed  *1$'
	gives 'SELECT status FROM irrsig.verdicts ORDER BY 1' malformed,unsigned
}

test_the_last_of_several_objects_with_one_key_is_kept() {
	new_database
	while read -r versions counts; do
		for version in $(echo "$versions" | tr , ' '); do
			printf 'as-set: AS-ONE\nmembers: AS%s\n\n' "$version"
		done >dump
		import dump
		has err " $counts"
		has out '^unsigned  *1$'
		prints "$(tail -n 3 dump)" db export
	done <<-END
		1,2,1,3 1 added, 0 changed, 0 unchanged, 0 deleted, 3 duplicates
		1,3 0 added, 0 changed, 1 unchanged
		3,4 0 added, 1 changed, 0 unchanged
		5,6,6 0 added, 1 changed, 0 unchanged
	END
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
	for _ in $(seq 6000); do
		! grep -q '^ACCEPT' server || break
		sleep 0.05
	done
	url=https://$(sed -n 's/^ACCEPT //p' server)/dump.gz
	refuses 2 'with --offline' db import --source TEST "$url"

	# Nothing is signed, so nothing but this server is asked.
	{ route && echo; } | gzip >dump.gz
	exits 0 env no_proxy='*' "$IRRSIG" db import --source TEST "$url" --db "$db" --tal "$tal" --mirror "$mirror" \
		--state state --https-ca tls.pem --allow-private-hosts
	prints "$(route)" db export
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
	prints_file before contents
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

test_a_killed_import_loses_nothing() {
	load_many
	contents >before
	for source in TEST FIRST; do
		start_import "$source"
		kill -9 "$importer"
		ends_with 137 "$importer"
		exec 7>&-
		prints_file before contents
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
	prints_file before contents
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
		'[10,0,"TEST",5,1,2,0]'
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
	prints "$(objects doomed joint)" db export --status invalid
	prints "$(cat other)" db export --source other
	prints "$(cat other)" db export --class mntner
	prints "$(objects twice)" db export --status valid --match '^198\.'
	prints "$(objects brief)" db export --match 'brief\.cer'
	exits 0 db export --json --source OTHER
	same "$(jq -ac '[.key, .status, .text]' out)" \
		'["M","unsigned","mntner: M\ndescr: Andr\u00e9\n"]'
	refuses 2 pattern db export --match '('
	refuses 2 status db export --status good
	refuses 2 'cannot write the output' sh -c '"$@" >/dev/full' - "$IRRSIG" db export --db "$db"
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
	needs openssl
	new_database
	name="X'); DROP TABLE IRRSIG.EVENTS; --\\"
	long_name=$(openssl rand -hex 9000)
	printf 'mntner: %s\ndescr: \033[2J\n\nmntner: %s\n\n' "$name" "$long_name" >dump
	import dump
	prints_file dump db export
	exits 0 db show "$name"
	refuses 1 'no source' db export --source "$name"
	refuses 1 'unknown class' db export --class "$name"
	refuses 1 'has an alert' db clear "$name"
	refuses 2 'give --source' db import --source "$name" dump
	refuses 2 'cannot attach' db attach --table "$name"
	gives 'SELECT count(*) FROM irrsig.events' 0
	on_terminal "'$IRRSIG' db export --db '$db'" >out
	has out '\[2J'
	lacks out "$(printf '\033')"
}

test_an_export_takes_the_name_of_its_source_as_text() {
	new_database
	name="X\$2') OR TRUE --\\"
	printf 'mntner: ONE\n\n' >one
	printf 'mntner: TWO\n\n' >two
	exits 0 db import --source ONE one
	exits 0 db import --source TWO two
	sql "INSERT INTO irrsig.sources VALUES (\$q\$$name\$q\$, 1, now());
		UPDATE irrsig.objects SET source = \$q\$$name\$q\$ WHERE source = 'ONE'"
	prints_file one db export --source "$name"
}

run_tests
