#!/bin/sh
# The filters, in the export, in the view and in the feed.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"

# unsigned PREFIX ORIGIN...
unsigned() {
	while [ $# -gt 0 ]; do
		case $1 in
		*:*) printf 'route6: %s\norigin: %s\n\n' "$1" "$2" ;;
		*) route_for "$1" "$2" && echo ;;
		esac
		shift 2
	done
}

# exported FILTER [OPTION...]: the keys that are routes or sets, sorted.
exported() {
	exits 0 db export --filter "$@"
	awk '/^route6?:/ { prefix = $2 } /^origin:/ { print prefix $2 } /^[a-z]*-set:/ { print $2 }' out | sort
}

# keeps: reads lines of a key and the filters that keep it, and asks the export and the view.
keeps() {
	cat >cases
	for filter in drop-invalid prefer-signed valid-only holder-first; do
		wanted_keys=$(awk "/ $filter/ { print \$1 }" cases | sort)
		prints "$wanted_keys" exported "$filter"
		prints "$wanted_keys" sql "SELECT key FROM irrsig.filtered WHERE $(echo "$filter" | tr - _) ORDER BY 1"
	done
	prints "$(cut -d ' ' -f 1 cases | sort)" exported all
}

start_follower() {
	mkfifo polls answers
	"$builddir/tests/system/follower" "$db" <polls >answers &
	follower=$!
	exec 5>polls 6<answers
}

# polls PATTERN: each copy equals a full load, and the follower's line matches.
polls() {
	echo >&5
	read -r answer <&6
	echo "$answer" | tee answer
	lacks answer failed
	has answer "$1"
}

stop_follower() {
	exec 5>&- 6<&-
	wait "$follower"
}

make_irrd_table() {
	sql "CREATE TABLE rpsl_objects (pk uuid DEFAULT gen_random_uuid(), rpsl_pk text, source text,
		object_class text, object_text text, rpki_status text DEFAULT 'valid')"
}

# irrd_add KEY CLASS: with the text from standard input.
irrd_add() {
	sql "INSERT INTO rpsl_objects (rpsl_pk, source, object_class, object_text) VALUES ('$1', 'IRRD', '$2', '$(cat)')"
}

test_each_filter_keeps_what_the_manual_says() {
	new_database
	load plain expiring doomed
	{
		unsigned 192.0.2.0/24 AS1 192.0.2.128/25 AS2 192.0.2.128/26 AS64496 192.0.2.0/26 AS64496 \
			192.0.2.0/27 AS64497 192.0.2.192/26 AS64497 192.0.0.0/16 AS3 203.0.113.0/25 AS4 \
			198.51.100.0/25 AS5 2001:db8::/32 AS6
		objects outside | sed s/AS65536/AS65537/
		printf 'as-set: AS-ONE\n\nrtr-set: RTRS-ONE\n\n'
	} >other
	exits 0 db import --source OTHER other
	{ objects plain expiring && unsigned 198.51.100.0/24 AS64499; } >dump
	import dump
	keeps <<-'END'
		192.0.2.0/24AS64496 drop-invalid prefer-signed valid-only holder-first
		192.0.2.0/25AS64497 drop-invalid prefer-signed valid-only holder-first, since it is valid too
		192.0.2.0/24AS1 drop-invalid, an equal prefix
		192.0.2.128/25AS2 drop-invalid, a longer prefix
		192.0.2.128/26AS64496 drop-invalid prefer-signed holder-first, the signed origin
		192.0.2.0/26AS64496 drop-invalid prefer-signed holder-first, the origin of the outer route
		192.0.2.0/27AS64497 drop-invalid prefer-signed holder-first, the origin of the inner route
		192.0.2.192/26AS64497 drop-invalid, the origin of a route beside it
		192.0.0.0/16AS3 drop-invalid prefer-signed holder-first, a shorter prefix
		203.0.113.0/24AS65537 holder-first, is invalid
		203.0.113.0/25AS4 drop-invalid prefer-signed holder-first, within an invalid route
		198.51.100.0/24AS64499 holder-first, has an alert
		198.51.100.0/25AS5 drop-invalid, within a stripped route
		2001:db8::/32AS6 drop-invalid prefer-signed holder-first
		AS-ONE drop-invalid prefer-signed valid-only holder-first
		RTRS-ONE drop-invalid prefer-signed valid-only holder-first
	END
	sql 'CREATE ROLE analyst LOGIN IN ROLE irrsig_reader'
	use_database "$database" analyst
	gives 'SELECT drop_invalid, prefer_signed FROM irrsig.filtered WHERE origin = 1' 't f'
}

