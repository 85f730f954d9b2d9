#!/bin/sh
# docs/openapi.json describes the daemon as it is.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
api=$srcdir/docs/openapi.json
make_lab

# conforms STATUS METHOD PATH[?QUERY] [CURL-ARGUMENT...]: the reply, left in out, is as documented.
conforms() {
	status=$1 method=$2 target=$3
	shift 3
	answers "$status" "$target" -X "$method" -D headers "$@"
	media=$(sed -n 's/^Content-Type: \([a-z/]*\).*/\1/p' headers)
	jq -Rrs --slurpfile api "$api" --arg path "${target%%\?*}" --arg method "$method" \
		--arg status "$status" --arg media "$media" "$(cat "$srcdir/tests/system/openapi.jq")
		reply_faults(\$path; \$method | ascii_downcase; \$status; \$media)" out >faults
	[ ! -s faults ] || fail "$method $target: $(cat faults)"
}

# examples PATH METHOD: a query with each of its parameters.
examples() {
	jq -r --arg path "$1" --arg method "$2" \
		'[.paths[$path][$method].parameters[] | "\(.name)=\(.example)"] | join("&")' "$api"
}

test_the_routes_and_methods_are_those_of_the_daemon() {
	sed -n 's|^	{ "\(/[^"]*\)", "\([A-Z, ]*\)".*|\1 \2|p' "$srcdir/irrsig/daemon/endpoints.c" |
		sed 's|^/v1/submit |/v1/submit/ |; s/GET, HEAD/GET/' | sort -u >served
	has served /v1/verify
	jq -r '.paths | to_entries[] | (.value | keys_unsorted - ["description", "parameters"]) as $methods
		| "\(.key) \($methods | join(", ") | ascii_upcase)"' "$api" | sort | diff -u served -
}

test_the_reasons_are_those_of_the_verifier_and_of_the_manual() {
	sed -n 's/.*{ "\([a-z-]*\)", STATUS_.*/\1/p' "$srcdir/base/error.c" |
		grep -vx -e refused -e usage -e system >known
	has known signature-mismatch
	jq -r '.components.schemas.Reason.enum[] | strings' "$api" | diff -u known -
	awk -F '|' '/^##+ / { section = $0 } section ~ /^#+ Reasons$/ && gsub(/ `|` /, "", $3) { print $3 }' \
		"$srcdir/docs/verifying.md" | diff -u known -
}

test_verdicts() {
	start_lab
	route | sign - >signed
	printf '\nroute: x\n\n%s\n\n%s\nsignature: x\n\n?\n\n' "$(route)" "$(route)" | cat - signed >all
	conforms 200 POST /v1/verify --data-binary @all
	shows '[.objects[].status] | unique[]' 'invalid malformed unsigned valid'
	query=$(examples /v1/verify post)
	conforms 200 POST "/v1/verify?$query" --data-binary @signed
	shows '.objects[0] | keys' "$(jq -c '.components.schemas.Verdict.properties | keys' "$api")"
	{ cat all && echo && sed 's/signers/absent/' signed; } >mixed
	conforms 200 POST /v1/verify?details --data-binary @mixed
	conforms 400 POST /v1/verify --data-binary ''
	conforms 400 POST '/v1/verify?other' --data-binary @signed
}

test_signatures_and_refusals() {
	start_lab --ca "$lab/holder" --max-body 1K
	query=$(examples /v1/sign post)
	conforms 422 POST "/v1/sign?$query" --data-binary "$(route)"
	conforms 200 POST /v1/sign?renew=30d --data-binary "$(route | sign --expires 1d)"
	conforms 200 POST "/v1/sign?$(echo "$query" | sed "s/renew=30d&//")" --data-binary "$(route)"
	conforms 200 POST /v1/sign --data-binary "$(route)" -H 'Accept: application/json'
	conforms 422 POST /v1/sign --data-binary "$(route_for 10.0.0.0/8 AS1)"
	shows keys "$(jq -c '.components.schemas.Refusal.properties | keys' "$api")"
	conforms 413 POST /v1/sign --data-binary "$(seq 1000)"
}

