#!/bin/sh
# Loading ROAs into the database, by irrsig db sync and by irrsigd.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/registry.sh
. "$srcdir/tests/system/registry.sh"
PATH=$PATH:/usr/sbin
# Started by root, rpki-client becomes a user of its own.
umask 022
chmod 755 "$work"
make_lab
now=$(date +%s)

# write_vrps COUNT [JQ-FILTER]: the VRP with number N is for 10.0.N.0/24 and AS64496.
write_vrps() {
	jq -n "{roas: [range($1) | {asn: 64496, prefix: \"10.0.\\(.).0/24\", maxLength: 24}]} | ${2:-.}" >next
	mv next vrps.json
}

# write_slurm FILTERS ASSERTIONS
write_slurm() {
	jq -n "{slurmVersion: 1, validationOutputFilters: {prefixFilters: [$1], bgpsecFilters: []},
		locallyAddedAssertions: {prefixAssertions: [$2], bgpsecAssertions: []}}" >next
	mv next slurm.json
}

configure() {
	printf '%s\n' '[roa]' 'vrps = vrps.json' "$@" >conf
}

db() {
	irrsig db "$@" --db "$db" --config conf --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline
}

# syncs SUMMARY [ARGUMENT...]
syncs() {
	summary=$1
	shift
	exits 0 db sync "$@"
	same "$(cat out)" "RPKI: $summary"
}

# load COUNT [JQ-FILTER]: into a new database.
load() {
	new_database
	configure
	write_vrps "$@"
	exits 0 db sync
}

# Gives the number of VRPs and of their routes.
stores() {
	gives "SELECT (SELECT count(*) FROM irrsig.vrps), count(*) FROM irrsig.verdicts WHERE source = 'RPKI'" "$1 $1"
}

is_fresh_until() {
	gives "SELECT date_part('epoch', fresh_until)::bigint FROM irrsig.roa_file" "$1"
}

generation_is() {
	gives "SELECT generation FROM irrsig.sources WHERE name = 'RPKI'" "$1"
}

# written COUNT: the last load has written so many rows.
written() {
	gives "SELECT count(*) FROM irrsig.vrps WHERE xmin = (SELECT xmin FROM irrsig.roa_file)" "$1"
}

test_each_vrp_becomes_a_route_and_decides_on_other_routes() {
	load 1 '.roas += [{asn: "AS64497", prefix: "2001:DB8::/32", maxLength: 48, ta: "x"}]'
	same "$(cat out)" 'RPKI: 2 VRPs, 2 changes'
	gives "SELECT class, key, status, o.prefix, range_last, origin, max_length, expires
		FROM irrsig.verdicts o JOIN irrsig.vrps USING (key) ORDER BY 1" \
		"route 10.0.0.0/24AS64496/ML24 unsigned 10.0.0.0/24 10.0.0.255 64496 24 infinity,route6 \
2001:DB8::/32AS64497/ML48 unsigned 2001:db8::/32 2001:db8:ffff:ffff:ffff:ffff:ffff:ffff 64497 48 infinity"
	exits 0 db show 2001:db8::/32AS64497/ML48
	has out '^route6:         2001:db8::/32$'
	has out '^max-length:     48$'
	has out '^source:         RPKI$'
	for route in '10.0.0.0/24 AS64496' '10.0.0.0/25 AS64496' '10.1.0.0/24 AS1'; do
		route_for "${route% *}" "${route#* }" && echo
	done >dump
	exits 0 db import --source TEST dump
	gives "SELECT roa, holder_first FROM irrsig.filtered WHERE source = 'TEST' ORDER BY prefix" \
		'valid t,invalid f,not-found t'
	exits 0 db reverify --all
	stores 2
	gives 'SELECT count(*) FROM irrsig.events' 0
	exits 0 db status --json
	shows 'select(.source == "RPKI") | [.unsigned, .error, .synced_at != null] | tojson' '[2,null,true]'
}

