#!/bin/sh
# What each process can reach.  Each test that sees a refusal also sees it go with confinement off.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
# shellcheck source=tests/system/intruder.sh
. "$srcdir/tests/system/intruder.sh"
needs_clients
make_lab
route | sign --carrier remarks >"$work/signed"
signed=$work/signed

# The keys lie in the state folder, as they do in the package's service.
make_ca() {
	mkdir state
	cp -R "$lab" state/lab
	ca=state/lab/holder
	key=$(find "$ca/keys" -type f | head -n 1)
	echo private >private
}

# start_confined on|off
start_confined() {
	# shellcheck disable=SC2086 # It is a command.
	launch $intruder INTRUDER_READ="$key private" "$IRRSIGD" --socket sock --state state --ca "$ca" \
		--tal "$lab/lab.tal" --mirror "$lab/mirror" --offline --confinement "$1"
}

test_the_verifier_and_the_signer_reach_only_their_own_files() {
	needs_landlock
	make_ca
	with_intruder
	start_confined on
	prints 'can be dumped,done' intrusion "$(process_of verify)"
	prints "read $key,done" intrusion "$(process_of signer)"
	answers 200 /v1/status
	shows '.confinement | .landlock, .seccomp, .problem' 'true true null'
	route | irrsig sign --socket sock | exits 0 irrsig verify --socket sock
	stop
	start_confined off
	for role in verify signer; do
		intrusion "$(process_of "$role")" >got
		has got "^read $key,read private,wrote planted,.*ran a program,can be dumped,done\$"
	done
	answers 200 /v1/status
	shows '.confinement | .landlock, .seccomp' 'false false'
}

# The signer can write ca.json, so a later signer's sandbox must not depend on that file.
test_the_state_of_a_ca_cannot_widen_the_signers_sandbox() {
	needs_landlock
	make_ca
	with_intruder
	cp "$ca/ca.json" honest
	for edit in '.repository.folder = "../../.."' '.parent.folder = "../../.."'; do
		jq "$edit" honest >"$ca/ca.json"
		start_confined on
		prints "read $key,done" intrusion "$(process_of signer)"
		stop
		daemon=
	done
}

test_the_publication_server_and_verify_reach_only_their_own_files() {
	needs_landlock
	make_ca
	with_intruder
	mkfifo input
	trap clean_up EXIT
	for choice in on off; do
		rm -f planted
		# shellcheck disable=SC2086 # It is a command.
		launch $intruder INTRUDER_READ="$key" "$builddir/bin/irrsig-pubd" --store store --confinement "$choice" \
			--rsync-url rsync://example.net/repo/ --listen "127.0.0.1:$("$PEER" port)"
		intrusion "$daemon" >"pubd-$choice"
		stop
		# shellcheck disable=SC2086 # It is a command.
		$intruder INTRUDER_READ="$key" "$IRRSIG" verify --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline \
			--state state --confinement "$choice" input >verdict 2>>log &
		helpers=$!
		exec 7>input
		intrusion "$helpers" >"verify-$choice"
		cat "$signed" >&7
		exec 7>&-
		wait "$helpers"
	done
	prints 'done' cat pubd-on
	prints 'can be dumped,done' cat verify-on
	has pubd-off "^read $key,wrote planted,.*ran a program,can be dumped"
	has verify-off "^read $key,wrote planted,.*ran a program"
}

