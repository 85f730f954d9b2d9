#!/bin/sh
# irrsigd, through curl and --socket.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
make_lab
plain=$work/plain signed=$work/signed
route >"$plain"
sign "$plain" >"$signed"

start_signer() {
	start_lab --ca "$lab/holder" --audit-log audit "$@"
}

# start_with_rules LINE...
start_with_rules() {
	printf '%s\n' '[signer default]' "$@" >conf
	start_signer --config conf
}

# The folders are opened so that other users can reach the socket.
needs_root() {
	[ "$(id -u)" -eq 0 ] || skip 'only root can act as another user'
	needs setpriv
	chmod 711 "$work" .
}

# signs_as STATUS UID SETPRIV-ARGUMENT...
signs_as() {
	expected=$1 uid=$2
	shift 2
	same "$(setpriv --reuid "$uid" "$@" curl -q -sS --unix-socket sock -o /dev/null \
		-w '%{http_code}' --data-binary @- http://irrsigd/v1/sign <"$plain")" "$expected"
}

# Starts the daemon, and a request that waits for a repository of our own, as process $stuck.
get_stuck() {
	start_peer stall
	sed "s|c=rsync://[^;]*|c=http://127.0.0.1:$port/a.cer|" "$signed" >far
	start --tal "$lab/lab.tal" --mirror "$lab/mirror" --allow-private-hosts \
		--allow-url "^http://127\\.0\\.0\\.1:$port/" --workers 1 --timeout 1h "$@"
	curl -q -sS -m 600 --unix-socket sock -o stuck --data-binary @far http://irrsigd/v1/verify &
	stuck=$!
	eventually has stall.out accepted
}

get_unstuck() {
	kill "${helpers# }"
	helpers=
	wait "$stuck"
	shows '.objects[].reason' fetch-failed stuck
}

# raw FORMAT: sends the bytes, and reads until the daemon closes the connection.
raw() {
	# shellcheck disable=SC2059
	printf "$1" | timeout 300 "$PEER" raw sock >out
}

# may_finish_sending STATUS HEAD FILE: a late request can be sent whole, though it is refused.  The
# daemon allows a second for that, so a busy machine may need several attempts.
may_finish_sending() {
	{ sleep 0.2 && printf '%b' "$2" && cat "$3"; } | "$PEER" raw sock >out &&
		has out "^HTTP/1.1 $1"
}

# agree STATUS HERE THERE ARGUMENT...: the two functions print the same, and both end with the status.
agree() {
	status=$1 here=$2 there=$3
	shift 3
	exits "$status" "$here" "$@"
	mv out here.out
	mv err here.err
	exits "$status" "$there" "$@"
	for stream in out err; do
		sed '/ t=/d; / x=/d; / b=/d; /^ \{18\}/d' "here.$stream" >want
		sed '/ t=/d; / x=/d; / b=/d; /^ \{18\}/d' "$stream" | diff want -
	done
}

# exports PATTERN: a line of /metrics.
exports() {
	answers 200 /metrics
	has out "^irrsig_$1\$"
}

remote_sign() {
	irrsig sign --socket sock "$@"
}

remote_verify() {
	irrsig verify --socket sock "$@"
}

test_a_plain_reply_warns_about_irrd_in_a_header() {
	start_signer
	answers 200 '/v1/sign?also=last-modified' --data-binary "@$plain" -D headers
	has headers '^Irrsig-Warning: line 1: .* writes last-modified itself'
}

test_what_it_signs_verifies() {
	start_signer
	answers 200 '/v1/sign?carrier=remarks&also=descr+source&expires=30d' --data-binary "@$plain"
	mv out mine
	has mine '^remarks: *signature: v=rpkiv1'
	has mine 'a=.*+descr+source+'
	has mine ' x='
	judges mine valid
	exits 0 verify mine
	sed s/Example/Edited/ mine >edited
	judges edited signature-mismatch
	gzip mine
	judges mine.gz valid
}