test_a_rolled_back_route_still_protects_but_one_signed_by_its_origin_alone_does_not() {
	make_lab
	new_database
	load plain
	{ objects older && unsigned 192.0.2.0/25 AS1; } >dump
	import dump
	{ route_for 10.0.0.0/8 AS64496 | sign --verbatim && echo && unsigned 10.1.0.0/16 AS2; } >other
	exits 0 irrsig db import --db "$db" --source OTHER --tal "$lab/lab.tal" --mirror "$lab/mirror" \
		--offline --route-coverage either other
	keeps <<-'END'
		192.0.2.0/24AS64496 holder-first, is rolled back
		192.0.2.0/25AS1 drop-invalid
		10.0.0.0/8AS64496 drop-invalid prefer-signed valid-only holder-first
		10.1.0.0/16AS2 drop-invalid prefer-signed holder-first
	END
}

test_a_lapse_stops_only_the_exports_that_need_the_verdict() {
	new_database
	load plain
	{ unsigned 192.0.2.0/25 AS1 && printf 'as-set: AS-ONE\n\nroute-set: RS-ONE\n\n'; } >other
	exits 0 db import --source OTHER other
	sql "UPDATE irrsig.paths SET evidence_until = now()"
	prints "$(exported all)" exported drop-invalid
	prints "$(exported all | grep -v AS1)" exported prefer-signed
	refuses 1 'lapsed for 1 object' db export --filter valid-only
	refuses 1 'lapsed for 1 object' db export --filter valid-only --source OTHER
	prints AS-ONE exported valid-only --class as-set
	prints '' exported valid-only --class route --source OTHER
	prints '' exported valid-only --class route --allow-incomplete
	has err 'warning: .* lapsed'
	sql "UPDATE irrsig.objects SET valid_until = now() WHERE status = 'valid'"
	prints '' exported valid-only --class route
	prints '' exported all --status valid
}

test_a_route_set_keeps_only_the_prefixes_of_valid_routes() {
	new_database
	load plain expiring brief
	cat >sets <<-'END'
		route-set: RS-ONE
		members: 192.0.2.0/24,  AS1 # stays as it is
		members: 10.0.0.0/8, RS-TWO,
		# 192.0.2.128/25
		+ 192.0.2.0/25, 192.0.2.0/26
		mp-members: 2001:db8::/32
		remarks: 10.0.0.0/8
		members: 192.0/16 ^+
		members: 192.0.2.0/24^-
		members: AS64497^+, AS64496^-, RS-NONE^+
		members: 192.0.0.0/16^24, 192.0.2.128/25^25-26, 192.0.2.0/24^26-32, 192.0.2.0/24^x
	END
	exits 0 db import --source SETS sets
	prints 'route-set: RS-ONE
members: 192.0.2.0/24,  AS1 # stays as it is
members:        RS-TWO, 192.0.2.0/25
remarks: 10.0.0.0/8
members:        192.0.2.0/24, 192.0.2.0/25, 192.0.2.128/25
members:        192.0.2.0/25, 192.0.2.128/25
members:        192.0.2.0/25, 192.0.2.0/25, 192.0.2.128/25
members:        192.0.2.0/24, 192.0.2.128/25' db export --filter valid-only --source SETS
	prints "$(cat sets)" db export --filter prefer-signed --source SETS
}

