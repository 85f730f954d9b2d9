#!/bin/sh
# Signatures on as-sets and route-sets, from the signer to bgpq4.
# shellcheck disable=SC2094 # A source has the name of its file.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
make_lab
set_name=AS64496:AS-CUSTOMERS

# as_set MEMBERS [SOURCE [NAME]]
as_set() {
	printf 'as-set: %s\nmembers: %s\nsource: %s\n' "${3:-$set_name}" "$1" "${2:-TEST}"
}

signs() {
	sign --carrier remarks "$@" 2>notes
}

db() {
	irrsig db "$@" --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline --state state
}

test_only_the_items_of_a_list_are_signed() {
	as_set 'AS64497, AS-Other, AS65546' | signs >signed
	has notes 'filters change this set only for a new signature'
	exits 0 verify --expires-within 89d signed
	exits 1 verify --expires-within 91d signed
	for edit in 's/AS64497, AS-Other/as-OTHER,as064497/' 's/, AS65546/\nmembers: AS65546, AS64497/' \
		's/, AS-Other/ # one\n+ AS-Other,/' 's/^as-set.*/\L&/' 's/^source/mp-members:\ndescr: x\n&/'; do
		sed "$edit" signed | exits 0 verify
	done
	for edit in 's/AS64497/AS64498/' 's/AS64497, //' 's/AS64497,/AS64497/' 's/^members/mp-members/' \
		's/^source/mp-members: AS1\n&/' 's/^source/mbrs-by-ref: ANY\n&/' 's/AS-CUSTOMERS/AS-OTHERS/' \
		"s/^source/as-set: AS1:AS-X\\n&/" 's/AS64496:/AS1:/' s/AS65546/AS1.10/; do
		sed "$edit" signed | exits 1 verify
		has out '^invalid'
	done
}

test_an_operator_stays_with_its_prefix() {
	printf 'route-set: AS64496:RS-A\nmembers: 192.0.2.0/24^+\nmp-members: 2001:DB8::/32^48\n' | signs >signed
	lacks notes 'will not survive'
	sed 's/2001:DB8::/2001:db8:0::/' signed | exits 0 verify
	for edit in 's/24^+/24\n ^+/' 's/24^+/24 ^+/' 's/24^+/24/' 's#192.0.2.0/#192.0.2/#'; do
		sed "$edit" signed | exits 1 verify
	done
}

test_a_set_that_cannot_be_signed_gets_the_reason() {
	as_set AS1 TEST AS-FLAT | refuses 1 'the name AS<your number>:AS-FLAT would work' sign
	as_set AS1 TEST AS1.10:AS-X | refuses 1 'the name AS65546:AS-X would work' sign
	as_set AS1 TEST AS64496:RS-X | refuses 1 'the name AS<your number>:AS-CUSTOMERS would work' sign
	as_set AS1 TEST AS1:AS-X | refuses 1 'does not hold AS1' sign
	as_set AS1 TEST AS1:AS64496:AS-X | refuses 1 'does not hold AS1' sign
	as_set 'AS1 AS2' | refuses 1 'cannot have the member "AS1 AS2"' sign
	as_set 192.0.2.0/24 | refuses 1 'cannot have the member' sign
	{ as_set AS1 && echo 'mbrs-by-ref: ANY'; } | refuses 1 'mbrs-by-ref cannot be signed' sign
	as_set AS1 | signs | sed "s/$set_name/AS-FLAT/" | exits 1 verify
	has out '^unsigned'
}