test_verify_gives_the_same_with_the_socket() {
	start_lab
	sed s/AS64496/AS64497/ "$signed" >edited
	sed 's|/signers/|/missing/|' "$signed" >lost
	route_for 192.0.2.0/24 AS1 | sign >half 2>/dev/null
	tr '\n' '\r' <"$signed" >mac
	for file in "$signed" edited "$plain" lost half; do
		cat "$file" && echo
	done >all
	echo nonsense >>all
	for format in --jobs=1 --json --explain --summary; do
		agree 1 verify remote_verify "$format" all mac
	done
	for case in "0:$signed" 1:edited 3:lost "1:$plain" 2:/dev/null 2:missing; do
		agree "${case%%:*}" verify remote_verify "${case#*:}"
	done
	agree 0 verify remote_verify --route-coverage prefix half
}

# Signed objects that follow each other share a request, unless that is too large for the daemon.
test_many_objects_keep_their_lines_with_the_socket() {
	for number in $(seq 60); do
		cat "$signed" && echo
		[ $((number % 7)) -ne 0 ] || printf '\n%% a comment\n\n'
		[ $((number % 50)) -ne 0 ] || { cat "$plain" && echo; }
	done >all
	start_lab
	agree 1 verify remote_verify all
	exports 'verdicts_total{status="valid".*} 60'
	stop
	start_lab --max-body 4k
	agree 1 verify remote_verify all
}

test_sign_gives_the_same_with_the_socket() {
	start_signer
	printf '%% note\n\ninetnum: 192.0.2.0/24\ndescr: caf\351\n' >net
	{ route && echo && route_for 10.0.0.0/8 AS1; } >mixed
	for case in "0:$plain" "0:$signed" 0:net 1:mixed 2:missing; do
		agree "${case%%:*}" sign remote_sign "${case#*:}"
	done
	agree 0 sign remote_sign --cosign --carrier remarks --also descr "$signed"
	agree 0 sign remote_sign --verbatim net
	agree 2 sign remote_sign --signer unknown "$plain"
	agree 2 sign remote_sign --expires 2001-01-01T00:00:00Z "$plain"
	agree 2 sign remote_sign /dev/null
	remote_sign net 2>/dev/null | exits 0 remote_verify
}

test_a_missing_daemon_or_signer_is_trouble() {
	refuses 2 'cannot connect' remote_verify "$signed"
	start_lab
	refuses 2 'no such signer' remote_sign "$plain"
}

test_another_user_may_not_sign() {
	needs_root
	start_signer
	signs_as 403 4001 --regid 4001 --clear-groups
	shows '[.event, .uid, .key]' '["refused",4001,"192.0.2.0/24AS64496"]' audit
}

test_only_listed_users_and_groups_sign() {
	needs_root
	start_with_rules 'users = 4001' 'groups = 4100'
	signs_as 200 4001 --regid 4001 --clear-groups
	signs_as 200 4002 --regid 4100 --clear-groups
	signs_as 200 4002 --regid 4002 --groups 4100
	signs_as 403 4002 --regid 4002 --groups 4101
	refuses 1 'may not use that signer' remote_sign "$plain"
}

test_it_runs_unprivileged() {
	needs_root
	cp -R "$lab" "$IRRSIGD" .
	chown -R 4001 .
	launch setpriv --reuid 4001 --regid 4001 --clear-groups ./irrsigd --socket sock --state state \
		--tal lab/lab.tal --mirror lab/mirror --offline --ca lab/holder
	signs_as 200 4001 --regid 4001 --clear-groups
	signs_as 403 0
	judges "$signed" valid
}

test_rules_bound_class_resources_and_key() {
	start_with_rules 'classes = route, aut-num' 'resources = 192.0.2.0/24' \
		'resources = AS64496-AS64497' 'match = AS64496$'
	exits 0 remote_sign "$plain"
	echo 'inetnum: 192.0.2.0/24' | refuses 1 'rule "classes"' remote_sign
	route_for 198.51.100.0/24 AS64496 | refuses 1 'rule "resources"' remote_sign
	route_for 192.0.2.0/24 AS64498 | refuses 1 'rule "resources"' remote_sign
	route_for 192.0.2.0/24 AS64497 | refuses 1 'rule "match"' remote_sign
	answers 400 "/v1/sign?ca=$lab/registry" --data-binary "@$plain"
}

