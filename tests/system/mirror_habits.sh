#!/bin/sh
# The habits of real registries neither freeze a mirror nor make it drift in silence.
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

# start SETTING...
start() {
	new_database
	printf '%s\n' '[source TEST]' "$@" >conf
}

follow() {
	start_registry
	start 'dump = dump' 'serial = serial' "nrtm3 = $nrtm3"
	echo 1 >serial
	numbered as-set 1 TEST | journal ADD 1
}

# numbered CLASS COUNT SOURCE
numbered() {
	seq "$2" | sed "s/.*/$1: N&\nsource: $3\n/"
}

holds() {
	gives "SELECT string_agg(key, ' ' ORDER BY key) FROM irrsig.verdicts" "$1"
}

test_a_mirror_leaves_out_the_objects_and_deletions_of_another_source() {
	follow
	{ numbered as-set 2 test && printf 'as-set: N1\nsource: OTHER\n\nas-set: N3\nsource: OTHER\n'; } >dump
	printf 'as-set: N2\nsource: OTHER\n' | journal DEL 2
	exits 0 db sync
	has err 'left out 2 objects of another source, such as as-set N1 of OTHER$'
	has err 'left out a change of another source, to as-set N2 of OTHER$'
	numbered as-set 1 OTHER | journal DEL 3
	numbered role 1 OTHER | journal ADD 4
	exits 0 db sync
	has err 'left out 2 objects of another source'
	holds 'N1 N2'
	exits 0 db import --source TEST dump
	has err 'kept 2 objects of another source'
	holds 'N1 N2 N3'
}

test_a_dump_may_bear_one_other_name_but_not_two() {
	start 'dump = one' 'dump = two'
	numbered as-set 1 OTHER >one
	numbered role 2 THIRD >two
	refuses 1 'only objects of other sources' db sync
	numbered as-set 3 OTHER >one
	numbered role 1 TEST >two
	refuses 1 'mostly objects of other sources' db sync
	numbered as-set 1 OTHER >one
	numbered role 2 OTHER >two
	exits 0 db sync
	has err 'all objects of the dump have the source OTHER'
	holds 'N1 N1 N2'
}

test_the_other_name_of_a_dump_holds_for_its_changes_until_the_next_load() {
	follow
	numbered as-set 3 OTHER >dump
	numbered as-set 1 OTHER | journal DEL 2
	exits 0 db sync
	holds 'N2 N3'
	exits 0 db sync
	printf 'as-set: N2\nsource: OTHER\n' | journal DEL 3
	printf 'as-set: N4\nsource: OTHER\n' | journal ADD 4
	printf 'as-set: N5\nsource: THIRD\n' | journal ADD 5
	exits 0 db sync
	has err 'left out 1 object of another source, such as as-set N5 of THIRD$'
	holds 'N3 N4'
	numbered as-set 2 TEST >dump
	echo 5 >serial
	exits 0 db sync --force
	numbered as-set 1 OTHER | journal DEL 6
	exits 0 db sync
	holds 'N1 N2'
}

test_a_deletion_that_finds_nothing_and_a_member_that_cannot_be_read_are_reported() {
	follow
	printf 'route-set: RS-A\nmembers: 192.0.2.0/24, 198.51.100.1/24\n' >dump
	exits 0 db sync
	has err 'route-set RS-A: the filters leave out 1 member .* "198.51.100.1/24"'
	printf 'as-set: AS-A\nmembers: AS1^+, 192.0.2.0/24, AS2\n' | journal ADD 2
	route | journal DEL 3
	echo 'route-set: RS-A' | journal DEL 4
	exits 0 db sync
	has err 'as-set AS-A: the filters leave out 2 members'
	same "$(grep 'no such object' err)" \
		'irrsig: TEST: warning: the registry deletes route 192.0.2.0/24AS64496, but we have no such object'
}

test_what_a_stranger_adds_and_deletes_does_not_freeze_a_source() {
	start 'dump = dump'
	{ numbered as-set 200 TEST && numbered remarks 20 TEST && numbered rtr-set 20 TEST; } >dump
	exits 0 db sync
	{ numbered as-set 200 TEST && numbered route-set 30 TEST && numbered rtr-set 2 TEST; } >dump
	exits 0 db sync
	numbered as-set 200 TEST >dump
	exits 0 db sync
	gives 'SELECT count(*) FROM irrsig.verdicts' 200
}

test_an_export_waits_for_each_source_of_the_first_sync() {
	start 'dump = dump' '[source OTHER]' 'dump = missing'
	printf 'as-set: AS-A\nmembers: AS1\nremarks: (the members were too many to store)\n' >dump
	exits 2 db sync
	refuses 1 'source OTHER has not been loaded yet' irrsig db export --config conf --db "$db"
	exits 0 irrsig db export --config conf --db "$db" --source TEST
	has out '^members: AS1'
}

