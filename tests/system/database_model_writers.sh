# shellcheck shell=sh
# The first test of database_model.sh.  Four writers share a database.  Their files differ in age, and
# they are paused and killed at random.  After each step, database_model.sql compares the view and the
# events with "irrsig verify".  Writers a and b read a mirror, c reads a cache, and d is online.
: "${work:?}" "${db=}" "${history_length:?}" "${patience:?}" "${rolled=}" "${picked=}"
step_count=30

# A writer is a folder with its state, its output, and a file for each of the facts below.
# get WRITER FACT: sets $fact.
get() {
	read -r fact <"$1/$2"
}

# This stands in for rsync, and serves the folder that the link beside it names.  A confined rsync could
# not read that.
mkdir "$work/bin"
cat >"$work/bin/rsync" <<-'END'
	#!/bin/sh
	shift $(($# - 2))
	file=${0%/*}/served/${1#rsync://}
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
		--allow-private-hosts --confinement off --refresh 0s text/*
	expect "$1" --offline --state c/state --allow-private-hosts
	agree_on_what_is_valid "$1"
}

# Writer d fetches for itself.  Its verdicts depend on the withdrawn certificates in its cache, so the
# model asks a verifier with a copy of that cache.
move_server() {
	serve "$1"
	rm -rf d/copy
	[ ! -d d/state ] || cp -R d/state d/copy
	expect "$1" --state d/copy --allow-private-hosts --confinement off --refresh 0s --timeout 1d
	agree_on_what_is_valid "$1"
}

agree_on_what_is_valid() {
	gives "SELECT text FROM model.fresh WHERE mirror = $1 GROUP BY text
		HAVING count(*) > 1 AND bool_or(verdict->>'status' = 'valid')" ''
}

set_up() {
	make_history
	tables=$(sql "SELECT tablename FROM pg_tables WHERE schemaname = 'irrsig'
		AND tablename <> 'migrations' ORDER BY 1")
	for writer in a b c d; do
		mkdir "$writer"
		echo 0 >"$writer/mirror"
	done
	expect 0 --offline --mirror mirror/0
	fill_cache 0
	gives "SELECT count(*) FROM model.fresh WHERE verdict->>'status' = 'valid'" 30
	move_server 0
	# A command waits for each server that it needs, so none of them hangs in this test.
	import_offline FORGED stranger/refused stranger/slightly-slow
	dumps='ONE 99 TWO 99' published=0 newest=0 dump=0 paused=''
}

publish() {
	[ "$published" -lt $((history_length - 1)) ] || return 0
	published=$((published + 1))
	echo "mirror $published: $(sed -n "${published}p" changes)"
	expect "$published" --offline --mirror "mirror/$published"
}

# Sets $writer to one that is not paused.  Writer a is up to date, and the others only at times.
choose_writer() {
	writer=$paused
	while [ "$writer" = "$paused" ]; do
		pick a b c d
		writer=$picked
	done
	get "$writer" mirror
	mirror=$fact
	roll 4
	case $writer$rolled in
	a? | b0 | d[012]) mirror=$published ;;
	b1 | c0) mirror=$((mirror < published ? mirror + 1 : mirror)) ;;
	esac
	[ "$writer" != c ] || [ "$mirror" -eq "$fact" ] || fill_cache "$mirror"
	[ "$writer" != d ] || [ "$mirror" -eq "$fact" ] || move_server "$mirror"
	echo "$mirror" >"$writer/mirror"
	newest=$((mirror > newest ? mirror : newest))
}

# start_writer JOB LEASE: starts $writer in the background.
start_writer() {
	job=$1
	echo "$job" >"$writer/job"
	echo "$step" >"$writer/step"
	printf 'step %s: %s, with mirror %s and a lease of %s, starts %s' "$step" "$writer" "$mirror" "$2" "$job"
	set -- --db "$db application_name=$writer" --tal anchor.tal --allow-private-hosts \
		--state "$writer/state" --lease "$2"
	case $writer in
	c) set -- "$@" --offline ;;
	d) set -- "$@" --refresh 0s --timeout 1d ;;
	*) set -- "$@" --offline --mirror "mirror/$mirror" ;;
	esac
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

# A command has exited, or a daemon has been through a whole run.  An online daemon's run does not wait
# for a slow server, so its verdicts may follow later.
is_done() {
	is_running "$1" || return 0
	get "$1" job
	[ "$fact" = daemon ] || return 1
	curl -q -s -m "$patience" --unix-socket "$1/sock" http://irrsigd/v1/status | grep -q '"reverified_at":"' ||
		return 1
	get "$1" mirror
	[ "$1" != d ] || [ "$fact" -lt "$newest" ] || finds_nothing "SELECT model.lagging($fact)"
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
	[ "$ending" != d ] || { [ "$status" -le 1 ] && [ "$job" != daemon ]; } || is_cut_short=true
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
		[ "$mirror" -lt "$newest" ] || gives 'TABLE model.unshared_revocations' ''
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
	[ "$paused" != d ] || is_cut_short=true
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
		SELECT model.check_step($step, $slowest, $newest, $is_cut_short)" >faults
	read -r stored <faults
	# shellcheck disable=SC2086 # These are two sources, each with a number.
	check_dumps $stored
	! sed -n 2,12p faults | grep . || fail "the view is wrong after step $step"
}

# take_step COMMAND
take_step() {
	step=$((step + 1)) slowest=$history_length allowed=$dumps required='' finished='' is_cut_short=false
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
	for writer in a b c d; do
		[ ! -e "$writer/pid" ] || signal "$writer" KILL
		[ "$outcome" -eq 0 ] || sed "s/^/$writer: /" "$writer/log" 2>/dev/null || :
	done
	end_test "$outcome"
}

# play_writers SEED
play_writers() {
	use_seed "$1"
	step=0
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
