#!/bin/sh
# Stored verdicts against a model, in random histories that history.c makes.  This file has what the two
# tests share.  They are in database_model_writers.sh and database_model_revocations.sh.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
history_length=16
# This bound, in seconds, only ends a test that has failed.
patience=200
if ! command -v rsync >/dev/null; then
	echo '1..0 # SKIP rsync is not installed'
	exit 0
fi

use_seed() {
	seed=$1 random=$(($1 * 7919 % 2147483648))
}

# roll SIDES: sets $rolled to a number below SIDES.
roll() {
	random=$(((random * 1103515245 + 12345) % 2147483648))
	rolled=$((random / 65536 % $1))
}

# pick WORD...: sets $picked to one of them.
pick() {
	roll $#
	shift "$rolled"
	picked=$1
}

# wait_until COMMAND...
wait_until() {
	polls=0
	until "$@"; do
		polls=$((polls + 1))
		[ "$polls" -lt $((patience * 50)) ] || fail "never came true: $*"
		sleep 0.02
	done
}

# finds_nothing QUERY: leaves the rows in the file "found".
finds_nothing() {
	sql "$1" >found || fail "the query has failed: $1"
	[ ! -s found ]
}

has_lines() {
	[ "$(wc -l <"$1")" -eq "$2" ]
}

# Starts the servers, and makes a history that names them and an empty database.
make_history() {
	for role in honest stranger; do
		mkdir "$role"
		printf '%s\n' 'use chroot = no' 'reverse lookup = no' 'log file = /dev/null' \
			"$([ "$(id -u)" -ne 0 ] || printf 'uid = 0\ngid = 0')" \
			'[repo]' "path = $PWD/$role/repo" >"$role/rsyncd.conf"
	done
	touch repositories ports
	"$builddir/tests/system/repositories" >>repositories &
	helpers=$!
	"$PEER" hosts 400 >>ports &
	helpers="$helpers $!"
	wait_until grep -q ready repositories
	wait_until has_lines ports 400
	{ grep ' ' repositories && sed 's/^/hanging 127.0.0.1:/' ports; } >servers
	"$builddir/tests/system/history" "$seed" "$history_length" .
	ln -s "$PWD"/stranger/mirror/*/repo stranger/repo
	new_database
	pg_client -f "$srcdir/tests/system/database_model.sql"
	# A source's first import makes no events, so it brings nothing that would need one.
	echo 'mntner: DUMP-99' >first
	for source in ONE TWO STRANGER FORGED; do
		import_offline "$source" first
	done
}

# serve MIRROR: the honest server changes to these files, all at once.
serve() {
	ln -s "$PWD/mirror/$1"/*/repo honest/next
	mv -T honest/next honest/repo
}

# import_offline SOURCE FILE...: as a writer that has no RPKI files.
import_offline() {
	name=$1
	shift
	cat "$@" >offline.db
	exits 0 irrsig db import --db "$db" --source "$name" --tal anchor.tal --offline --force offline.db
}

# expect MIRROR OPTION...: tells the model what verify says of every text.  Some are invalid.
expect() {
	number=$1
	shift
	exits 1 irrsig verify --json --tal anchor.tal "$@" text/*
	sed "s/^/$number	/" out | pg_client \
		-c "COPY model.output FROM STDIN WITH (FORMAT csv, DELIMITER E'\t', QUOTE E'\b')" \
		-c 'REFRESH MATERIALIZED VIEW model.fresh'
	rm out err
}

# end_test STATUS
end_test() {
	for helper in $helpers; do
		kill "$helper" 2>/dev/null || :
	done
	if [ "$1" -ne 0 ]; then
		cat found 2>/dev/null || :
		echo "To repeat this: IRRSIG_MODEL_SEED=$seed IRRSIG_MODEL_COUNT=1"
	fi
	exit "$1"
}

# shellcheck source=tests/system/database_model_writers.sh
. "$srcdir/tests/system/database_model_writers.sh"
# shellcheck source=tests/system/database_model_revocations.sh
. "$srcdir/tests/system/database_model_revocations.sh"

# check_seed TITLE FUNCTION
check_seed() {
	# shellcheck disable=SC2254 # It is a pattern.
	case $1 in
	${IRRSIG_MODEL_TESTS:-*}) check "$1 with seed $seed" "$2" "$seed" ;;
	esac
}

first_seed=${IRRSIG_MODEL_SEED:-1}
for seed in $(seq "$first_seed" $((first_seed + ${IRRSIG_MODEL_COUNT:-1} - 1))); do
	check_seed 'stored verdicts stay true' play_writers
	check_seed 'no stranger delays a revocation' play_revocations
done
echo "1..$count"
[ "$failures" -eq 0 ]
