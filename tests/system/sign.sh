#!/bin/sh
# irrsig sign
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
make_lab
route >"$work/route"
route=$work/route
repo=$lab/mirror/holder.lab.example/repo
cert=$(echo "$repo"/signers/*.cer)
key=$lab/holder/keys/$(field "$cert" key_id).key
url=rsync://${cert#"$lab/mirror/"}
holder=$(echo "$lab"/mirror/registry.lab.example/repo/*.cer)
holder_key=$lab/holder/keys/$(field "$holder" key_id).key

sign_with() {
	chosen=$1
	shift
	irrsig sign --key "$chosen" --cert "$cert" --url "$url" "$@"
}

# certify NAME SERIAL EXTENSION: OpenSSL issues another certificate for the signer's key.
certify() {
	needs openssl
	cat >extensions <<END
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
keyUsage = critical, digitalSignature
certificatePolicies = critical, 1.3.6.1.5.5.7.14.2
crlDistributionPoints = URI:$(field "$cert" crl_url)
authorityInfoAccess = caIssuers;URI:$(field "$cert" issuer_url)
$3
END
	openssl req -config /dev/null -new -key "$key" -subj "/CN=$1" |
		openssl x509 -req -CA "$holder" -CAform DER -CAkey "$holder_key" -set_serial "$2" \
			-extfile extensions -outform DER -out "$repo/signers/$1.cer"
}

sign_as() {
	chosen=$1
	shift
	irrsig sign --key "$key" --cert "$repo/signers/$chosen.cer" --url "${url%/*}/$chosen.cer" "$@"
}

test_all_six_classes_are_signed_and_other_lines_keep_their_bytes() {
	printf '%s\nsource:\tTEST # here\n\n' '% banner
as-block: AS64496 - AS64500' 'aut-num: AS65536' 'inetnum: 192.0.2.0 - 192.0.2.9' \
		'inet6num: 2001:db8::/48' 'route: 192.0.2.0/24
origin: AS64496' 'route6: 2001:db8::/32
origin: AS64496' >plain
	sign --jobs 2 - <plain >signed
	grep -v '^signature:\|^ ' signed | cmp - plain
	exits 0 verify signed
	same "$(grep -c '^valid ' out)" 6
}

test_openssl_accepts_the_signature_over_the_canonical_bytes() {
	needs openssl
	sign "$route" >signed
	irrsig canon signed >bytes
	tr -d ' \n' <signed | sed 's/.*;b=//' | base64 -d >value
	exits 0 openssl dgst -sha256 -prverify "$key" -signature value bytes
}

test_a_key_is_a_file_or_a_uri() {
	sign_with "$key" "$route" | exits 0 verify
	sign_with "file:$key" "$route" | exits 0 verify
}

test_unsafe_characters_in_the_url_are_encoded() {
	cp "$cert" "$repo/signers/a;b+c.cer"
	sign_as 'a;b+c' "$route" >signed
	has signed 'a%3Bb%2Bc.cer;'
	exits 0 verify signed
}

test_an_encrypted_key_asks_for_its_passphrase() {
	needs openssl
	needs script
	openssl pkey -in "$key" -aes128 -passout pass:sesame -out locked
	line="'$IRRSIG' sign --key locked --cert '$cert' --url $url '$route' >signed"
	# The prompt discards what is typed ahead.
	{
		for _ in $(seq 3000); do
			! grep -qs Passphrase out || break
			sleep 0.1
		done
		echo sesame
	} | exits 0 on_terminal "$line"
	has out 'Passphrase for locked'
	lacks out sesame
	exits 0 verify signed
}

test_without_a_terminal_the_passphrase_is_the_first_line_of_input() {
	needs openssl
	needs setsid
	openssl pkey -in "$key" -aes128 -passout pass:sesame -out locked
	set -- setsid -w "$IRRSIG" sign --key locked --cert "$cert" --url "$url"
	{ echo sesame && route; } | "$@" | exits 0 verify
	echo barley | refuses 2 'wrong passphrase' "$@" "$route"
	refuses 2 'needs a passphrase' "$@" "$route"
}

test_a_key_or_certificate_that_is_unfit_is_refused() {
	refuses 1 'does not match' sign_with "$holder_key" "$route"
	refuses 1 'RFC 7909 5' irrsig sign --key "$holder_key" --cert "$holder" --url "$url" "$route"
	refuses 2 absent sign_with absent "$route"
}

test_wrong_options_are_refused() {
	refuses 2 'either --ca' irrsig sign "$route"
	refuses 2 'either --ca' sign --key "$key" "$route"
	refuses 2 'need --ca' sign_with "$key" --per-object "$route"
	refuses 2 'file:///a.cer' sign_with "$key" --url file:///a.cer "$route"
	refuses 2 'no signer "other"' sign --signer other "$route"
	refuses 2 future sign --expires 2001-01-01T00:00:00Z "$route"
	refuses 2 duration sign --expires soon "$route"
	refuses 2 'attribute|remarks' sign --carrier pigeon "$route"
	refuses 2 'attribute name' sign --also a,b "$route"
	refuses 2 'no RPSL object' sign --signer default /dev/null
}

test_objects_that_cannot_be_signed_are_refused_by_line() {
	route_for 10.0.0.0/8 AS1 | refuses 1 'line 1: .*not hold 10.0.0.0/8 or AS1' sign
	echo 'rtr-set: AS64496:RTRS-X' | refuses 1 'cannot sign class rtr-set' sign
	route_for 192.0.2.1/24 AS64496 | refuses 1 'line 1' sign
	{ route && printf ' \nholes: 192.0.2.0/25\n'; } | refuses 1 'line [56]' sign
	{ route && echo 'ip: from AS1 accept ANY'; } | refuses 1 'line 5' sign
}

test_one_refusal_holds_back_all_objects() {
	{ route && echo && route_for 10.0.0.0/8 AS1; } | refuses 1 'refused 1 of 2' sign
}

test_the_holders_of_prefix_and_origin_sign_in_turn() {
	certify prefix 1001 'sbgp-ipAddrBlock = critical, IPv4:192.0.2.0/24'
	certify origin 1002 'sbgp-autonomousSysNum = critical, AS:64496'
	sign_as prefix "$route" >half 2>note
	has note 'holder of AS64496 must co-sign'
	exits 1 verify half
	has out 'not-covered: .*AS64496'
	exits 0 verify --route-coverage prefix half
	sign_as origin --cosign half | exits 0 verify
	sign_as origin half >replaced
	exits 1 verify --route-coverage prefix replaced
	exits 0 verify --route-coverage either replaced
}

test_a_ninth_signature_is_refused() {
	cp "$route" signed
	for _ in 1 2 3 4 5 6 7 8; do
		sign --cosign signed >next
		mv next signed
	done
	exits 0 verify signed
	refuses 1 '8 signatures' sign --cosign signed
}

test_a_note_names_the_remarks_carrier_unless_a_carrier_is_chosen() {
	route >plain
	exits 0 irrsig sign --ca "$lab/holder" plain
	has err 'give --carrier remarks'
	printf '[sign]\ncarrier = attribute\n' >conf
	for choice in --carrier=attribute --carrier=remarks --config=conf; do
		exits 0 irrsig sign --ca "$lab/holder" "$choice" plain
		lacks err .
	done
}

test_what_the_ripe_database_rewrites_is_written_its_way_or_warned_of() {
	printf 'member-of: RS-A, RS-B\nadmin-c: A1-RIPE\ndescr: Cafe\314\201\n' >extra
	{ route && cat extra; } >plain
	exits 0 sign plain
	lacks err survive
	same "$(grep '^member-of' out | xargs)" 'member-of: RS-A member-of: RS-B'
	exits 0 sign --verbatim plain
	has err 'not survive the RIPE Database, whose REST API splits member-of'
	for attribute in admin-c remarks created descr; do
		exits 0 sign --also "$attribute" plain
		has err "not survive the RIPE Database, .* $attribute"
	done
	echo 'aut-num: AS64496' | exits 0 sign --also status
	has err 'RIPE Database, which adds its own status'
	route | sed s/TEST/RIPE/ | exits 0 sign
	has err 'its NRTM 4 removes'
}

test_a_signature_travels_in_remarks_and_survives_another() {
	sign --carrier remarks --also remarks "$route" | sign --cosign --carrier remarks >signed
	lacks signed '^signature:'
	exits 0 verify --json signed
	same "$(grep -o '"carrier":"remarks"' out | grep -c .)" 2
	lacks out invalid
}

test_also_protects_more_attributes() {
	sign "$route" | sed s/Example/Other/ | exits 0 verify
	sign --also descr+source "$route" | sed s/Example/Other/ | exits 1 verify
}

test_expires_takes_a_time_or_a_duration() {
	end=$(date -u -d '2 days' +%FT%TZ)
	sign --expires "$end" "$route" | exits 0 verify
	has out "until $end"
	sign --expires 1h "$route" >signed
	exits 0 verify signed
	exits 1 verify --at "$(date -u -d '2 hours' +%FT%TZ)" signed
	has out ': expired: '
}

test_values_take_the_forms_of_registries_unless_verbatim() {
	echo 'inetnum: 192.0.2.0/24' >plain
	exits 0 sign plain
	has out '192.0.2.0 - 192.0.2.255'
	has err 'line 1: changed inetnum'
	for option in --verbatim --cosign; do
		exits 0 sign $option plain
		has out '^inetnum: 192.0.2.0/24$'
	done
}

test_what_will_not_survive_irrd_is_signed_with_a_warning() {
	{ route && echo 'mnt-by: A-MNT, B-MNT,'; } >plain
	exits 0 sign --also mnt-by plain
	has out '^mnt-by: B-MNT$'
	for option in --verbatim --cosign; do
		exits 0 sign --also mnt-by $option plain
		has err 'will not survive IRRd, which stores mnt-by as "A-MNT,B-MNT"'
	done
	exits 0 irrsig sign --key "$key" --cert "$cert" --url rsync://example.net/md5-pw/a.cer "$route"
	has err 'masks what follows "md5-pw" in the signature'
}

test_each_object_can_have_a_certificate_of_its_own() {
	{ route && echo && route_for 198.51.100.0/24 AS64496; } | sign --per-object | exits 0 verify --explain
	has out 'resources  192.0.2.0/24, AS64496$'
	has out 'resources  198.51.100.0/24, AS64496$'
}

test_a_key_on_the_command_line_outranks_a_configured_ca() {
	printf '[sign]\nca = absent\nsigner = other\nper-object = yes\n' >conf
	sign_with "$key" --config conf "$route" | exits 0 verify
}

run_tests
