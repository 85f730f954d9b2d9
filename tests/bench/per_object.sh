#!/bin/sh
# How the work of one change to a CA grows with its per-object certificates.  Linear growth gives a
# ratio of 4 or less.  Real keys are slow to make, so these are altered copies of one public key.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Prints the seconds of CPU that one revocation takes among that many certificates.
measure() {
	ca=$work/$1/holder
	"${IRRSIG:?}" lab "$work/$1" >/dev/null 2>&1
	jq --argjson count "$1" '.signers[0] as $s | .signers += [range($count) as $i | $s + {
		object: "AS\($i)", key: ($s.key[:100] + "\(10000000 + $i)" + $s.key[108:]) }]' \
		"$ca/ca.json" >"$work/state"
	cat "$work/state" >"$ca/ca.json"
	"$IRRSIG" ca sync "$ca"
	sh -ec '"$1" ca revoke "$2" AS1 2>/dev/null; times' sh "$IRRSIG" "$ca" >"$work/times"
	awk -F '[ms ]+' 'NR == 2 { print 60 * ($1 + $3) + $2 + $4 }' "$work/times"
}

few=$(measure 1250)
many=$(measure 5000)
awk -v few="$few" -v many="$many" 'BEGIN {
	printf "one change: %.2f s of CPU with 1250 certificates, %.2f s with 5000, ratio %.1f\n",
		few, many, many / few }'
