#!/bin/sh
# Shows how time grows with the size of one object, of its a= list, of a CRL and of a manifest.
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"

# with_object SIZE AWK-PROGRAM: the program prints the attributes that follow the aut-num's first.
with_object() {
	{ echo 'aut-num: AS64496' && awk -v size="$1" "BEGIN { $2 }"; } >object
}

sign_huge() {
	with_object "$1" 'for (i = 1; i <= size; i++)
		printf "import:         from AS%d accept { 10.%d.%d.0/24 }\n", i, i / 256 % 256, i % 256'
	measure "$IRRSIG" sign --key data/signer.key --cert data/signer.cer --url "$signer_url" object
	mv out "signed.$1"
}

verify_huge() {
	measure_verify 1 valid "signed.$1"
}

sign_set() {
	{ echo 'as-set: AS64496:AS-LARGE' && seq "$1" | sed 's/^/members: AS/'; } >object
	measure "$IRRSIG" sign --key data/signer.key --cert data/signer.cer --url "$signer_url" object
	mv out "signed.$1"
}

# The list is too long for the signer's command line.
verify_list() {
	with_object "$1" 'for (i = 1; i <= size; i++) printf "x%x-: %d\n", i * 7919 % size, i'
	printf 'signature: v=rpkiv1; c=%s; m=sha256WithRSAEncryption; t=%s; a=' "$signer_url" \
		"$(date -u +%Y-%m-%dT%H:%M:%SZ)" >>object
	sed -n 's/^\(x.*-\):.*/\1+/p' object | tr -d '\n' >names
	{ cat object names && printf 'aut-num; b='; } >signed
	exits 0 irrsig canon signed
	openssl dgst -sha256 -sign data/signer.key out | openssl base64 -A >>signed
	measure_verify 1 valid signed
}

verify_crl() {
	generate 1 1 1 "$1" 0
	measure_verify 1 valid data/dump.db
}

verify_manifest() {
	generate 1 1 1 0 "$1"
	measure_verify 1 valid data/dump.db
}

generate 1 1 1
measure_verify 1 valid data/dump.db
fixed=$seconds
heading "One large thing, where a small one takes $(printf %.3f "$fixed") s"
at_two_sizes 'sign, import lines' 250000 sign_huge
at_two_sizes 'verify, import lines' 250000 verify_huge
at_two_sizes 'sign, members of a set' 500000 sign_set
at_two_sizes 'verify, members of a set' 500000 verify_huge
at_two_sizes 'verify, names in a=' 500000 verify_list
at_two_sizes 'verify, CRL entries' 100000 verify_crl
at_two_sizes 'verify, manifest entries' 50000 verify_manifest
