#!/bin/sh
# tests/standards.md cites tests as `FOLDER/FILE:NAME`, and each of them must exist.
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"

# Takes all that looks like a citation, so that a mistyped one fails instead of being passed over.
citations() {
	grep -o "\`[^\` ]*\(unit/\|system/\|\.c:\|\.sh:\)[^\`]*\`" "$1" | tr -d '`' | sort -u
}

# is_defined FILE NAME: in a script, as a test_ function or as one that "check" runs on a table.
is_defined() {
	case $1 in
	*.c) grep -qs "^\(SITE_\)\{0,1\}TEST($2[,)]" "$1" ;;
	*) grep -qs -e "^test_$2() {\$" -e "check \".*\" $2 " "$1" ;;
	esac
}

# unknown PAGE: prints the citations that lead to no test.
unknown() {
	citations "$1" | while read -r citation; do
		is_defined "$srcdir/tests/${citation%%:*}" "${citation#*:}" || echo "$citation"
	done
}

test_each_cited_test_exists() {
	page=$srcdir/tests/standards.md
	[ -n "$(citations "$page")" ] || fail "$page cites no test"
	prints '' unknown "$page"
}

test_a_wrong_name_or_file_is_noticed() {
	printf '%s\n' system/sign.sh:certify unit/absent.c:values_are_utf8 unit/canon/canon.c \
	    unit/canon/canon.c:values_are unti/canon/canon.c:values_are_utf8 >wrong
	sed "s/.*/| \`&\` |/" wrong >page
	unknown page | diff wrong -
}

run_tests
