#!/bin/sh
# irrsig db gives no answer that is silently short, and a bad dump does not empty a class.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"
key=192.0.2.0/24AS64496

# numbered CLASS FIRST LAST
numbered() {
	seq "$2" "$3" | sed "s/.*/$1: NAME-&\n/"
}

test_a_mistyped_source_or_class_is_refused_but_an_empty_selection_is_not() {
	new_database
	refuses 1 'no source yet' db export
	load plain
	refuses 1 'no source "TSET"; did you mean "TEST"?' db export --source tset
	refuses 1 'no source "OTHER"; give one of TEST$' db show --source other "$key"
	refuses 1 'no source "TSET"' db clear --source TSET "$key"
	refuses 1 'unknown class "ruote"; did you mean "route"?' db export --class ruote
	exits 0 db export --class filter-set
	prints '' db export --class route6
	prints '' db export --status invalid
	numbered poem 1 1 >dump
	import --force dump
	prints_file dump db export --class poem
	import --force /dev/null
	prints '' db export --source TEST
}

test_statuses_add_up() {
	new_database
	{ objects plain && numbered mntner 1 1; } >wanted
	{ cat wanted && echo 'no colon'; } >dump
	import dump
	prints_file wanted db export --status valid,unsigned
	prints_file wanted db export --status unsigned --status valid
	prints "$(cat dump)" db export --status valid,all
	refuses 2 'did you mean "unsigned"?' db export --status valid,unsinged
	refuses 2 '"" is not one of' db export --status valid,
}

# The unsigned objects come first, and fill the output buffer more than once.
test_one_lapsed_verdict_stops_an_export_before_it_prints() {
	new_database
	numbered mntner 1 9000 >unsigned
	objects plain | cat unsigned - >current
	import current
	objects expired >old
	exits 0 db import --source THIRD old --at "$(date -ud '-3 days' +%FT%TZ)"
	prints "$(cat current)" db export --status valid,unsigned

	# The signature has not expired after all, but the evidence for it has run out.
	sql "UPDATE irrsig.objects SET valid_until = now() + '1 day', checked_at = now() + '1 day' WHERE source = 'THIRD'"
	refuses 1 'nothing was exported: .* lapsed for 1 object; run "irrsig db reverify"' \
		db export --status valid,unsigned
	refuses 1 'has lapsed' db export --status valid --source THIRD --json
	refuses 1 'has lapsed' db export --signed-policy-only
	prints "$(objects plain)" db export --status valid --source TEST
	prints '' db export --status valid --match no-such-text
	prints "$(cat current old)" db export
	exits 0 db export --status valid,unsigned --allow-incomplete
	cmp out current
	same "$(grep -c 'warning: the export is incomplete: .* lapsed' err)" 1
}

test_attached_rows_that_wait_stop_an_export_that_could_have_them() {
	new_database
	sql "CREATE TABLE rpsl_objects AS SELECT gen_random_uuid() pk, 'TEST' source, 'mntner: M' object_text"
	exits 0 db attach
	sql "UPDATE rpsl_objects SET object_text = 'mntner: CHANGED'"
	refuses 1 '1 new or changed object without a verdict' db export --source TEST
	prints '' db export --status valid
	prints '' db export --class route
	sql "INSERT INTO rpsl_objects VALUES (gen_random_uuid(), 'NEW', '$(objects plain)')"
	refuses 1 '1 new or changed' db export --status valid --class route --source NEW
	exits 0 db export --allow-incomplete
	has err 'warning: .* 2 new or changed objects'
	reverifies start 2 1
	prints "$(objects plain)" db export --status valid
}

# The pipe is not read until the server has gone, so the export cannot end before that.
test_a_lost_connection_is_reported_as_incomplete_output() {
	new_database
	seq 400 | sed "s/.*/mntner: M&\ndescr: $(printf %010000d 0)\n/" >dump
	import dump
	mkfifo pipe
	"$IRRSIG" db export --db "$db" >pipe 2>err &
	exporter=$!
	exec 7<pipe
	head -c 1 <&7 >out
	sql "SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = current_database() AND pid <> pg_backend_pid()"
	cat <&7 >rest
	ends_with 2 "$exporter"
	has err 'the output is incomplete: the database'
}

test_a_file_without_a_well_formed_object_is_refused_by_name() {
	new_database
	numbered mntner 1 20 >big
	numbered person 1 1 >small
	import big small small
	: >empty
	echo '% Try again later' >comment
	printf '<html>\n<h1>404 Not Found</h1>\n</html>\n' >page
	refuses 2 '^irrsig: page: line 1: this is HTML' db import --source TEST big page
	echo 'Try again later' >notice
	for file in empty comment notice; do
		refuses 2 "^irrsig: $file: has no RPSL object that is well-formed" \
			db import --source TEST big "$file"
	done
	refuses 2 'empty: has no RPSL object' db import --source FIRST empty big
	gives 'SELECT source, count(*) FROM irrsig.verdicts GROUP BY 1' 'TEST 21'
	import --force big empty
	has err ' 1 deleted'
}

test_losing_all_or_most_of_a_class_needs_force() {
	new_database
	numbered mntner 1 60 >big
	numbered person 1 19 >persons
	numbered role 1 2 >roles
	route >routes
	import big persons roles routes
	refuses 1 'delete 1 of the 1 route objects of TEST; .*--force' \
		db import --source TEST big persons roles
	numbered person 1 9 >short
	refuses 1 '10 of the 19 person objects' db import --source TEST big short routes
	has err '2 of the 2 role objects'
	gives 'SELECT count(*) FROM irrsig.verdicts' 82
	import --force big
	has err ' 22 deleted'
}

test_ordinary_change_in_small_classes_needs_no_force() {
	new_database
	numbered mntner 1 60 >big
	{ numbered person 1 10 && numbered role 1 1 && printf 'no colon\n\nnor here\n\n' && route; } >small
	import big small
	{ numbered person 1 1 && route_for 10.0.0.0/8 AS1; } >small
	numbered mntner 1 45 >big
	import big small
	has err ' 28 deleted'
}

test_force_and_all_in_the_file_work_with_a_warning() {
	new_database
	printf '%s\n' '[db-import]' 'force = yes' '[db-reverify]' 'all = yes' >conf
	load plain
	reverifies start 1 0 --config conf
	has err 'conf:4: warning: "all"'
	lacks err force
	import --config conf /dev/null
	has err 'conf:2: warning: "force"'
	has err ' 1 deleted'
	echo 'all = no' >>conf
	reverifies start 0 0 --config conf
	lacks err warning
}

test_credentials_are_not_stored_and_an_nrtm_stream_changes_nothing() {
	new_database
	{ printf 'password: s3cret\n\nOverride: s3cret\n s3cret\n' && route &&
		printf 'api-key: s3cret\n\nnonsense\npassword: s3cret\n'; } >dump
	import dump
	db export >before
	has before '^route'
	has before 'a credential was removed'
	lacks before s3cret
	{ printf 'DEL 7\n\n' && route_for 10.0.0.0/8 AS1; } >dump
	exits 2 db import --source TEST --force dump
	prints_file before db export
}

run_tests
