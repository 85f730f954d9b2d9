#!/bin/sh
# irrsig verify, and irrsig.conf
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
make_lab
good=$work/good bad=$work/bad
route | sign >"$good"
sed s/AS64496/AS64497/ "$good" >"$bad"
escape=$(printf '\033')
line="'$IRRSIG' verify --tal '$lab/lab.tal' --mirror '$lab/mirror' --offline"

test_each_object_gets_a_line_and_a_bad_one_stops_nothing() {
	{ cat "$bad" && printf '\nroute: nonsense\n\n' && cat "$good"; } | exits 1 verify
	same "$(cut -d ' ' -f 1 out | xargs)" 'invalid malformed valid'
	has out '^valid  *route 192.0.2.0/24AS64496 (stdin:[0-9]*): anchor lab, until 2'
}

test_unsigned_objects_pass_only_if_allowed() {
	route | exits 1 verify
	route | exits 0 verify --allow-unsigned
	exits 1 verify --allow-unsigned "$bad"
}

test_doubt_exits_with_3_unless_there_is_a_fault() {
	sed 's/signers/absent/' "$good" >unsure
	exits 3 verify "$good" unsure
	exits 1 verify unsure "$bad"
}

test_trouble_exits_with_2() {
	echo '% nothing' | refuses 2 'no RPSL object' verify
	refuses 2 'only one of' verify --json --summary "$good"
	refuses 2 'did you mean --explain' verify --explian "$good"
	refuses 2 'from 1 to' verify --jobs 0 "$good"
	refuses 2 'needs a value' verify --at
	refuses 2 'not a time' verify --at today "$good"
	refuses 2 'both|prefix|either' verify --route-coverage none "$good"
	refuses 2 absent.tal verify --tal absent.tal "$good"
	refuses 2 'no \*.tal' verify --tal . "$good"
	refuses 2 mirror verify --mirror absent "$good"
	exits 2 verify absent "$good"
	has out '^valid'
	exits 2 sh -c "$line '$good' >/dev/full"
	has err 'cannot write the output'
}

test_only_configured_anchors_are_trusted() {
	irrsig lab other
	exits 0 irrsig verify --tal other --tal "$lab" --mirror "$lab/mirror" --offline "$good"
	exits 1 irrsig verify --tal other --mirror "$lab/mirror" --offline "$good"
	has out ': untrusted: '
}

test_json_has_the_verdict_and_each_signature() {
	exits 0 verify --json "$good"
	has out '^{"class":"route","key":"192.0.2.0/24AS64496","source":"TEST","line":1,"status":"valid","reason":null,"detail":null,"signatures":\[{"status":"valid",'
	has out '"anchor":"lab",.*"covers":\["prefix","origin"\],"carrier":"attribute"}\]}$'
}

test_explain_shows_the_path_the_bytes_and_the_failed_step() {
	exits 1 verify --explain "$bad"
	same "$(grep -o '^  anchor\|-- [A-Za-z][A-Za-z]*' out | xargs)" 'anchor -- CA -- CA -- signer -- route'
	has out 'FAILED  *signature-mismatch'
	has out '| origin: AS64497$'
}

test_summary_counts_statuses_and_reasons() {
	exits 1 verify --summary "$good" "$bad" "$good"
	same "$(xargs <out)" 'valid 2 unsigned 0 malformed 0 invalid 1 signature-mismatch 1 indeterminate 0 total 3'
}

test_gzip_is_read_and_a_cut_stream_is_trouble() {
	gzip <"$good" >packed
	exits 0 verify packed
	head -c 200 packed | refuses 2 stdin verify
}

test_jobs_keep_the_input_order() {
	awk '{ text = text $0 "\n" }
	END { for (i = 1; i <= 4000; i++) print (i % 1000 < 300 ? text : "aut-num: AS" i "\n") }' "$good" >many
	verify --allow-unsigned --jobs 1 many >one
	prints_file one verify --allow-unsigned --jobs 7 many
	same "$(grep -c . one)" 4000
	sed 's/.*(many:\([0-9]*\)).*/\1/' one | sort -cn
}

test_control_characters_are_escaped() {
	printf 'person: a\033[2J\302\233b\n\nroute: \033[2J\n\n' >hostile
	route | sed "s/Example/${escape}[2J/" | sign --also descr >>hostile
	for format in --offline --json --explain; do
		exits 1 verify $format hostile
		has out 2J
		lacks out "$escape\\|$(printf '\302\233')"
	done
	refuses 2 2J verify "${escape}[2J"
	lacks err "$escape"
}

test_colour_is_for_terminals_that_want_it() {
	needs script
	exits 0 on_terminal "$line '$good'"
	has out "$escape\\[32mvalid"
	for plain in "NO_COLOR=1 $line" "TERM=dumb $line" "$line --json"; do
		exits 0 on_terminal "$plain '$good'"
		lacks out "$escape"
	done
	exits 0 on_terminal "$line '$good' | cat"
	lacks out "$escape"
}

test_progress_is_for_terminals() {
	needs script
	# The blank lines overfill the pipe, so the pause starts only once the program is reading.
	slow="{ cat '$good'; yes '' | head -n 2000000; sleep 1; cat '$good'; } | $line --summary"
	exits 0 on_terminal "$slow"
	has out '2 objects, '
	exits 0 sh -c "$slow"
	lacks err .
}

test_settings_come_from_a_file_and_options_outrank_them() {
	mkdir etc
	printf '# Paths start here.\n[trust]\nmirror = ../../lab/mirror\n[verify]\njson = yes\n' >etc/conf
	set -- verify --tal "$lab/lab.tal" --offline "$good"
	exits 0 env IRRSIG_CONF=etc/conf "$IRRSIG" "$@"
	has out '^{'
	exits 0 irrsig "$@" --config etc/conf --summary
	has out '^total'
	exits 3 irrsig "$@" --config etc/conf --mirror etc
}

test_a_bad_setting_is_named_with_its_line() {
	printf '[trust]\nofline = yes\n' >conf
	refuses 2 'conf:2: .*ofline' verify --config conf "$good"
	printf '[trust]\njson = yes\n' >conf
	refuses 2 'belongs in section \[verify\]' verify --config conf "$good"
	printf '[verify]\njson = perhaps\n' >conf
	refuses 2 'conf:2: .*yes or no' verify --config conf "$good"
	echo nonsense >conf
	refuses 2 conf:1 verify --config conf "$good"
	refuses 2 absent verify --config absent "$good"
}

run_tests