test_a_file_with_only_a_header_is_fine_unless_it_would_delete_much() {
	start 'dump = sets' 'dump = roles' 'dump = peerings'
	printf '#\n# The contents of this file are subject to terms.\n#\n\n' >header
	numbered as-set 100 TEST >sets
	numbered role 20 TEST >roles
	numbered peering-set 2 TEST >peerings
	exits 0 db sync
	cp header peerings
	exits 0 db sync
	cp header roles
	refuses 1 'delete 20 of the 20 role objects' db sync
	printf '%s\n' '[source NEW]' 'dump = header' >conf
	refuses 2 'the dump has no RPSL object' db sync
}

test_a_dump_that_has_lost_all_signatures_to_Dummified_raises_no_alert() {
	start 'dump = dump'
	cat "$scenes/plain.rpsl" "$scenes/twice.rpsl" >dump
	exits 0 db sync
	cp dump signed
	{ route && echo 'remarks: Dummified'; } >dump
	exits 0 db sync
	has err 'the remarks of 1 object, such as route 192.0.2.0/24AS64496, are replaced with "Dummified"'
	gives 'SELECT status, count(alert) FROM irrsig.verdicts GROUP BY 1' 'unsigned 0'

	# A stranger cannot hide behind that word while other objects keep their signatures.
	exits 0 db import --source OTHER signed
	{ echo && cat "$scenes/twice.rpsl"; } >>dump
	exits 0 db import --source OTHER dump
	gives 'SELECT source, alert FROM irrsig.verdicts WHERE alert IS NOT NULL' 'OTHER stripped'
}

definitions() {
	sql "SELECT indexdef FROM pg_indexes WHERE schemaname = 'irrsig' UNION ALL SELECT pg_get_constraintdef(oid)
		FROM pg_constraint WHERE conrelid = 'irrsig.objects'::regclass ORDER BY 1"
}

# The load waits for the writers' lock after its rows are in, and is killed there.
test_a_large_first_sync_does_without_indexes_and_a_kill_loses_none() {
	start 'dump = dump' '[source OTHER]' 'dump = other'
	seq 900 | sed "s/.*/role: N&\ndescr: $(printf %05000d 0)\n/" | tee other >dump
	definitions >before
	hold "SELECT pg_advisory_xact_lock(hashtext('irrsig'), 1)"
	"$IRRSIG" db sync --config conf --db "$db" --tal "$scenes/anchor.tal" --offline --state state &
	await_blocked 2
	kill -9 $!
	release
	gives "SELECT to_regclass('irrsig.objects_key') IS NULL" t
	refuses 1 'the first sync of the database has not ended' db export
	exits 0 db reverify
	prints_file before definitions
	exits 0 db sync
	prints_file before definitions
	exits 0 db export
	same "$(grep -c '^role' out)" 1800
}

test_a_first_sync_builds_its_indexes_without_a_further_connection() {
	empty_database ''
	sql "CREATE ROLE frugal LOGIN; GRANT CREATE ON DATABASE ${database:?} TO frugal"
	exits 0 irrsig db init --db "$db user=frugal"
	printf '%s\n' '[source TEST]' 'dump = dump' >conf
	seq 900 | sed "s/.*/role: N&\ndescr: $(printf %05000d 0)\n/" >dump
	definitions >before
	hold "SELECT pg_advisory_xact_lock(hashtext('irrsig'), 1)"
	irrsig db sync --config conf --db "$db user=frugal" --tal "$scenes/anchor.tal" --offline --state state &
	syncing=$!
	await_blocked 1
	gives "SELECT to_regclass('irrsig.objects_key') IS NULL" t
	sql 'ALTER ROLE frugal CONNECTION LIMIT 0'
	release
	wait "$syncing"
	prints_file before definitions
	exits 0 db export
}

# pool MODE: puts PgBouncer in front of the database.
pool() {
	echo '"admin" ""' >"$pg_home/users"
	printf '%s\n' '[databases]' "* = host=$pg_home port=5432" '[pgbouncer]' 'listen_port = 6432' \
		"unix_socket_dir = $pg_home" 'auth_type = trust' 'auth_file = users' "pool_mode = $1" \
		'pidfile = pool.pid' >"$pg_home/pool.ini"
	as_server "$pgbouncer" pool.ini 2>pool.log &
	trap 'kill "$(cat "$pg_home/pool.pid")"; wait' EXIT
	db=$(echo "$db" | sed 's/port=5432/port=6432/')
	await 'SELECT true'
}

test_PgBouncer_in_transaction_mode_is_refused() {
	pgbouncer=$(PATH=$PATH:/usr/sbin command -v pgbouncer) || skip 'pgbouncer is not installed'
	start 'dump = dump'
	numbered as-set 1 TEST >dump
	(pool transaction && refuses 2 'such as PgBouncer in transaction mode' db sync)
	(pool session && exits 0 db sync)
	holds N1
}

run_tests
