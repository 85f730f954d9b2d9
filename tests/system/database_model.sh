#!/bin/sh
# Three writers share a database.  Their mirrors differ in age, and they are paused and killed at
# random.  After each step, database_model.sql compares the view and the events with "irrsig verify".
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
step_count=30 history_length=16
# This bound, in seconds, only ends a test that has failed.
patience=200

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

# A writer is a folder with its state, its output, and a file for each of the facts below.
# get WRITER FACT: sets $fact.
get() {
	read -r fact <"$1/$2"
}

# expect MIRROR OPTION...: tells the model what verify says of every text.  Some are invalid.
expect() {
	number=$1
	shift
	exits 1 irrsig verify --json --tal anchor.tal --offline "$@" text/*
	sed "s/^/$number	/" out | pg_client \
		-c "COPY model.output FROM STDIN WITH (FORMAT csv, DELIMITER E'\t', QUOTE E'\b')" \
		-c 'REFRESH MATERIALIZED VIEW model.fresh'
	rm out err
}

# This stands in for rsync, and serves the folder that the link beside it names.
mkdir "$work/bin"
cat >"$work/bin/rsync" <<-'END'
	#!/bin/sh
	shift $(($# - 2))
	file=${0%/*}/served/127.0.0.1/${1#rsync://*/}
	[ ! -e "$file" ] || exec cp "$file" "$2"
	echo 'No such file or directory (2)' >&2
	exit 23
END
chmod +x "$work/bin/rsync"

