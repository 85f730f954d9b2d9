#!/bin/sh
# No server delays a stored verdict that does not depend on it.  The servers here hang for an hour,
# so any wait for one of them fails the test on a machine of any speed.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/registry.sh
. "$srcdir/tests/system/registry.sh"
make_scenes

# hang COUNT: starts so many servers.  The file hosts.out has their ports, and $port the first.
hang() {
	start_peer hosts "$1"
	hanging=${helpers##* }
	eventually same_count hosts.out "$1"
}

same_count() {
	same "$(wc -l <"$1")" "$2"
}

# The servers now refuse connections.
stop_hanging() {
	kill "$hanging"
}

# naming PORT FILE: prints the signed object with a URL on that port in place of its own.
naming() {
	sed "s|c=rsync://[^;]*|c=http://127.0.0.1:$1/a.cer|" "$2"
}

# Prints a route for each of the hanging servers.
strangers_routes() {
	awk 'NR == FNR { text = text $0 "\n"; next }
		{ route = text; sub(/AS64496/, "AS" $1 "000", route)
		  sub(/c=rsync:[^;]*/, "c=http://127.0.0.1:" $1 "/a.cer", route); printf "%s", route }' \
		"$scenes/plain.rpsl" hosts.out
}

use_scene() {
	ln -s "$scenes/$1" next
	mv -T next mirror
}

set_up() {
	new_database
	use_scene start
	tal=$scenes/anchor.tal
	: >conf
}

import_offline() {
	exits 0 irrsig db import --source TEST --db "$db" --tal "$tal" --mirror mirror --offline "$@"
}

# online COMMAND...: adds the options for a writer that asks the hanging servers.
online() {
	"$@" --config conf --db "$db" --tal "$tal" --mirror mirror --state state --timeout 1h \
		--allow-private-hosts --allow-url '^http://127\.0\.0\.1:'
}

start_daemon() {
	online launch "$IRRSIGD" --socket sock --refresh 1s "$@"
}

# spawn COMMAND...: runs a command of irrsig db as process $command, with its output in "spawned".
spawn() {
	"$IRRSIG" db "$@" >spawned 2>&1 &
	command=$!
	helpers="$helpers $command"
}

# has_verdict ORIGIN VERDICT: the status, the reason and the alert.
has_verdict() {
	gives "SELECT concat_ws(' ', status, reason, alert) FROM irrsig.verdicts WHERE origin = $1" "$2"
}

is_being_fetched() {
	has_verdict "$1" 'indeterminate fetch-failed'
	gives "SELECT detail LIKE '%still being fetched' FROM irrsig.verdicts WHERE origin = $1" t
}

test_a_new_daemon_stores_a_revocation_while_more_servers_hang_than_it_has_threads() {
	set_up
	hang 600
	strangers_routes >far
	import_offline far "$scenes/doomed.rpsl"
	start_daemon --reverify-interval 1d
	await "SELECT reverified_at IS NOT NULL FROM irrsig.state"
	use_scene revoked
	eventually has_verdict 64499 'invalid certificate-revoked'
}

test_a_command_stores_a_revocation_before_the_slow_servers_have_answered() {
	set_up
	hang 600
	strangers_routes >far
	import_offline far "$scenes/doomed.rpsl"
	use_scene revoked
	online spawn reverify
	eventually has_verdict 64499 'invalid certificate-revoked'
	kill -0 "$command"
	stop_hanging
	wait "$command"
	gives "SELECT count(*) FROM irrsig.verdicts WHERE detail LIKE '%still being%' OR detail LIKE '%mirror%'" 0
	gives 'SELECT count(*) FROM irrsig.queue' 0
}

# Signs a route into the file "dump".  Its certificate is in the folder $own of the mirror, and
# otherwise on the signer's own server, which hangs.
sign_at_own_server() {
	new_database
	lab=$PWD/lab tal=lab/lab.tal
	make_lab
	: >conf
	ln -s lab/mirror mirror
	hang 1
	certificate=$(find lab/mirror/ -path '*/signers/*.cer')
	own=lab/mirror/127.0.0.1:$port
	mkdir "$own"
	cp "$certificate" "$own/a.cer"
	route >unsigned
	exits 0 irrsig sign --key "lab/holder/keys/$(field "$certificate" key_id).key" \
		--cert "$certificate" --url "http://127.0.0.1:$port/a.cer" -o dump unsigned
}

test_a_signer_cannot_hide_its_revocation_behind_its_own_server() {
	sign_at_own_server
	import_offline dump
	start_daemon --reverify-interval 1d
	judges dump valid
	rm -R "$own"
	exits 0 irrsig ca revoke lab/holder default
	eventually is_being_fetched 64496
	gives 'SELECT status FROM irrsig.events' indeterminate
}

# This daemon has never seen the signer's certificate, so it cannot follow the path upward.
test_a_revoked_ca_cannot_hide_behind_a_server_below_it() {
	sign_at_own_server
	import_offline dump
	rm -R "$own"
	exits 0 irrsig ca child lab/registry remove holder
	start_daemon --reverify-interval 1d
	eventually is_being_fetched 64496
}

test_a_signature_that_is_stripped_before_its_verdict_comes_still_raises_an_alert() {
	sign_at_own_server
	import_offline unsigned
	mv "$own" away
	online spawn import --source TEST dump
	eventually is_being_fetched 64496
	kill "$command"
	mv away "$own"
	import_offline unsigned
	has_verdict 64496 'unsigned stripped'
	gives 'SELECT count(*) FROM irrsig.queue UNION SELECT count(*) FROM irrsig.replaced' 0
}

# with_hanging_signature FILE: prints the signed object with a second signature.
with_hanging_signature() {
	sed '/^$/d' "$1"
	naming "$port" "$1" | sed -n '/^signature:/,$p'
}

test_a_hanging_second_signature_keeps_no_verdict_alive_after_its_certificate_has_changed() {
	set_up
	hang 1
	with_hanging_signature "$scenes/outside.rpsl" >dump
	import_offline dump
	has_verdict 65536 valid
	use_scene narrowed
	start_daemon --reverify-interval 1d
	eventually gives 'SELECT status FROM irrsig.verdicts' indeterminate
}

test_a_hanging_second_signature_does_not_put_off_the_alert_on_an_edit() {
	set_up
	hang 1
	import_offline "$scenes/plain.rpsl"
	with_hanging_signature "$scenes/plain.rpsl" | sed 's/^source:/member-of: RS-A\n&/' >dump
	online spawn import --source TEST dump
	eventually has_verdict 64496 'indeterminate fetch-failed stripped'
}

test_an_import_neither_waits_for_nor_judges_the_paths_of_another_ca() {
	set_up
	hang 1
	exits 0 irrsig db import --source OTHER --db "$db" --tal "$tal" --mirror mirror --offline \
		"$scenes/outside.rpsl"
	rm mirror
	cp -R "$scenes/reissued" mirror
	rm -R "$(dirname "$(find mirror/ -name outsider.cer)")"
	import_offline "$scenes/plain.rpsl"
	has_verdict 65536 valid
}

follow_registry() {
	start_registry
	helpers="$helpers $registry"
	trap clean_up EXIT
	echo 1 >pub/serial
	cat "$scenes/plain.rpsl" "$scenes/expiring.rpsl" >pub/dump
	journal ADD 1 <"$scenes/plain.rpsl"
	printf '%s\n' '[source TEST]' 'dump = pub/dump' 'serial = pub/serial' "nrtm3 = $nrtm3" \
		'interval = 1s' >conf
}

# A stranger replaces one route's signature and adds one to another.  Two honest changes follow.
add_changes() {
	naming "$port" "$scenes/plain.rpsl" | journal ADD 2
	with_hanging_signature "$scenes/expiring.rpsl" | journal ADD 3
	route_for 10.0.0.0/8 AS1 | journal ADD 4
	journal ADD 5 <"$scenes/doomed.rpsl"
}

changes_are_stored() {
	eventually has_verdict 64499 valid
	has_verdict 1 unsigned
	eventually has_verdict 64497 valid
	is_being_fetched 64496
}

test_a_daemon_stores_a_change_at_once_and_its_verdict_and_alert_later() {
	set_up
	hang 1
	follow_registry
	start_daemon --reverify-interval 1d
	eventually has_verdict 64496 valid
	add_changes
	changes_are_stored
	stop_hanging
	eventually has_verdict 64496 'indeterminate fetch-failed stripped'
	eventually gives 'SELECT count(*) FROM irrsig.queue' 0
}

test_a_sync_that_waits_for_a_verdict_has_stored_all_changes_and_blocks_no_other() {
	set_up
	hang 1
	follow_registry
	online exits 0 irrsig db sync
	add_changes
	online spawn sync
	changes_are_stored
	route_for 10.0.0.0/8 AS2 | journal ADD 6
	online exits 0 irrsig db sync
	has_verdict 2 unsigned
	stop_hanging
	wait "$command"
	has_verdict 64496 'indeterminate fetch-failed stripped'
	gives 'SELECT count(*) FROM irrsig.queue' 0
}

test_the_late_verdicts_of_a_first_sync_cause_no_events() {
	set_up
	hang 1
	follow_registry
	naming "$port" "$scenes/plain.rpsl" >pub/dump
	online spawn sync
	eventually is_being_fetched 64496
	mkdir "mirror/127.0.0.1:$port"
	cp "$(find mirror/ -name signer.cer)" "mirror/127.0.0.1:$port/a.cer"
	kill "$command"
	exits 0 irrsig db reverify --db "$db" --tal "$tal" --mirror mirror --offline
	has_verdict 64496 'invalid signature-mismatch'
	gives 'SELECT count(*) FROM irrsig.events' 0
}

test_an_import_is_stored_before_its_last_verdict_and_counts_that_verdict() {
	set_up
	hang 1
	import_offline "$scenes/doomed.rpsl"
	naming "$port" "$scenes/plain.rpsl" >far
	online spawn import --source TEST far "$scenes/doomed.rpsl" "$scenes/brief.rpsl"
	eventually has_verdict 64498 valid
	is_being_fetched 64496
	stop_hanging
	wait "$command"
	has spawned '^valid  *2$'
	has spawned '^indeterminate  *1$'
	gives "SELECT count(*) FROM irrsig.verdicts WHERE detail LIKE '%still being%'" 0
}

test_a_new_row_of_an_attached_table_gets_a_verdict_while_its_server_hangs() {
	set_up
	hang 1
	sql 'CREATE TABLE rpsl_objects (pk uuid DEFAULT gen_random_uuid(), source text, object_text text)'
	exits 0 irrsig db attach --db "$db" --tal "$tal" --offline
	sql "INSERT INTO rpsl_objects (source, object_text) VALUES ('TEST', '$(naming "$port" "$scenes/plain.rpsl")')"
	start_daemon
	eventually is_being_fetched 64496
	exits 0 irrsig db export --db "$db"
}

run_tests
