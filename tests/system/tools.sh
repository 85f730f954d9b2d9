#!/bin/sh
# irrsig itself, and irrsig lab, canon and inspect
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# This suite makes its keys as a user does, without the pool.
unset LD_PRELOAD
make_lab
repo=$lab/mirror/holder.lab.example/repo
cert=$(echo "$repo"/signers/*.cer)
holder=$(echo "$lab"/mirror/registry.lab.example/repo/*.cer)

inspect_path() {
	irrsig inspect --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline "$@"
}

test_help_is_a_result_and_wrong_usage_is_not() {
	for command in sign verify canon inspect lab; do
		exits 0 irrsig --help
		has out "^  $command "
		exits 0 irrsig $command --help
		has out "^usage: irrsig $command"
	done
	exits 0 irrsig --version
	has out '^irrsig [0-9]'
	refuses 2 usage irrsig
	refuses 2 'did you mean "verify"' irrsig verfy
	refuses 2 'needs DIR' irrsig lab
	refuses 2 'unexpected argument' irrsig canon a b
}

test_lab_keys_are_private_whatever_the_umask() {
	umask 0
	irrsig lab new
	same "$(grep -rl 'PRIVATE KEY' new | xargs stat -c %a | sort -u)" 600
}

test_lab_overwrites_nothing() {
	refuses 2 'not empty' irrsig lab "$lab"
}

test_lab_signer_holds_the_documentation_resources() {
	exits 0 irrsig inspect --json "$cert"
	has out '\["192.0.2.0/24","198.51.100.0/24","203.0.113.0/24","2001:db8::/32","AS64496-AS64511","AS65536-AS65551"\]'
}

test_canon_prints_the_minimum_set_or_the_chosen_attributes() {
	printf 'ROUTE6:\t2001:DB8:0::/32 # note\ndescr: a\n+  b\norigin: as1.10\n' >object
	exits 0 irrsig canon object
	printf 'route6: 2001:db8::/32\norigin: AS65546\n' | cmp - out
	exits 0 irrsig canon --attrs origin+descr <object
	printf 'origin: AS65546\ndescr: a b\n' | cmp - out
}

test_canon_refuses_what_has_no_canonical_form() {
	echo 'as-set: AS-X' | refuses 1 --attrs irrsig canon
	{ route && echo 'signature: v=rpkiv1'; } | refuses 1 'line 5' irrsig canon
	refuses 2 'no RPSL object' irrsig canon
	refuses 2 twice irrsig canon --attrs a+a
}

test_canon_escapes_for_a_terminal_only() {
	needs script
	printf 'person: a\033[2J\n' >object
	prints_file object irrsig canon --attrs person object
	exits 0 on_terminal "'$IRRSIG' canon --attrs person object"
	has out 2J
	lacks out "$(printf '\033')"
}

# Writes the file as other systems save it, into files named saved.*.
save_in_each_form() {
	for encoding in UTF-8 UTF-16LE UTF-16BE; do
		iconv -f UTF-8 -t $encoding "$1" >saved.$encoding
		{ printf '\357\273\277' && cat "$1"; } | iconv -f UTF-8 -t $encoding >saved.$encoding-bom
	done
	iconv -f UTF-8 -t ISO-8859-1 "$1" >saved.latin1
	sed "s/\$/ $(printf '\t\r')/" "$1" >saved.crlf
	tr '\n' '\r' <"$1" >saved.cr
	printf %s "$(cat "$1")" >saved.unended
}

test_a_tal_is_read_in_each_encoding_and_line_end() {
	{ printf '# caf\303\251\n' && cat "$lab/lab.tal"; } >plain
	irrsig inspect --json <plain >wanted
	save_in_each_form plain
	for file in saved.*; do
		prints_file wanted irrsig inspect --json <"$file"
	done
}

test_an_unusable_line_in_a_tal_does_not_stop_its_folder() {
	mkdir tals
	{ echo http://anchor.lab.example/a.cer && cat "$lab/lab.tal"; } >tals/lab.tal
	exits 0 irrsig inspect --tal tals --mirror "$lab/mirror" --offline "$cert"
	has err 'tals/lab.tal: warning: line 1 is skipped'
	exits 0 irrsig inspect tals/lab.tal
	has out '^warnings .*line 1 is skipped'
	sed 's/^rsync:/http:/; s/^https:/http:/' "$lab/lab.tal" >tals/bad.tal
	refuses 2 'bad.tal: has no usable URI' irrsig anchor status --tal tals
}

test_settings_are_read_in_each_encoding_and_line_end() {
	route >object
	printf '# caf\303\251\n[canon] ; note\nattrs: origin ; note\n' >plain
	save_in_each_form plain
	for file in saved.*; do
		exits 0 irrsig canon --config "$file" object
		same "$(cut -d : -f 1 out err)" origin
	done
}

test_long_settings_and_section_names_are_read_whole() {
	name=$(printf '%0200d' 1)
	cp "$lab/lab.tal" "$name.tal"
	printf '[trust]\ntal = ./%s.tal\n[anchor %s]\nmode = manual\n' "$name" "$name" >conf
	exits 0 irrsig anchor status --json --config conf
	has out '"mode":"manual"'
}

test_a_choice_may_be_in_capitals() {
	printf '[anchor lab]\nmode = MANUAL\n' >conf
	exits 0 irrsig anchor status --json --config conf --tal "$lab/lab.tal"
	has out '"mode":"manual"'
}

# judges_setting STATUS PATTERN LINE: the line has the escapes of printf's %b.
judges_setting() {
	printf '[trust]\n%b\n' "$3" >conf
	exits "$1" irrsig canon --config conf object
	has err "conf:[23]: .*$2"
}

test_a_probable_mistake_in_the_settings_is_named() {
	route >object
	judges_setting 0 'warning: "#"' 'deny-url = ^https://127 # not this one'
	judges_setting 0 'warning: ";"' 'deny-url = ^https://127; not this one'
	judges_setting 0 'warning: the quotes' 'deny-url = "^https://127"'
	judges_setting 0 'warning: .*U+201C' 'deny-url = \0342\0200\0234x'
	judges_setting 0 'warning: .*not UTF-8' 'mirror = caf\0351'
	judges_setting 0 'warning: the text after' '[trust] offline = yes'
	judges_setting 0 'even between quotes' "[db]\\ndb = password='a ;secret'"
	lacks err secret
	judges_setting 2 'part of the value' 'offline = yes # note'
	judges_setting 2 U+00A0 'offline\0302\0240= yes'
	judges_setting 2 U+200B '[run\0342\0200\0213]\njobs = 1'
	judges_setting 2 NUL 'offline = y\0000es'
}

test_inspect_knows_each_type_by_name_or_content() {
	set -- certificate "$cert" crl "$repo"/*.crl manifest "$repo"/*.mft tal "$lab/lab.tal"
	while [ $# -gt 0 ]; do
		exits 0 irrsig inspect "$2"
		exits 0 inspect_path --json - <"$2"
		has out "\"type\":\"$1\".*\"anchor\":\"lab\",\"accepted\":true"
		shift 2
	done
}

test_inspect_reads_pem() {
	{ echo '-----BEGIN CERTIFICATE-----' && base64 -w 64 "$cert" && echo '-----END CERTIFICATE-----'; } >cert.pem
	exits 0 inspect_path cert.pem
}

test_inspect_checks_signature_and_dates_against_an_issuer() {
	exits 0 irrsig inspect --offline --issuer "$holder" "$cert"
	exits 1 irrsig inspect --issuer "$lab"/mirror/anchor.lab.example/repo/*.cer "$cert"
	exits 1 irrsig inspect --issuer "$holder" --at 2001-01-01T00:00:00Z "$cert"
}

test_inspect_rejects_damage_and_tells_it_from_trouble() {
	head -c 500 "$cert" >cut.cer
	exits 1 irrsig inspect cut.cer
	has out '^rejected: '
	exits 1 irrsig inspect --json --issuer cut.cer "$cert"
	has out '"accepted":false.*its issuer cut.cer'
	refuses 2 absent irrsig inspect absent
	refuses 2 issuer irrsig inspect --issuer absent "$cert"
	refuses 2 'either --issuer' inspect_path --issuer "$holder" "$cert"
}

test_inspect_rejects_a_replaced_manifest_or_crl_on_a_path() {
	cp "$repo"/*.mft old.mft
	cp "$repo"/*.crl old.crl
	route | sign --per-object >signed
	exits 1 inspect_path old.mft
	exits 1 inspect_path old.crl
}

run_tests
