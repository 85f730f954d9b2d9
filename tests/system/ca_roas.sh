#!/bin/sh
# irrsig ca roa.  rpki-client and FORT say which VRPs the CA has published.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/validators_lib.sh
. "$srcdir/tests/system/validators_lib.sh"
make_lab

start() {
	cp -R "$lab" lab
	lab=$PWD/lab
}

roa() {
	irrsig ca roa lab/holder "$@"
}

vrps_in() {
	sed 1d "$1" | cut -d , -f 1-3 | LC_ALL=C sort | xargs
}

# A manifest that follows another within a second is dated up to a second ahead.
validators_see() {
	sleep 1
	run_rpki_client
	lacks err .
	prints "$*" vrps_in output/csv
	rm -rf copied roas.csv
	cp -R lab/mirror copied
	exits 0 fort_on copied
	lacks err ERR
	prints "$*" vrps_in roas.csv
}

test_validators_see_the_roas_through_a_rollover_and_a_loss_of_resources() {
	needs rpki-client fort
	start
	exits 0 roa add 192.0.2.0/24 AS64496
	exits 0 roa add 198.51.100.128/27 0 --max-length 32
	exits 0 roa add 2001:DB8::/33 4200000000 --max-length 48
	all='AS0,198.51.100.128/27,32 AS4200000000,2001:db8::/33,48 AS64496,192.0.2.0/24,24'
	validators_see "$all"
	cp output/json vrps.json
	exits 0 irrsig ca rollover lab/holder start
	validators_see "$all"
	exits 0 irrsig ca rollover lab/holder finish --emergency
	validators_see "$all"

	exits 0 irrsig ca child lab/registry set holder --resources '192.0.2.0/24, 198.51.100.0/25, AS64496'
	exits 0 irrsig ca sync lab/holder
	has err 'the ROA for 198.51.100.128/27 and AS0 is not issued'
	validators_see AS64496,192.0.2.0/24,24
	exits 0 roa list
	has out '^2001:db8::/33 AS4200000000 48 (not issued'
	exits 0 irrsig ca child lab/registry set holder --resources '192.0.2.0/24, 198.51.100.0/24, AS64496'
	exits 0 irrsig ca sync lab/holder
	exits 0 roa remove 192.0.2.0/24 AS64496
	validators_see AS0,198.51.100.128/27,32

	exits 0 roa import vrps.json
	lacks err 'only a part'
	same "$(xargs <out)" '192.0.2.0/24 AS64496 24 198.51.100.128/27 AS0 32'
	validators_see AS0,198.51.100.128/27,32 AS64496,192.0.2.0/24,24
}

test_a_removed_roa_is_revoked_and_a_sync_reissues_none() {
	needs openssl jq
	start
	exits 0 roa add 192.0.2.0/24 AS64496 --max-length 25
	cp lab/mirror/holder.lab.example/repo/*.roa first.roa
	exits 0 roa add 192.0.2.0/24 AS64496 --max-length 25
	exits 0 irrsig ca sync lab/holder
	cmp first.roa lab/mirror/holder.lab.example/repo/*.roa
	prints '{"prefix":"192.0.2.0/24","asn":64496,"max_length":25,"issued":true}' roa list --json
	prints 2 jq .version lab/holder/ca.json
	refuses 1 'no such ROA' roa remove 192.0.2.0/24 AS64496 --max-length 24
	exits 0 roa remove 192.0.2.0/24 AS64496
	prints 1 jq .version lab/holder/ca.json
	openssl cms -verify -noverify -inform DER -in first.roa -signer ee.pem -out /dev/null
	openssl crl -inform DER -in lab/mirror/holder.lab.example/repo/*.crl -noout -text >revoked
	has revoked "Serial Number: $(openssl x509 -in ee.pem -noout -serial | cut -d = -f 2)\$"
}

test_a_bad_request_is_refused() {
	start
	refuses 1 'does not hold 192.0.2.0/23' roa add 192.0.2.0/23 AS1
	refuses 2 '"192.0.2.1/24"' roa add 192.0.2.1/24 AS1
	refuses 2 'not an AS number' roa add 192.0.2.0/24 AS4294967296
	refuses 2 'from 24 to 32' roa add 192.0.2.0/24 AS1 --max-length 23
	refuses 2 'from 24 to 32' roa add 192.0.2.0/24 AS1 --max-length 33
	refuses 2 'IPv4-mapped' roa add ::ffff:c000:200/120 AS1
	refuses 1 'trust anchor certifies only CAs' irrsig ca roa lab/anchor add 192.0.2.0/24 AS1
	echo '{"roas":[{"prefix":"192.0.2.0/23","maxLength":23,"asn":1}]}' >vrps
	refuses 1 'none of its 1 VRPs' roa import vrps
	has err 'holds only a part'
	refuses 2 'missing: No such file' roa import missing
	prints '' roa list
}

run_tests