# Writer c has no mirror of its own, but a cache that it fetches into.  The two must agree on
# what is valid.
fill_cache() {
	ln -sfn "$PWD/mirror/$1" "$work/bin/served"
	exits 1 env PATH="$work/bin:$PATH" "$IRRSIG" verify --tal anchor.tal --state c/state \
		--allow-private-hosts --refresh 0s text/*
	expect "$1" --state c/state --allow-private-hosts
	gives "SELECT text FROM model.fresh WHERE mirror = $1 GROUP BY text
		HAVING count(*) > 1 AND bool_or(verdict->>'status' = 'valid')" ''
}

set_up() {
	"$builddir/tests/system/history" "$seed" "$history_length" .
	new_database
	pg_client -f "$srcdir/tests/system/database_model.sql"
	tables=$(sql "SELECT tablename FROM pg_tables WHERE schemaname = 'irrsig'
		AND tablename <> 'migrations' ORDER BY 1")
	for writer in a b c; do
		mkdir "$writer"
		echo 0 >"$writer/mirror"
	done
	# A source's first import makes no events, so it brings nothing that would need one.
	echo 'mntner: DUMP-99' >first
	for source in ONE TWO; do
		exits 0 irrsig db import --db "$db" --source "$source" --tal anchor.tal --offline first
	done
	expect 0 --mirror mirror/0
	fill_cache 0
	gives "SELECT count(*) FROM model.fresh WHERE verdict->>'status' = 'valid'" 30
	dumps='ONE 99 TWO 99' published=0 newest=0 dump=0 paused=''
}

publish() {
	[ "$published" -lt $((history_length - 1)) ] || return 0
	published=$((published + 1))
	echo "mirror $published: $(sed -n "${published}p" changes)"
	expect "$published" --mirror "mirror/$published"
}

# Sets $writer to one that is not paused.  Writer a is up to date, and the others only at times.
choose_writer() {
	writer=$paused
	while [ "$writer" = "$paused" ]; do
		pick a b c
		writer=$picked
	done
	get "$writer" mirror
	mirror=$fact
	roll 4
	case $writer$rolled in
	a? | b0) mirror=$published ;;
	b1 | c0) mirror=$((mirror < published ? mirror + 1 : mirror)) ;;
	esac
	[ "$writer" != c ] || [ "$mirror" -eq "$fact" ] || fill_cache "$mirror"
	echo "$mirror" >"$writer/mirror"
	newest=$((mirror > newest ? mirror : newest))
}

# start_writer JOB LEASE: starts $writer in the background.
start_writer() {
	job=$1
	echo "$job" >"$writer/job"
	echo "$step" >"$writer/step"
	printf 'step %s: %s, with mirror %s and a lease of %s, starts %s' "$step" "$writer" "$mirror" "$2" "$job"
	set -- --db "$db application_name=$writer" --tal anchor.tal --offline --allow-private-hosts \
		--state "$writer/state" --lease "$2"
	[ "$writer" = c ] || set -- "$@" --mirror "mirror/$mirror"
	case $job in
	import)
		pick ONE TWO
		dump=$(((dump + 1) % history_length))
		echo "$picked $dump" >"$writer/dump"
		printf ' of dump %s as %s' "$dump" "$picked"
		set -- "$IRRSIG" db import --source "$picked" --force "$@" "dump/$dump"
		;;
	reverify) set -- "$IRRSIG" db reverify "$@" ;;
	reverify-all) set -- "$IRRSIG" db reverify --all "$@" ;;
	daemon) set -- "$IRRSIGD" --socket "$writer/sock" --reverify-interval 1s "$@" ;;
	esac
	echo
	"$@" >"$writer/log" 2>&1 8>&- &
	echo $! >"$writer/pid"
}

# signal WRITER SIGNAL
signal() {
	get "$1" pid
	kill "-$2" "$fact" 2>/dev/null || :
}

is_running() {
	get "$1" pid
	read -r _ _ state _ 2>/dev/null <"/proc/$fact/stat" && [ "$state" != Z ]
}

# A command has exited, or a daemon has been through a whole run.
is_done() {
	is_running "$1" || return 0
	get "$1" job
	[ "$fact" = daemon ] || return 1
	curl -q -s -m "$patience" --unix-socket "$1/sock" http://irrsigd/v1/status | grep -q '"reverified_at":"'
}

is_done_or_blocked() {
	is_done "$1" || [ "$(sql "SELECT count(*) > 0 FROM pg_stat_activity
		WHERE application_name = '$1' AND cardinality(pg_blocking_pids(pid)) > 0")" = t ]
}

has_no_session() {
	[ "$(sql "SELECT count(*) FROM pg_stat_activity WHERE application_name = '$1'")" = 0 ]
}

# A statement that was under way has ended, or waits for the rest of its input.
is_silent() {
	[ "$(sql "SELECT count(*) FROM pg_stat_activity
		WHERE application_name = '$1' AND wait_event_type IS DISTINCT FROM 'Client'")" = 0 ]
}

# wait_until CONDITION WRITER
wait_until() {
	polls=0
	until "$@"; do
		polls=$((polls + 1))
		[ "$polls" -lt $((patience * 50)) ] || fail "never came true: $*"
		sleep 0.02
	done
}

# Notes that this writer may have written in this step.
has_acted() {
	get "$1" mirror
	slowest=$((fact < slowest ? fact : slowest))
	get "$1" job
	[ "$fact" != import ] || { get "$1" dump && allowed="$allowed $fact"; }
}

# finish WRITER STATUS...: waits for it to end with one of these.
finish() {
	ending=$1
	shift
	wait_until is_done "$ending"
	get "$ending" job
	job=$fact status=0
	[ "$job" != daemon ] || signal "$ending" TERM
	get "$ending" pid
	wait "$fact" 2>/dev/null || status=$?
	rm "$ending/pid"
	echo "step $step: $ending exits with $status"
	get "$ending" mirror
	ending_mirror=$fact
	# A run that cannot get the evidence that the database has says so.
	[ "$ending_mirror" -eq "$newest" ] || [ "$job" = import ] || set -- "$@" 1
	case " $* " in
	*" $status "*) ;;
	*) fail "the exit status should be one of: $*" ;;
	esac
	has_acted "$ending"
	# The server may still be at work on a commit for a client that has gone.
	[ "$status" -eq 0 ] || wait_until has_no_session "$ending"
	[ "$status" -eq 0 ] && [ "$job" != import ] || return 0
	# A daemon has no exit status to say that it is behind, and its cache has aged during a pause.
	if [ "$job" = daemon ]; then
		[ "$ending_mirror" -eq "$newest" ] && [ "$ending" != "$paused" ] || return 0
	fi
	get "$ending" step
	finished="$finished INSERT INTO model.finished VALUES ($ending_mirror, $fact);"
}

# The paused writer goes on, or is killed.  With a short lease it may have lost its session.
end_pause() {
	pick CONT CONT CONT KILL
	echo "step $step: $paused gets SIG$picked"
	signal "$paused" "$picked"
	case $picked$lease in
	CONT1h) finish "$paused" 0 ;;
	CONT1s) finish "$paused" 0 2 ;;
	KILL*) finish "$paused" 0 2 137 ;;
	esac
	paused=''
}

# A writer that nothing disturbs must end well, without help if the paused one has a short lease.
run_a_writer() {
	choose_writer
	pick import import import reverify reverify reverify-all daemon
	start_writer "$picked" 1s
	is_alone=true
	if [ -n "$paused" ] && [ "$lease" = 1h ]; then
		wait_until is_done_or_blocked "$writer"
		is_done "$writer" || { is_alone=false && end_pause; }
	fi
	finish "$writer" 0
	if [ "$job" = import ] && "$is_alone"; then
		get "$writer" dump
		required=$fact
	fi
}

# The writer is stopped where it first writes to a table, or else has ended by then.
pause_at_a_table() {
	# shellcheck disable=SC2086 # The names are single words.
	pick $tables objects objects objects objects
	table=$picked
	hold "LOCK irrsig.$table IN EXCLUSIVE MODE"
	pick import reverify reverify-all reverify-all daemon
	start_writer "$picked" "$lease"
	wait_until is_done_or_blocked "$writer"
	signal "$writer" STOP
	release
	echo "step $step: $writer is paused at the table $table"
}

pause_a_writer() {
	choose_writer
	pick 1s 1h 1h
	lease=$picked
	pause_at_a_table
	paused=$writer
	wait_until is_silent "$paused"
	has_acted "$paused"
}

# Each source holds a whole dump: the one that it had, or one that a writer was importing.
check_dumps() {
	for source in "$1 $2" "$3 $4"; do
		case " $allowed " in
		*" $source "*) ;;
		*) fail "the database has the dump $source, which is not among: $allowed" ;;
		esac
	done
	case " $* " in
	*"${required:+ $required }"*) dumps=$* ;;
	*) fail "the import of $required is lost: the database has $*" ;;
	esac
}

check_step() {
	sql "$finished SELECT string_agg(source || ' ' || dump, ' ' ORDER BY source) FROM model.stored_dumps;
		SELECT model.check_step($step, $slowest, $newest)" >faults
	read -r stored <faults
	# shellcheck disable=SC2086 # These are two sources, each with a number.
	check_dumps $stored
	! sed -n 2,12p faults | grep . || fail "the view is wrong after step $step"
}

# take_step COMMAND
take_step() {
	step=$((step + 1)) slowest=$history_length allowed=$dumps required='' finished=''
	"$@"
	check_step
}

fill_a_source() {
	writer=a mirror=0
	start_writer import 1s
	finish a 0
}

# In the end one plain run must leave nothing in doubt.
catch_up() {
	writer=a mirror=$published newest=$published
	echo "$mirror" >a/mirror
	start_writer reverify 1s
	finish a 0
}

end_writers() {
	outcome=$?
	for writer in a b c; do
		[ ! -e "$writer/pid" ] || signal "$writer" KILL
		[ "$outcome" -eq 0 ] || sed "s/^/$writer: /" "$writer/log" 2>/dev/null || :
	done
	[ "$outcome" -eq 0 ] || echo "To repeat this: IRRSIG_MODEL_SEED=$seed IRRSIG_MODEL_COUNT=1"
	exit "$outcome"
}

play() {
	seed=$1 random=$(($1 * 7919 % 2147483648)) step=0
	trap end_writers EXIT
	set_up
	take_step fill_a_source
	while [ "$step" -lt "$step_count" ]; do
		roll 6
		case $rolled$paused in
		0* | 1*) publish ;;
		2) take_step pause_a_writer ;;
		2?) take_step end_pause ;;
		*) take_step run_a_writer ;;
		esac
	done
	[ -z "$paused" ] || take_step end_pause
	take_step catch_up
}

first_seed=${IRRSIG_MODEL_SEED:-1}
for seed in $(seq "$first_seed" $((first_seed + ${IRRSIG_MODEL_COUNT:-1} - 1))); do
	check "stored verdicts stay true with seed $seed" play "$seed"
done
echo "1..$count"
[ "$failures" -eq 0 ]
