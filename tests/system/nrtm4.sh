#!/bin/sh
# irrsig db sync follows NRTM 4 into the database.  The unit test has the rules of the protocol.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
session=ca128382-78d9-41d1-8927-1ecef15275be
make_lab

base64url() {
	openssl base64 -A | tr -d = | tr +/ -_
}

# header TYPE VERSION: the members that all files have.
header() {
	printf '"nrtm_version":4,"type":"%s","source":"%s","session_id":"%s","version":%s' \
		"$1" "${source:-TEST}" $session "$2"
}

# publish TYPE VERSION RECORD...: writes the file, and its entry in a notification to TYPE.entry.
publish() {
	file=$1.$2.json.gz type=$1 version=$2
	shift 2
	printf '\036%s\n' "{$(header "$type" "$version")}" "$@" | gzip >"$file"
	printf '{"version":%s,"url":"%s","hash":"%s"}' "$version" "$file" \
		"$(openssl dgst -sha256 -r "$file" | cut -d' ' -f1)" >"$type.entry"
}

# notify KEY VERSION [MEMBER]: it uses RS256, whose signatures the openssl command can write.
notify() {
	payload=$(printf '{%s,"timestamp":"%s","snapshot":%s%s}' "$(header notification "$2")" \
		"$(date -u +%Y-%m-%dT%H:%M:%SZ)" "$(cat snapshot.entry)" "${3:+,$3}" | base64url)
	printf %s.%s "$(printf '{"alg":"RS256"}' | base64url)" "$payload" >signed
	printf %s.%s "$(cat signed)" "$(openssl dgst -sha256 -sign "$1.key" signed | base64url)" \
		>update-notification-file.jose
}

sync_source() {
	irrsig db sync --config irrsig.conf --db "${db:?}" --tal "$lab/lab.tal" --mirror "$lab/mirror" \
		--offline --state state
}

start() {
	needs openssl
	new_database
	for key in old new; do
		openssl genrsa -out $key.key 2048
		openssl pkey -in $key.key -pubout -out $key.pem
	done
	printf '%s\n' '[source TEST]' 'nrtm4 = update-notification-file.jose' \
		'nrtm4-key = old.pem' >irrsig.conf
	keys='SELECT key FROM irrsig.verdicts ORDER BY class'
}

test_a_source_follows_its_deltas_through_a_key_rotation() {
	start
	publish snapshot 1 '{"object":"route6: 2001:db8::/32\norigin: AS64496\nsource: TEST"}' \
		'{"object":"aut-num: AS64496\nsource: TEST"}'
	notify old 1 "\"next_signing_key\":\"$(awk '{ printf "%s\\n", $0 }' new.pem)\""
	prints 'TEST: serial 1, 2 objects loaded, 0 changes' sync_source
	gives "$keys" AS64496,2001:db8::/32AS64496

	publish delta 2 \
		'{"action":"delete","object_class":"ROUTE6","primary_key":"2001:DB8::/32as64496"}' \
		'{"action":"add_modify","object":"route: 192.0.2.0/24\norigin: AS64496\nsource: TEST"}'
	notify new 2 "\"deltas\":[$(cat delta.entry)]"
	prints 'TEST: serial 2, 2 changes' sync_source
	gives "$keys" AS64496,192.0.2.0/24AS64496

	publish delta 3 '{"action":"delete","object_class":"aut-num","primary_key":"AS64496"}'
	notify old 3 "\"deltas\":[$(cat delta.entry)]"
	refuses 2 'a key that the server has retired' sync_source
	gives "$keys" AS64496,192.0.2.0/24AS64496
}

test_classes_restrict_the_snapshot_and_the_deltas() {
	start
	echo 'classes = as-set' >>irrsig.conf
	publish snapshot 1 '{"object":"as-set: AS-A\nsource: TEST"}' \
		'{"object":"aut-num: AS64496\nsource: TEST"}'
	publish delta 2 '{"action":"add_modify","object":"as-set: AS-B\nsource: TEST"}' \
		'{"action":"add_modify","object":"aut-num: AS64497\nsource: TEST"}'
	notify old 2 "\"deltas\":[$(cat delta.entry)]"
	exits 0 sync_source
	gives "$keys, key" AS-A,AS-B
}

test_a_delta_of_the_RIPE_Database_that_dummifies_a_signature_raises_no_alert() {
	start
	source=RIPE
	sed -i 's/source TEST/source RIPE/' irrsig.conf
	route | sed s/TEST/RIPE/ >plain
	publish snapshot 1 "$(sign --signer default --carrier remarks plain | jq -Rsc '{object: .}')"
	publish delta 2 "$(echo 'remarks: Dummified' | cat plain - | jq -Rsc '{action: "add_modify", object: .}')"
	notify old 2 "\"deltas\":[$(cat delta.entry)]"
	exits 0 sync_source
	has err 'replaced with "Dummified"'
	gives 'SELECT old_status, status, count(alert) FROM irrsig.events GROUP BY 1, 2' 'valid unsigned 0'
}

run_tests
