#!/bin/sh
# What registries and people send: submissions, whois answers, dumps, and files that are not RPSL.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
make_lab
good=$work/good bad=$work/bad
route | sign - >"$good"
sed s/AS64496/AS64497/ "$good" >"$bad"

answer() {
	echo "A$(wc -c <"$1")" && cat "$1" && echo C
}

test_an_edited_route_is_judged_behind_a_credential_or_a_maintainer() {
	{ echo 'password: s3cret' && cat "$bad"; } | exits 1 verify --allow-unsigned
	has out '^invalid  *route'
	{ printf 'mntner: A\n \n' && cat "$bad"; } | exits 1 verify --allow-unsigned
	has out 'line 3: "route" starts a second object'
	printf 'delete: x\n as-block: AS1 - AS2\nsignature: x\n' | exits 1 verify --allow-unsigned
	has out 'line 2 continues "delete"'
}

test_credentials_are_never_printed() {
	printf '%b\n\n' 'PASSWORD: s3cret\n s3cret' 'route: x\n override: s3cret' \
		'api-key: s3cret\nnonsense' 'mntner: A\npassword: s3cret\n+s3cret' \
		' password : s3cret\nperson: B' 'mntner: A\rpassword: s3cret' >text
	exits 1 verify --json text
	cat out err >all
	exits 1 verify --explain text
	cat out err >>all
	exits 1 irrsig canon --attrs password+mntner text
	cat out err >>all
	has all mntner
	lacks all '[sS]3[cC]'
}

test_a_set_name_is_no_credential() {
	printf '%s\n\n' 'as-set: AS-OVERRIDE:AS-PEERS' 'as-set: AS-Bpassword:s3cret' >sets
	exits 0 verify --allow-unsigned sets
	has out AS-OVERRIDE:AS-PEERS
	lacks out S3C
}

test_sign_passes_credentials_through_and_does_not_sign_them() {
	{ printf 'password: one\n\noverride: two\n' && route | sed '2i api-key: three'; } | sign - >signed
	same "$(grep -c -e ': one$' -e ': two$' -e ': three$' signed)" 3
	grep -v -e '^password' -e '^override' -e '^api-key' signed | exits 0 verify
	exits 0 verify signed
	sed 's/^origin.*/&\npassword: x\n 1/' "$good" | exits 1 verify
	has out 'continues a credential'
}

test_whois_answers_banners_and_trailers_are_read() {
	echo '192.0.2.0/24 2001:db8::/32' >list
	{ echo '[whois.example.net]' && echo C && answer "$good" && echo D && answer list &&
		answer "$good" && cat "$good" && echo EOF; } | exits 0 verify
	same "$(cut -d ' ' -f 1 out | xargs)" 'valid valid valid'
}

test_a_short_or_failed_whois_answer_is_trouble() {
	answer "$good" | sed '$d' | refuses 2 'cut short' verify
	answer "$good" | sed /^descr/d | refuses 2 'cut short: it has' verify
	{ echo 'F Access denied' && answer "$good"; } | exits 2 verify
	has out '^valid'
	has err 'an error: Access denied'
}

test_short_keys_are_read_only_without_a_signature() {
	printf '%s\n\n' 'inetnum: 192.0.2/24' 'inetnum: 2001:db8::/32' 'aut-num: 64496' >short
	exits 0 verify --allow-unsigned short
	has out 'inetnum 192.0.2.0 - 192.0.2.255'
	has out 'inetnum 2001:db8::/32'
	has out 'aut-num AS64496'
	refuses 1 'short form' sign short
	echo 'inetnum: 192.2/24' | exits 1 verify --allow-unsigned
	echo 'aut-num: AS64496' | sign - | sed 1s/AS// | exits 1 verify
	has out '^malformed'
}

test_each_compression_is_read_and_a_cut_stream_is_trouble() {
	for tool in bzip2 xz zstd; do
		needs "$tool"
		{ cat "$good" && seq 30000 | sed 's/^/\n% /'; } | "$tool" -1 >packed
		cat packed packed | exits 0 verify
		same "$(grep -c ^valid out)" 2
		cat packed packed | head -c -3 | exits 2 verify
		has err "$tool data is cut short"
	done
}

test_other_formats_are_named() {
	tar -C "$work" -czf archive good
	refuses 2 'tar archive' verify archive
	printf 'PK\003\004' | refuses 2 'zip archive' verify
	echo '<!DOCTYPE html>' | refuses 2 'is HTML' verify
	echo '<?xml version="1.0"?>' | refuses 2 'is XML' verify
	echo '[{"route": 1}]' | refuses 2 'is JSON' verify
	printf '\036{"nrtm_version": 4}\n' | refuses 2 'NRTM version 4' verify
	{ printf 'DEL 7\n\n' && cat "$good"; } | refuses 2 'NRTM stream' verify
}

test_invisible_characters_are_shown() {
	printf 'aut-num: AS\302\2401\n\n\342\200\213route: x\n' | exits 1 verify
	has out '"AS<U+00A0>1"'
	has out 'invisible character <U+200B>'
}

run_tests
