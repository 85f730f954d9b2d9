#!/bin/sh
# irrsigd with PostgreSQL.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
make_scenes
make_lab

start_with_database() {
	new_database
	ln -s "$scenes/start" mirror
	set -- --db "$db password=hunter2" --tal "$scenes/anchor.tal" --mirror mirror
	exits 0 irrsig db import --source TEST "$@" --offline "$scenes/plain.rpsl" "$scenes/doomed.rpsl"
	start_gate "$@" --refresh 1s --reverify-interval 1s
}

# is_stored KEY STATUS
is_stored() {
	answers 200 "/v1/objects?key=$1&source=test"
	shows '.objects[].status' "$2"
}

test_the_gate_refuses_a_stripped_or_older_signature() {
	start_with_database
	route >stripped
	route_for 10.0.0.0/8 AS1 >new
	is_stopped stripped 'stripped.*irrsig db approve --source'
	is_stopped "$scenes/older.rpsl" rolled-back
	passes "$scenes/plain.rpsl" "$scenes/newer.rpsl" new
	exits 0 irrsig db approve --db "$db" 192.0.2.0/24AS64496
	passes stripped
}

test_it_outlives_postgresql_and_reverifies_afterwards() {
	start_with_database
	is_stored 198.51.100.0/24AS64499 valid
	pg_stop fast
	answers 503 '/v1/objects?key=AS1'
	is_stopped "$scenes/plain.rpsl" 'temporary failure'
	judges "$scenes/plain.rpsl" valid
	eventually has log 'cannot reverify'
	ln -s "$scenes/revoked" next && mv -T next mirror
	pg_start
	passes "$scenes/plain.rpsl"
	eventually is_stored 198.51.100.0/24AS64499 invalid
	lacks log hunter2
}

test_a_server_that_hangs_holds_up_no_other_verdict() {
	new_database
	start_peer stall
	ln -s "$scenes/start" mirror
	sed "s|c=rsync://[^;]*|c=http://127.0.0.1:$port/a.cer|" "$scenes/plain.rpsl" >far
	set -- --db "$db" --tal "$scenes/anchor.tal" --mirror mirror
	exits 0 irrsig db import --source TEST "$@" --offline far "$scenes/doomed.rpsl"
	start "$@" --allow-private-hosts --allow-url "^http://127\\.0\\.0\\.1:$port/" --timeout 1h \
		--refresh 1s --reverify-interval 1s
	eventually has stall.out accepted
	ln -s "$scenes/revoked" next && mv -T next mirror
	eventually is_stored 198.51.100.0/24AS64499 invalid
	kill "${helpers# }"
	helpers=
}

# has_run_since TIME
has_run_since() {
	gives "SELECT reverified_at > '$1' FROM irrsig.state" t
}

await_a_run() {
	eventually has_run_since "$(sql 'SELECT now()')"
}

# The daemon does not read its mirror again for most of a minute.
test_its_older_path_undoes_no_revocation_that_a_command_has_stored() {
	new_database
	ln -s "$scenes/start" mirror
	set -- --db "$db" --tal "$scenes/anchor.tal" --mirror mirror --offline
	exits 0 irrsig db import --source TEST "$@" "$scenes/doomed.rpsl"
	start "$@" --reverify-interval 1s
	await_a_run
	ln -s "$scenes/revoked" next && mv -T next mirror
	exits 0 irrsig db reverify "$@"
	await_a_run
	await_a_run
	is_stored 198.51.100.0/24AS64499 invalid
}

test_a_revocation_is_stored_long_before_the_next_run_is_due() {
	new_database
	ln -s "$scenes/start" mirror
	set -- --db "$db" --tal "$scenes/anchor.tal" --mirror mirror --offline
	start "$@" --refresh 1s --reverify-interval 1d
	eventually has_run_since 2000-01-01
	exits 0 irrsig db import --source TEST "$@" "$scenes/doomed.rpsl"
	judges "$scenes/doomed.rpsl" valid
	ln -s "$scenes/revoked" next && mv -T next mirror
	eventually is_stored 198.51.100.0/24AS64499 invalid
}

test_a_search_gives_a_thousand_objects_and_no_more() {
	start_with_database
	for count in 999 1000 1001; do
		seq "$count" | sed 's|.*|route: 10.0.0.0/8\norigin: AS&\n|' >many
		exits 0 irrsig db import --source MANY --db "$db" --tal "$scenes/anchor.tal" --offline many
		answers 200 '/v1/objects?key=10.0.0.0/8&source=many'
		shows '.objects | length' $((count < 1000 ? count : 1000))
	done
}

# Each of these objects has just under 64 KiB, and takes over 1 MiB in the reply.
test_a_search_whose_reply_is_too_large_is_refused() {
	new_database
	for number in $(seq 200); do
		route_for "10.0.$number.0/24" AS1
		yes a: | head -n 21800 && echo
	done >dump
	exits 0 irrsig db import --source TEST --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" \
		--offline dump
	start_capped --db "$db" --reverify off
	answers 413 '/v1/search?q=AS1'
	has out 'the reply would be larger than 128 MiB'
	answers 200 '/v1/search?q=10.0.1.0/24'
	shows '.objects[].attributes | length' 21804
}

run_tests
