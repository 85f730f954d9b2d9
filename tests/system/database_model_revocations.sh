# shellcheck shell=sh
# The second test of database_model.sh.  An online irrsigd follows the whole history, while a stranger's
# servers hang.  It is restarted at random.  Each revocation must reach the view in time.
: "${db=}" "${history_length:?}" "${rolled=}" "${picked=}"
# The time in docs/security.md is the sum of these, in seconds.
refresh=1 margin=20

# The time-out is far beyond the test's patience, so a daemon that waits for a hanging server fails.
start_daemon() {
	pick 1s 1s 1h
	interval=$picked
	echo "irrsigd starts, with $interval between its runs"
	: >log
	"$IRRSIGD" --db "$db" --tal anchor.tal --allow-private-hosts --state state --socket sock \
		--refresh "${refresh}s" --timeout 1d --reverify-interval "$interval" 2>>log &
	daemon=$!
	wait_until grep -q 'listening on' log
}

stop_daemon() {
	pick TERM KILL
	echo "irrsigd gets SIG$picked"
	kill "-$picked" "$daemon"
	await_exit 2>/dev/null || [ "$picked" = KILL ] || fail 'irrsigd has not ended well'
	roll 3
	[ "$rolled" -eq 0 ] || return 0
	# An rsync of a killed daemon may still write there, so the cache is only moved away.
	echo 'it loses its cache'
	[ ! -d state/cache ] || mv state/cache "$(mktemp -d lost.XXXXXX)"
}

# The stranger's CA answers at first, so its objects are stored as valid.
fill_database() {
	sql "INSERT INTO model.contents SELECT DISTINCT 98, text FROM model.fresh WHERE text LIKE '%-signed'"
	echo 'mntner: DUMP-98' >honest.db
	for text in text/*-signed; do
		echo && cat "$text"
	done >>honest.db
	set -- --db "$db" --tal anchor.tal --allow-private-hosts --state state --timeout 1d
	exits 0 irrsig db import "$@" --source ONE --force honest.db
	exits 0 irrsig db import "$@" --source STRANGER --force stranger/signed
	gives "SELECT key FROM irrsig.verdicts WHERE status NOT IN ('valid', 'unsigned')" ''
	import_offline FORGED stranger/hanging stranger/slow stranger/refused
	echo "the stranger has $(cat stranger/signed offline.db | grep -c '^route:') objects"
}

has_no_false_valid() {
	finds_nothing "SELECT * FROM model.disputed($mirror) WHERE status = 'valid'"
}

has_same_valid() {
	finds_nothing "SELECT * FROM model.disputed($mirror)"
}

# Only the pauses count towards the time, so the queries between them stretch it on a busy machine.
# The manual adds the time that the honest server takes, which we measure by fetching all its files.
hold_to_the_time() {
	for pauses in $(seq 0 $(((refresh + margin) * 10))); do
		if has_no_false_valid; then
			echo "nothing revoked is valid after $pauses tenths of a second"
			return
		fi
		sleep 0.1
	done
	rm -rf yardstick
	exits 1 irrsig verify --tal anchor.tal --allow-private-hosts --state yardstick --timeout 1d text/*
	rm out err
	has_no_false_valid || fail "revoked objects are still valid after $((refresh + margin)) seconds"
}

# The next revocation needs valid objects.  Only a reverify run makes an object valid again.
await_valid_objects() {
	if [ "$interval" != 1s ] && ! has_same_valid; then
		stop_daemon
		start_daemon
	fi
	wait_until has_same_valid
}

publish_to_daemon() {
	echo "mirror $mirror: $(sed -n "${mirror}p" changes)"
	expect "$mirror" --offline --mirror "mirror/$mirror"
	roll 3
	if [ "$rolled" -eq 0 ]; then
		stop_daemon
		serve "$mirror"
		start_daemon
	else
		serve "$mirror"
	fi
	hold_to_the_time
	await_valid_objects
}

end_daemon() {
	outcome=$?
	[ -z "$daemon" ] || kill -KILL "$daemon" 2>/dev/null || :
	[ "$outcome" -eq 0 ] || tail -n 20 log 2>/dev/null || :
	end_test "$outcome"
}

# play_revocations SEED
play_revocations() {
	use_seed "$1"
	trap end_daemon EXIT
	make_history
	serve 0
	expect 0 --offline --mirror mirror/0
	fill_database
	touch stranger/hangs
	start_daemon
	for mirror in $(seq $((history_length - 1))); do
		publish_to_daemon
	done
	wait_until finds_nothing 'TABLE model.object_faults UNION ALL TABLE model.event_faults'
	stop
}