test_a_request_is_signed_whole_or_not_at_all() {
	start_with_rules 'classes = route'
	{ route && echo && route_for 10.0.0.0/8 AS1; } >uncovered
	{ route && echo && echo 'aut-num: AS64496'; } >forbidden
	answers 422 /v1/sign --data-binary @uncovered
	lacks out rpkiv1
	answers 403 /v1/sign --data-binary @forbidden
	lacks out rpkiv1
	shows .event 'refused refused refused refused' audit
}

test_the_audit_log_names_user_key_and_certificate() {
	start_signer
	exits 0 remote_sign "$plain"
	url=$(sed -n 's/.* c=\(.*\);/\1/p' out)
	shows '.event, .uid, .signer, .class, .key, .certificate' \
		"signed $(id -u) default route 192.0.2.0/24AS64496 $url" audit
	printf 'password: hunter2\npasswd: hunter2\n' | exits 1 remote_sign
	shows .event 'signed refused' audit
	cat audit log err >written
	same "$(grep -aci hunter2 written)" 0
}

test_nothing_is_signed_without_the_audit_log() {
	start_signer
	rm audit && mkdir audit
	refuses 2 'audit log cannot be written' remote_sign "$plain"
}

# A limit on the size of files cuts a write short, as a full disk does.
test_a_failed_write_leaves_nothing_in_the_audit_log() {
	needs prlimit
	start_signer
	exits 0 remote_sign "$plain"
	cp audit before
	for _ in $(seq 20); do route && echo; done >many
	prlimit --pid "$(process_of signer)" --fsize=2000:
	answers 500 /v1/sign --data-binary @many
	cmp before audit
	exits 0 remote_sign "$plain"
	shows .event 'signed signed' audit
}

test_a_torn_last_line_of_the_audit_log_is_mended() {
	printf '{"event":"old"}\n{"time":"20' >audit
	start_signer
	shows .event old audit
	has log 'removed a torn last line: {"time":"20$'
	for torn in '{"ti' '\0\0\0'; do
		printf '%b' "$torn" >audit
		answers 200 /v1/sign --data-binary "@$plain"
		shows .event signed audit
	done
	for kept in '{"time":null}' 'a note'; do
		printf %s "$kept" >audit
		answers 200 /v1/sign --data-binary "@$plain"
		prints "$kept" head -n 1 audit
		sed 1d audit >added
		shows .event signed added
	done
}

test_check_tries_the_audit_log_and_changes_nothing() {
	set -- "$IRRSIGD" --check --tal "$lab/lab.tal" --offline --audit-log
	refuses 2 'audit-log: cannot make the audit log missing/audit' "$@" missing/audit
	refuses 2 'audit-log: cannot open the audit log' "$@" .
	exits 0 "$@" audit
	[ ! -e audit ]
	printf '{"ti' >audit
	exits 0 "$@" audit
	prints '{"ti' cat audit
}

test_a_reload_names_the_settings_that_need_a_restart_and_applies_none() {
	printf '[server]\nmax-body = 64K\n' >conf
	start_lab --config conf
	printf '%s\n' '[server]' 'max-body = 1K' 'workers = 3' 'max-connections = 9' 'max-requests = 9' \
		'idle-time = 9s' '[daemon]' 'listen = 127.0.0.1:1' 'stall-time = 1h' >conf
	kill -HUP "$daemon"
	eventually has log reloaded
	same "$(sed -n 's/.*the change of \(.*\) needs a restart.*/\1/p' log | paste -sd ' ')" \
		'listen workers max-body max-connections max-requests idle-time'
	{ seq 1000 | sed 's/^/% /' && echo && cat "$signed"; } | gzip >long.gz
	head -c 70000 /dev/zero | gzip >huge.gz
	judges long.gz valid
	answers 413 /v1/verify --data-binary @huge.gz
}