# This rsync says what it has achieved in the line that becomes the fetch's error.
test_rsync_reaches_only_its_scratch_folder_and_gets_no_signature() {
	needs_landlock
	make_ca
	route >plain
	mkdir bin
	cat >bin/rsync <<END
#!/bin/sh
exec 3>&2 2>/dev/null
for target; do :; done
cat "$PWD/$key" >/dev/null && got="\$got key"
touch "$PWD/state/cache/planted" && got="\$got cache"
touch "\$target" && got="\$got scratch"
status=\$(printf 'route: 192.0.2.0/24\norigin: AS64496\n' |
	curl -s -o /dev/null -w '%{http_code}' --unix-socket "$PWD/sock" --data-binary @- http://irrsigd/v1/sign)
echo "got\$got, signing \$status." >&3
exit 1
END
	chmod +x bin/rsync
	start_lab --ca "$ca"
	sed "s/holder.lab.example/127.0.0.1:$("$PEER" port)/" "$signed" >local
	for choice in on off; do
		PATH=$PWD/bin:$PATH "$IRRSIG" verify --tal "$lab/lab.tal" --mirror "$lab/mirror" --allow-private-hosts \
			--deny-url 'lab\.example' --state state --refresh 0s --confinement "$choice" local >"fetch-$choice" || :
		rm -rf state/cache
	done
	has fetch-on 'got scratch, signing 403\.'
	has fetch-off 'got key cache scratch, signing 403\.'
	answers 200 /v1/sign --data-binary @plain
}

test_the_monitor_opens_a_replaced_file_but_no_key() {
	needs_landlock
	make_ca
	cp "$lab/lab.tal" lab.tal
	echo '[trust]' >conf
	start --config conf --ca "$ca" --tal lab.tal --mirror "$lab/mirror" --offline
	verifier=$(process_of verify)
	for file in conf lab.tal; do
		cp "$file" new && mv new "$file"
	done
	kill -HUP "$daemon"
	eventually has log 'reloaded the settings'
	prints "$verifier" process_of verify
	ln -sf "$key" lab.tal
	kill -HUP "$daemon"
	eventually has log 'lab.tal: Permission denied; the old settings stay'
	exits 0 irrsig verify --socket sock "$signed"
}

test_a_reload_may_name_new_folders_and_new_keys() {
	make_ca
	cp -R "$lab" other
	printf '[trust]\nstate = one\n' >conf
	launch "$IRRSIGD" --socket sock --config conf --tal "$lab/lab.tal" --mirror other/mirror --offline
	answers 403 /v1/sign --data-binary "@$signed"
	mkdir logs
	printf '[trust]\nstate = two\n[daemon]\nca = other/holder\naudit-log = logs/audit\n' >conf
	kill -HUP "$daemon"
	eventually has log 'reloaded the settings'
	route | irrsig sign --socket sock | exits 0 irrsig verify --socket sock
	shows .event signed logs/audit
	test -d two/anchors
	lacks log 'Permission denied'
	printf '[trust]\nstate = three\nhttps-ca = missing\n' >conf
	kill -HUP "$daemon"
	eventually has log 'missing: No such file.*the old settings stay'
	answers 200 /v1/sign --data-binary "@$signed"
}

test_a_key_that_a_reload_names_leaves_the_verifiers_reach() {
	needs_landlock
	make_ca
	with_intruder
	: >conf
	# shellcheck disable=SC2086 # It is a command.
	launch $intruder INTRUDER_READ="$key" "$IRRSIGD" --socket sock --state state --config conf \
		--tal "$lab/lab.tal" --mirror state/lab --offline
	old=$(process_of verify)
	prints "read $key,can be dumped,done" intrusion "$old"
	printf '[daemon]\nca = %s\n' "$ca" >conf
	kill -HUP "$daemon"
	eventually has_ended "$old"
	prints 'can be dumped,done' intrusion "$(process_of verify)"
}

test_the_mark_on_the_signer_itself_does_not_let_a_marked_client_sign() {
	needs prlimit
	make_ca
	start_lab --ca "$ca"
	prlimit --pid "$(process_of signer)" --locks=0:0
	refuses 1 'may not sign' prlimit --locks=0:0 "$IRRSIG" sign --socket sock "$signed"
	exits 0 irrsig sign --socket sock "$signed"
}

test_a_deleted_cache_is_made_again_and_a_link_in_the_mirror_is_followed() {
	mkdir mirror
	ln -s "$lab"/mirror/* mirror
	exits 0 irrsig verify --tal "$lab/lab.tal" --mirror mirror --offline "$signed"
	needs_landlock
	start --tal "$lab/lab.tal" --mirror mirror --deny-url .
	rm -r state/cache
	eventually test -d state/cache/v2
	exits 0 irrsig verify --socket sock "$signed"
}

test_verify_cannot_read_a_key_that_the_settings_name() {
	needs_landlock
	make_ca
	printf '[daemon]\nca = %s\n' "$ca" >conf
	refuses 2 'Permission denied' verify --config conf "$key"
}

test_without_Landlock_the_programs_run_and_say_so_once() {
	make_ca
	without=$builddir/tests/system/without_landlock
	set -- --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline --state state
	exits 0 "$without" "$IRRSIG" verify "$@" "$signed"
	prints 1 grep -c 'not confined, since the kernel has no Landlock' err
	exits 0 "$without" "$IRRSIG" verify "$@" --confinement off "$signed"
	lacks err 'not confined'
	launch "$without" "$IRRSIGD" --socket sock --ca "$ca" "$@"
	kill -HUP "$daemon"
	eventually has log 'reloaded the settings'
	route | irrsig sign --socket sock | exits 0 irrsig verify --socket sock
	answers 200 /v1/status
	shows '.confinement | .landlock, (.problem | test("no Landlock"))' 'false true'
	prints 1 grep -c 'not confined' log
}

has_ended() {
	[ ! -e "/proc/$1" ] || grep -q '^State:.*Z' "/proc/$1/status"
}

test_verifying_goes_on_while_the_signer_is_down() {
	make_ca
	start_lab --ca "$ca"
	mv "$ca/ca.json" hidden
	kill -9 "$(process_of signer)"
	eventually answers 503 /healthz
	has out "signer's process has ended"
	answers 503 /v1/sign --data-binary "@$signed"
	answers 200 /v1/status
	shows '.signer_process, .healthy' 'false false'
	exits 0 irrsig verify --socket sock "$signed"
	mv hidden "$ca/ca.json"
	eventually answers 200 /healthz
	answers 200 /v1/sign --data-binary "@$signed"
}

# A request may outlast the signer's restart, so no refusal need come.
sign_until_told() {
	while [ ! -e enough ] && curl -sf -o /dev/null --unix-socket sock --data-binary "@$signed" http://irrsigd/v1/sign; do
		echo signed >>given
	done
}

test_a_kill_loses_no_record_and_leaves_no_process() {
	make_ca
	for victim in signer verify monitor; do
		: >given
		: >audit
		start_lab --ca "$ca" --audit-log audit
		children="$(process_of signer) $(process_of verify)"
		rm -f enough
		sign_until_told &
		client=$!
		eventually test -s given
		if [ "$victim" = monitor ]; then kill -9 "$daemon"; else kill -9 "$(process_of "$victim")"; fi
		touch enough
		wait "$client"
		if [ "$victim" = signer ]; then stop; else exits 137 wait "$daemon"; fi
		daemon=
		for child in $children; do
			eventually has_ended "$child"
		done
		[ "$(grep -c '"signed"' audit)" -ge "$(wc -l <given)" ] || fail 'a signature is not in the log'
	done
	route | irrsig sign --ca "$ca" | exits 0 verify
}

# replaces ADDRESS OPTION...: the children of a killed daemon still have its sockets for a moment.
replaces() {
	in_use=$1
	shift
	start_lab "$@"
	helpers=$daemon
	"$IRRSIGD" --socket sock --state state --tal "$lab/lab.tal" --offline "$@" 2>new &
	daemon=$!
	eventually has new "$in_use is in use; waiting"
	kill -9 "$helpers"
	eventually has new 'listening on'
	helpers=
	stop
}

test_a_new_daemon_waits_for_the_sockets_of_one_that_is_being_killed() {
	replaces sock
	address=127.0.0.1:$("$PEER" port)
	replaces "$address" --listen "$address"
}

run_tests
