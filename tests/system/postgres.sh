# shellcheck shell=sh
# A throwaway PostgreSQL cluster on a private socket, with no TCP.  Source this after lib.sh; where
# there is no server to run, the whole script is skipped.  The cluster goes when the script ends.
: "${work:?}"
for variable in $(env | sed -n 's/^\(PG[A-Z_]*\)=.*/\1/p'); do
	unset "$variable"
done
pg_bin=
for folder in /usr/lib/postgresql/*/bin "$(pg_config --bindir 2>/dev/null)"; do
	[ ! -x "$folder/initdb" ] || [ ! -x "$folder/psql" ] || pg_bin=$folder
done
if [ -z "$pg_bin" ]; then
	echo '1..0 # SKIP PostgreSQL is not installed'
	exit 0
fi

# The server refuses to run as root, and another user cannot enter $work.
pg_home=$(mktemp -d) || exit
trap 'pg_stop immediate 2>/dev/null; rm -rf "$work" "$pg_home"' EXIT
[ "$(id -u)" -ne 0 ] || chown nobody "$pg_home"

as_server() (
	cd "$pg_home" || exit
	[ "$(id -u)" -ne 0 ] || set -- setpriv --reuid nobody --regid "$(id -g nobody)" --clear-groups "$@"
	exec "$@"
)

pg_start() {
	as_server "$pg_bin/pg_ctl" -s -w -D data -l server.log start
}

# pg_stop [fast|immediate]: the second is a crash.
pg_stop() {
	as_server "$pg_bin/pg_ctl" -s -w -D data -m "${1:-fast}" stop
}

# use_database NAME [USER]: sets $db, the connection string that the functions below use.
use_database() {
	db="host=$pg_home port=5432 user=${2:-admin} dbname=$1"
}

pg_client() {
	"$pg_bin/psql" -XAqt -F ' ' -v ON_ERROR_STOP=1 -d "$db" "$@"
}

# sql STATEMENT: prints the rows, with a space between columns.
sql() {
	pg_client -c "$1"
}

# gives QUERY ROWS: with commas between the rows.
gives() {
	rows=$(sql "$1") || fail "the query has failed: $1"
	rows=$(printf %s "$rows" | tr '\n' ,)
	[ "$rows" = "$2" ] || fail "$1: gives \"$rows\", not \"$2\""
}

# await QUERY: until it gives true.
await() {
	for _ in $(seq "${IRRSIG_TEST_TRIES:-3000}"); do
		[ "$(sql "$1")" != t ] || return 0
		sleep 0.1
	done
	fail "never came true: $1"
}

# empty_database [OPTIONS]: makes another, and uses it.
empty_database() {
	use_database postgres
	database=$(sql "SELECT 'test' || count(*) FROM pg_database")
	sql "CREATE DATABASE $database ${1:-}"
	use_database "$database"
}

# The same, with the schema.
new_database() {
	empty_database ''
	exits 0 irrsig db init --db "$db"
}

# hold STATEMENT: another session runs it in a transaction, which stays open until release.
hold() {
	mkfifo session
	pg_client <session >session.out &
	holder=$!
	exec 8>session
	echo "BEGIN; $1; SELECT 'held';" >&8
	await "SELECT count(*) = 1 FROM pg_stat_activity
		WHERE datname = current_database() AND state = 'idle in transaction' AND query = 'SELECT ''held'';'"
}

release() {
	printf '%s\n' 'COMMIT;' '\q' >&8
	exec 8>&-
	wait "$holder"
	rm session
}

# await_blocked COUNT: until so many sessions wait for a lock.
await_blocked() {
	await "SELECT count(*) = $1 FROM pg_stat_activity
		WHERE datname = current_database() AND wait_event_type = 'Lock'"
}

if ! {
	as_server "$pg_bin/initdb" -D data -U admin -A trust -E UTF8 --no-locale --no-sync &&
		printf '%s\n' "listen_addresses = ''" "unix_socket_directories = '$pg_home'" \
			'port = 5432' 'fsync = off' >>"$pg_home/data/postgresql.conf" &&
		pg_start
} >"$work/log" 2>&1; then
	echo "Bail out! cannot start PostgreSQL: $(cat "$work/log" "$pg_home/server.log" | tr '\n' ' ')"
	exit 1
fi
