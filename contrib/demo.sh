#!/bin/sh
# Installs the Debian packages that are missing, builds irrsig, and shows it at work in a temporary
# folder, with a local RPKI and a throwaway PostgreSQL.  It talks only to servers that it starts and stops.
set -eu
top=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=contrib/common.sh
. "$top/contrib/common.sh"

install_build_packages bgpq4
install_postgresql
build default
for folder in "$(pg_config --bindir)" /usr/lib/postgresql/*/bin; do
	[ ! -x "$folder/initdb" ] || pg_bin=$folder
done
PATH=$top/build/default/bin:${pg_bin:?"PostgreSQL's initdb was not found"}:$PATH

work=$(mktemp -d) cluster=$(mktemp -d) daemon=''

# PostgreSQL refuses to run as root.
as_server() (
	cd "$cluster" || exit
	[ "$(id -u)" -ne 0 ] || set -- setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups "$@"
	exec "$@"
)

clean_up() {
	[ -z "$daemon" ] || { kill "$daemon" && wait "$daemon"; } || :
	[ ! -e "$cluster/data/postmaster.pid" ] || as_server pg_ctl -s -w -D data -m immediate stop
	rm -rf "$work" "$cluster"
}
trap clean_up EXIT
trap 'exit 130' HUP INT TERM
cd "$work"

explain() {
	printf '\n# %s\n' "$*"
}

# run COMMAND [STATUS]: shows the command and runs it.  Any other exit status ends the script.
run() {
	printf '$ %s\n' "$1"
	status=0
	eval "$1" || status=$?
	[ "$status" -eq "${2:-0}" ] && return
	say "The exit status is $status, and should be ${2:-0}"
	exit 1
}

# await_list PREFIX: until the list has it.  The whois port follows the database within a second.
await_list() {
	for _ in $(seq 600); do
		! eval "$list" 2>/dev/null | grep -qF "$1" || return 0
		sleep 0.2
	done
	say "The list never had $1: $(cat irrsigd.log)"
	exit 1
}

start_postgresql() {
	unset PGHOSTADDR PGSERVICE
	export PGHOST="$cluster" PGPORT=5432 PGUSER=demo PGDATABASE=postgres
	[ "$(id -u)" -ne 0 ] || chown nobody "$cluster"
	quietly as_server initdb --no-sync --no-locale -E UTF8 -A trust -U demo -D data
	quietly as_server pg_ctl -w -D data -l server.log -o "-c listen_addresses= -k '$cluster'" start
	quietly irrsig db init
}

# It tries other ports if one is in use.
start_daemon() {
	for port in $(seq 43430 43449); do
		irrsigd --socket sock --db dbname=postgres --whois "127.0.0.1:$port" 2>irrsigd.log &
		daemon=$!
		until grep -qs 'listening on' irrsigd.log || ! kill -0 "$daemon" 2>/dev/null; do
			sleep 0.1
		done
		! grep -q 'listening on' irrsigd.log || return 0
	done
	daemon=''
	say "$(cat irrsigd.log)"
	exit 1
}

export IRRSIG_CONF=irrsig.conf
cat >irrsig.conf <<'END'
[trust]
tal = lab/lab.tal
mirror = lab/mirror
offline = yes
state = state
[source STRANGER]
dump = stranger.db
[source HOLDER]
dump = holder.db
[whois]
filter = holder-first
END
cat >objects.rpsl <<'END'
route:   192.0.2.0/24
origin:  AS64496

as-set:  AS64496:AS-CUSTOMERS
members: AS64496, AS64500
END
cat >stranger.db <<'END'
route:   192.0.2.128/25
origin:  AS64500

as-set:  AS64496:AS-CUSTOMERS
members: AS64500, AS64511

route:   10.0.0.0/8
origin:  AS64511
END

explain 'Make a local RPKI.  As the holder, sign a route and an as-set, and verify them.'
run 'irrsig lab lab 2>/dev/null'
run 'irrsig sign --ca lab/holder --carrier remarks objects.rpsl >holder.db'
run 'head -n 8 holder.db'
run 'irrsig verify holder.db'

explain 'An edit is caught.'
run "sed 's/AS64500/AS64511/' holder.db | irrsig verify --summary" 1

explain "In another registry, a stranger has a route within the holder's prefix, and a set of the same name."
run "grep . stranger.db"

explain "Mirror both registries into PostgreSQL, the stranger's first, and ask irrsigd with bgpq4."
start_postgresql
run 'irrsig db sync'
start_daemon
list="bgpq4 -p -h 127.0.0.1:$port -S STRANGER,HOLDER -l CUSTOMERS AS64496:AS-CUSTOMERS"
await_list 192.0.2.0/24
run "$list"

explain "Neither the stranger's route nor the members of the stranger's set are in the list.  Ask why."
run 'irrsig db explain AS64496:AS-CUSTOMERS 192.0.2.128/25' 1

explain "Revoke the holder's key.  Nothing is signed any more, so the first source wins, as it does in IRRd."
run 'irrsig ca revoke lab/holder default'
run 'irrsig db reverify'
await_list 10.0.0.0/8
run "$list"

explain "Done.  The programs are in $top/build/default/bin."
