#!/bin/sh
# The whois port: searches for objects, and the choice of sources.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/port.sh
. "$srcdir/tests/system/port.sh"
make_lab

# routes SOURCE PREFIX,ORIGIN...
routes() {
	source=$1
	shift
	for pair; do
		case $pair in *:*) class=route6 ;; *) class=route ;; esac
		printf '%s: %s\norigin: %s\nsource: %s\n\n' "$class" "${pair%,*}" "${pair#*,}" "$source"
	done
}

sync_sources() {
	irrsig db sync --db "$db" --config conf --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline "$@"
}

# A ROA allows only AS1 within 10.1.0.0/16.
load_sample() {
	new_database
	{
		routes ONE 10.0.0.0/8,AS1 10.1.0.0/16,AS1 2001:db8::/32,AS1
		printf 'route: 10.1.2.0/24\norigin: AS2\nmember-of: RS-A\nrpki-ov-state: valid\nsource: ONE\n\n'
		printf 'route: 10.2.0.0/16\norigin: AS2\nmember-of: rs-a\nsource: ONE\n\n'
		printf 'as-set: AS-A\nmembers: AS1, TWO::AS-B, NONE::AS-B\nsource: ONE\n\n'
		printf 'as-set: AS-B\nmembers: AS3\nsource: ONE\n'
	} >one
	{ routes TWO 10.0.0.0/8,AS1 10.0.0.0/8,AS3 && printf 'as-set: AS-B\nmembers: AS2\nsource: TWO\n'; } >two
	echo '{"roas": [{"asn": 1, "prefix": "10.1.0.0/16", "maxLength": 24}]}' >vrps.json
	printf '%s\n' '[source ONE]' 'dump = one' '[source TWO]' 'dump = two' '[roa]' 'vrps = vrps.json' \
		'[whois]' 'filter = holder-first' >conf
	exits 0 sync_sources
	start_whois
	eventually gets ONE,TWO,RPKI '!s-lc'
}

# finds KEYS LINE...: the values of the attributes that name an object, in the order of the answer.
finds() {
	wanted_keys=$1
	shift
	ask "$@"
	# shellcheck disable=SC2016 # The $2 is awk's.
	prints "$wanted_keys" awk '/^(route6?|origin|as-set):/ { printf "%s%s", gap, $2; gap = " " }' out
}

test_routes_are_found_by_their_prefixes() {
	load_sample
	finds '10.1.0.0/16 AS1 10.0.0.0/8 AS1' -sONE '-s ONE 10.1.2.3'
	has out 'the flag -sONE is not supported'
	has out '^% unsigned, dropped by filter holder-first (rule roa-invalid 10.1.0.0/16-24 AS1)$'
	finds '10.1.0.0/16 AS1' '!sONE' '!r10.1.2.0/24,l'
	finds '10.0.0.0/8 AS1 10.1.0.0/16 AS1' '-s ONE -L 10.1.0.0/16'
	finds '10.1.0.0/16 AS1 10.2.0.0/16 AS2' '-K -r -M 10.0.0.0/8'
	finds '10.0.0.0/8 AS1 10.0.0.0/8 AS3' '-K -x 10.0.0.0/8'
	finds '' '-T route6 -x 10.0.0.0/8'
	gets 'AS1 AS1 AS3|D' '!r10.0.0.0/8,o' '!r10.0.0.0/9'
}

test_a_route_shows_our_ROA_state_and_a_client_can_see_invalid_ones() {
	load_sample
	ask '!r10.2.0.0/16'
	has out '^rpki-ov-state:  not_found$'
	gets D '!r10.1.2.0/24'
	ask '!fno-rpki-filter' '!r10.1.2.0/24' '!gAS2'
	same "$(grep rpki-ov-state out)" 'rpki-ov-state:  invalid'
	has out '^10.2.0.0/16$'
}

test_the_port_follows_the_routes_of_VRPs_that_come_go_and_expire() {
	load_sample
	gets 'C|10.1.0.0/16' '!sRPKI' '!gAS1'
	printf '{"roas": [%s, %s]}' '{"asn": 7, "prefix": "10.7.0.0/16", "maxLength": 16}' \
		'{"asn": 7, "prefix": "2001:db8:7::/48", "maxLength": 64}' >vrps.json
	exits 0 sync_sources --force RPKI
	eventually gets 'C|D|10.7.0.0/16|2001:db8:7::/48' '!sRPKI' '!gAS1' '!gAS7' '!6AS7'
	finds '10.7.0.0/16 AS7 2001:db8:7::/48 AS7' '-s RPKI -i origin AS7'
	finds '2001:db8:7::/48 AS7' '-s RPKI 2001:db8:7::1'
	sql "UPDATE irrsig.vrps SET expires = now() + '3 seconds' WHERE family(prefix) = 4"
	eventually gets 'C|D|2001:db8:7::/48' '!sRPKI' '!gAS7' '!6AS7'
	sql "UPDATE irrsig.vrps SET expires = 'infinity'"
	eventually gets 'C|10.7.0.0/16' '!sRPKI' '!gAS7'
}