test_a_small_change_writes_a_few_rows_and_no_change_writes_none() {
	load 250
	syncs '250 VRPs, 0 changes' rpki
	generation_is 1
	write_vrps 250 '.roas[7].asn = 64497 | del(.roas[8]) | .roas |= reverse'
	syncs '249 VRPs, 3 changes'
	stores 249
	written 1
	write_vrps 250 ".roas[7].asn = 64497 | del(.roas[8]) | .roas[0, 1].expires = $now + 9999 | .roas[].ta = \"x\""
	syncs '249 VRPs, 0 changes'
	written 2
	gives "SELECT count(*) FROM irrsig.vrps WHERE expires = to_timestamp($now + 9999)" 2
}

# Version 9 of the schema has given the VRPs other ids.
test_a_vrp_is_renewed_whatever_its_id_is() {
	load 1
	sql 'UPDATE irrsig.vrps SET id = gen_random_uuid()'
	write_vrps 1 ".roas[0].expires = $now + 9999"
	syncs '1 VRP, 0 changes'
	gives "SELECT expires = to_timestamp($now + 9999) FROM irrsig.vrps" t
}

# A first sync must lock that table to drop its indexes.
test_a_load_does_not_lock_the_table_of_objects() {
	new_database
	configure
	write_vrps 1
	hold 'LOCK irrsig.vrps IN SHARE MODE'
	db sync >synced &
	syncing=$!
	await_blocked 1
	gives "SELECT count(*) FROM pg_locks WHERE relation = 'irrsig.objects'::regclass" 0
	release
	wait "$syncing"
}

test_the_time_of_the_file_and_max_age_decide_how_long_it_is_fresh() {
	load 1
	touch -d "@$((now - 100))" vrps.json
	syncs '1 VRP, 0 changes'
	is_fresh_until $((now - 100 + 86400))
	configure 'max-age = 1m'
	syncs '1 VRP, 0 changes; the file is older than max-age, so ROAs hide nothing'
	is_fresh_until $((now - 40))
	configure 'max-age = 2d'
	write_vrps 1 ".metadata.generated = $now - 500"
	syncs '1 VRP, 0 changes'
	is_fresh_until $((now - 500 + 2 * 86400))
	write_vrps 1 '.metadata.buildtime = "2999-01-01T00:00:00Z"'
	syncs '1 VRP, 0 changes'
	gives "SELECT fresh_until <= now() + '48h' FROM irrsig.roa_file" t
}

test_a_url_is_loaded_when_it_changes() {
	new_database
	start_registry
	printf '%s\n' '[roa]' "vrps = $http/vrps" >conf
	write_vrps 2
	{ printf 'HTTP/1.0 200 OK\r\nLast-Modified: Thu, 01 Jan 2026 00:00:00 GMT\r\n\r\n' && gzip <vrps.json; } >pub/vrps.raw
	exits 0 db sync
	is_fresh_until $((1767225600 + 86400))
	write_vrps 3
	{ printf 'HTTP/1.0 200 OK\r\n\r\n' && cat vrps.json; } >pub/vrps.raw
	syncs '3 VRPs, 1 change'
	syncs '3 VRPs, 0 changes'
	generation_is 2
}

test_a_bad_file_is_refused_and_the_stored_roas_stay() {
	load 10
	fresh_until=$(sql "SELECT date_part('epoch', fresh_until)::bigint FROM irrsig.roa_file")
	head -c 300 vrps.json >next
	mv next vrps.json
	refuses 2 'RPKI: vrps.json: is cut short after 300 bytes' db sync --force
	: >vrps.json
	refuses 2 'vrps.json: is empty' db sync
	rm vrps.json
	refuses 2 'vrps.json: cannot open: No such file' db sync
	write_vrps 10 '.roas[3].maxLength = 8'
	refuses 2 'vrps.json: entry 4 of "roas": the maximum length must be from 24 to 32' db sync
	write_vrps 0
	refuses 2 'vrps.json: has no VRPs' db sync
	write_vrps 4
	refuses 1 'vrps.json: this load would delete 6 of the 10 stored VRPs' db sync
	stores 10
	is_fresh_until "$fresh_until"
	exits 0 db status
	has out 'would delete 6 of'
	syncs '4 VRPs, 6 changes' --force
	write_vrps 0
	syncs '0 VRPs, 4 changes' --force
	stores 0
}

