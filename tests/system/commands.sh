#!/bin/sh
# The commands' operands, dates and output: files, terminals, and kinds of files that are only named
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
make_lab
route | sign --expires 90d >"$work/good"
sed s/AS64496/AS64497/ "$work/good" >"$work/bad"

start_signer() {
	printf '[signer default]\nca = %s\nusers = %s\n' "$lab/holder" "$(id -u)" >conf
	start_lab --config conf
}

has_one_mark() {
	same "$(grep -c FAILED out)" 1
	has out "FAILED  *$1: "
}

test_explain_marks_the_one_step_that_failed() {
	cp -R "$lab" lab
	lab=$PWD/lab
	irrsig ca signer lab/holder prefix --resources 192.0.2.0/24
	route | sign --signer prefix | exits 1 verify --explain
	has_one_mark not-covered
	echo 'route: nonsense' | exits 1 verify --explain
	has_one_mark '[a-z-]*'
	exits 1 verify --explain "$work/bad"
	has_one_mark signature-mismatch
	{ route && echo && cat "$work/good"; } | exits 1 verify --explain
	lacks out FAILED
	irrsig ca revoke lab/holder default
	exits 1 verify --explain "$work/good"
	has_one_mark certificate-revoked
}

# wraps OPTION...: a narrow terminal gets the words that a pipe gets, in shorter lines.
wraps() {
	line="stty cols 60; '$IRRSIG' verify $* bad"
	on_terminal "$line --explain | cat" | tr -d '\r' >piped
	exits 1 on_terminal "$line --explain"
	tr -d '\r' <out | sed "s/$(printf '\033')[^m]*m//g" >shown
	has piped '^invalid .*(RFC 7909 3.3)$'
	has shown '^ \{14\}[a-z]'
	same "$(tr -s ' \n' ' ' <shown)" "$(tr -s ' \n' ' ' <piped)"
	same "$(grep '^  |' shown)" "$(grep '^  |' piped)"
	grep -v '^  |\|^ *[^ ]*$' shown >breakable
	lacks breakable '.\{61\}'
	exits 1 on_terminal "$line --json"
	same "$(grep -c . out)" 1
}

test_lines_are_wrapped_only_on_a_terminal() {
	needs script
	cp "$work/bad" .
	wraps --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline
	start_lab
	wraps --socket sock
}

test_a_plain_date_is_midnight_in_utc() {
	day=$(date -ud '9 days' +%F)
	route | TZ=EST5 sign --expires "$day" >signed
	has signed "x=${day}T00:00:00Z"
	exits 0 verify --at "$day" signed
	exits 1 verify --at "$(date -ud "$day 1 day" +%F)" signed
	for wrong in 2030-02-30 2030-01-31T; do
		refuses 2 'not a time' verify --at $wrong signed
	done
	sed "s/x=${day}T00:00:00Z/x=$day/" signed | exits 1 verify
	has out signature-syntax
}

test_the_folder_may_stand_before_or_after_the_action() {
	cp -R "$lab/holder" start
	irrsig ca rollover ./start status >wanted
	prints_file wanted irrsig ca rollover status ./start
	exits 0 irrsig ca rollover start status
	has out 'irrsig ca sync start"'
	refuses 2 'did you mean "status"' irrsig ca rollover stauts ./start
	refuses 2 'set needs NAME' irrsig ca child set ./start
	refuses 2 "give the anchor's --resources" irrsig ca anchor init ./start
	printf '[ca-resources]\nresources = 192.0.2.0/24\n' >conf
	refuses 2 'warning: "resources"' irrsig ca child set ./start nobody --config conf
	has err 'no child "nobody"'
}

# joins_and_replaces COMMAND...: one that signs.
joins_and_replaces() {
	printf %s "$(route)" >a
	route_for 198.51.100.0/24 AS64496 | sed 's/$/\r/' >b
	{ route && echo; } >c
	chmod 640 a
	ln -s a link
	prints '' "$@" a b c c -o link
	[ -L link ]
	same "$(stat -c %a a)" 640
	exits 0 verify a
	same "$(grep -c ^valid out)" 4
	same "$(tr -d '\r' <a | grep -c '^$')" 4

	cp a before
	route_for 8.8.8.0/24 AS15169 >foreign
	refuses 1 'foreign: line 1' "$@" a foreign --output a
	refuses 1 foreign "$@" a foreign
	refuses 2 absent "$@" a absent -o new
	refuses 2 'would lose the objects' "$@" --renew 91d a -o link
	cmp a before
	[ ! -e new ]
	prints '' "$@" --renew 91d "$work/good" "$work/good" -o new
	exits 0 verify new
	same "$(grep -c ^valid out)" 2
}

test_sign_joins_files_and_writes_all_or_nothing() {
	joins_and_replaces sign
}

test_sign_does_the_same_through_the_daemon() {
	start_signer
	joins_and_replaces irrsig sign --socket sock
}

test_sign_refuses_an_output_that_it_cannot_write() {
	route >plain
	ln -s nowhere dangling
	for output in absent/file . dangling /dev/full; do
		refuses 2 "cannot write $output" sign plain -o $output
	done
	tr '\n' '\r' <plain >mac
	refuses 2 'mac: files with CR line ends' sign plain mac
}

test_sign_appends_to_standard_output_under_any_name() {
	echo '% first' >all
	route | sign -o /dev/stdout >>all
	has all '^% first'
	has all '^signature:'
}

test_a_large_output_is_whole() {
	yes "% $(printf %0999d 0)" | head -n 9000 >comments
	route | sign comments - -o signed
	head -n 9000 signed | cmp - comments
	exits 0 verify signed
}

# wrap_as NUMBER FILE: signs some content of the type id-ct NUMBER.
wrap_as() {
	echo content | openssl cms -sign -binary -nodetach -keyid -nosmimecap -md sha256 -outform DER \
		-signer router.pem -inkey key.pem -econtent_type "1.2.840.113549.1.9.16.1.$1" -out "$2"
}

test_inspect_names_the_kinds_that_it_does_not_judge() {
	needs openssl
	openssl req -config /dev/null -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes \
		-keyout key.pem -subj /CN=ROUTER-0000FBF0 -addext subjectKeyIdentifier=hash \
		-addext extendedKeyUsage=1.3.6.1.5.5.7.3.30 -out router.pem
	wrap_as 48 list.sig
	printf '192.0.2.0/24,US,,,\r\n# RPKI Signature: 192.0.2.0/24\r\n' >feed.csv
	for pair in 'router.pem:BGPsec router certificate' 'list.sig:signed checklist' 'feed.csv:signed geofeed'; do
		exits 3 irrsig inspect "${pair%:*}"
		has out "^not judged: .* ${pair#*:} "
	done
	exits 3 irrsig inspect --json --tal "$lab/lab.tal" --offline list.sig
	has out '"accepted":false,"reason":null,.*"judged":false'
	for pair in 24:ROA 35:Ghostbusters 49:ASPA '51:signed prefix list'; do
		wrap_as "${pair%:*}" object
		exits 1 irrsig inspect object
		has out "^kind  *${pair#*:}"
	done
}

run_tests
