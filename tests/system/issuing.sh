#!/bin/sh
# Carries on with labs that the first two releases wrote in December 2026.  Their keys are test keys.  Each has a
# revoked signer (gone.txt), a per-object certificate (single.txt) and a named signer (shared.txt).
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/ca.sh
. "$srcdir/tests/system/ca.sh"
needs_tools faketime openssl

# unpack RELEASE
unpack() {
	rm -rf lab state-*
	tar -xzf "$srcdir/tests/system/released/lab-$1.tar.gz"
	: >conf
	minute=10
}

# The clock moves on with each call, from a fixed day.
next() {
	minute=$((minute + 1))
	faketime -f "@2027-01-01 12:$minute:00" "$IRRSIG" "$@"
}

judge() {
	next verify --config conf --tal lab/lab.tal --mirror lab/mirror --offline \
		--state "state-$minute" "$1"
}

test_a_released_ca_issues_roas() {
	for release in 1 2; do
		unpack "$release"
		exits 0 next ca roa lab/holder add 192.0.2.0/24 AS64496
		prints '192.0.2.0/24 AS64496 24' next ca roa lab/holder list
		exits 0 next ca sync lab/holder
		same "$(find lab/mirror -name '*.roa' | wc -l)" 1
	done
}

test_a_released_ca_carries_on() {
	for release in 1 2; do
		unpack "$release"
		exits 0 next ca sync lab/holder
		exits 0 judge lab/single.txt
		# The first release has withdrawn the revoked certificate, and the second still publishes it.
		exits $((release == 1 ? 3 : 1)) judge lab/gone.txt
		exits 0 next ca revoke lab/holder 192.0.2.0/24AS64496
		exits 0 next ca rollover lab/holder start
		exits 0 next ca rollover lab/holder finish --emergency
		exits 0 judge lab/shared.txt
		exits 1 judge lab/single.txt
		has out certificate-revoked
	done
}

roa_lasts_beyond() {
	openssl cms -verify -noverify -inform DER -in lab/mirror/holder.lab.example/repo/*.roa -signer ee.pem -out /dev/null
	openssl x509 -in ee.pem -noout -checkend $(($(date -d "$1" +%s) - $(date +%s)))
}

test_a_roa_is_reissued_with_the_certificate_of_its_ca() {
	unpack 2
	exits 0 next ca roa lab/holder add 192.0.2.0/24 AS64496
	exits 1 roa_lasts_beyond 2040-01-01
	for ca in anchor registry holder; do
		exits 0 faketime -f '@2036-12-01 12:00:00' "$IRRSIG" ca sync "lab/$ca"
	done
	exits 0 roa_lasts_beyond 2040-01-01
}

test_a_key_that_is_kept_elsewhere_signs() {
	unpack 1
	openssl genrsa -out key 2048 2>/dev/null
	openssl pkey -in key -pubout -out key.pem
	openssl pkey -in key -pubout -outform DER -out key.der
	openssl genrsa 1024 2>/dev/null | openssl pkey -pubout -out short.pem
	: >empty
	for bad in key short.pem empty; do
		exits 1 next ca signer lab/holder hsm --public-key "$bad"
		has err 'must hold a public key'
	done
	exits 0 next ca signer lab/holder hsm --public-key key.pem
	exits 1 next ca signer lab/holder twin --public-key key.der
	has err 'certified already'
	route >plain
	exits 2 next sign --ca lab/holder --signer hsm plain
	has err 'kept elsewhere'
	exits 2 next sign --ca lab/holder --key key plain
	has err 'the CA has the key'
	exits 2 next sign --ca lab/holder --per-object --key key plain
	has err 'makes its own keys'
	next sign --ca lab/holder --signer hsm --key key plain >signed
	exits 0 judge signed
}

run_tests
