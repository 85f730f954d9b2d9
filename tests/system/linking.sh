#!/bin/sh
# The library as it is installed: its names, and the example built against it.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
# shellcheck source=tests/system/intruder.sh
. "$srcdir/tests/system/intruder.sh"
make_lab
root=$work/root

# Only these targets, since a full "make install" would write to the build folder beside other tests.
if ! MAKEFLAGS='' make -s -C "${builddir:?}" DESTDIR="$root" install-libLTLIBRARIES \
	install-includeHEADERS install-pkgconfigDATA >"$work/log" 2>&1; then
	echo "Bail out! cannot install: $(tr '\n' ' ' <"$work/log")"
	exit 1
fi
library=$(find "$root" -name libirrsig.so)
if grep -q "^dlname=''" "$builddir/libirrsig.la"; then
	echo '1..0 # SKIP this build has no shared library'
	exit 0
fi
[ -n "$library" ] || bail_out 'libirrsig.so was not installed'
header=$(find "$root" -name irrsig.h)

pkg_config() {
	PKG_CONFIG_LIBDIR=${library%/*}/pkgconfig PKG_CONFIG_SYSROOT_DIR=$root pkg-config "$@" irrsig
}

example() {
	LD_LIBRARY_PATH=${library%/*} ./example "$1" conf
}

test_it_exports_the_calls_of_its_header_and_nothing_else() {
	grep -o 'irrsig_[a-z_]*(' "$header" | tr -d '(' | sort -u >declared
	nm -D --defined-only "$library" | awk '{ print $3 }' | sort >exported
	has exported irrsig_verify
	diff declared exported
}

test_the_manual_page_has_each_call() {
	grep -o 'irrsig_[a-z_]*(' "$header" | tr -d '(' | sort -u >declared
	has declared irrsig_verify
	sed -n '/^.Sh SYNOPSIS/,/^.Sh DESCRIPTION/s/^\.F[no] \([a-z_]*\).*/\1/p' \
		"$srcdir/docs/man/libirrsig.3" | sort | diff declared -
}

test_it_has_a_versioned_soname_and_the_programs_version() {
	readelf -d "$library" >dynamic
	has dynamic 'SONAME.*\[libirrsig\.so\.0\]'
	same "irrsig $(pkg_config --modversion)" "$(irrsig --version)"
}

# ldd also lists what the other libraries need in turn.
test_it_does_not_need_libpq() {
	ldd "$library" >needed
	has needed libcrypto
	has needed libbz2
	has needed liblzma
	has needed libzstd
	lacks needed libpq
	nm -D --undefined-only "$library" >imported
	has imported ' EVP_'
	lacks imported ' PQ'
}

build_example() {
	# shellcheck disable=SC2046,SC2086 # These are lists of words.
	${BUILD_COMMAND:-cc} -std=c99 -pedantic -Wall -Wextra -Wconversion -Wshadow -Werror \
		-o example "$srcdir/contrib/example.c" $(pkg_config --cflags --libs)
}

test_the_example_signs_verifies_and_catches_an_edit() {
	build_example
	printf '%s\n' '[trust]' "tal = $lab/lab.tal" "mirror = $lab/mirror" 'offline = yes' \
		'[sign]' "ca = $lab/holder" >conf
	{ route && echo && route_for 2001:db8::/32 AS64497 | sed s/route/route6/; } >unsigned
	printf '\nas-set: AS64496:AS-A\nmembers: AS64497\n' >>unsigned
	exits 0 example sign <unsigned
	mv out signed
	exits 0 example verify <signed
	prints_file out verify --json signed
	sed s/AS64496/AS64497/ signed >edited
	exits 1 example verify <edited
	has out '"reason":"signature-mismatch"'
	gzip <signed | head -c 200 >short
	exits 2 example verify <short
	has err 'cut short'
	exits 2 example verify </dev/null
}

# The first verdicts fill the example's buffer, and so arrive while it still waits for input.
test_it_confines_its_rsync_but_not_its_caller() {
	needs_landlock
	with_intruder
	build_example
	mkdir bin
	echo private >private
	cat >bin/rsync <<END
#!/bin/sh
cat "$PWD/private" >/dev/null 2>&1 && got=file
echo "got \$got." >&2
exit 1
END
	chmod +x bin/rsync
	route | sign --carrier attribute | sed "s/holder.lab.example/127.0.0.1:$("$PEER" port)/" >local
	mkfifo input
	trap clean_up EXIT
	for choice in on off; do
		printf '%s\n' '[trust]' "tal = $lab/lab.tal" "mirror = $lab/mirror" 'allow-private-hosts = yes' \
			'deny-url = lab\.example' "state = state-$choice" "confinement = $choice" >conf
		echo "confinement is $choice" >>log
		# shellcheck disable=SC2086 # It is a command.
		$intruder INTRUDER_READ=private PATH="$PWD/bin:$PATH" LD_LIBRARY_PATH="${library%/*}" \
			./example verify conf <input >"verdicts-$choice" 2>>log &
		helpers=$!
		exec 7>input
		for _ in $(seq 200); do cat local && echo; done >&7
		eventually test -s "verdicts-$choice"
		intrusion "$helpers" >got
		has got '^read private,wrote planted,.*ran a program,can be dumped,done$'
		exec 7>&-
		exits 1 wait "$helpers"
	done
	has verdicts-on 'got \.'
	has verdicts-off 'got file\.'
}

run_tests
