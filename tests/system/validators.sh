#!/bin/sh
# Other validators read the lab's repositories, with only the lab's anchor and no network.
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/validators_lib.sh
. "$srcdir/tests/system/validators_lib.sh"
make_lab
route | sign --per-object >/dev/null || exit

test_rpki_client_accepts_the_lab() {
	needs rpki-client
	run_rpki_client
	has out '^Certificates: 3 (0 invalid'
	has out '^Manifests: 3 (0 failed parse, 0 s'
	has out '^Certificate revocation lists: 3'
	lacks err .
}

# FORT's exit status says little, so a damaged copy shows that it does look at the holder.
test_fort_accepts_the_lab() {
	needs fort
	cp -R "$lab/mirror" mirror
	exits 0 fort_on mirror
	cat out err >log
	has log 'validation has successfully ended'
	lacks log ERR
	echo damage >>"$(echo mirror/holder.lab.example/repo/*.crl)"
	fort_on mirror >log 2>&1 || :
	has log 'ERR.*holder.lab.example'
}

run_tests