test_the_filters_and_the_feed_follow_an_attached_table() {
	new_database
	make_irrd_table
	objects plain | irrd_add signed route
	unsigned 192.0.2.0/25 AS1 | irrd_add forged route
	echo 'as-set: AS-ONE' | irrd_add set as-set
	start_follower
	polls 'full 0,$'
	sql "SELECT irrsig.attach('rpsl_objects')"
	polls 'IRRD:waiting'
	refuses 1 '2 new or changed' db export --filter valid-only
	exits 0 db reverify
	polls 'kept 3 3 2 2 2, texts 1, changes 3, IRRD:loaded:serial=-1'
	sql "UPDATE rpsl_objects SET rpki_status = 'invalid' WHERE rpsl_pk <> 'forged'"
	keeps <<-'END'
		192.0.2.0/24AS64496 is suppressed
		192.0.2.0/25AS1 drop-invalid
		AS-ONE is suppressed
	END
	polls 'kept 3 3 2 2'
	exits 0 db reverify
	polls 'kept 3 1 0 0 0'
	sql "UPDATE rpsl_objects SET rpki_status = 'valid'"
	exits 0 db reverify
	unsigned 10.0.0.0/8 AS1 >dump
	exits 0 db import --source IRRD dump
	polls 'kept 4 4 3 2'

	# An imported object with the same name shares its alert with the row.
	objects older >>dump
	exits 0 db import --source IRRD dump
	polls 'kept 5 3 2 1 4'
	exits 0 db clear "$key"
	polls kept
	objects doomed | irrd_add waiting route
	load plain
	refuses 1 '1 new or changed' db export --filter prefer-signed --source TEST
	exits 0 db detach
	polls 'kept 3 '
	stop_follower
}

test_the_feed_notices_time_and_a_pruned_log() {
	new_database
	start_follower
	polls 'full 0,$'
	sql "INSERT INTO irrsig.mirrors (source, state) VALUES ('TEST', '{\"serial\": 7}')"
	polls 'changes 0, TEST:waiting:serial=7'
	{ objects plain && unsigned 192.0.2.0/25 AS1 && printf 'aut-num: AS1\nMember-Of: AS-ONE\n'; } >dump
	import dump
	polls 'kept 3 3 2 1 2, texts 1, changes .*:loaded:serial=7'
	exits 0 db reverify --all
	sql "UPDATE irrsig.paths SET evidence_until = evidence_until + '1 hour'"
	polls 'changes 0,'

	# These changes stay out of the log, so that only their times can tell the feed.
	for change in 'paths SET evidence_until = now()' 'objects SET valid_until = now()'; do
		sql "SET session_replication_role = replica; UPDATE irrsig.$change"
		polls 'kept 3 3 2 0 2, texts 1, changes 1,'
		exits 0 db reverify --all
		polls 'kept 3 3 2 1 2,'
	done
	sql "UPDATE irrsig.changes SET at = at - interval '2 hours'"
	objects plain doomed >dump
	import --force dump
	gives "SELECT count(*) FROM irrsig.changes WHERE at < now() - interval '1 hour'" 1
	polls 'full 2,'
	stop_follower
}

# roll SIDES: sets $rolled to a number below SIDES.
roll() {
	random=$(((random * 1103515245 + 12345) % 2147483648))
	rolled=$((random / 65536 % $1))
}

random_dump() {
	roll 4
	case $rolled in
	0) objects plain ;;
	1) objects older ;;
	2) unsigned 192.0.2.0/24 AS64496 ;;
	esac
	for object in expiring doomed twice joint outside; do
		roll 2
		[ "$rolled" -eq 0 ] || objects "$object"
	done
	for prefix in 192.0.2.0/26 192.0.2.128/26 198.51.100.0/24 198.51.100.0/26 203.0.113.0/26; do
		roll 8
		[ "$rolled" -gt 5 ] || unsigned "$prefix" "AS$((64496 + rolled))"
	done
	printf 'as-set: AS-ONE\nmembers: AS%s\n' "$rolled"
}

test_the_changes_always_add_up_to_a_full_load() {
	random=${IRRSIG_MODEL_SEED:-1}
	new_database
	start_follower
	polls full
	for step in $(seq 18); do
		[ "$step" -ne 12 ] || mirror=$scenes/revoked
		roll 8
		echo "step $step: $rolled"
		case $rolled in
		0 | 1) exits 0 db reverify ;;
		2) sql "UPDATE irrsig.paths SET evidence_until = now() WHERE is_current" ;;
		3) db clear "$key" || [ $? -eq 1 ] ;;
		*) source=S$((rolled % 3)) && random_dump >dump && exits 0 db import --force --source "$source" dump ;;
		esac
		polls changes
	done
	exits 0 db reverify
	polls changes
	stop_follower
}

run_tests
