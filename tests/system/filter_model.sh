#!/bin/sh
# Holds the whois port, the export and the view to filter_model.awk, through a seeded history.  The
# model takes the verdicts and alerts from the database, since database_model.sh tests those.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
make_lab
filters='all drop-invalid prefer-signed valid-only holder-first'
signable='192.0.2.0/24AS64496 192.0.2.0/25AS64497 192.0.2.0/26AS64496 198.51.100.0/24AS64497'
forged='192.0.2.0/24AS1 192.0.2.0/27AS64497 192.0.2.128/25AS64497 198.51.100.0/25AS1'
origins='1 64496 64497'
random=${IRRSIG_MODEL_SEED:-1}

# pick WORD...: sets $picked to one of them.
pick() {
	random=$(((random * 1103515245 + 12345) % 2147483648))
	shift $((random / 65536 % $#))
	picked=$1
}

db() {
	irrsig db "$@" --db "$db" --config conf --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline
}

file_of() {
	echo "$1" | tr / _
}

# text KEY VERSION: the model reads the version from the remark.
text() {
	printf 'route: %s\norigin: AS%s\nremarks: version %s\n' "${1%AS*}" "${1#*AS}" "$2"
}

# Version N of each route is signed by the signer vN, and in a later second than version N - 1.
sign_versions() {
	mkdir signed A B
	for version in 1 2 3; do
		exits 0 irrsig ca signer "$lab/holder" "v$version"
		for key in $signable; do
			text "$key" "$version" | sign --signer "v$version" --verbatim >"signed/$version-$(file_of "$key")"
		done
		sleep 1
	done
}

import() {
	for file in "$1"/*; do
		[ ! -e "$file" ] || { cat "$file" && echo; }
	done >dump
	exits 0 db import --force --source "$1" dump
}

change_route() {
	pick A B
	source=$picked
	pick 1 2 3 1 2 3 stripped edited deleted forged forged
	change=$picked
	# shellcheck disable=SC2086 # These are lists.
	if [ "$change" = forged ]; then pick $forged; else pick $signable; fi
	key=$picked file=$source/$(file_of "$picked")
	echo "$source $key: $change"
	case $change in
	[123]) cp "signed/$change-${file#*/}" "$file" && signed="$source $key" ;;
	edited) { cat "signed/2-${file#*/}" && echo 'member-of: RS-EDITED'; } >"$file" ;;
	deleted) rm -f "$file" ;;
	*) text "$key" 0 >"$file" ;;
	esac
	import "$source"
}

# On a slow machine the signature may expire before it becomes a proof, and the step then differs.
sign_and_let_expire() {
	[ -z "$broken" ] && [ "$next_version" -le 9 ] || return 0
	# shellcheck disable=SC2086 # This is a list.
	pick $signable
	key=$picked end=$(($(date +%s) + 3))
	text "$key" "$next_version" | sign --signer default --verbatim \
		--expires "$(date -u -d "@$end" +%FT%TZ)" >"A/$(file_of "$key")" || text "$key" 0 >"A/$(file_of "$key")"
	import A
	if [ "$(sql "SELECT count(*) FROM irrsig.proofs WHERE position('version $next_version' IN text) > 0")" = 1 ]; then
		{ facts && echo "copy A $key valid - $next_version" && echo end; } >>history
	fi
	until [ "$(date +%s)" -gt "$end" ]; do sleep 0.2; done
	echo "ended $key $next_version" >>history
	next_version=$((next_version + 1)) signed="A $key"
}

revoke() {
	pick 1 2 3
	[ -z "$broken" ] && [ ! -e "revoked-$picked" ] && [ "$step" -gt 15 ] || return 0
	exits 0 irrsig ca revoke "$lab/holder" "v$picked"
	touch "revoked-$picked"
	for key in $signable; do
		echo "ended $key $picked"
	done >>history
}

break_or_mend() {
	if [ -n "$broken" ]; then
		mv manifest "$broken"
		broken=
		return
	fi
	pick holder registry
	broken=$(echo "$lab/mirror/$picked.lab.example/repo/"*.mft)
	mv "$broken" manifest
}

outlast_grace() {
	[ -n "$broken" ] || return 0
	sql "UPDATE irrsig.paths SET checked_at = checked_at - interval '4 days' WHERE NOT is_current"
	echo grace >>history
}

