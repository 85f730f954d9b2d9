#!/bin/sh
# What the hardening flags leave in the programs and the library.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
if [ "${HARDENING:?}" = no ]; then
	echo '1..0 # SKIP configured with --disable-hardening'
	exit 0
fi

# programs_show READELF-OPTION PATTERN
programs_show() {
	needs readelf
	for program in irrsig irrsigd irrsig-pubd; do
		readelf -W "$1" "${builddir:?}/bin/$program" >"$program"
		has "$program" "$2"
	done
}

# The same, and the shared library too where it is built.
all_show() {
	programs_show "$@"
	grep -q "^dlname=''" "$builddir/libirrsig.la" && return
	readelf -W "$1" "$builddir/.libs/libirrsig.so" >library
	has library "$2"
}

test_the_programs_are_position_independent() {
	programs_show --file-header 'Type: *DYN'
}

test_relocations_are_done_at_the_start_and_then_read_only() {
	all_show --program-headers GNU_RELRO
	all_show --dynamic BIND_NOW
}

test_the_stack_is_not_executable() {
	all_show --program-headers 'GNU_STACK.* RW  *0x'
}

test_the_stack_is_protected() {
	all_show --dyn-syms __stack_chk_fail
}

test_library_calls_are_fortified() {
	level=$(echo "${BUILT_WITH:?}" | tr ' ' '\n' | grep '^-O' | tail -n 1)
	[ "${level:--O0}" != -O0 ] || skip 'that takes an optimizing build'
	all_show --dyn-syms '__[a-z]*printf_chk'
}

run_tests
