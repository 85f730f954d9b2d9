#!/bin/sh
# Small requests that ask for very large replies.  The daemon has 2 GiB, and must survive each.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
make_lab
mib=1048576
too_large='the reply would be larger than 128 MiB; send or ask for fewer objects'

# lines COUNT TEXT
lines() {
	yes "$2" | head -n "$1"
}

# wide COUNT: so many times the character DEL, which takes six bytes in JSON.
wide() {
	head -c "$1" /dev/zero | tr '\0' '\177'
}

# signatures COUNT NAMES-FILE: they are well-formed, and wrong.
signatures() {
	for _ in $(seq "$1"); do
		printf 'signature: v=rpkiv1; c=rsync://holder.lab.example/repo/absent.cer; '
		printf 'm=sha256WithRSAEncryption; t=2020-01-01T00:00:00Z; a=%s; b=AAAA\n' \
			"$(paste -sd + "$2")"
	done
}

# names COUNT
names() {
	printf '%s\n' route origin
	seq $(($1 - 2)) | sed 's/^/a/'
}

start_capped_gate() {
	start_peer irrd irrsigd
	start_capped --irrd "http://127.0.0.1:$port/v1/submit/"
}

test_details_show_up_to_50000_attributes_and_4_mib() {
	start_capped
	{
		route && lines 49996 abc: && echo
		route && lines 49997 abc: && echo
		route && lines 5500000 a: && echo
		for size in $((4 * mib)) $((4 * mib + 1)); do
			route && printf 'abc: ' && wide $((size - $(route | wc -c) - 6)) && echo && echo
		done
	} | gzip >body
	answers 200 '/v1/verify?details' --data-binary @body
	shows '.objects[] | [.status, .too_long, (.attributes | if . then length else . end)]' \
		'["unsigned",false,50000] ["unsigned",true,null] ["unsigned",true,null] ["unsigned",false,5] ["unsigned",true,null]'
}

test_a_verdict_lists_up_to_50000_signed_names() {
	start_capped
	for case in 1:50000 1:50001 1:1700000 8:250000; do
		names "${case#*:}" >list
		route && signatures "${case%:*}" list && echo
	done >objects
	answers 200 /v1/verify --data-binary @objects
	shows '.objects[].signatures[-1] | [.too_long, (.attributes | if . then length else . end)]' \
		'[null,50000] [true,null] [true,null] [true,null]'
}

# Each signature covers a long attribute, and the rest of the object is its source.
test_the_largest_object_is_explained_over_the_socket() {
	start_capped
	printf '%s\n' route origin descr >list
	for size in $((mib / 2 - 1000)) $((16 * mib - 4000)); do
		printf 'route: 192.0.2.0/24\norigin: AS64496\ndescr: ' && wide "$size" && echo
		printf 'source: ' && wide $((16 * mib - 3000 - size)) && echo
		signatures 8 list && echo
	done >objects
	exits 3 irrsig verify --socket sock --explain objects
	same "$(grep -c '^  canonical bytes:' out)" 8
	same "$(grep -c 'canonical bytes are too long to be shown here; "irrsig canon" prints' out)" 8
}

test_a_reply_to_verify_may_have_128_mib() {
	start_capped
	printf 'a: 1\nsource: ' >start
	{ cat start && wide $((15 * mib)) && echo && echo && cat start && wide $((6 * mib)); } >body
	answers 200 /v1/verify --data-binary @body
	head -c $((128 * mib - $(wc -c <out))) /dev/zero | tr '\0' A >>body
	answers 200 /v1/verify --data-binary @body
	same "$(wc -c <out)" $((128 * mib))
	printf A >>body
	answers 413 /v1/verify --data-binary @body
	has out "$too_large"
}

test_a_long_file_name_is_not_repeated_without_end() {
	start_capped
	lines 100000 'a: 1' | sed G >body
	answers 413 "/v1/verify?details&explain&file=$(lines 5000 %7F | tr -d '\n')" --data-binary @body
	has out "$too_large"
}

test_an_object_gets_up_to_50000_notes_about_its_attributes() {
	start_capped --ca "$lab/holder"
	{ route && lines 3000000 abc:; } | gzip >body
	answers 200 '/v1/sign?also=abc' -H 'Accept: application/json' --data-binary @body
	shows '.notes | length, .[-1]' '50001 line 1: left out 2950000 more notes about this object'
}

test_nothing_is_signed_if_the_notes_do_not_fit() {
	start_capped --ca "$lab/holder" --audit-log audit
	{ route && lines 50000 abc: && echo; } | gzip >member
	lines 100 member | xargs cat >body
	answers 413 '/v1/sign?also=abc' --data-binary @body
	has out "$too_large"
	has audit '"refused"'
	lacks audit '"signed"'
}

# The text of 100 MiB would fit, but its base64 does not.
test_nothing_is_signed_if_the_reply_does_not_fit() {
	start_capped --ca "$lab/holder" --audit-log audit --max-body 128M
	{ route && printf 'remarks: ' && wide $((10 * mib)) && echo && echo; } | gzip >member
	lines 10 member | xargs cat >body
	answers 413 /v1/sign -H 'Accept: application/json' --data-binary @body
	has out "$too_large"
	has audit '"refused"'
	lacks audit '"signed"'
}

test_a_submission_may_have_a_million_json_values() {
	start_capped_gate
	for case in 499999:400 500000:413 11000000:413; do
		{ printf '{"a":[' && lines $((${case%:*} - 1)) '{},' | tr -d '\n' && echo '{}]}'; } >request
		answers "${case#*:}" /v1/submit/ --data-binary @request
	done
	has out 'more than 1000000 JSON values; send fewer'
	{ route && printf 'remarks: \\"' && lines 1000000 , | tr -d '\n' && echo; } >commas
	passes commas
}

test_the_gate_checks_an_object_of_millions_of_attributes() {
	start_capped_gate
	printf '%s\n' route origin a >list
	{ route && lines 5500000 a: && signatures 1 list; } >object
	is_stopped object 'temporary failure.*fetch-failed'
}

test_irrd_is_not_asked_if_the_refusals_do_not_fit() {
	start_capped_gate
	route >good
	wide $((24 * mib)) >bad
	{ printf '{"objects":[{"object_text":%s},{"object_text":"' "$(jq -Rs . good)" && cat bad && echo '"}]}'; } >request
	: >received
	answers 413 /v1/submit/ --data-binary @request
	has out "$too_large"
	prints '' cat received
}

# IRRd repeats the text twice.
test_the_gate_admits_that_irrd_has_acted_if_its_results_do_not_fit() {
	start_capped_gate
	{
		printf '{"objects":[{"object_text":"person: A\\nsource: TEST\\nremarks: '
		wide $((11 * mib)) && printf '\\n"}]}'
	} >request
	answers 502 /v1/submit/ --data-binary @request
	has out 'IRRd may have made the changes, but the reply would be larger than 128 MiB'
}

run_tests
