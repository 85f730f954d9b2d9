#!/bin/sh
# irrsig db attach and detach, on a table like that of IRRd 4.5.3.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
# shellcheck source=tests/system/db.sh
. "$srcdir/tests/system/db.sh"

# irrd_put KEY: stores standard input as IRRd would.
irrd_put() {
	pg_client -v key="$1" -v text="$(cat)" <<-'END'
		INSERT INTO rpsl_objects (rpsl_pk, source, object_class, object_text)
		VALUES (:'key', 'TEST', 'route', :'text' || E'\n')
		ON CONFLICT (rpsl_pk, source, object_class) DO UPDATE SET object_text = excluded.object_text
	END
}

make_irrd_table() {
	sql "CREATE TYPE rpkistatus AS ENUM ('valid', 'invalid', 'not_found');
		CREATE TABLE rpsl_objects (pk uuid PRIMARY KEY DEFAULT gen_random_uuid(),
		rpsl_pk varchar NOT NULL, source varchar NOT NULL, object_class varchar NOT NULL,
		object_text text NOT NULL, updated timestamptz NOT NULL DEFAULT now(),
		rpki_status rpkistatus NOT NULL DEFAULT 'not_found',
		scopefilter_status text NOT NULL DEFAULT 'in_scope',
		route_preference_status text NOT NULL DEFAULT 'visible',
		UNIQUE (rpsl_pk, source, object_class))"
}

attach_irrd() {
	make_irrd_table
	objects plain | irrd_put "$key"
	exits 0 db attach
	verdict_is valid
}

test_attach_follows_inserts_changes_and_deletions() {
	new_database
	refuses 2 'cannot attach' db attach
	attach_irrd
	gives 'SELECT count(text) FROM irrsig.objects' 0
	prints "$(objects plain)" db export
	reverifies start 0 0
	objects doomed | irrd_put doomed
	route | irrd_put "$key"
	gives 'SELECT count(*) FROM irrsig.verdicts' 0
	reverifies start 2 2
	verdict_is 'unsigned stripped'
	reverifies revoked 1 1
	sql "DELETE FROM rpsl_objects WHERE rpsl_pk = 'doomed'"
	faults_are ''
	reverifies revoked 0 0
	gives 'SELECT count(*) FROM irrsig.objects' 1
	sql 'ALTER TABLE rpsl_objects ALTER object_text TYPE varchar'
	verdict_is 'unsigned stripped'
}

test_a_full_reload_changes_nothing_and_a_first_attach_makes_no_event() {
	new_database
	attach_irrd
	sql 'UPDATE rpsl_objects SET pk = gen_random_uuid()'
	verdict_is valid
	prints "$(objects plain)" db export
	reverifies start 0 0
	gives 'SELECT count(*) FROM irrsig.events' 0
	objects doomed | irrd_put doomed
	exits 0 db attach
	gives 'SELECT key FROM irrsig.events' 198.51.100.0/24AS64499
}

test_a_row_that_irrd_suppresses_shows_as_such_at_once() {
	new_database
	attach_irrd
	for change in "rpki_status = 'invalid'" "scopefilter_status = 'out_scope_as'" \
		"route_preference_status = 'suppressed'"; do
		sql "UPDATE rpsl_objects SET $change"
		gives 'SELECT status, suppressed FROM irrsig.verdicts' 'valid t'
		sql "UPDATE rpsl_objects SET ${change%% *} = DEFAULT"
		gives 'SELECT status, suppressed FROM irrsig.verdicts' 'valid f'
	done
}

test_detach_removes_only_the_attached_rows_even_if_the_table_is_gone() {
	new_database
	refuses 1 'no table is attached' db detach
	exits 0 db import --source OTHER "$scenes/doomed.rpsl"
	attach_irrd
	sql 'DROP TABLE rpsl_objects'
	exits 0 db detach
	gives 'SELECT source FROM irrsig.verdicts' OTHER
	gives 'SELECT count(*) FROM irrsig.events' 0
	reverifies start 0 0
}

test_an_unreadable_row_is_named_and_stops_nothing() {
	empty_database "ENCODING SQL_ASCII TEMPLATE template0"
	exits 0 db init
	make_irrd_table
	objects plain | irrd_put "$key"
	sql "ALTER TABLE rpsl_objects ALTER object_text DROP NOT NULL;
		INSERT INTO rpsl_objects (rpsl_pk, source, object_class, object_text) VALUES
		('EMPTY', 'TEST', 'route', NULL),
		('LATIN', 'TEST', 'mntner', convert_from('mntner: LATIN\\012descr: \\351\\012', 'SQL_ASCII'))"
	exits 0 db attach
	has err 'row TEST route EMPTY: malformed'
	has err 'row TEST mntner LATIN: is not UTF-8'
	gives 'SELECT status FROM irrsig.verdicts ORDER BY 1' malformed,unsigned,valid
	prints "$(printf 'mntner: LATIN\ndescr: \351')" db export --class mntner
	reverifies start 0 0
}

test_a_second_object_in_an_attached_row_is_not_valid() {
	new_database
	attach_irrd
	{ objects plain && echo 'mntner: EXTRA'; } | irrd_put "$key"
	reverifies start 1 1
	verdict_is 'malformed stripped'
}

test_attach_needs_only_to_read_the_table() {
	empty_database ''
	sql "CREATE ROLE annotator LOGIN; GRANT CREATE ON DATABASE $database TO annotator;
		CREATE TABLE \"odd; name\" AS SELECT gen_random_uuid() pk, 'test' source, 'mntner: M' object_text;
		GRANT SELECT ON \"odd; name\" TO annotator"
	use_database "$database" annotator
	exits 0 db init
	exits 0 db attach --table '"odd; name"'
	has err 'its rows are known by pk'
	gives 'SELECT source, key, status FROM irrsig.verdicts' 'TEST M unsigned'
}

test_the_reader_role_sees_verdicts_and_events_and_no_more() {
	new_database
	attach_irrd
	sql 'CREATE ROLE analyst LOGIN IN ROLE irrsig_reader'
	use_database "$database" analyst
	verdict_is valid
	gives 'SELECT suppressed FROM irrsig.verdicts' f
	gives 'SELECT count(*) FROM irrsig.events' 0
	for statement in 'DELETE FROM irrsig.events' 'TABLE irrsig.objects' 'TABLE rpsl_objects' \
		'SELECT irrsig.attached_rows()' "SELECT irrsig.forget('{}')"; do
		refuses 1 'permission denied' sql "$statement"
	done
}

run_tests
