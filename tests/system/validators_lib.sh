# shellcheck shell=sh
# Other validators read the repositories of $lab, with only its anchor and no network.
PATH=$PATH:/usr/sbin
# Started by root, rpki-client becomes a user of its own.
umask 022
chmod 755 "${work:?}"

# Its VRPs are then in the folder "output".
run_rpki_client() {
	cat >copy <<END
#!/bin/sh
for argument; do from=\$to to=\$argument; done
from=${lab:?}/mirror/\${from#rsync://}
[ ! -d "\$from" ] || from=\$from/.
exec cp -R "\$from" "\$to"
END
	chmod 755 copy .
	chmod a+x "$lab"
	chmod -R a+rX "$lab/mirror" "$lab/lab.tal"
	rm -rf cache output
	mkdir -m 777 cache output
	exits 0 rpki-client -R -e "$PWD/copy" -t "$lab/lab.tal" -d cache -S /dev/null -cj output
}

fort_on() {
	fort --mode standalone --work-offline --tal "$lab/lab.tal" --local-repository "$1" \
		--log.level warning --log.output console --validation-log.enabled=true \
		--validation-log.level warning --validation-log.output console --output.roa roas.csv
}
