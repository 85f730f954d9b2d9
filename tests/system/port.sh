# shellcheck shell=sh
# What the tests of the whois port share.  Source this after irrsigd.sh and postgres.sh.
: "${db=}" "${daemon=}" "${lab:?}" "${builddir:?}"

# import SOURCE FILE
import() {
	exits 0 irrsig db import --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline --force --source "$@"
}

# The daemon may not write, as on a standby.
start_whois() {
	address=127.0.0.1:$("$PEER" port)
	touch conf
	start_lab --config conf --db "$db options=-cdefault_transaction_read_only=on" --reverify off \
		--whois "$address"
}

# ask LINE...: on one connection.
ask() {
	printf '%s\n' '!!' "$@" | "$builddir/tests/bench/ask" "$address" >out
}

# gets ANSWERS LINE...: the answers are on one line, without their lengths and closing C.
gets() {
	wanted_answers=$1
	shift
	ask "$@"
	same "$(awk '/^A[0-9]+$/ { in_data = 1; next } in_data && $0 == "C" { in_data = 0; next } 1' out | paste -sd '|')" "$wanted_answers"
}

# reconfigure LINE...
reconfigure() {
	printf '%s\n' "$@" >conf
	kill -HUP "$daemon"
}
