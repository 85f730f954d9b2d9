#!/bin/sh
# The web page gives causes, and a way on from each answer.
# shellcheck source=tests/system/page.sh
. "${srcdir:?}/tests/system/page.sh"
signed_route='route 192.0.2.0/24 AS64496'

# ALPHA has a signed route and its sets.  BETA has a forged route and a namesake.
start_registries() {
	new_database
	{
		cat "$signed" && echo
		route_for 198.51.100.0/24 AS64496 && echo
		route_for 203.0.113.0/24 AS64511 && echo
		route_for 10.1.0.0/16 AS64497 && echo
		route_for 10.2.0.0/16 AS64497 && echo
		printf 'route6: 2001:db8::/32\norigin: AS64496\n\n'
		printf 'as-set: AS-TOP\nmembers: AS-CUSTOMERS, AS64497, AS-NONE\n\n'
		printf 'as-set: AS-CUSTOMERS\nmembers: AS64496, AS-TOP\n'
	} >alpha
	{ route_for 192.0.2.128/25 AS64497 && printf '\nas-set: AS-CUSTOMERS\nmembers: AS64511\n'; } >beta
	echo '{"roas": [{"asn": 1, "prefix": "10.1.0.0/16", "maxLength": 24}]}' >vrps.json
	printf '%s\n' '[source ALPHA]' 'dump = alpha' '[source BETA]' 'dump = beta' '[roa]' 'vrps = vrps.json' \
		'[whois]' 'filter = holder-first' 'sources = ALPHA,BETA' >conf
	start_lab_page --config conf --db "$db"
	eventually has_synced
}

has_synced() {
	answers 200 /v1/status
	shows '[.sources[].up] | all' true
}

search_for() {
	visit "$page#search"
	evaluate 'document.getElementById("query").value = arguments[0];
		document.getElementById("search-form").requestSubmit()' "$1"
}

test_a_search_names_the_rule_and_its_cause() {
	start_registries
	search_for 192.0.2.128/25
	sees '.filters li:has(.port) :is(.drops, code, a)' 'holder-first drops it' signed-prefix "$signed_route"
	sees '.meanings summary strong' holder-first
	fits_a_phone
	click '.why a'
	sees '#search h2, .more-specific li a' "$signed_route" 'route 192.0.2.128/25 AS64497'
	click '.more-specific p a'
	sees '#search h2' 'route 192.0.2.128/25 AS64497'
	search_for 10.1.0.0/16
	sees '.facts .roa.invalid, .filters li:has(.port) code' invalid roa-invalid '10.1.0.0/16-24 AS1'
}

test_a_search_says_where_a_proof_takes_the_place_of_a_copy() {
	new_database
	printf 'as-set: AS64496:AS-A\nmembers: AS64496\n\n' | sign - | cat - "$signed" >dump
	import HOLDER
	{ printf 'as-set: AS64496:AS-A\nmembers: AS666\n\nas-set: AS064496:AS-A\n\nas-set: AS-B\n\n' && route; } >dump
	import OTHER
	start_lab_page --db "$db" --reverify off
	for name in AS64496:AS-A AS064496:AS-A; do
		search_for "OTHER::$name"
		sees '.filters :is(.keeps, .replaces)' 'drop-invalid keeps it' 'prefer-signed replaces it' \
			'valid-only replaces it' 'holder-first replaces it'
	done
	search_for 192.0.2.0/24
	sees '#search .source, .filters .replaces' HOLDER OTHER 'holder-first replaces it'
	for query in HOLDER::AS64496:AS-A OTHER::AS-B; do
		search_for "$query"
		sees '#search .source, .filters .replaces' "${query%%:*}"
	done
}

test_a_search_takes_what_people_type() {
	start_registries
	search_for 'AS 64511'
	sees '#search h2' 'route 203.0.113.0/24 AS64511'
	search_for alpha::AS-CUSTOMERS
	sees '#search .source' ALPHA
	for heading in "$signed_route" 'route6 2001:db8::/32 AS64496' 'as-set AS-TOP'; do
		search_for "$heading"
		sees '#search h2' "$heading"
	done
	search_for 192.0.2.130
	sees '.covering li a' "$signed_route" 'route 192.0.2.128/25 AS64497'
	search_for 2001:db8::1
	sees '.covering li a' 'route6 2001:db8::/32 AS64496'
	search_for 192.0.2.0/33
	holds 'document.querySelector("#search .notice")?.textContent.includes("not a valid prefix")'
}

test_the_history_shows_a_cleared_alert_and_a_deleted_route() {
	new_database
	printf 'as-set: AS-A\n\n' | cat - "$signed" >dump
	import ONE
	cp dump both
	{ printf 'as-set: AS-A\n\n' && route; } >dump
	import ONE
	irrsig db clear --db "$db" 192.0.2.0/24AS64496
	start_lab_page --db "$db" --reverify off
	search_for 192.0.2.0/24
	holds 'document.querySelector(".history li")?.textContent.endsWith("alert cleared, still unsigned")'
	cp both dump
	import ONE
	echo 'as-set: AS-A' >dump
	import ONE --force
	for query in 192.0.2.0/24 AS64496; do
		search_for "$query"
		sees '#search h2, #search .badge' "$signed_route" deleted
		holds 'document.querySelector(".history li").textContent.endsWith("deleted while valid")'
	done
}

