#!/bin/sh
# The bounds on the programs' input, each at its value and just past it; and gzip bombs.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
make_lab
mib=1048576

# repeat CHARACTER COUNT
repeat() {
	head -c "$2" /dev/zero | tr '\0' "$1"
}

# padded FILE SIZE CHARACTER
padded() {
	cat "$1"
	repeat "$3" $(($2 - $(wc -c <"$1")))
}

# packed MIB: the first MiB of the input so many times, in gzip members.
packed() {
	head -c "$mib" | gzip >member
	yes member | head -n "$1" | xargs cat
}

# survives STATUS: it reads the file "bomb" and a good object after it, in 64 MiB.
survives() {
	{ printf '\n\n' && route | sign -; } | gzip >>bomb
	exits "$1" sh "$srcdir/tests/support/capped.sh" 64 "$IRRSIG" verify --jobs 1 --json \
		--tal "$lab/lab.tal" --mirror "$lab/mirror" --offline bomb
}

test_a_gzip_bomb_of_one_line_is_one_object_too_large() {
	repeat a "$mib" | packed 160 >bomb
	survives 1
	shows '.reason // .status' 'too-large valid'
}

test_a_gzip_bomb_of_short_lines_is_one_object_too_large() {
	yes 'remarks: 123456' | packed 160 >bomb
	survives 1
	shows '.reason // .status' 'too-large valid'
}

test_a_gzip_bomb_of_blank_lines_is_skipped() {
	{ repeat '\n' "$mib" | packed 2 && yes "$(repeat ' ' 255)" | packed 158; } >bomb
	survives 0
	shows .status valid
}

test_the_daemon_stops_unpacking_a_bomb_at_max_body() {
	start_lab
	repeat a "$mib" | packed 3072 >bomb
	answers 413 /v1/verify --data-binary @bomb
	has out 'unpacks to more than max-body'
}

# With no LF in reach, the CR ends a line and so makes two objects.
test_a_first_line_feed_counts_within_64_kib() {
	printf 'person: A\r\rperson: B\rremarks: ' >start
	{ padded start 65535 a && echo; } >near
	{ padded start 65536 a && echo; } >far
	exits 1 verify --json near
	shows .line 1
	exits 1 verify --json far
	shows .line '1 3'
}

test_there_may_be_256_jobs() {
	route >plain
	exits 0 verify --allow-unsigned --jobs 256 plain
	refuses 2 'from 1 to 256' verify --allow-unsigned --jobs 257 plain
}

test_refresh_and_timeout_may_be_24_hours() {
	route >plain
	for option in --refresh --timeout; do
		exits 0 verify --allow-unsigned "$option" 86400s plain
		refuses 2 'at most 24h' verify --allow-unsigned "$option" 86401s plain
	done
}

test_a_set_up_file_may_have_1_mib() {
	cp -Rp "$lab" lab
	exits 0 irrsig ca init ca --name new
	printf '%s\n' '[pubd]' 'store = store' 'listen = 127.0.0.1:1' \
		'rsync-url = rsync://rpki.example/repo/' >pubd.conf
	set -- irrsig ca child lab/registry add --resources AS64496 --url http://127.0.0.1:1/updown
	padded ca/child-request.xml $((mib + 1)) ' ' >request
	refuses 2 "limit of $mib" "$@" request
	padded ca/child-request.xml "$mib" ' ' >request
	exits 0 "$@" request
	set -- "$builddir/bin/irrsig-pubd" --config pubd.conf add
	padded ca/publisher-request.xml $((mib + 1)) ' ' >request
	refuses 2 "limit of $mib" "$@" request
	padded ca/publisher-request.xml "$mib" ' ' >request
	exits 0 "$@" request
}

test_a_body_may_reach_max_body_before_and_after_unpacking() {
	start_lab --max-body 64K
	route >plain
	padded plain 65536 '\n' >full
	padded plain 65537 '\n' >over
	gzip -k full over
	for suffix in '' .gz; do
		judges "full$suffix" unsigned
		answers 413 /v1/verify --data-binary "@over$suffix"
	done
}

# libevent leaves the line ends out of its count.
test_headers_may_have_16_kib() {
	start_lab
	for case in 16384:200 16385:400; do
		printf 'GET /healthz HTTP/1.0\r\nA: %s\r\n\r\n' "$(repeat a $((${case%:*} - 24)))" |
			"$PEER" raw sock >out
		has out "^HTTP/1.. ${case#*:}"
	done
}

test_a_request_may_have_a_hundred_thousand_objects() {
	start_lab
	yes 'a: 1' | head -n 100000 | sed G >objects
	answers 200 /v1/verify --data-binary @objects
	same "$(grep -o '"unsigned"' out | wc -l)" 100000
	echo 'a: 1' >>objects
	answers 413 /v1/verify --data-binary @objects
	has out 'more than 100000 objects'
}

# The gate counts the entries before it reads one, and these are unreadable.
test_a_submission_may_have_a_hundred_thousand_objects() {
	start_gate --tal "$lab/lab.tal" --mirror "$lab/mirror"
	jq -nc '{objects: [range(100000)]}' >request
	answers 400 /v1/submit/ --data-binary @request
	has out 'Each object must have'
	jq -nc '{objects: [range(100001)]}' >request
	answers 413 /v1/submit/ --data-binary @request
}

test_connections_take_at_most_half_of_few_descriptors() {
	launch prlimit --nofile=32 "$IRRSIGD" --socket sock --state state --tal "$lab/lab.tal" \
		--mirror "$lab/mirror" --offline
	for _ in $(seq 15); do
		start_peer raw sock
	done
	answers 200 /healthz
	start_peer raw sock
	answers 503 /healthz
}

run_tests