change_roas() {
	echo '10.0.0.0/8 8 9' >vrps
	for vrp in '192.0.2.0/24 26 64496' '192.0.2.128/25 25 64497' '198.51.100.0/25 25 1' '192.0.2.0/27 32 0'; do
		pick no no yes
		[ "$picked" = no ] || echo "$vrp" >>vrps
	done
	jq -Rn '{roas: [inputs | split(" ") | {prefix: .[0], maxLength: (.[1] | tonumber), asn: (.[2] | tonumber)}]}' \
		vrps >vrps.json
	exits 0 db sync --force
}

facts() {
	sql "SELECT concat_ws(' ', 'copy', source, key, status, coalesce(alert, '-'),
		substring(encode(text, 'escape') FROM 'version (.)')) FROM irrsig.annotated WHERE source <> 'RPKI'"
	sed 's/^/vrp /' vrps
	case $broken in */registry.*) echo outage ;; esac
}

# wanted FILTER: "SOURCE KEY" of each route that the model keeps.
wanted() {
	sed -n "s/^$1 //p" model | sort
}

exported() {
	db export --json --filter "$@" >exported.json || return
	jq -r 'select(.source != "RPKI") | .source + " " + .key' exported.json | sort
}

viewed() {
	sql "SELECT source || ' ' || key FROM irrsig.filtered WHERE source <> 'RPKI' AND $(echo "$1" | tr - _)" | sort
}

# served FILTER: as wanted(), but "SOURCE refuses ASN" where the port refuses.
served() {
	for source in A B; do
		for origin in $origins; do
			printf '!s%s\n!gAS%s\n!v\n' "$source" "$origin"
		done
	done | sed '1i!!' | "$builddir/tests/bench/ask" "$(cat "address-$1")" | awk -v origins="$origins" '
		function place() { return (n < count ? "A " : "B ") }
		BEGIN { count = split(origins, origin) }
		/irrsigd/ { n++ }
		/^F / { print place() "refuses AS" origin[n % count + 1] }
		/^[0-9]/ { for (i = 1; i <= NF; i++) print place() $i "AS" origin[n % count + 1] }' | sort
}

wanted_from_port() {
	[ "$1" = valid-only ] || { wanted "$1" && return; }
	wanted doubt | sed 's/ .*AS/ refuses AS/' | sort -u >refusals
	wanted "$1" | awk 'FILENAME == "refusals" { refused[$1 $3]; print; next }
		!(($1 substr($2, index($2, "AS"))) in refused)' refusals - | sort
}

check_step() {
	exits 0 db reverify
	{ facts && echo end; } | tee -a history | grep -v 'unsigned - 0$'
	awk -f "$srcdir/tests/system/filter_model.awk" history >model
	for filter in $filters; do
		if [ "$filter" = valid-only ] && [ -n "$(wanted doubt)" ]; then
			refuses 1 'an outage at a trust anchor or a registry' db export --filter "$filter"
			prints "$(wanted "$filter")" exported "$filter" --allow-incomplete 2>/dev/null
		else
			prints "$(wanted "$filter")" exported "$filter"
		fi
		[ "$filter" = all ] || prints "$(wanted "$filter")" viewed "$filter"
		eventually prints "$(wanted_from_port "$filter")" served "$filter"
	done
}

check_signing_costs_nothing() {
	mv kept kept-before
	served holder-first >kept
	[ -z "$signed" ] || ! grep -qxF "$signed" kept-before || has kept "^$signed\$"
}

start_ports() {
	trap clean_up EXIT
	for filter in $filters; do
		echo "127.0.0.1:$("$PEER" port)" >"address-$filter"
		"$IRRSIGD" --socket "sock-$filter" --state state --tal "$lab/lab.tal" --offline --db "$db" \
			--reverify off --whois "$(cat "address-$filter")" --filter "$filter" 2>"log-$filter" &
		helpers="$helpers $!"
		eventually has "log-$filter" 'whois: following'
	done
}

test_the_port_the_export_and_the_view_agree_with_the_model() {
	broken='' next_version=4
	printf '[roa]\nvrps = vrps.json\n' >conf
	new_database
	sign_versions
	for key in $signable $forged; do
		text "$key" 0 >"A/$(file_of "$key")"
	done
	import A
	import B
	change_roas
	start_ports
	touch kept
	for step in $(seq "${IRRSIG_MODEL_STEPS:-45}"); do
		pick change_route change_route change_route change_route change_route change_route change_route \
			change_route sign_and_let_expire revoke break_or_mend break_or_mend outlast_grace change_roas
		echo "step $step: $picked"
		signed=
		$picked
		check_step
		check_signing_costs_nothing
	done
}

run_tests
