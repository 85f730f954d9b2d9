#!/bin/sh
# irrsigd's whois port, with PostgreSQL and bgpq4.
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

uses_filter() {
	answers 200 /v1/status
	shows .whois.filter "$1"
}

# AS64496 has two valid routes, an unsigned and an invalid one.  AS64511 forges two more-specifics.
load_routes() {
	new_database
	{
		route | sign --signer default
		printf '\nroute6: 2001:db8::/32\norigin: AS64496\nsource: TEST\n' | sign --signer default
		echo && route_for 203.0.113.0/24 AS64496 && echo
		route_for 192.0.2.0/25 AS64496 | sign --signer default | sed 's|^\(route: *192.0.2.\)0/25|\1128/25|'
		printf '\nas-set: AS-ALL\nmembers: AS64496, AS64511\nmbrs-by-ref: ANY\nremarks: MD5-PW secret\nsource: TEST\n'
		printf '\naut-num: AS64500\nmember-of: AS-ALL\nsource: TEST\n'
		printf '\nroute-set: RS-ALL\nmembers: 192.0.2.0/23^24, 10.0.0.0/8\nsource: TEST\n'
		printf '\nmntner: A-MNT\nauth: MD5-PW secret\nsource: TEST\n'
	} >dump
	import TEST dump
	printf '%s: %s\norigin: AS64511\nsource: OTHER\n\n' route 192.0.2.64/26 route6 2001:db8:1::/48 >dump
	import OTHER dump
}

# builds WORDS OPTION...: the prefixes or AS numbers in bgpq4's list.
builds() {
	wanted_words=$1
	shift
	exits 0 bgpq4 -p -j -h "$address" "$@"
	shows '.NN | map(.prefix? // .) | tojson' "$(jq -cn --arg words "$wanted_words" '$words | split(" ") | map(tonumber? // .)')"
}

# builds_lists FILTER IPV4 IPV6 ORIGINS ROUTE-SET
builds_lists() {
	reconfigure '[whois]' "filter = $1"
	eventually uses_filter "$1"
	builds "$2" AS-ALL
	builds "$2" -L 5 AS-ALL
	builds "$3" -6 AS-ALL
	builds "$4" -f 64496 AS-ALL
	builds "$5" RS-ALL
}

test_bgpq4_builds_its_lists_under_each_filter() {
	needs bgpq4
	load_routes
	start_whois
	eventually has log 'whois: following'
	origins='64496 64500 64511'
	both='2001:db8::/32 2001:db8:1::/48' listed='10.0.0.0/8 192.0.2.0/24 192.0.3.0/24'
	builds_lists drop-invalid '192.0.2.0/24 192.0.2.64/26 203.0.113.0/24' "$both" "$origins" "$listed"
	builds '192.0.2.64/26' -S OTHER TEST::AS-ALL
	builds_lists all '192.0.2.0/24 192.0.2.64/26 192.0.2.128/25 203.0.113.0/24' "$both" "$origins" "$listed"
	builds_lists prefer-signed '192.0.2.0/24 203.0.113.0/24' 2001:db8::/32 "$origins" "$listed"
	builds_lists holder-first '192.0.2.0/24 192.0.2.128/25 203.0.113.0/24' 2001:db8::/32 "$origins" "$listed"
	builds_lists valid-only 192.0.2.0/24 2001:db8::/32 '64496 64511' 192.0.2.0/24

	# Even if only its last query is refused, bgpq4 must print no list.
	reconfigure '[source MISSING]'
	eventually gets 'F source MISSING has not been loaded yet' '!gAS64496'
	refuses 1 'MISSING has not been loaded' bgpq4 -p -h "$address" AS64496
	refuses 1 'MISSING has not been loaded' bgpq4 -p -T -h "$address" AS-ALL
}