test_tcp_verifies_but_never_signs() {
	address=127.0.0.1:$("$PEER" port)
	start_signer --listen "$address"
	curl -q -sS -o out --data-binary "@$signed" "http://$address/v1/verify"
	shows '.objects[].status' valid
	same "$(curl -q -sS -o out -w '%{http_code}' --data-binary "@$plain" "http://$address/v1/sign")" 403
	shows '.event, .address' 'refused 127.0.0.1' audit
}

test_a_revocation_takes_effect_while_it_runs() {
	make_scenes
	ln -s "$scenes/start" mirror
	start --tal "$scenes/anchor.tal" --mirror mirror --offline --refresh 1s
	judges "$scenes/doomed.rpsl" valid
	ln -s "$scenes/revoked" next && mv -T next mirror
	eventually judges "$scenes/doomed.rpsl" certificate-revoked
	judges "$scenes/plain.rpsl" valid
	eventually exports 'anchor_successor_pending{anchor="anchor"} 1'
}

test_a_reload_under_load_loses_no_request() {
	start_with_rules 'classes = aut-num'
	exits 1 remote_sign "$plain"
	printf '[signer default]\nclasses = route\n' >conf
	{ "$builddir/tests/bench/load" sock 4 1000000 2 '"status":"valid"' /v1/verify "$signed" &&
		echo good || echo bad; } >load 2>&1 &
	until grep -qsx 'good\|bad' load; do
		kill -HUP "$daemon"
		sleep 0.1
	done
	has load '^good$'
	has log reloaded
	exits 0 remote_sign "$plain"
}

test_a_bad_file_leaves_the_old_settings() {
	start_with_rules 'classes = route'
	printf '[signer default]\nclasses = aut-num\nusres = 1\n' >conf
	kill -HUP "$daemon"
	eventually has log 'conf:3: .*old settings stay'
	exits 0 remote_sign "$plain"
	exports 'reload_failures_total 1'
}

test_check_names_the_line() {
	set -- "$IRRSIGD" --check --config conf --socket sock --tal "$lab/lab.tal" --offline
	for fault in 'daemon:lisen = 1' 'daemon:listen = nowhere' 'daemon:ca = missing' \
		'server:idle-time = 0' 'server:max-body = big' 'gate TEST:route = maybe' \
		'gate TEST:person = require' 'signer a:match = (' 'signer a:ca = missing'; do
		printf '# note\n[%s]\n%s\n' "${fault%%:*}" "${fault#*:}" >conf
		refuses 2 'conf:3: ' "$@"
	done
	printf '[gate TEST]\nroute = require\n' >conf
	exits 0 "$@"
	[ ! -e sock ]
}

