#!/bin/sh
# Data from other implementations, read in place.
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
needs_vectors
tab=$(printf '\t')
at=2027-01-01T00:00:00Z

apnic() {
	irrsig verify --tal "$vectors/lab/lab.tal" --mirror "$vectors/apnic/mirror" --offline "$@"
}

test_apnic_signature_matches_but_its_issuer_is_gone() {
	exits 3 apnic --json "$vectors/apnic/route.rpsl"
	has out '"status":"indeterminate","reason":"fetch-failed","detail"'
	has out '"covers":\["prefix","origin"\]'
	exits 3 apnic --explain "$vectors/apnic/route.rpsl"
	has out 'signature  matches'
}

test_apnic_object_fails_with_another_origin() {
	sed '/^origin:/s/38810/38811/' "$vectors/apnic/route.rpsl" >edited
	exits 1 apnic edited
	has out '^invalid .*signature-mismatch'
}

ripe() {
	irrsig inspect --tal "$vectors/ripe-2019/ripe.tal" --mirror "$vectors/ripe-2019/mirror" \
		--offline --at "$1" "$vectors/ripe-2019/mirror/rpki.ripe.net/repository/$2"
}

test_ripe_manifests_validate_in_2019_and_not_a_year_later() {
	for manifest in ripe-ncc-ta.mft aca/Kn3R14fXk-TIr1bhl9Tu2Sr2uhM.mft; do
		exits 0 ripe 2019-04-06T12:00:00Z $manifest
		exits 1 ripe 2020-04-06T12:00:00Z $manifest
	done
}

test_real_rpsl_is_unsigned_and_read_to_the_end() {
	for file in "$vectors/rpsl/as3257.rpsl" "$vectors/rpsl/ripe-test.db"; do
		exits 0 irrsig verify --tal "$vectors/lab/lab.tal" --offline --allow-unsigned "$file"
		has out '^unsigned '
		same "$(grep -c '^unsigned ' out)" "$(grep -ac '^source:' "$file")"
	done
}

# verdict NAME STATUS REASON FLAGS
verdict() {
	case $2 in
	valid) status=0 ;;
	indeterminate) status=3 ;;
	*) status=1 ;;
	esac
	# shellcheck disable=SC2086 # The flags are several words, or "-" for none.
	exits $status irrsig verify --tal "$vectors/lab/lab.tal" --mirror "$vectors/lab/mirror" \
		--offline --at $at --json ${4%-} "$vectors/lab/objects/$1.rpsl"
	has out "\"line\":[0-9]*,\"status\":\"$2\""
	[ "$3" = - ] || has out "\"reason\":\"$3\",\"detail\""
}

canonical() {
	exits 0 irrsig canon "${1%.canon}.rpsl"
	cmp out "$1"
}

conforms() {
	status=1
	[ "$3" = reject ] || status=0
	exits $status irrsig inspect --at $at --issuer "$vectors/conformance/$2" "$vectors/conformance/$1"
	has out "^$3ed: "
}

for table in "$vectors/lab/expected.tsv" "$vectors/conformance/expected.tsv"; do
	[ -n "$(sed -n 2p "$table")" ] || bail_out "$table has no cases"
done
while IFS=$tab read -r object status reason flags; do
	[ "$object" = name ] || check "lab: $object is $status" verdict "$object" "$status" "$reason" "$flags"
done <"$vectors/lab/expected.tsv"
for file in "$vectors"/lab/objects/*.canon; do
	check "lab: canon gives ${file##*/}" canonical "$file"
done
while IFS=$tab read -r file issuer expected; do
	[ "$file" = file ] || check "conformance: $expected $file" conforms "$file" "$issuer" "$expected"
done <"$vectors/conformance/expected.tsv"
run_tests