test_the_status_of_a_daemon_with_signers_and_a_key_roll() {
	cp -R "$lab" rolling
	irrsig ca anchor rolling/anchor tak
	irrsig ca anchor rolling/anchor add-key
	start --tal rolling/lab.tal --mirror rolling/mirror --offline --ca rolling/holder
	eventually has_anchors
	conforms 200 GET /v1/status
	shows '.anchors[0].successor != null, .signers[0].usable' 'true true'
	conforms 200 GET /healthz
	conforms 200 GET /metrics
	conforms 200 GET /
}

has_anchors() {
	answers 200 /v1/status
	shows '.anchors | length' 1
}

test_routes_that_are_not_set_up() {
	start_lab
	conforms 403 POST /v1/sign --data-binary "$(route)"
	conforms 404 GET '/v1/objects?key=AS1'
	conforms 404 GET '/v1/search?q=AS1'
	conforms 404 GET /v1/overview
	conforms 404 GET '/v1/explain?subject=AS1'
	conforms 404 POST /v1/submit/ --data-binary '{}'
}

test_submissions() {
	start_gate --tal "$lab/lab.tal" --mirror "$lab/mirror"
	route >plain
	echo '?' >broken
	submission plain broken
	for verb in POST DELETE; do
		conforms 200 "$verb" /v1/submit/ --data-binary @request
		shows '.objects[].successful' 'true false'
		conforms 400 "$verb" /v1/submit/ --data-binary '['
	done
	echo 'remarks: LOST' >>plain
	submission plain
	conforms 502 POST /v1/submit/ --data-binary @request
}

has_counts() {
	conforms 200 GET /v1/overview
	shows '.up, .sources[].valid' 'true 1'
}

test_explanations_and_deleted_objects() {
	new_database
	{
		route | sign - && echo
		route_for 192.0.2.0/25 AS1
		printf '\nas-set: AS-EXAMPLE\nmembers: AS64496, AS1, AS-EXAMPLE, AS-NONE\nsource: TEST\n\n'
	} >dump
	{ cat dump && route_for 192.0.2.128/25 AS64496 | sign -; } >older
	for pair in OTHER:dump TEST:older TEST:dump; do
		irrsig db import --source "${pair%:*}" --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" \
			--offline --force "${pair#*:}"
	done
	start_lab --db "$db"
	conforms 200 GET "/v1/explain?$(examples /v1/explain get)"
	shows '.cause, .covering_total' 'dropped 2'
	conforms 200 GET '/v1/explain?subject=AS-EXAMPLE&filter=holder-first'
	shows '.loops_total, .unknown_total, .namesakes_total, .dropped[].routes_total' '1 1 1 2'
	conforms 400 GET '/v1/explain?subject=AS1&prefix=192.0.2.0/33'
	conforms 200 GET '/v1/search?q=192.0.2.128/25'
	shows '.total, .deleted_total' '0 1'
	conforms 200 GET '/v1/search?q=192.0.2.0/24&scope=more-specific&limit=1'
	shows '.total, .truncated, .objects[].drops["holder-first"].rule' '2 true signed-prefix'
}

test_stored_verdicts() {
	new_database
	printf '\n%s\n' "$(route_for 192.0.2.0/24 AS1)" >unsigned
	route | sign - | cat - unsigned >dump
	irrsig db import --source TEST --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline dump
	start_lab --db "$db"
	query=$(examples /v1/objects get)
	conforms 200 GET "/v1/objects?$query"
	shows '.objects[].status' 'valid unsigned'
	conforms 400 GET /v1/objects
	conforms 200 GET "/v1/search?$(examples /v1/search get)"
	shows '.objects[].status' valid
	conforms 400 GET '/v1/search?q=%20'
	conforms 400 GET '/v1/search?q=AS1&other'
	conforms 400 GET '/v1/search?q=AS1&limit=201'
	conforms 400 GET '/v1/search?q=AS1&scope=other'
	conforms 400 GET '/v1/overview?offset=-1'
	conforms 200 GET '/v1/overview?offset=100'
	eventually has_counts
	pg_stop fast
	conforms 503 GET '/v1/explain?subject=AS1'
	conforms 503 GET '/v1/search?q=AS1'
	conforms 200 GET /v1/overview
	shows '.up, .sources[].name' 'false TEST'
	conforms 503 GET '/v1/objects?key=AS1'
}

run_tests
