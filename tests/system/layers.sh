#!/bin/sh
# The layers of CONTRIBUTING.md: which folder may include which, and no circles.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
programs='cli daemon pubd'

# sources TOP PATTERN: the files of the source, without the tests.
sources() (
	cd "$1" && find base canon irrsig rpki sql -name "$2"
)

# wrong_includes TOP: prints "FILE HEADER" for each include that the layers forbid.  A header must be
# named by its plain path from the top, since any other spelling would hide its layer.
wrong_includes() {
	sources "$1" '*.[ch]' >files
	has files '\.c$'
	awk -v top="$1" -v programs="^irrsig/($(echo "$programs" | tr ' ' '|'))/" '
		function layer(path) {
			if (match(path, programs))
				return substr(path, 1, RLENGTH)
			return substr(path, 1, index(path, "/"))
		}
		function may_include(file, header) {
			if (header ~ /\.\/|\/\//)
				return 0
			if (layer(header) == layer(file) || layer(header) == "base/")
				return 1
			return file ~ /^irrsig\// && layer(header) ~ /^(canon|irrsig|rpki|sql)\/$/
		}
		{
			while ((status = (getline line <(top "/" $0))) > 0) {
				if (line !~ /^[ \t]*#[ \t]*include[ \t]*("|<(base|canon|irrsig|rpki|sql|tests)\/)/)
					continue
				split(line, parts, /["<>]/)
				if (!may_include($0, parts[2]))
					print $0, parts[2]
			}
			if (status < 0)
				exit 2
			close(top "/" $0)
		}' files
}

# has_no_circle_of_folders TOP: tsort names the folders of each circle of includes.
has_no_circle_of_folders() {
	sources "$1" '*.[ch]' >files
	(cd "$1" && xargs grep -H '^#include ".*/') <files >includes
	sed 's|/[^/]*:#include "| |; s|/[^/]*$||' includes | sort -u >pairs
	tsort pairs >/dev/null
}

# calls: reads the output of "nm -APg", and prints "USER OWNER SYMBOL" for each symbol that one object
# takes from another.
calls() {
	awk '{ sub(/:$/, "", $1) }
		$3 ~ /^[Uvw]$/ { used[$1, $2]; next }
		{ owner[$2] = $1 }
		END {
			for (pair in used) {
				split(pair, parts, SUBSEP)
				if (parts[2] in owner)
					print parts[1], owner[parts[2]], parts[2]
			}
		}'
}

# has_no_circle TOP BUILD-FOLDER: tsort names the objects of each circle.  Two programs may define
# the same symbol, so each is taken alone with the layers below it.
has_no_circle() {
	sources "$1" '*.c' >files
	sed 's/c$/o/' files >objects
	(cd "$2" && xargs nm -APg) <objects >symbols
	: >uses
	for program in $programs; do
		others=$(echo "$programs" | sed "s/$program//" | xargs | tr ' ' '|')
		grep -Ev "^irrsig/($others)/" symbols | calls >>uses
	done
	has uses .
	cut -d ' ' -f 1,2 uses | sort -u >pairs
	tsort pairs >/dev/null
}

# put FILE LINE...: writes a file of a small source tree in the folder "top".
put() {
	file=top/$1
	shift
	mkdir -p "${file%/*}" top/base top/canon top/irrsig top/rpki top/sql
	printf '%s\n' "$@" >>"$file"
}

# put_call FILE FUNCTION CALLED: writes and compiles a file whose function calls another.
put_call() {
	rm -f "top/$1.c"
	put "$1.c" "void $3(void);" "void $2(void) { $3(); }"
	cc -c -o "top/$1.o" "top/$1.c"
}

test_includes_go_only_downward() {
	wrong_includes "$srcdir" >wrong
	[ ! -s wrong ] || fail "$(sed 's/ / must not include /' wrong)"
}

test_each_kind_of_wrong_include_is_noticed() {
	sort >expected <<-'END'
		base/a.c canon/a.h
		base/a.h irrsig/a.h
		canon/a.c rpki/object/a.h
		canon/a.c canon/../rpki/a.h
		canon/a.c a.h
		rpki/ca/a.c sql/a.h
		sql/a.c irrsig/db/a.h
		irrsig/a.c irrsig/cli/a.h
		irrsig/server/a.c irrsig/daemon/a.h
		irrsig/cli/a.c irrsig/pubd/a.h
		irrsig/daemon/a.c irrsig/cli/a.h
		irrsig/pubd/a.c irrsig/daemon/a.h
		irrsig/cli/a.c tests/support/a.h
	END
	while read -r source header; do
		put "$source" '#include <sys/types.h>' '#include "base/a.h"' "#include \"$header\""
	done <expected
	put irrsig/cli/a.c '#include "irrsig/cli/a.h"' '#include "irrsig/db/a.h"' '#include "sql/a.h"'
	put rpki/ca/a.c '#include "rpki/object/a.h"'
	wrong_includes top >wrong
	sort wrong | diff expected -
}

test_no_folders_include_each_other_in_a_circle() {
	has_no_circle_of_folders "$srcdir"
}

test_a_circle_of_folders_is_noticed() {
	put irrsig/a.c '#include "irrsig/a.h"' '#include "irrsig/report/a.h"'
	put irrsig/report/a.h '#include "irrsig/trust/a.h"'
	has_no_circle_of_folders top
	put irrsig/trust/b.c '#include "irrsig/b.h"'
	exits 1 has_no_circle_of_folders top
	has err '^tsort: irrsig/trust$'
}

test_no_files_call_each_other_in_a_circle() {
	has_no_circle "$srcdir" "${builddir:?}"
}

test_a_circle_of_calls_is_noticed() {
	needs cc
	put_call irrsig/cli/a a b
	put_call rpki/b b c
	put_call rpki/c c abort
	has_no_circle top top
	put_call rpki/c c a
	exits 1 has_no_circle top top
	for object in irrsig/cli/a.o rpki/b.o rpki/c.o; do
		has err "^tsort: $object\$"
	done
}

run_tests