test_expired_vrps_do_not_hold_up_a_later_load() {
	load 10
	sql "UPDATE irrsig.vrps SET expires = '2001-01-01'"
	write_vrps 10 '.roas[].expires = 1000'
	syncs '0 VRPs, 10 changes'
	write_vrps 1
	syncs '1 VRP, 1 change'
}

test_a_change_of_slurm_is_applied_and_a_bad_one_is_refused() {
	load 10
	configure 'slurm = slurm.json'
	refuses 2 'slurm.json: .*No such file' db sync
	write_slurm '{prefix: "10.0.0.0/23"}' ''
	syncs '8 VRPs, 2 changes'
	write_slurm '{prefix: "10.0.0.0/23"}' '{prefix: "10.0.1.0/24", asn: 64496}'
	syncs '9 VRPs, 1 change'
	write_slurm '{asn: "AS1"}' ''
	refuses 2 'slurm.json: entry 1 of "prefixFilters" (RFC 8416 3.3.1): asn: is not a whole' db sync
	stores 9
}

test_an_operators_source_and_the_roas_do_not_overwrite_each_other() {
	new_database
	configure
	write_vrps 2
	route >dump
	exits 0 db import --source RPKI dump
	refuses 1 'imported or mirrored source of this name' db sync --force
	gives 'SELECT key FROM irrsig.objects' 192.0.2.0/24AS64496
	exits 0 db import --source RPKI --force /dev/null
	syncs '2 VRPs, 2 changes'
	refuses 1 'holds the ROAs from \[roa\]' db import --source rpki --force dump
	printf '%s\n' '[source RPKI]' 'dump = dump' >conf
	refuses 1 'holds the ROAs from \[roa\]' db sync
	stores 2
}

test_an_empty_import_removes_the_roas_even_if_some_have_expired() {
	load 3
	sql "UPDATE irrsig.vrps SET expires = '2001-01-01' WHERE prefix = '10.0.0.0/24'"
	exits 0 db import --source RPKI --force /dev/null
	stores 0
	gives 'SELECT (SELECT count(*) FROM irrsig.roa_file), count(*) FROM irrsig.mirrors' '0 0'
	syncs '3 VRPs, 3 changes'
}

test_settings_that_do_not_fit_are_refused() {
	db=none
	configure '[source rpki]' 'dump = dump'
	refuses 2 'conf:3: \[source RPKI\]: cannot be mirrored' db sync
	configure 'vrps = rsync://rpki.example/vrps'
	refuses 2 'conf:3: vrps: must be a file, or an https' db sync
	printf '%s\n' '[roa]' 'slurm = slurm.json' >conf
	refuses 2 'conf:2: slurm: needs vrps' db sync
}

metric_is() {
	answers 200 /metrics
	has out "^irrsig_$1 $2\$"
}

is_unhealthy() {
	answers 503 /healthz
	has out "$1"
}

test_the_daemon_loads_roas_and_says_when_they_are_stale() {
	new_database
	configure
	write_vrps 2 ".metadata.generated = $now - 7200"
	start_lab --config conf --db "$db"
	eventually metric_is roa_vrps 2
	metric_is roa_stale 0
	metric_is roa_fresh_until_timestamp_seconds $((now - 7200 + 86400))
	answers 200 /healthz
	answers 200 /v1/status
	shows '.sources[] | [.name, .up, .vrps] | tojson' '["RPKI",true,2]'
	configure 'max-age = 1h'
	kill -HUP "$daemon"
	eventually is_unhealthy 'older than max-age'
	metric_is roa_stale 1
	write_vrps 3
	eventually metric_is roa_vrps 3
	answers 200 /healthz
}

test_the_daemon_says_when_no_roas_could_be_loaded_in_time() {
	new_database
	configure
	start_lab --config conf --db "$db"
	eventually has log 'cannot sync RPKI: vrps.json: cannot open'
	metric_is roa_stale 0
	stop
	start_lab --config conf --db "$db" --stall-time 1s
	eventually is_unhealthy 'no ROAs have been loaded'
	metric_is roa_stale 1
}

