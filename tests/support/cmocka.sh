#!/bin/sh
# cmocka.sh PROGRAM: runs a unit test.  cmocka 1.1 calls a skipped test "not ok", a failure in TAP.
report=$("$@")
status=$?
printf '%s\n' "$report" | sed 's/^not \(ok [0-9]* # SKIP\)/\1/'
exit "$status"
