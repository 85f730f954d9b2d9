# shellcheck shell=sh
# What the system tests share.  Sourcing it moves to a temporary folder, away from the machine's
# settings.  A test is a function, named for a behaviour, that ends at its first failing command.
: "${IRRSIG:?must name the program to test}"
work=$(mktemp -d) || exit
trap 'rm -rf "$work"' EXIT
trap 'exit 130' HUP INT TERM
vectors=${IRRSIG_VECTORS:+$(cd "$IRRSIG_VECTORS" && pwd)}
cd "$work" || exit
export IRRSIG IRRSIG_CONF=/dev/null HOME="$work/home" XDG_STATE_HOME="$work/state" LC_ALL=C
unset NO_COLOR
lab=$work/lab
count=0
failures=0

# check TITLE COMMAND...: runs one test in a folder of its own.
check() {
	count=$((count + 1))
	title=$1
	shift
	mkdir "$work/$count"
	(
		set -e
		cd "$work/$count"
		"$@"
	) >"$work/log" 2>&1 </dev/null
	result=$?
	if [ -e "$work/crashes" ]; then
		cat "$work/crashes" >>"$work/log"
		rm "$work/crashes"
		result=1
	fi
	case $result in
	0) echo "ok $count - $title" ;;
	77) echo "ok $count - $title # SKIP $(tail -n 1 "$work/log")" ;;
	*)
		echo "not ok $count - $title"
		sed 's/^/# /' "$work/log"
		failures=$((failures + 1))
		;;
	esac
}

# Runs each function of the script whose name starts with test_, and prints the plan.
run_tests() {
	# shellcheck disable=SC2013 # The names are single words.
	for name in $(sed -n 's/^test_\([A-Za-z0-9_]*\) *().*/\1/p' "${srcdir:?}/tests/system/${0##*/}"); do
		check "$(echo "$name" | tr _ ' ')" "test_$name"
	done
	[ "$count" -gt 0 ] || bail_out 'the script has no tests'
	echo "1..$count"
	[ "$failures" -eq 0 ]
}

bail_out() {
	echo "Bail out! $*"
	exit 1
}

skip() {
	echo "$*"
	exit 77
}

needs() {
	command -v "$1" >/dev/null || skip "$1 is not installed"
}

needs_vectors() {
	[ -n "$vectors" ] && return
	echo '1..0 # SKIP IRRSIG_VECTORS is not set'
	exit 0
}

fail() {
	echo "$*"
	tail -n 30 out err 2>/dev/null
	exit 1
}

# exits STATUS COMMAND...: leaves what the command prints in the files out and err.
exits() {
	wanted=$1
	shift
	got=0
	"$@" >out 2>err || got=$?
	[ "$got" -eq "$wanted" ] || fail "$*: exit status $got, not $wanted"
}

# has FILE PATTERN, lacks FILE PATTERN: with basic regular expressions.
has() {
	[ -n "$2" ] || fail "the pattern for $1 is empty"
	grep -aq -e "$2" "$1" || fail "$1 lacks: $2"
}

lacks() {
	searched=0
	grep -aq -e "$2" "$1" || searched=$?
	[ "$searched" -ne 0 ] || fail "$1 has: $2"
	[ "$searched" -eq 1 ] || fail "cannot search $1 for: $2"
}

# A command that fails also prints nothing, so an empty result needs "prints".
same() {
	[ "$1" = "$2" ] || fail "\"$1\" is not \"$2\""
	[ -n "$1" ] || fail 'both values are empty'
}

# prints TEXT COMMAND...: it succeeds and prints this, apart from line ends at the end.
prints() {
	wanted_text=$1
	shift
	printed_text=$("$@") || fail "$*: exit status $?"
	[ "$printed_text" = "$wanted_text" ] || fail "$*: printed \"$printed_text\", not \"$wanted_text\""
}

# prints_file FILE COMMAND...: it succeeds and prints the bytes of the file, which is not empty.
prints_file() {
	wanted_file=$1
	shift
	[ -s "$wanted_file" ] || fail "$wanted_file is empty"
	"$@" >printed.tmp || fail "$*: exit status $?"
	diff -a "$wanted_file" printed.tmp || fail "$*: did not print $wanted_file"
}

# refuses STATUS PATTERN COMMAND...: it says why, and prints no result.
refuses() {
	refusal=$1 why=$2
	shift 2
	exits "$refusal" "$@"
	has err "$why"
	[ ! -s out ] || fail "$*: printed a result"
}

# on_terminal COMMAND-LINE: all that the terminal shows goes to standard output.
on_terminal() {
	TERM=xterm SHELL=/bin/sh script -qec "$1" /dev/null
}

# A crash fails the test, even where a pipeline or $(...) hides the exit status.
irrsig() {
	irrsig_status=0
	"$IRRSIG" "$@" || irrsig_status=$?
	[ "$irrsig_status" -le 3 ] || echo "irrsig $*: exit status $irrsig_status" >>"$work/crashes"
	return "$irrsig_status"
}

make_lab() {
	irrsig lab "$lab" 2>"$work/log" || bail_out "$(cat "$work/log")"
}

sign() {
	irrsig sign --ca "$lab/holder" "$@"
}

verify() {
	irrsig verify --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline "$@"
}

# route_for PREFIX ORIGIN
route_for() {
	printf 'route: %s\ndescr: Example\norigin: %s\nsource: TEST\n' "$1" "$2"
}

route() {
	route_for 192.0.2.0/24 AS64496
}

# field FILE NAME: a string from the JSON that describes an RPKI file.
field() {
	irrsig inspect --json "$1" | sed "s/.*\"$2\":\"\([^\"]*\)\".*/\1/"
}
