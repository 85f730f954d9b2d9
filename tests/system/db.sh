# shellcheck shell=sh
# What the tests of irrsig db share.  Source this after postgres.sh.  scenes.c makes the RPKI and
# the signed objects.
: "${work:?}" "${db=}"
scenes=$work/scenes many=$work/many
if ! "${builddir:?}/tests/system/scenes" "$scenes" ||
	! "$builddir/tests/bench/generate" "$many" 4500 300 30; then
	echo 'Bail out! cannot make the test data'
	exit 1
fi
tal=$scenes/anchor.tal mirror=$scenes/start

db() {
	irrsig db "$@" --db "$db" --tal "$tal" --mirror "$mirror" --offline --state state
}

# spawn ARGUMENT...: the same in the background, as process $!.
spawn() {
	"$IRRSIG" db "$@" --db "$db" --tal "$tal" --mirror "$mirror" --offline --state state \
		>>spawned 2>&1 &
}

import() {
	exits 0 db import --source TEST "$@"
}

objects() {
	for object; do
		cat "$scenes/$object.rpsl"
	done
}

# load NAME...: makes these the source.
load() {
	objects "$@" >dump
	import dump
}

load_all() {
	new_database
	{ objects plain expiring brief doomed twice joint outside && route_for 10.0.0.0/8 AS1 && echo; } >dump
	import dump
}

load_many() {
	tal=$many/anchor.tal mirror=$many/mirror
	new_database
	import "$many/dump.db"
}

# reverifies SCENE OBJECTS CHANGES [OPTION...]
reverifies() {
	mirror=$scenes/$1 counts=" $2 objects* verified, $3 verdicts* changed"
	shift 3
	exits 0 db reverify "$@"
	has out "$counts"
}

key=192.0.2.0/24AS64496

faults_are() {
	gives "SELECT origin, reason FROM irrsig.verdicts WHERE status NOT IN ('valid', 'unsigned') ORDER BY 1" "$1"
}

verdict_is() {
	gives "SELECT concat_ws(' ', status, alert) FROM irrsig.verdicts WHERE key = '$key'" "$1"
}

# Changes whenever a row is written.
row_versions() {
	sql "SELECT md5(string_agg(xmin || ' ' || ctid, ',' ORDER BY id)) FROM irrsig.objects"
}

contents() {
	sql "SELECT source, class, key, status, reason, detail, valid_until, alert FROM irrsig.verdicts ORDER BY key" &&
		sql "SELECT key, old_status, status, reason, alert FROM irrsig.events ORDER BY key, id" &&
		db export
}

ends_with() {
	status=0
	wait "$2" || status=$?
	same "$status" "$1"
}