test_a_daemon_without_the_section_reports_stale_roas_of_another_process() {
	load 1 '.metadata.generated = 1000'
	start_lab --db "$db"
	eventually is_unhealthy 'older than max-age'
}

# proofs_count LIVE NEAR-THE-END
proofs_count() {
	start_lab --db "$db" --reverify off
	eventually metric_is proofs "$1"
	metric_is proofs_near_end_of_grace "$2"
	stop
}

test_the_daemon_counts_the_proofs_that_are_near_the_end_of_grace() {
	new_database
	: >conf
	exits 0 db import --source TEST --force /dev/null
	{ route | sign && echo && route_for 192.0.2.0/25 AS64496 | sign --expires 2h; } >dump
	exits 0 db import --source TEST dump
	sql "UPDATE irrsig.paths SET checked_at = now() - interval '36 hours'"
	proofs_count 2 0
	sql "UPDATE irrsig.paths SET checked_at = now() - interval '60 hours'"
	proofs_count 2 1
}

# Each of IRRd's answers to !g and !6 becomes a query of the view.
test_the_routes_that_roas_add_and_hide_are_those_of_irrd() {
	[ -n "$vectors" ] || skip 'IRRSIG_VECTORS is not set'
	new_database
	folder=$vectors/irrd/roa
	printf '%s\n' '[roa]' "vrps = $folder/vrps.json" "slurm = $folder/slurm.json" >conf
	exits 0 db sync
	for source in ONE TWO THREE; do
		exits 0 db import --source "$source" "$folder/$source.db"
	done
	jq -r '(.setup[0] // "!sONE,TWO,THREE,RPKI") as $setup |
		select(($setup | startswith("!s")) and (.query | test("^![g6]AS[0-9]+$"))) |
		[$setup[2:], .query[1:2], .query[4:], (.answer | split("\n")[1] | split(" ") | sort | join(","))] |
		join(" ")' "$folder/answers.jsonl" >answers
	has answers /
	while read -r sources command asn prefixes; do
		gives "SELECT DISTINCT prefix::text FROM irrsig.filtered WHERE holder_first AND origin = $asn
			AND source = ANY ('{$sources}') AND (class = 'route') = ('$command' = 'g') ORDER BY 1" \
			"$prefixes" </dev/null
	done <answers
}

loads_the_example_roa() {
	new_database
	configure
	syncs '2 VRPs, 2 changes'
	gives 'SELECT prefix, max_length, asn FROM irrsig.vrps ORDER BY 1' '192.0.2.0/24 25 64496,2001:db8::/32 32 64496'
}

test_the_output_of_rpki_client_is_loaded() {
	needs rpki-client
	exits 0 "$builddir/tests/system/roa_repository" "$PWD"
	cat >copy <<END
#!/bin/sh
for argument; do from=\$to to=\$argument; done
from=$PWD/mirror/\${from#rsync://}
[ ! -d "\$from" ] || from=\$from/.
exec cp -R "\$from" "\$to"
END
	chmod 755 copy
	mkdir -m 777 cache output
	exits 0 rpki-client -R -e "$PWD/copy" -t anchor.tal -d cache -S /dev/null -j output
	cp output/json vrps.json
	touch -d 2001-01-01 vrps.json
	loads_the_example_roa
	is_fresh_until "$(jq '.metadata.buildtime | fromdate + 86400' vrps.json)"
	gives "SELECT DISTINCT date_part('epoch', expires)::bigint FROM irrsig.vrps" "$(jq '.roas[0].expires' vrps.json)"
}

test_the_output_of_fort_is_loaded() {
	needs fort
	exits 0 "$builddir/tests/system/roa_repository" "$PWD"
	exits 0 fort --mode standalone --work-offline --tal anchor.tal --local-repository mirror \
		--validation-log.enabled=true --output.format json --output.roa vrps.json
	loads_the_example_roa
}

run_tests