test_an_export_ends_with_the_routes_of_the_VRPs() {
	load_sample
	exits 0 irrsig db export --db "$db" --class route --filter holder-first
	same "$(awk '/^source:/ { print $2 }' out | paste -sd ' ')" 'ONE ONE ONE TWO TWO RPKI'
	exits 0 irrsig db export --db "$db" --class route --filter holder-first --json
	same "$(jq -r .source out | paste -sd ' ')" 'ONE ONE ONE TWO TWO RPKI'
	sql "UPDATE irrsig.vrps SET expires = '2001-01-01'"
	exits 0 irrsig db export --db "$db"
	lacks out RPKI
}

test_objects_are_found_by_origin_and_membership() {
	load_sample
	finds '10.0.0.0/8 AS1 10.1.0.0/16 AS1 2001:db8::/32 AS1' '-K -r -i origin AS1'
	finds '10.2.0.0/16 AS2' '-i member-of RS-A'
	finds '10.1.2.0/24 AS2 10.2.0.0/16 AS2' '!fno-rpki-filter' '-i member-of RS-A'
	finds AS-B '-K -i members as2'
	has out '^members: AS2$'
	finds '' '-s ONE -i members AS2'
}

# PostgreSQL loses rows from one index for both families, if its first rows have no bit in common.
test_no_prefix_is_lost_among_those_of_the_other_family() {
	new_database
	{
		routes TEST 10.0.0.0/8,AS1 192.0.2.0/24,AS1
		seq 400 | sed 's|.*|route6: 2001:db8:&::/48\norigin: AS1\n|'
	} >dump
	import TEST dump
	gives "SET enable_seqscan = off; SELECT count(*) FROM irrsig.verdicts WHERE prefix <<= '2001:db8::/32'" 400
	start_whois
	eventually gets TEST '!s-lc'
	ask '!r2001:db8::/32,M'
	same "$(grep -c '^route6' out)" 400
}

test_a_set_can_be_named_with_its_source() {
	load_sample
	gets 'AS1 AS2|AS3|C|AS2|F there is no source NONE' '!iAS-A,1' '!iAS-B' '!sONE' '!itwo::as-b' '!iNONE::AS-B'
	finds AS-B TWO::AS-B
	has out '^source: TWO$'
}

test_a_bad_search_says_what_is_wrong() {
	load_sample
	while IFS='|' read -r query why; do
		ask "$query"
		has out "^\\(F\\|%% ERROR:\\) .*$why"
	done <<-EOF
		!r10.0.0.1/8|without host bits
		!r10.0.0.0/8,x|not one of the options
		!fno-scope-filter|the only filter
		-x|-x needs a value
		-x -l 10.0.0.0/8|do not go together
		-i mnt-by A|-i takes origin
		-i origin AS-A|not an AS number
		-i members /|not an AS number, a prefix
		-T mntner A|class mntner are not served
		-s NONE AS-A|no source NONE
		NONE::AS-A|no source NONE
	EOF
}

test_a_search_for_too_many_objects_is_refused() {
	new_database
	awk 'BEGIN { for (i = 0; i <= 100000; i++) printf "route6: 2001:db8:%x:%x::/64\norigin: AS1\n\n", i / 1000, i % 1000 }' >dump
	import TEST dump
	start_whois
	eventually gets TEST '!s-lc'
	gets 'F the answer needs more than 100000 objects' '!r2001:db8::/32,M'
	ask '!r2001:db8::/48,M'
	same "$(grep -c '^route6' out)" 1000
}

test_a_set_that_is_too_large_stops_only_the_answers_that_need_it() {
	new_database
	{
		printf 'as-set: AS-PARENT\nmembers: AS-BIG, AS1\n\nas-set: AS-OTHER\nmembers: AS1\n\nas-set: AS-BIG\n'
		awk 'BEGIN { for (i = 0; i < 700000; i++) print "members:        AS" 4200000000 + i }'
	} >dump
	import TEST dump
	exits 0 irrsig db reverify --all --db "$db" --tal "$lab/lab.tal" --offline
	start_whois
	refusal='F the set AS-BIG is larger than 16 MiB, so its members are not stored'
	eventually gets "$refusal|$refusal|AS1 AS-BIG|AS1" '!iAS-PARENT,1' '!mas-set,AS-BIG' '!iAS-PARENT' '!iAS-OTHER,1'
	exits 0 irrsig db export --db "$db"
	has err 'as-set AS-BIG is left out'
	lacks out '^as-set: AS-BIG'
}