# by_hand FIELDS: a signature from openssl over the bytes that the manual describes.
by_hand() {
	cert=$(echo "$lab"/mirror/holder.lab.example/repo/signers/*.cer)
	fields="v=rpkiv1; c=rsync://${cert#"$lab/mirror/"}; m=sha256WithRSAEncryption; t=$(date -u +%FT%TZ); $1"
	fields="${fields}a=as-set+members+mp-members+mbrs-by-ref+signature; b="
	as_set 'AS9, as-b, AS10, AS9'
	printf 'signature: %s%s\n' "$fields" "$(printf 'as-set: %s\nmembers: AS-B,AS10,AS9\nsignature: %s\n' "$set_name" "$fields" |
		openssl dgst -sha256 -sign "$lab/holder/keys/$(field "$cert" key_id).key" | openssl base64 -A)"
}

test_another_signer_is_understood_but_must_give_an_expiry_time() {
	needs openssl
	by_hand "x=$(date -u -d tomorrow +%FT%TZ); " | exits 0 verify
	by_hand '' | exits 1 verify
	has out 'signature-syntax: .*needs x='
}

test_a_large_set_is_signed_and_renewed() {
	{ echo "as-set: $set_name" && seq 100000 | sed 's/^/members: AS/'; } | signs >signed
	sign --renew 91d signed >renewed
	exits 0 verify renewed
	sed '/ AS77777$/d' signed | refuses 1 'no longer matches' sign --renew 91d
}

test_a_signers_rules_apply_to_sets() {
	printf '[signer default]\nca = %s\nclasses = as-set\nresources = AS64496\n' "$lab/holder" >conf
	start_lab --config conf
	as_set AS1 | irrsig sign --socket sock | exits 0 irrsig verify --socket sock
	as_set AS1 TEST AS64497:AS-X | refuses 1 'its rule "resources"' irrsig sign --socket sock
	echo 'route-set: AS64496:RS-X' | refuses 1 'its rule "classes"' irrsig sign --socket sock
}

test_the_gate_requires_a_signature_on_sets_only_if_a_rule_names_their_class() {
	printf '[gate STRICT]\nas-set = require\n' >conf
	start_gate --tal "$lab/lab.tal" --mirror "$lab/mirror" --policy require --config conf
	as_set AS1 >plain
	as_set AS1 STRICT >strict
	signs strict >signed
	sed 's/members: AS1/members: AS2/; s/STRICT/TEST/' signed >edited
	passes plain signed
	is_stopped strict unsigned
	is_stopped edited 'invalid: signature-mismatch'
}

members() {
	printf '%s\n' "$1" | "$PEER" half "$whois" | sed -n 2p | tr ' ' '\n' | sort | xargs
}

start_port() {
	whois=$("$PEER" port)
	start_lab --db "$db" --whois "127.0.0.1:$whois" "$@"
	eventually has log 'whois: following'
}

test_the_proof_replaces_each_copy_under_three_filters() {
	new_database
	as_set 'AS64497, AS64498' Z | signs >Z
	as_set AS666 A >A
	{ as_set AS667 B AS064496:AS-CUSTOMERS && echo && as_set AS667 B "$(printf 'AS64496:AS-CU\305\277TOMERS')"; } >B
	as_set AS667 D | sed s/as-set/route-set/ >D
	{ as_set AS668 C && printf 'remarks: x\rmembers: AS669\n*ms: AS670\n'; } >C
	for source in A B C D Z; do
		exits 0 db import --force --source "$source" "$source"
	done
	gives 'SELECT count(origin) FROM irrsig.verdicts' 0
	for filter in holder-first prefer-signed valid-only drop-invalid; do
		exits 0 db export --filter "$filter"
		mv out exported
		start_port --filter "$filter"
		if [ "$filter" = drop-invalid ]; then
			prints AS666 members "!i$set_name"
			has exported AS666
		else
			for query in "$set_name" "A::$set_name" "B::$set_name" "C::$set_name,1" "D::$set_name"; do
				prints 'AS64497 AS64498' members "!i$query"
			done
			same "$(grep -c '^members: AS64497, AS64498$' exported)" 3
			same "$(sed -n 's/^source: *//p' exported | xargs)" 'A C Z'
			lacks exported 'members.*AS66\|ms: AS67'
		fi
		stop
		daemon=
	done
}

test_two_filters_refuse_a_set_whose_proof_nobody_has_kept_up() {
	new_database
	as_set AS64497 Z | signs | exits 0 db import --source Z
	as_set AS666 A | exits 0 db import --source A
	sql "UPDATE irrsig.paths SET checked_at = now() - '4 days'::interval, evidence_until = now();
		UPDATE irrsig.state SET reverified_at = NULL"
	for filter in prefer-signed valid-only; do
		refuses 1 'no reverify run' db export --filter "$filter" --source A
		start_port --filter "$filter" --reverify off
		echo "!i$set_name" | exits 0 "$PEER" half "$whois"
		has out '^F .*no reverify run'
		stop
		daemon=
	done
}

test_a_set_that_was_stored_as_unsigned_is_verified_after_an_upgrade() {
	empty_database ''
	pg_client -f "$srcdir/tests/system/released/database-7.sql" >/dev/null
	text=$(as_set AS1 | signs | base64 -w 0)
	sql "UPDATE irrsig.objects SET class = 'as-set', key = '$set_name', text = decode('$text', 'base64'),
		prefix = NULL, origin = NULL WHERE id = (SELECT id FROM irrsig.objects WHERE status = 'unsigned' LIMIT 1)"
	exits 0 db init
	gives "SELECT key FROM irrsig.objects JOIN irrsig.queue USING (id) WHERE class = 'as-set'" "$set_name"
}

# stored FILE SERIAL: the object passes the gate, and IRRd's text of it goes into the journal.
stored() {
	passes "$1"
	printf 'ADD %s\n\n%s\n\n' "$2" "$(jq -r '.objects[0].new_object_text' out)" >>pub/journal
}

lists() {
	prints "$1" sh -c "bgpq4 -p -h 127.0.0.1:$whois -S NAMESAKE,EDITED,OLDER,TEST -F '%n/%l ' $set_name | xargs"
}

test_a_holder_signs_a_set_and_a_route_and_adds_a_roa() {
	needs bgpq4 rpki-client
	# shellcheck source=tests/system/validators_lib.sh
	. "$srcdir/tests/system/validators_lib.sh"
	cp -R "$lab" lab
	lab=$PWD/lab
	exits 0 irrsig ca roa lab/holder add 198.51.100.0/24 AS64497
	run_rpki_client
	mkdir pub
	mkfifo ports
	"$builddir/tests/system/registry" pub >ports &
	helpers="$helpers $!"
	read -r _ _ nrtm3 <ports
	echo 1 >serial
	{ route_for 198.51.100.0/24 AS64497 && echo && route_for 198.51.100.0/25 AS64497 && echo &&
		route_for 10.0.0.0/8 AS666 && echo && route_for 203.0.113.0/24 AS64499; } >TEST
	as_set AS666 NAMESAKE >NAMESAKE
	as_set AS64499 OLDER | signs --expires 1d >OLDER
	sleep 1
	as_set 'AS64496, AS64497' | signs --expires 1d >new
	route | signs >signed
	sed 's/AS64497/AS666/; s/TEST/EDITED/' new >EDITED
	for source in NAMESAKE EDITED OLDER TEST; do
		printf '[source %s]\ndump = %s\n' "$source" "$source"
	done >conf
	printf 'serial = serial\nnrtm3 = 127.0.0.1:%s\n[roa]\nvrps = output/json\n' "$nrtm3" >>conf
	new_database
	whois=$("$PEER" port)
	start_gate --tal lab/lab.tal --mirror lab/mirror --db "$db" --whois "127.0.0.1:$whois" --filter holder-first
	stored new 2
	stored signed 3
	exits 0 db sync --config conf
	has out '^TEST: serial 3'
	eventually lists '192.0.2.0/24 198.51.100.0/24'

	# Both signatures end.
	sql "UPDATE irrsig.objects SET valid_until = now() WHERE class = 'as-set' AND status = 'valid';
		UPDATE irrsig.proofs SET valid_until = now() WHERE class = 'as-set'"
	eventually lists 10.0.0.0/8
}

run_tests
