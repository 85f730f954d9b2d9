#!/bin/sh
# TAK objects from another implementation, read in place.
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
needs_vectors

test_a_tak_with_only_a_current_key_decodes() {
	exits 0 irrsig inspect --json "$vectors/tak/current-only.tak"
	has out '"current":{'
	lacks out '"successor":{'
}

test_a_tak_with_a_successor_decodes() {
	exits 0 irrsig inspect --json "$vectors/tak/with-successor.tak"
	has out '"current":{'
	has out '"successor":{'
}

test_a_tak_whose_anchor_cannot_be_had_gives_no_tal() {
	refuses 1 'current-only.tak' irrsig anchor tal --offline --state state \
		--tal "$vectors/lab/lab.tal" "$vectors/tak/current-only.tak"
}

run_tests