test_secrets_in_the_settings_stay_out_of_the_log() {
	set -- "$lab"/mirror/holder.lab.example/repo/signers/*.cer
	printf '%s\n' '[signer a]' 'key = file:/missing?pin-value=hunter2' "cert = $1" \
		'url = rsync://holder.lab.example/a.cer' >conf
	refuses 2 'cannot open the key' "$IRRSIGD" --check --config conf --tal "$lab/lab.tal" --offline
	lacks err hunter2
	start_lab --db 'postgresql://user:hunter2@[/irr'
	eventually has log 'cannot reverify'
	lacks log hunter2
}

test_a_slow_request_gets_408() {
	start_lab --idle-time 1s
	# The body never ends, and its bytes keep coming until the daemon replies.
	# shellcheck disable=SC2094 # The sender watches for the reply.
	{
		printf 'POST /v1/verify HTTP/1.1\r\nContent-Length: 5000\r\n\r\n'
		for _ in $(seq 3000); do
			! grep -qs '^HTTP' out || break
			sleep 0.1
			printf a || break
		done
	} | "$PEER" talk sock >out
	has out '^HTTP/1.1 408'
}

test_an_oversized_request_gets_413() {
	start_signer --max-body 64K
	head -c 900000 /dev/zero | tr '\0' a >big
	gzip -k big
	answers 413 /v1/verify --data-binary @big
	shows .error too-large
	answers 413 /v1/verify --data-binary @big -H 'Expect: 100-continue'
	answers 413 /v1/verify --data-binary @big -H 'Transfer-Encoding: chunked'
	answers 413 /v1/verify --data-binary @big.gz
	refuses 2 max-body remote_sign big
	eventually may_finish_sending 413 'POST /v1/verify HTTP/1.1\r\nContent-Length: 900000\r\n\r\n' big
}

test_broken_requests_get_errors_and_do_no_harm() {
	start_lab
	for request in 'nonsense\r\n\r\n' 'POST /v1/verify HTTP/1.1\r\nContent-Length: -1\r\n\r\n' \
		'GET /healthz HTTP/1.1\r\nA: %020000d\r\n\r\n'; do
		raw "$request"
		has out '"error":"bad-request"'
	done
	answers 404 /nowhere
	answers 405 /v1/verify
	answers 400 /v1/verify -d ''
	answers 400 '/v1/verify?route-coverage=any' --data-binary "@$signed"
	answers 400 '/v1/verify?file=%00' --data-binary "@$signed"
	answers 404 '/v1/objects?key=AS1'
	answers 404 /v1/submit/ -d '{}'
	judges "$signed" valid
}

test_pipelined_requests_are_all_answered() {
	start_lab
	raw 'GET /healthz HTTP/1.1\r\n\r\nGET /none HTTP/1.1\r\nConnection: close\r\n\r\n'
	same "$(awk '/^HTTP/ { printf "%s ", $2 }' out)" '200 404 '
}

test_too_many_connections_get_503() {
	start_lab --max-connections 1
	start_peer raw sock
	answers 503 /healthz
	eventually may_finish_sending 503 'GET /healthz HTTP/1.1\r\n\r\n' /dev/null
	kill "${helpers# }"
	helpers=
	eventually answers 200 /healthz
}

test_too_much_work_gets_503() {
	get_stuck --max-requests 1
	answers 503 /v1/verify --data-binary "@$signed"
	shows .error busy
	get_unstuck
	judges "$signed" valid
}

test_a_stuck_request_delays_no_other() {
	get_stuck
	judges "$signed" valid
	answers 200 /metrics
	[ ! -s stuck ]
	get_unstuck
	exports 'fetch_failures_total [1-9][0-9]*'
}

test_sigterm_finishes_a_request() {
	get_stuck
	kill "$daemon"
	eventually test ! -e sock
	get_unstuck
	await_exit
}

test_it_tells_systemd() {
	start_peer notify systemd
	export NOTIFY_SOCKET="$PWD/systemd"
	start_lab
	eventually has notify.out READY=1
	answers 200 /healthz
	stop
	eventually has notify.out STOPPING=1
}

test_a_second_daemon_leaves_the_socket_alone() {
	start_lab
	refuses 2 'cannot listen' "$IRRSIGD" --socket sock --tal "$lab/lab.tal" --offline
	answers 200 /healthz
}

test_health_fails_while_no_anchor_is_reached() {
	mkdir mirror
	start --tal "$lab/lab.tal" --mirror mirror --offline --refresh 1s --stall-time 1s
	eventually answers 503 /healthz
	shows .error stalled
	cp -R "$lab/mirror" .
	eventually answers 200 /healthz
}

test_metrics_count_what_happened() {
	start_signer
	sed s/AS64496/AS64497/ "$signed" >edited
	judges "$signed" valid
	judges edited signature-mismatch
	exits 0 remote_sign "$plain"
	answers 200 /metrics
	for line in 'verdicts_total{status="valid",reason=""} 1' 'signatures_total 1' \
		'verdicts_total{status="invalid",reason="signature-mismatch"} 1' \
		'request_duration_seconds_count{route="verify"} 2' 'anchor_age_seconds{anchor="lab"} [0-9]*' \
		'signer_expiry_timestamp_seconds{signer="default"} [0-9]\{10\}'; do
		has out "^irrsig_$line\$"
	done
	same "$(grep -cv '^\(# [A-Z]* \)\?irrsig_' out)" 0
	answers 200 /v1/status
	shows '.healthy, .anchors[].up, .signers[].usable' 'true true true'
}

run_tests
