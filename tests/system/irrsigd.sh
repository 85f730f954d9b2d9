# shellcheck shell=sh
# Running irrsigd and its peers.  Source this after lib.sh.  A test's daemon listens on the file
# "sock" and writes to "log".  It is stopped when the test ends, and must then exit with 0.
: "${work:?}" "${lab:?}"
IRRSIGD=${builddir:?}/bin/irrsigd
PEER=$builddir/tests/system/peer
unset NOTIFY_SOCKET http_proxy https_proxy all_proxy HTTP_PROXY HTTPS_PROXY ALL_PROXY
daemon='' helpers=''

# eventually COMMAND...: the bound of five minutes only ends a test that has failed.
eventually() {
	for _ in $(seq "${IRRSIG_TEST_TRIES:-3000}"); do
		! ("$@") >/dev/null 2>&1 || return 0
		sleep 0.1
	done
	"$@" || fail "never came true: $*"
}

clean_up() {
	outcome=$?
	for helper in $helpers; do
		kill "$helper" 2>/dev/null || :
	done
	[ -z "$daemon" ] || stop || outcome=1
	[ "$outcome" -eq 0 ] || [ "$outcome" -eq 77 ] || tail -n 60 log 2>/dev/null
	exit "$outcome"
}

# launch COMMAND...: one that becomes the daemon.
launch() {
	trap clean_up EXIT
	: >log
	"$@" 2>>log &
	daemon=$!
	eventually has log 'listening on'
}

# process_of signer|verify: the ID of that child of the daemon.  An older daemon has none but itself.
process_of() {
	pgrep -n -P "$daemon" "irrsigd-$1" || echo "$daemon"
}

start() {
	launch "$IRRSIGD" --socket sock --state state "$@"
}

start_lab() {
	start --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline "$@"
}

# Like start_lab, but with 2 GiB of address space.  A sanitizer needs more, and keeps watch itself.
start_capped() {
	set -- "$IRRSIGD" --socket sock --state state --tal "$lab/lab.tal" --mirror "$lab/mirror" \
		--offline "$@"
	case ${BUILT_WITH:-} in
	*-fsanitize=*) launch "$@" ;;
	*) launch env MALLOC_ARENA_MAX=2 prlimit --core=0 --as=2147483648 --data=2147483648: "$@" ;;
	esac
}

await_exit() {
	ending=$daemon daemon=
	wait "$ending"
}

stop() {
	kill "$daemon"
	await_exit
}

# start_peer ROLE [PATH]: what it prints goes to ROLE.out, and the first line to $port.
start_peer() {
	trap clean_up EXIT
	: >"$1.out"
	"$PEER" "$@" >>"$1.out" &
	helpers="$helpers $!"
	eventually test -s "$1.out"
	# shellcheck disable=SC2034 # The tests use it.
	port=$(head -n 1 "$1.out")
}

# answers STATUS PATH [CURL-ARGUMENT...]: leaves the body in the file out.
answers() {
	expected=$1 path=$2
	shift 2
	# The daemon may close on a request that it refuses, but a good reply must arrive whole.
	code=$(curl -q -sS -m 300 --unix-socket sock -o out -w '%{http_code}' "$@" "http://irrsigd$path") ||
		[ "$expected" != 200 ] || fail "curl has failed on $path"
	same "$code" "$expected"
}

# shows FILTER VALUE [FILE]: what jq makes of the file, or of the last reply.
shows() {
	shown=$(jq -cr "$1" "${3:-out}") || fail "jq has failed: $1"
	same "$(printf '%s\n' "$shown" | paste -sd ' ')" "$2"
}

# judges FILE STATUS-OR-REASON
judges() {
	answers 200 /v1/verify --data-binary "@$1"
	shows '.objects[] | .reason // .status' "$2"
}

# The stand-in accepts only the name that answers() uses.
start_gate() {
	start_peer irrd irrsigd
	start --irrd "http://127.0.0.1:$port/v1/submit/" --offline "$@"
}

# submission FILE...: writes the file "request", with an entry for each.
submission() {
	for file; do
		jq -Rs '{object_text: .}' "$file"
	done | jq -s '{objects: ., passwords: ["hunter2"]}' >request
}

submit() {
	submission "$@"
	answers 200 /v1/submit/ --data-binary @request
}

passes() {
	submit "$@"
	shows '[.objects[].successful] | all' true
}

# is_stopped FILE PATTERN: the gate refuses it, and IRRd hears nothing.
is_stopped() {
	: >received
	submit "$1"
	shows '.objects[].successful' false
	has out "irrsig: $2"
	[ ! -s received ] || fail "$1 was forwarded"
}

needs_clients() {
	command -v curl >/dev/null && command -v jq >/dev/null && return
	echo '1..0 # SKIP curl or jq is not installed'
	exit 0
}

make_scenes() {
	scenes=$work/scenes
	"$builddir/tests/system/scenes" "$scenes" && return
	echo 'Bail out! cannot make the test data'
	exit 1
}
