#!/bin/sh
# Verifies and signs whole dumps, and compares that with the bare RSA operations and with gzip.
# shellcheck source=tests/bench/lib.sh
. "${srcdir:?}/tests/bench/lib.sh"

verify_shared() {
	generate "$1" "$1" $(($1 / 2000))
	against_rsa "$1" verify/s measure_verify "$1" valid data/dump.db
	mv data "shared.$1"
}

verify_shuffled() {
	mv "shared.$1" data
	awk -v RS= '{ printf "%s\n\n%c", $0, 0 }' data/dump.db | shuf -z | tr -d '\0' >data/shuffled.db
	sync
	against_rsa "$1" verify/s measure_verify "$1" valid data/shuffled.db
	rm -r data
}

verify_single() {
	generate "$1" "$1" "$1"
	against_rsa "$1" verify/s measure_verify "$1" valid data/dump.db
}

read_gzip() {
	generate "$1" 0 1
	gzip data/dump.db
	measure gzip -t data/dump.db.gz
	baseline=$seconds
	measure_verify "$1" unsigned --allow-unsigned data/dump.db.gz
	remark=$(printf '%.2f times the %.3f s of gzip -t' "$(calculate "$seconds / $baseline")" "$baseline")
}

sign_all() {
	generate "$1" 0 1
	against_rsa "$1" sign/s measure "$IRRSIG" sign \
		--key data/signer.key --cert data/signer.cer --url "$signer_url" data/dump.db
	mv out signed.db
	exits 0 irrsig verify --tal data/anchor.tal --mirror data/mirror --offline signed.db
	same "$(grep -c '^valid' out)" "$1"
}

heading 'Whole dumps' 'against the baseline'
at_two_sizes 'verify, 2000 a certificate' 200000 verify_shared
at_two_sizes 'the same, shuffled' 200000 verify_shuffled
at_two_sizes 'verify, a certificate each' 10000 verify_single
at_two_sizes 'verify, unsigned in gzip' 3000000 read_gzip
at_two_sizes 'sign' 20000 sign_all
