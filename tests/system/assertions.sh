#!/bin/sh
# Each assertion of lib.sh can fail.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"

# fails ASSERTION ARGUMENT...
fails() {
	! ("$@") || fail "this has passed: $*"
}

print_and_fail() {
	echo word
	return 1
}

test_has_needs_a_file_and_a_pattern_that_matches() {
	echo word >file
	has file word
	fails has file other
	fails has file ''
	fails has missing word
}

test_lacks_needs_a_file_and_a_sound_pattern() {
	echo word >file
	lacks file other
	fails lacks file word
	fails lacks file '\('
	fails lacks missing word
}

test_same_refuses_two_empty_values() {
	same a a
	fails same a b
	fails same '' ''
}

test_prints_needs_the_output_and_success() {
	echo word >file
	prints word cat file
	prints '' true
	fails prints other cat file
	fails prints '' false
	fails prints word print_and_fail
	prints_file file echo word
	fails prints_file file echo other
	fails prints_file file print_and_fail
	fails prints_file /dev/null true
}

crash_in_a_pipeline() {
	irrsig -c 'kill -KILL $$' | cat
}

test_a_crash_in_a_pipeline_fails_its_test() {
	work=$PWD IRRSIG=sh
	set +e
	check crash crash_in_a_pipeline >report
	set -e
	has report '^not ok'
	has report 'exit status 137'
}

run_tests
