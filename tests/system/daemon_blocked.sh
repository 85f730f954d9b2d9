#!/bin/sh
# irrsigd while the database, IRRd or a repository does not answer, and with clients that hang up.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
make_lab
signed=$work/signed lookup='/v1/objects?key=AS1'
route | sign - >"$signed"
empty_database ''
irrsig db init --db "$db" >"$work/log" 2>&1 || bail_out "$(cat "$work/log")"

# Sets $tcp to the daemon's port.
start_with_database() {
	tcp=$("$PEER" port)
	start_lab --db "$db" --listen "127.0.0.1:$tcp" --reverify off "$@"
}

# The lock also stops the check of the schema on a new connection, if the table is "migrations".
lock() {
	hold "LOCK irrsig.${1:-objects}"
	helpers="$helpers $holder"
}

# await_waiting COUNT: until so many look-ups wait for a lock.
await_waiting() {
	await "SELECT count(*) = $1 FROM pg_stat_activity
		WHERE wait_event_type = 'Lock' AND query LIKE '%json%'"
}

# in_background CURL-ARGUMENT...: sets $client.
in_background() {
	curl -q -sS -m 300 -o /dev/null "$@" 2>/dev/null &
	client=$!
	helpers="$helpers $client"
}

test_a_lock_ends_in_a_time_out() {
	start_with_database --db-timeout 1s
	lock
	answers 503 "$lookup"
	shows .error database-unavailable
	has log 'no answer within 1s'
	await_waiting 0
	release
	eventually answers 200 "$lookup"
}

test_a_stopped_backend_ends_in_a_time_out() {
	start_with_database --db-timeout 1s
	eventually answers 200 "$lookup"
	backend=$(sql "SELECT pid FROM pg_stat_activity
		WHERE application_name = 'irrsig' AND query LIKE '%json%' ORDER BY backend_start DESC LIMIT 1")
	kill -STOP "$backend"
	result=0
	(answers 503 "$lookup") || result=$?
	kill -CONT "$backend"
	same "$result" 0
	has log 'no answer within 1s'
	eventually answers 200 "$lookup"
}

# One more request than there are connections.
test_a_silent_server_ends_in_a_time_out() {
	start_peer stall
	start_lab --db "host=127.0.0.1 port=$port connect_timeout=0" --db-timeout 1s --reverify off
	curl -q -s -m 300 --unix-socket sock --parallel --parallel-immediate -o 'reply-#1' \
		'http://irrsigd/v1/objects?key=AS[1-9]'
	same "$(cat reply-* | grep -c database-unavailable)" 9
	has log 'timeout expired'
}

test_the_gate_waits_once_for_all_objects() {
	start_peer irrd
	start_with_database --db-timeout 1s --irrd "http://127.0.0.1:$port/v1/submit/"
	lock migrations
	submit "$signed" "$signed" "$signed"
	shows '[.objects[].error_messages[] | select(test("temporary failure"))] | length' 3
	same "$(grep -c '^irrsigd: the database: no answer' log)" 1
	release
}

test_stuck_requests_leave_room_for_other_kinds_and_end_with_their_clients() {
	start_peer stall
	start_with_database --db-timeout 1h --max-requests 2 --workers 1 --ca "$lab/holder" \
		--irrd "http://127.0.0.1:$port/v1/submit/"
	lock
	in_background --unix-socket sock "http://irrsigd$lookup"
	local_client=$client
	in_background "http://127.0.0.1:$tcp$lookup"
	await_waiting 2
	answers 503 "$lookup"
	shows .error busy
	answers 200 /healthz
	answers 200 /v1/status
	answers 200 /v1/sign --data-binary "$(route)"
	judges "$signed" valid
	kill "$local_client" "$client"
	await_waiting 0
	release
	answers 200 "$lookup"

	submission "$signed"
	in_background --unix-socket sock --data-binary @request http://irrsigd/v1/submit/
	eventually has stall.out accepted
	kill "$client"
	eventually has log 'IRRd: the request has been cancelled'
}

test_a_client_that_half_closes_gets_the_whole_reply() {
	start_with_database --db-timeout 1h
	yes "$(route)
" | head -n 15000 >body
	{
		printf 'POST /v1/verify HTTP/1.1\r\nContent-Length: %d\r\n\r\n' "$(wc -c <body)"
		cat body
		printf 'GET /healthz HTTP/1.1\r\n\r\n'
	} >request
	for place in sock "$tcp"; do
		"$PEER" half "$place" <request >replies
		grep '^{' replies >out
		shows '.status // (.objects | length)' '3000 ok'
	done
}

# While the request waits, the daemon sends the start of the reply to see if the client is there.
test_a_client_that_half_closes_may_wait_for_its_reply() {
	start_with_database --db-timeout 1h
	lock
	printf 'GET %s HTTP/1.1\r\n\r\n' "$lookup" >request
	"$PEER" half sock <request >local-reply &
	local_client=$!
	await_waiting 1
	"$PEER" half "$tcp" <request >tcp-reply &
	client=$!
	eventually has tcp-reply '^HTTP/$'
	release
	wait "$local_client"
	wait "$client"
	for reply in local-reply tcp-reply; do
		has "$reply" '^HTTP/1.1 200 OK'
		has "$reply" '^{"objects":\[\]}$'
	done
}

test_sigterm_ends_the_daemon_while_a_request_is_stuck() {
	start_with_database --db-timeout 1h --idle-time 1s
	lock
	in_background --retry 99 --retry-all-errors --unix-socket sock "http://irrsigd$lookup"
	await_waiting 1
	stop
	has log 'the time to stop has run out'
	await_waiting 0
	release
}

run_tests