test_an_explanation_marks_the_step_that_fails() {
	start_registries
	visit "$page#explain"
	evaluate 'document.getElementById("subject").focus()'
	press 'as-top\t192.0.2.0/24\n'
	sees '.badge, .passed h4, .failed' 'in the list' AS-TOP AS-CUSTOMERS AS64496 \
		'Route for 192.0.2.0/24' 'Filter holder-first'
	holds 'location.hash === "#explain?subject=as-top&prefix=192.0.2.0/24"'
	visit "$page#explain?subject=AS-TOP&prefix=192.0.2.128/25"
	sees '.badge, .failed h4, .failed .why a' 'not in the list' 'Filter holder-first' "$signed_route"
	fits_a_phone
	visit "$page#explain?subject=AS-TOP&prefix=192.0.2.128/25&filter=all"
	sees .badge 'in the list'
	for case in 'AS-TOP&prefix=192.0.2.128/25&source=ALPHA source-not-selected' \
		'AS-TOP&prefix=203.0.113.0/24 origin-not-member' 'AS-TOP&prefix=10.9.0.0/16 no-route' \
		'AS-NONE&prefix=10.9.0.0/16 unknown-set'; do
		visit "$page#explain?subject=${case% *}"
		sees '.failed strong' "${case#* }"
	done
	visit "$page#explain?subject=$hostile"
	holds 'document.querySelector("#explain .notice")?.textContent.includes("<img src=x")'
	holds 'document.querySelector("main img, main script") === null'
}

test_the_report_on_a_set_has_bars_and_links() {
	start_registries
	visit "$page#explain?subject=AS-TOP"
	sees '.largest li > :is(a, .muted)' AS-CUSTOMERS '3 routes' AS64497 '1 route' AS-NONE '0 routes'
	evaluate 'return [...document.querySelectorAll(".largest .bar span")].map((bar) => parseInt(bar.style.width))'
	shows .value '[100,33]'
	sees '.loops li' 'AS-TOP → AS-CUSTOMERS → AS-TOP'
	sees '.dropped a, .missing a, .namesakes a' 10.1.0.0/16 192.0.2.128/25 AS-NONE AS-TOP AS-CUSTOMERS
	fits_a_phone
	click '.dropped a'
	sees '.failed .why > code' roa-invalid
	click '.namesakes a'
	sees '#search .source' ALPHA BETA
}

test_the_overview_is_current_and_puts_trouble_first() {
	new_database
	printf '%s\n' '[source LOST]' 'dump = absent' >conf
	start_lab_page --config conf --db "$db"
	visit "$page#overview"
	holds 'document.querySelector(".stack > :first-child .notice")?.textContent.startsWith("Mirroring LOST fails")'
	cp "$signed" dump
	import ALPHA
	route >dump
	import ALPHA
	sees_soon '.alerts a, .registry h3' "$signed_route" LOST ALPHA
	sql 'DROP SCHEMA irrsig CASCADE'
	advice='The database answers, but it lacks the current irrsig schema. Run "irrsig db init".'
	command_browser /refresh '{}'
	sees '.attention > :first-child' "$advice"
	search_for AS1
	sees .notice "$advice"
}

test_the_101st_alert_is_on_the_next_page() {
	new_database
	seq 100 200 | sed 's|.*|route: 192.0.2.&/32\norigin: AS64496\nsource: TEST\n|' >plain
	sign plain >dump
	import ONE
	cp plain dump
	import ONE --force
	start_lab_page --db "$db" --reverify off
	visit "$page#overview"
	sees_soon '.pager span' 'This page shows 1 to 100 of 101.'
	click '.pager a'
	sees '.alerts a' 'route 192.0.2.200/32 AS64496'
}

test_pasted_failures_come_first_and_the_rest_can_be_shown() {
	start_lab_page
	visit "$page"
	{ seq 100 | sed 's/.*/as-set: AS-S&\n/' && sed 's/AS64496/AS64497/' "$signed"; } >objects
	paste_file objects
	sees '.verdict:first-child :is(.badge, .row + .reason strong), .pager span' invalid signature-mismatch \
		'The list shows 100 of 101.'
	click '.pager button'
	sees '.verdict:last-child h2, .pager' 'as-set AS-S100'
}

test_a_verdict_shows_its_line_and_explains_a_spare_signature() {
	start_lab_page
	visit "$page"
	printf 'as-set: AS-A\n\nroute: 192.0.2.0/24\norigin: AS64496\n\302\240descr: x\n' >spaced
	paste_file spaced
	sees '.malformed .quote, .malformed .number' 'Line 5: \u{a0}descr: x' 3 4
	{ cat "$signed" && sed -n '/^signature:/,$p' "$signed" | sed 's/a=route+/a=descr+route+/'; } >forged
	paste_file forged
	sees '.badge, h3:has(+ .uncounted)' valid 'Path of signature 2'
}

# The page's clock runs a hundred times as fast here.
test_a_hung_daemon_is_not_waited_for() {
	start_lab_page
	visit "$page"
	evaluate 'const timeout = AbortSignal.timeout; AbortSignal.timeout = (ms) => timeout.call(AbortSignal, ms / 100)'
	verifier=$(process_of verify)
	kill -STOP "$verifier"
	outcome=0
	(paste_file "$signed" && sees .notice 'The daemon has not answered within 120 seconds.') || outcome=1
	kill -CONT "$verifier"
	same "$outcome" 0
}

run_tests