test_a_source_that_is_added_and_fails_does_not_stop_the_default_queries() {
	load_sample
	printf '%s\n' '[source NEW]' 'dump = new' >>conf
	exits 2 sync_sources
	kill -HUP "$daemon"
	eventually gets 'C|F source NEW has not been loaded yet' '!sNEW' '!gAS3'
	eventually gets 'ONE,TWO,RPKI|10.0.0.0/8' '!s-lc' '!gAS3'
	routes NEW 192.0.2.0/24,AS3 >new
	exits 0 sync_sources
	eventually gets '10.0.0.0/8 192.0.2.0/24' '!gAS3'
}

# The database may be a new copy of one whose lists the routers already have.
test_a_source_that_fails_from_the_start_stops_them_unless_the_defaults_leave_it_out() {
	new_database
	routes ONE 10.0.0.0/8,AS1 >one
	printf '%s\n' '[source ONE]' 'dump = one' '[source TWO]' 'dump = missing' >conf
	exits 2 sync_sources
	start_whois
	eventually gets 'F source TWO has not been loaded yet' '!gAS1'
	reconfigure "$(cat conf)" '[whois]' 'sources = one'
	eventually gets 'ONE|10.0.0.0/8' '!s-lc' '!gAS1'
	refuses 2 'put commas between names' "$IRRSIGD" --check --tal "$lab/lab.tal" --sources 'ONE TWO'
}

test_a_source_that_is_older_than_its_max_age_is_refused() {
	load_sample
	reconfigure "$(sed 's/^dump = two/&\nmax-age = 1h/' conf)"
	sql "UPDATE irrsig.mirrors SET synced_at = '2020-01-01T00:00:00Z'; UPDATE irrsig.sources SET imported_at = '2020-01-01T00:00:00Z'"
	refusal='source TWO has not been synced since 2020-01-01T00:00:00Z, which is longer than its max-age'
	eventually gets "F $refusal|C|10.2.0.0/16|F $refusal" '!gAS2' '!sONE' '!gAS2' '!iAS-A,1'
	refuses 1 "$refusal" irrsig db export --db "$db" --config conf
	exits 0 irrsig db export --db "$db" --config conf --source ONE
	exits 0 sync_sources
	eventually gets 10.2.0.0/16 '!gAS2'
}

# What counts in an answer: that it is an error, the words of a list, or which objects it has.
gist='def gist: if test("^(F|%% ERROR)") then "error" else
	sub("\\AA[0-9]+\n"; "") | sub("(\\A|\n)C\n\\z"; "") | ascii_upcase | split("\n") | map(select(startswith("%") | not)) |
	if any(test("^[A-Z6-]+: ")) then join("\n") | split("\n\n") | map(split("\n") |
		map(select(test("^(ROUTE6?|AS-SET|ROUTE-SET|AUT-NUM|ORIGIN|MAX-LENGTH|SOURCE|RPKI-OV-STATE):")) |
			[splits(" +")][:2]) | sort | select(length > 0)) | sort
	else map(splits(" +") | select(length > 0)) | sort end end;'

test_the_recorded_answers_of_IRRd_with_ROAs_are_given() {
	[ -n "$vectors" ] || skip 'IRRSIG_VECTORS is not set'
	recorded=$vectors/irrd/roa
	new_database
	cp "$recorded/vrps.json" .
	for source in ONE TWO THREE; do
		printf '%s\n' "[source $source]" "dump = $recorded/$source.db"
	done >conf
	printf '%s\n' '[roa]' 'vrps = vrps.json' "slurm = $recorded/slurm.json" '[whois]' 'filter = holder-first' >>conf
	exits 0 sync_sources
	start_whois
	eventually gets ONE,TWO,THREE,RPKI '!s-lc'
	jq -r '[.setup[], "!v", .query] | join("|")' "$recorded/answers.jsonl" | while read -r lines; do
		ask "$(echo "$lines" | tr '|' '\n')"
		sed '1,/^IRRd -- version/d' out | sed 1d
		printf '\036'
	done >given
	jq -Rsc "$gist"'split("\u001e")[:-1][] | gist' given >gists
	jq -c "$gist"'.answer | gist' "$recorded/answers.jsonl" | diff - gists
	same "$(wc -l <gists)" 250
}

# irrtoolset skips to the first "version", and asks for IPv6 routes only if the number is at least 2.2.
test_the_version_suits_peval_and_the_log_names_the_default_filter() {
	new_database
	start_whois
	ask '!v'
	has out '^IRRd -- version 4\.5 .*irrsigd -- version [0-9]'
	has log 'no filter is set, so drop-invalid applies: .*we recommend filter holder-first'
	stop
	printf '[whois]\nfilter = drop-invalid\n' >conf
	start_whois
	ask '!v'
	lacks log 'no filter is set'
}

run_tests