test_bgpq3_fails_on_a_refusal() {
	needs bgpq3
	load_routes
	echo '[source LATE]' >conf
	start_whois
	eventually has log 'whois: following'
	exits 0 bgpq3 -p -h "$address" -S TEST AS-ALL
	has out 192.0.2.0/24
	for object in AS-ALL AS64496; do
		exits 255 bgpq3 -p -h "$address" -S TEST,LATE "$object"
		lacks out prefix-list
	done
}

test_objects_come_with_their_verdicts_and_without_secrets() {
	load_routes
	start_whois
	eventually gets OTHER,TEST '!s-lc'
	ask 192.0.2.0/24
	same "$(head -n 2 out | tr -s '\n ' ' ')" '% valid route: 192.0.2.0/24 '
	ask 192.0.2.128/25AS64496
	has out '^% invalid (signature-mismatch), dropped by filter drop-invalid (rule invalid)$'
	lacks out '^[^%]'
	gets 'route: 203.0.113.0/24|descr: Example|origin: AS64496|source: TEST' '!mroute,203.0.113.0/24-as64496'
	gets 'D|D|C|D' '!mroute,192.0.2.128/25AS64496' '!mroute,192.0.2.0/24' '!sOTHER' '!mas-set,AS-ALL'
	ask '!mas-set,as-all' A-MNT '!mmntner,A-MNT'
	has out 'MD5-PW DummyValue'
	has out 'No entries found'
	has out '^F objects of class mntner are not served'
	lacks out secret
}

test_a_lapsed_verdict_gives_no_short_answer() {
	lapsed='F the verdict "valid" has lapsed for' advice='; run "irrsig db reverify"'
	load_routes
	printf '[whois]\nfilter = valid-only\n' >conf
	start_whois
	eventually gets 192.0.2.0/24 '!gAS64496'
	sql "UPDATE irrsig.objects SET checked_at = now() + interval '1 day' WHERE class = 'route6' AND status = 'valid'"
	eventually gets "$lapsed a route of AS64496$advice|D" '!6AS64496' '!gAS64511'
	gets "$lapsed 2001:db8::/32AS64496$advice" '!mroute6,2001:db8::/32AS64496'
	answers 200 /healthz
	sql "UPDATE irrsig.objects SET valid_until = now() WHERE class = 'route6' AND status = 'valid'"
	eventually gets 'D|192.0.2.0/24' '!6AS64496' '!gAS64496'
	sql "UPDATE irrsig.paths SET evidence_until = now() - interval '1 day'"
	eventually gets "$lapsed a route of AS64496$advice|C|D" '!gAS64496' '!sOTHER' '!gAS64511'
	answers 503 /healthz
}

test_it_follows_the_database_and_outlives_it() {
	new_database
	start_whois
	eventually gets 'F no source has been loaded yet' '!gAS64496'
	answers 503 /healthz
	route >dump
	import TEST dump
	eventually gets 192.0.2.0/24 '!gAS64496'
	answers 200 /healthz
	answers 200 /metrics
	has out '^irrsig_whois_routes 1$'
	pg_stop fast
	eventually has log 'whois: cannot follow the database'
	gets '192.0.2.0/24|F the database cannot be reached' '!gAS64496' '!maut-num,AS1'
	pg_start
	route_for 198.51.100.0/24 AS64496 >dump
	import TEST dump
	eventually gets 198.51.100.0/24 '!gAS64496'
}

test_a_route_that_leaves_the_filter_is_logged_and_counted() {
	new_database
	route_for 192.0.2.0/25 AS1 >dump
	import OTHER dump
	printf '[whois]\nfilter = holder-first\n' >conf
	start_whois
	eventually gets 192.0.2.0/25 '!gAS1'
	route | sign --signer default >dump
	import TEST dump
	eventually gets D '!gAS1'
	has log 'holder-first now drops 192.0.2.0/25AS1 of source OTHER, by rule signed-prefix 192.0.2.0/24AS64496$'
	answers 200 /metrics
	has out '^irrsig_whois_dropped_routes{rule="signed-prefix"} 1$'
	import TEST /dev/null
	eventually gets 'D|192.0.2.0/25' '!gAS64496' '!gAS1'
	lacks log 'drops 192.0.2.0/24AS64496'
}

