#!/bin/sh
# Other validators read the lab's repositories, with only the lab's anchor and no network.
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
PATH=$PATH:/usr/sbin
# Started by root, rpki-client becomes a user of its own.
umask 022
chmod 755 "$work"
make_lab
route | sign --per-object >/dev/null || exit

test_rpki_client_accepts_the_lab() {
	needs rpki-client
	cat >copy <<END
#!/bin/sh
for argument; do from=\$to to=\$argument; done
from=$lab/mirror/\${from#rsync://}
[ ! -d "\$from" ] || from=\$from/.
exec cp -R "\$from" "\$to"
END
	chmod 755 copy
	mkdir -m 777 cache output
	exits 0 rpki-client -R -e "$PWD/copy" -t "$lab/lab.tal" -d cache -S /dev/null -j output
	has out '^Certificates: 3 (0 invalid'
	has out '^Manifests: 3 (0 failed parse, 0 s'
	has out '^Certificate revocation lists: 3'
	lacks err .
}

fort_on() {
	fort --mode standalone --work-offline --tal "$lab/lab.tal" --local-repository "$1" \
		--log.level warning --log.output console --validation-log.enabled=true \
		--validation-log.level warning --validation-log.output console --output.roa roas.csv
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
