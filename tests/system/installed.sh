#!/bin/sh
# The programs of an installation, in $IRRSIG and $sbindir.  "make installcheck" runs this.
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
: "${sbindir:?}"
builddir=${builddir:-.}
# shellcheck source=irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
IRRSIGD=$sbindir/irrsigd
make_lab

test_a_signed_route_is_valid_until_it_is_edited() {
	route >route.txt
	sign route.txt >signed
	exits 0 verify signed
	has out '^valid  *route 192.0.2.0/24AS64496'
	sed '/^origin:/s/AS64496/AS64511/' signed >edited
	exits 1 verify --json edited
	has out '"reason":"signature-mismatch"'
}

test_irrsigd_loads_an_anchor_and_a_ca() {
	exits 0 "$sbindir/irrsigd" --check --tal "$lab/lab.tal" --offline --ca "$lab/holder"
}

test_irrsigd_serves_the_page() {
	needs curl
	start --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline
	answers 200 /
	cmp out "$srcdir/irrsig/web/index.html"
	for file in "$srcdir"/irrsig/web/*.js "$srcdir"/irrsig/web/*.css "$srcdir"/irrsig/web/*.svg; do
		answers 200 "/${file##*/}"
		cmp out "$file"
	done
}

test_irrsig_pubd_makes_a_store() {
	exits 0 "$sbindir/irrsig-pubd" --store store --rsync-url rsync://rpki.example.net/repo/ list
	test -s store/store.json
}

run_tests