test_a_registry_outage_is_refused_under_valid_only_and_fails_the_health_check() {
	load_routes
	printf '[whois]\nfilter = valid-only\n' >conf
	start_whois
	for broken in 'holder*/repo/*.mft D 200' 'registry*/repo/*.mft F 503' 'registry* F 503' '* F 503'; do
		cp -R "$lab/mirror" mirror
		# shellcheck disable=SC2086 # The first word is a pattern.
		rm -r mirror/${broken%% *}
		exits 0 irrsig db reverify --db "$db" --tal "$lab/lab.tal" --mirror mirror --offline
		case $broken in
		*D*) eventually gets D '!gAS64496' ;;
		*) eventually gets "F an outage at a trust anchor or a registry's CA leaves no verdict for a route of AS64496" '!gAS64496' ;;
		esac
		answers "${broken##* }" /healthz
		rm -r mirror
		exits 0 irrsig db reverify --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline
		eventually gets 192.0.2.0/24 '!gAS64496'
	done
}

# The backup is restored in two parts, with the routes in the second.
test_a_backup_that_is_restored_under_the_port_gives_no_short_list() {
	new_database
	route >dump
	import TEST dump
	"$pg_bin/pg_dump" --clean --if-exists "$db" >backup
	route_for 198.51.100.0/24 AS64496 >dump
	import TEST dump
	start_whois
	eventually gets 198.51.100.0/24 '!gAS64496'
	sed '/^COPY irrsig.objects /,$d' backup | pg_client -f - >/dev/null
	eventually has log 'whois: cannot follow the database'
	refuses 2 'a backup is being restored' irrsig db export --db "$db"
	gets 198.51.100.0/24 '!gAS64496'
	sed -n '/^\\restrict/p; /^COPY irrsig.objects /,$p' backup | pg_client -f - >/dev/null
	eventually gets 192.0.2.0/24 '!gAS64496'
}

test_its_settings_are_checked() {
	set -- "$IRRSIGD" --socket sock --tal "$lab/lab.tal" --offline
	refuses 2 '--whois: the whois port needs a database' "$@" --check --whois 127.0.0.1:4343
	refuses 2 '--whois: "4343" is not an address' "$@" --check --db "host=$PWD" --whois 4343
	refuses 2 '--filter: "some" is not one of' "$@" --check --filter some
	address=127.0.0.1:$("$PEER" port)
	printf '[whois]\nlisten = %s\n' "$address" >conf
	start_lab --config conf --db "host=$PWD"
	gets 'F the routes and sets have not been loaded yet' '!gAS64496'
	refuses 2 "cannot listen on $address" "$@" --socket other --config conf --db "host=$PWD"
	reconfigure ''
	eventually has log 'listen in .whois. needs a restart'
}

test_the_recorded_answers_of_IRRd_are_given() {
	[ -n "$vectors" ] || skip 'IRRSIG_VECTORS is not set'
	recorded=$vectors/irrd/sets
	new_database
	import ONE "$recorded/ONE.db"
	import TWO "$recorded/TWO.db"
	start_whois
	eventually gets ONE,TWO '!s-lc'
	jq -r '"!s" + .sources, .query' "$recorded/answers.jsonl" >queries
	ask "$(cat queries)"
	grep -v '^C$\|^A[0-9]*$' out | jq -Rc 'if test("^(D$|F )") then [.[:1]] else ["A"] + (ascii_upcase | split(" ") | sort) end' >given
	jq -c '[.code] + (.words | map(ascii_upcase) | sort)' "$recorded/answers.jsonl" | diff - given
	same "$(wc -l <given)" 285
}

run_tests
