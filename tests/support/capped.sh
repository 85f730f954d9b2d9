#!/bin/sh
# usage: capped.sh MIB COMMAND...
# Runs the command so that each of its processes fails if it runs away with memory or processor time.
# The cap on time is far above what any test takes, and says nothing about speed.
# shellcheck disable=SC3045 # dash, bash and BusyBox all have these options of ulimit.
mib=$1
shift

# lower OPTION VALUE: a limit that is lower already stays.
lower() {
	current=$(ulimit -S "$1")
	[ "$current" != unlimited ] && [ "$current" -le "$2" ] || ulimit -S "$1" "$2" || exit
}

lower -t 600
case ${BUILT_WITH:-} in
*-fsanitize=*)
	# A sanitizer maps terabytes, so it has to keep watch itself; ThreadSanitizer does not.
	# Half of the cap goes to its own needs.
	ASAN_OPTIONS=${ASAN_OPTIONS:+$ASAN_OPTIONS:}hard_rss_limit_mb=$((mib * 2))
	# Memory in quarantine is replaced with fresh pages, which costs more time than the checks.
	export ASAN_OPTIONS="$ASAN_OPTIONS:quarantine_size_mb=$((mib / 32))"
	;;
*)
	# Each thread's whole stack counts as data, and so does what jing's Java sets aside.
	lower -s 2048
	lower -d $((mib * 1024))
	export JAVA_TOOL_OPTIONS=-Xmx128m
	;;
esac
exec "$@"
