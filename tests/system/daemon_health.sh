#!/bin/sh
# irrsigd reports trouble with its database, its signers and its CAs, and keeps running.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
make_lab
route >"$work/plain"
sign "$work/plain" >"$work/signed"

# exports PATTERN: a line of /metrics.
exports() {
	answers 200 /metrics
	has out "^irrsig_$1\$"
}

# import SOURCE FILE
import() {
	exits 0 irrsig db import --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline \
		--source "$@"
}

# checks STATUS PATTERN ARGUMENT...
checks() {
	status=$1 pattern=$2
	shift 2
	refuses "$status" "$pattern" "$IRRSIGD" --check --tal "$lab/lab.tal" --offline "$@"
}

reverifying_has_stalled() {
	answers 503 /healthz
	has out 'reverifying the database has failed or hung'
}

# Makes a copy of the lab, with a signer "customer" that has a section in the file conf.
add_customer() {
	cp -R "$lab" own
	exits 0 irrsig ca signer own/holder customer --resources 203.0.113.0/24
	printf '[daemon]\nca = own/holder\n[signer customer]\nclasses = inetnum\n' >conf
}

# customer_gets STATUS
customer_gets() {
	answers "$1" '/v1/sign?signer=customer' --data-binary 'inetnum: 203.0.113.0/24'
}

give_holder() {
	exits 0 irrsig ca child own/registry set holder --resources "$1"
}

test_health_fails_while_reverifying_fails_unless_that_is_turned_off() {
	empty_database ''
	: >conf
	start_lab --config conf --db "$db" --refresh 1s --stall-time 1s
	eventually reverifying_has_stalled
	exports 'healthy 0'
	exports 'stored_timestamp_seconds 0'
	lacks out '^irrsig_stored_verdicts'
	has log 'cannot count the stored verdicts'
	printf '[daemon]\nreverify = off\n' >conf
	kill -HUP "$daemon"
	eventually answers 200 /healthz
}

test_health_fails_while_reverifying_hangs_and_the_metrics_do_not_wait() {
	new_database
	import TEST "$work/signed"
	hold 'LOCK irrsig.objects, irrsig.paths'
	start_lab --db "$db" --refresh 1s --stall-time 1s --reverify-interval 1s 8>&-
	eventually reverifying_has_stalled
	exports 'stored_timestamp_seconds 0'
	release
	eventually answers 200 /healthz
	eventually exports 'stored_verdicts{source="TEST",status="valid"} 1'
}

test_the_metrics_count_the_database_and_have_all_that_the_alert_rules_name() {
	new_database
	{ cat "$work/signed" && echo && route_for 10.0.0.0/8 AS1; } >two
	import A two
	import B "$work/signed"
	import B "$work/plain"
	sql "INSERT INTO irrsig.sources (name, generation, imported_at)
		VALUES ('EMPTY\"', 1, now() - interval '1000000 s')"
	printf '[roa]\nvrps = missing.json\n' >conf
	start_lab --config conf --db "$db" --ca "$lab/holder"
	eventually exports 'stored_timestamp_seconds [0-9]\{10\}'
	eventually exports 'anchor_up{anchor="lab"} 1'
	for line in 'stored_verdicts{source="A",status="valid"} 1' 'stored_alerts{source="A"} 0' \
		'stored_verdicts{source="A",status="unsigned"} 1' 'stored_alerts{source="B"} 1' \
		'stored_verdicts{source="B",status="valid"} 0' 'healthy 1' \
		'stored_verdicts{source="EMPTY\\"",status="valid"} 0' \
		'source_age_seconds{source="EMPTY\\""} 100[0-9]\{4\}' \
		'ca_published{ca=".*/holder"} 1' 'ca_manifest_remaining_seconds{ca=".*/holder"} 315[0-9]\{6\}'; do
		has out "^irrsig_$line\$"
	done
	grep -o 'irrsig_[a-z_]*' "$srcdir/contrib/prometheus/alerts.yml" >named
	while read -r metric; do
		has out "^# TYPE $metric "
	done <named
	sed -n 's/^# TYPE irrsig_\([a-z_]*\) .*/\1/p' out >served
	has served healthy
	while read -r metric; do
		has "$srcdir/docs/daemon.md" "^| \`$metric\` |"
	done <served
}

test_a_signer_without_resources_is_reported_and_recovers() {
	add_customer
	give_holder '192.0.2.0/24, AS64496'
	exits 0 irrsig ca sync own/holder
	checks 0 'signer customer is unusable' --config conf
	start_lab --config conf --sync-interval 1s
	eventually has log 'signer customer is unusable: .*holds none of its resources'
	answers 200 /v1/status
	shows '.signers[] | .name, .usable, .problem != null' 'customer false true default true false'
	exports 'signer_usable{signer="customer"} 0'
	customer_gets 422
	give_holder '192.0.2.0/24, 203.0.113.0/24, AS64496'
	eventually has log 'signer customer is usable again'
	exports 'signer_usable{signer="customer"} 1'
	customer_gets 200
	prints 1 grep -c 'is unusable' log
}

test_a_revoked_signer_fails_the_check_but_not_the_start() {
	add_customer
	exits 0 irrsig ca revoke own/holder customer
	checks 2 'conf:4: signer customer: .*has no signer' --config conf
	start_lab --config conf
	exports 'signer_usable{signer="customer"} 0'
	kill -HUP "$daemon"
	eventually has log 'has no signer .*old settings stay'
	exits 0 irrsig ca signer own/holder customer
	customer_gets 200
	mv own/holder/ca.json .
	exports 'ca_readable{ca=".*own/holder"} 0'
}

test_a_mistake_in_a_signer_prevents_a_start() {
	for lines in 'ca = missing' "ca = $lab/holder\\nkey = a" 'key = a' \
		'key = a\ncert = missing\nurl = rsync://a.example/b/c.cer'; do
		printf '[signer default]\n%b\n' "$lines" >conf
		refuses 2 'conf:2: signer default' timeout 300 "$IRRSIGD" --socket sock --config conf \
			--tal "$lab/lab.tal" --offline
	done
}

test_check_tries_the_database() {
	use_database missing
	checks 2 'db: cannot connect to the database' --db "$db"
	empty_database ''
	checks 2 'has no irrsig schema' --db "$db"
	exits 0 irrsig db init --db "$db"
	checks 0 'the settings are good' --db "$db"
}

# This test is last, because the server stays a standby.
test_it_serves_from_a_standby_if_reverifying_is_off() {
	new_database
	import TEST "$work/signed"
	pg_stop fast
	as_server touch data/standby.signal
	pg_start
	checks 2 'reverify is on: the database is read-only' --db "$db"
	checks 0 'the settings are good' --db "$db" --reverify off
	start_gate --tal "$lab/lab.tal" --mirror "$lab/mirror" --db "$db" --reverify off
	eventually exports 'stored_verdicts{source="TEST",status="valid"} 1'
	answers 200 '/v1/objects?key=192.0.2.0/24'
	shows '.objects[].status' valid
	is_stopped "$work/plain" stripped
	answers 200 /healthz
	lacks log cannot
}

run_tests
