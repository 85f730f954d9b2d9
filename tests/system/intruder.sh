# shellcheck shell=sh
# Trying things from inside a confined process, with tests/support/intruder.c.  Source this after
# irrsigd.sh.
: "${builddir:?}"

needs_landlock() {
	route | verify 2>warning >/dev/null || :
	! grep -q 'not confined' warning || skip 'the kernel has no Landlock'
}

with_intruder() {
	case ${BUILT_WITH:-} in
	*-fsanitize=thread*) skip 'ThreadSanitizer holds signals back' ;;
	esac
	# shellcheck disable=SC2034 # The tests use it.
	intruder="env LD_PRELOAD=${LD_PRELOAD:-}:$builddir/tests/support/intruder.so INTRUDER_WRITE=planted"
}

# intrusion PID: what has worked in that process, in one line.
intrusion() {
	before=$(wc -l <log)
	kill -USR1 "$1"
	eventually sh -c "sed 1,${before}d log | grep -q '^intruder: done'"
	sed -n "1,${before}d; s|/proc/[0-9]*/mem|its parent|; s/^intruder: //p" log | paste -sd ,
}
