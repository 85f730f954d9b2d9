#!/bin/sh
# irrsigd as a live mirror: from a holder's signature to a router's prefix list.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/registry.sh
. "$srcdir/tests/system/registry.sh"
make_lab

# The source TEST comes by NRTM 3, and OTHER from a file.
start_mirrors() {
	new_database
	start_registry
	helpers=$registry
	echo 1 >pub/serial
	printf 'as-set: AS-CUSTOMERS\nmembers: AS64496, AS64511\nsource: TEST\n' >pub/dump
	journal ADD 1 <pub/dump
	printf 'route: 10.0.0.0/8\norigin: AS64511\nsource: OTHER\n\n' >other
	printf '%s\n' '[source TEST]' "dump = $ftp/dump" "serial = $ftp/serial" "nrtm3 = $nrtm3" \
		'interval = 1s' '[source OTHER]' 'dump = other' 'interval = 1s' >conf
	start_lab --config conf --db "$db" --refresh 1s "$@"
}

sources_show() {
	answers 200 /v1/status
	shows ".sources[] | $1" "$2"
}

# lists PREFIXES: what bgpq4 permits for the set.
lists() {
	exits 0 bgpq4 -p -h "$address" AS-CUSTOMERS
	same "$(sed -n 's/.* permit //p' out | paste -sd ' ')" "$1"
}

test_a_signed_route_reaches_bgpq4_keeps_a_forgery_out_and_leaves_when_revoked() {
	needs bgpq4
	address=127.0.0.1:$("$PEER" port)
	start_mirrors --whois "$address" --filter prefer-signed
	eventually lists 10.0.0.0/8

	route | sign --carrier remarks | journal ADD 2
	eventually lists '10.0.0.0/8 192.0.2.0/24'

	printf 'route: %s\norigin: AS64511\nsource: OTHER\n\n' 10.0.0.0/8 172.16.0.0/12 192.0.2.128/25 >next
	mv next other
	eventually lists '10.0.0.0/8 172.16.0.0/12 192.0.2.0/24'

	exits 0 irrsig ca revoke "$lab/holder" default
	eventually lists '10.0.0.0/8 172.16.0.0/12 192.0.2.128/25'
	gives "SELECT concat_ws(' ', old_status, '>', status, reason) FROM irrsig.events ORDER BY id" \
		'> valid,valid > invalid certificate-revoked'
}

test_a_failing_source_keeps_its_objects_is_shown_and_holds_up_no_other() {
	start_mirrors
	eventually sources_show .up 'true true'
	mv other kept
	eventually sources_show .up 'true false'
	route | journal ADD 2
	eventually sources_show .serial '2 null'
	has out 'other: cannot open: No such file'
	answers 200 /healthz
	answers 200 /metrics
	has out '^irrsig_source_up{source="OTHER"} 0$'
	has out '^irrsig_source_serial{source="TEST"} 2$'
	exits 0 irrsig db status --json --db "$db"
	shows 'select(.source) | [.source, .unsigned, .serial, .error != null] | tojson' \
		'["OTHER",1,null,true] ["TEST",2,2,false]'
	mv kept other
	eventually sources_show .error 'null null'
	same "$(grep -c 'cannot sync OTHER' log)" 1
}

test_a_reload_adds_a_source_and_a_read_only_daemon_only_reports() {
	start_mirrors
	eventually sources_show .up 'true true'
	printf '%s\n' '[source THIRD]' 'dump = other' >>conf
	kill -HUP "$daemon"
	eventually sources_show .up 'true true true'
	stop
	route | journal ADD 2
	start_lab --config conf --db "$db" --reverify off
	eventually sources_show .up 'true true true'
	sources_show .serial '1 null null'
}

run_tests
