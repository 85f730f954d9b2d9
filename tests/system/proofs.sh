#!/bin/sh
# How proofs begin and end, and what holder-first serves with them.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"
make_lab

# A stranger has a route within the prefix of $key, in a source of its own.
start() {
	new_database
	route_for 192.0.2.128/25 AS1 >forged
	exits 0 db import --source OTHER forged
	[ $# -eq 0 ] || load "$@"
}

use_lab() {
	tal=$lab/lab.tal mirror=$lab/mirror
}

protects() {
	gives 'SELECT NOT holder_first, NOT prefer_signed FROM irrsig.filtered WHERE origin = 1' "$1 $1"
}

strip() {
	route >dump
	import dump
}

test_a_proof_outlasts_an_edit_and_ends_when_the_alert_is_cleared() {
	start plain
	strip
	protects t
	exits 0 db clear "$key"
	protects f
}

test_a_change_that_the_operator_has_approved_ends_the_proof() {
	start plain
	exits 0 db approve "$key"
	protects t
	strip
	protects f
}

test_a_deleted_text_becomes_a_proof_again_only_in_a_source_that_had_it() {
	start plain
	import --force /dev/null
	protects f
	objects plain >old
	exits 0 db import --source THIRD old
	protects f
	load plain
	protects t
}

test_a_revocation_ends_a_proof_that_no_copy_has() {
	use_lab
	exits 0 irrsig ca signer "$lab/holder" doomed
	start
	route | sign --signer doomed >dump
	import dump
	strip
	exits 0 db reverify
	protects t
	exits 0 irrsig ca revoke "$lab/holder" doomed
	exits 0 db reverify
	protects f
}

# signed_by SIGNER [OPTION...]: signs standard input with a new signer, in a later second.
signed_by() {
	irrsig ca signer "$lab/holder" "$1" >/dev/null
	sleep 1
	sign --signer "$@"
}

revoke() {
	exits 0 irrsig ca revoke "$lab/holder" "$1"
	exits 0 db reverify
}

test_a_strangers_signature_does_not_keep_a_revoked_proof_alive() {
	use_lab
	for order in 'TEST THIRD' 'THIRD TEST'; do
		start
		route | signed_by "by-${order% *}" >TEST
		{ cat TEST && sed -n '/^signature/,$p' TEST | sed 's/holder.lab.example/gone.example/'; } >THIRD
		for source in $order; do
			exits 0 db import --source "$source" "$source"
		done
		protects t
		revoke "by-${order% *}"
		protects f
	done
}

test_a_valid_copy_takes_the_place_of_a_newer_text_that_is_revoked() {
	use_lab
	start
	route | sign --signer default >dump
	import dump
	route | signed_by stolen >newer
	exits 0 db import --source THIRD newer
	revoke stolen
	protects t
}

test_a_proof_loses_what_only_a_revoked_signature_covered() {
	use_lab
	start
	route | sign --signer default >dump
	import dump
	sed s/Example/Forged/ dump | signed_by thief --cosign --also descr --expires 30d >newer
	exits 0 db import --source THIRD newer
	exits 0 db import --source THIRD --force /dev/null
	exits 0 db export --filter holder-first --source TEST
	has out Forged
	revoke thief
	prints "$(cat dump)" db export --filter holder-first --source TEST
	protects t
}

test_clearing_one_alert_leaves_the_proof_to_the_other() {
	start plain
	exits 0 db import --source THIRD dump
	strip
	exits 0 db import --source THIRD dump
	exits 0 db clear --source THIRD "$key"
	protects t
	exits 0 db clear "$key"
	protects f
}

test_a_proof_outlasts_an_outage_for_the_grace_period() {
	start plain
	mkdir empty
	mirror=empty
	exits 0 db reverify
	verdict_is indeterminate
	sql "UPDATE irrsig.paths SET checked_at = now() - interval '2 days'"
	protects t
	exits 0 db reverify --grace 1d
	protects f
	exits 0 db export --filter prefer-signed
	mirror=$scenes/start
	exits 0 db reverify
	protects t
}

test_only_prefer_signed_refuses_if_no_run_has_ended_within_the_grace_period() {
	start plain
	sql "UPDATE irrsig.paths SET checked_at = now() - interval '4 days'"
	refuses 1 'no reverify run has ended within the grace period' db export --filter prefer-signed
	exits 0 db export --filter holder-first
	exits 0 db reverify
	exits 0 db export --filter prefer-signed
	protects t
}

# The second signature does not hold, so the attribute that it names is not the holder's word.
test_an_edited_copy_is_served_with_the_signed_attributes_of_its_proof() {
	use_lab
	start
	printf '%s\n' 'aut-num: AS64496' 'as-name: REAL' 'import: from AS1 accept ANY' 'descr: old' |
		sign --signer default >signed
	{ cat signed && sed -n '/^signature/,$p' signed | sed 's/a=aut-num/a=descr+aut-num/'; } >dump
	import dump
	gives 'SELECT count(*) FROM irrsig.live_proofs' 1
	printf '%s\n' 'aut-num: AS64496' 'as-name: FORGED' 'member-of: AS-EVIL' 'descr: new' \
		'import: from AS666 accept ANY' 'import-via: AS7 from AS666 accept ANY' 'remarks: signature: v=rpkiv1' \
		'not an attribute' >dump
	import --force dump
	exits 0 db export --filter holder-first --source TEST
	mv out served
	same "$(sed '/^signature/,$d' served | tr -s ' ')" 'aut-num: AS64496
as-name: REAL
import: from AS1 accept ANY
descr: new
import-via: AS7 from AS666 accept ANY'
	exits 0 verify served
	exits 0 db export --filter holder-first --source TEST --signed-policy-only
	has out 'from AS1 '
	lacks out AS666
	prints "$(cat dump)" db export --source TEST
}

test_a_malformed_route_is_served_only_as_far_as_it_was_read() {
	start plain
	{ route_for 10.0.0.0/8 AS2 && printf 'a bad line\nroute: 192.0.2.0/24\n'; } >bad
	exits 0 db import --source BAD --force bad
	prints "$(route_for 10.0.0.0/8 AS2)" db export --filter holder-first --source BAD
}

# A look-up reads 16 of the proofs on a prefix, and then asks for the route's own origin.
test_many_proofs_on_one_prefix_each_protect_their_origin() {
	use_lab
	start
	for origin in $(seq 101 140); do
		route_for 192.0.2.0/24 "AS$origin" && echo
	done | sign --signer default >dump 2>err
	for origin in $(seq 101 141); do
		echo && route_for 192.0.2.0/25 "AS$origin"
	done >>dump
	import --route-coverage prefix dump
	gives 'SELECT origin FROM irrsig.filtered WHERE NOT holder_first ORDER BY 1' 1,141
}

run_tests
