#!/bin/sh
# A delegated CA on loopback: "root" is the anchor and the parent of "holder", both publish with
# irrsig-pubd, and an rsync daemon and a web server hand that out.  The first test sets all this up,
# and each of the others starts from a copy of what it leaves in $world.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
# shellcheck source=tests/system/ca.sh
. "$srcdir/tests/system/ca.sh"
needs_tools jq curl rsync openssl
unset RSYNC_PROXY RSYNC_CONNECT_PROG
PUBD=$builddir/bin/irrsig-pubd
world=$work/world
parent_at=127.0.0.1:$("$PEER" port) pubd_at=127.0.0.1:$("$PEER" port)
rsync_at=127.0.0.1:$("$PEER" port) web_at=127.0.0.1:$("$PEER" port)
tree=repository/rsync/current
held='192.0.2.0/24, AS64496'

# serve NAME READY COMMAND...: READY is what it writes to NAME.log once it listens.
serve() {
	server=$1 ready=$2
	shift 2
	trap clean_up EXIT
	: >"$server.log"
	"$@" >>"$server.log" 2>&1 &
	echo $! >"$server.pid"
	eventually has "$server.log" "$ready"
}

# halt NAME [SIGNAL]
halt() {
	pid=$(cat "$1.pid")
	rm "$1.pid"
	kill -s "${2:-TERM}" "$pid"
	wait "$pid"
}

# Ours must stop with 0.
clean_up() {
	outcome=$?
	[ -z "$daemon" ] || stop || outcome=1
	for server in parent pubd; do
		[ ! -e "$server.pid" ] || halt "$server" || outcome=1
	done
	for server in rsync web; do
		[ ! -e "$server.pid" ] || halt "$server" || :
	done
	[ "$outcome" -eq 0 ] || tail -n 8 ./*log
	exit "$outcome"
}

pubd() {
	"$PUBD" --config pubd.conf "$@"
}

start_pubd() {
	serve pubd 'listening on' "$PUBD" --config pubd.conf
}

start_parent() {
	serve parent 'listening on' "$IRRSIG" ca child root serve --listen "$parent_at"
}

web_server() {
	cd repository/rrdp
	exec openssl s_server -WWW -accept "$web_at" -cert ../../tls.pem -key ../../tls.key
}

start_outlets() {
	printf '%s\n' 'use chroot = no' 'reverse lookup = no' "log file = $PWD/rsync.log" \
		'[repo]' "path = $PWD/$tree" >rsyncd.conf
	serve rsync 'listening on' rsync --daemon --no-detach --config rsyncd.conf \
		--address 127.0.0.1 --port "${rsync_at#*:}"
	eventually rsync "rsync://$rsync_at/"
	serve web ACCEPT web_server
}

start_world() {
	[ -d "$world" ] || fail 'the set-up has failed'
	cp -RPp "$world/." .
	start_pubd
	start_parent
	start_outlets
}

# judge STATE FILE: a state whose name ends in "rrdp" may use rsync only for the anchor's own
# certificates, and any other may use nothing but rsync.
judge() {
	case $1 in
	*rrdp) allowed="^(https://$web_at/|rsync://$rsync_at/repo/root/[^/]*\$)" ;;
	*) allowed="^rsync://$rsync_at/" ;;
	esac
	irrsig verify --json --tal root.tal --state "$1" --refresh 0 --https-ca tls.pem \
		--allow-private-hosts --allow-url "$allowed" "$2" >out 2>err || :
}

# is_to STATE FILE STATUS-OR-REASON
is_to() {
	judge "$1" "$2"
	same "$1: $(jq -r '.reason // .status' out)" "$1: $3"
}

# is FILE STATUS-OR-REASON: to a cache that has seen every step, and if valid, without an older copy.
# RRDP is the usual way here, since rsync takes a connection for each file.
is() {
	is_to warm-rrdp "$@"
	[ "$2" != valid ] || lacks_warnings
}

# is_to_all FILE STATUS-OR-REASON: also over rsync, and to an empty cache.
is_to_all() {
	rm -rf cold-rrdp
	for party in warm-rsync warm-rrdp cold-rrdp; do
		is_to "$party" "$@"
		lacks_warnings
	done
}

published() {
	(cd "$tree" && find . -type f -exec cksum {} + | sort | grep .)
}

advises() {
	status holder .next >next
	has next "$1"
}

test_a_new_ca_gets_from_init_to_a_valid_verdict_and_then_a_revoked_one() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
		-addext subjectAltName=IP:127.0.0.1 -days 2 -keyout tls.key -out tls.pem
	cat >pubd.conf <<END
[pubd]
store = repository
listen = $pubd_at
rsync-url = rsync://$rsync_at/repo/
rrdp-url = https://$web_at/
END
	exits 0 irrsig ca init root
	pubd add root/publisher-request.xml >response.xml
	exits 0 irrsig ca repository root response.xml
	start_pubd
	irrsig ca anchor root init --resources '192.0.2.0/24, 198.51.100.0/24, AS64496-AS64511' >root.tal
	start_parent

	exits 0 irrsig ca init holder --name example
	advises 'publisher-request.xml to a repository'
	refuses 1 'has no repository yet' irrsig ca sync holder
	pubd add holder/publisher-request.xml >repository.xml
	exits 0 irrsig ca repository holder repository.xml
	advises 'child-request.xml to the parent'
	refuses 1 'has no parent yet' irrsig ca sync holder
	irrsig ca child root add holder/child-request.xml --resources "$held" \
		--url "http://$parent_at/updown" >parent.xml
	exits 0 irrsig ca parent holder parent.xml
	advises 'irrsig ca sync'
	refuses 1 'has no certificate' irrsig ca signer holder default
	exits 0 irrsig ca sync holder
	advises 'make a signer'
	exits 0 irrsig ca signer holder default
	has out "^rsync://$rsync_at/repo/example/.*\\.cer\$"
	advises 'nothing but'
	route | irrsig sign --ca holder >signed

	start_outlets
	is_to warm-rsync signed valid
	lacks web.log FILE:
	is_to warm-rrdp signed valid
	has web.log 'FILE:.*snapshot'
	mkdir "$world"
	cp -RPp root holder repository warm-* signed ./*.xml root.tal tls.* pubd.conf "$world"

	exits 0 irrsig ca revoke holder default
	is_to warm-rsync signed certificate-revoked
	is signed certificate-revoked
	has web.log 'FILE:.*delta'
	# The certificate stays published, so a stranger says the same.
	is_to cold-rsync signed certificate-revoked
}

test_a_sync_with_nothing_to_do_publishes_nothing() {
	start_world
	published >before
	cp repository/rrdp/notification.xml .
	exits 0 irrsig ca sync holder
	exits 0 irrsig ca sync holder
	exits 0 irrsig ca sync root
	prints_file before published
	cmp notification.xml repository/rrdp/notification.xml
}

test_resources_grow_and_shrink_at_the_parent() {
	start_world
	route_for 198.51.100.0/24 AS64496 >plain
	refuses 1 'does not hold 198.51.100.0/24' irrsig ca signer holder more --resources 198.51.100.0/24
	exits 0 irrsig ca child root set example --resources "$held, 198.51.100.0/24"
	is signed valid
	exits 0 irrsig ca sync holder
	irrsig sign --ca holder plain >grown
	is grown valid
	is signed valid
	url=$(status holder '.signers[].certificates[]')
	cp "$tree/${url#rsync://*/repo/}" wide.cer

	exits 0 irrsig ca child root set example --resources "$held"
	is_to warm-rsync grown resources-overclaimed
	exits 0 irrsig ca sync holder
	is signed valid
	is grown not-covered

	# The copy that the reissue replaced is of no use to whoever kept it.
	exits 1 irrsig inspect --tal root.tal --state warm-rsync --refresh 0 --allow-private-hosts \
		--allow-url "^rsync://$rsync_at/" wide.cer
	cat out err >log
	has log revoked
}

test_a_child_that_is_removed_is_revoked_and_told_so() {
	start_world
	exits 0 irrsig ca child root remove example
	is_to warm-rsync signed certificate-revoked
	refuses 2 "the parent .*no child \"example\"" irrsig ca sync holder
}

test_a_parent_that_is_down_changes_nothing() {
	start_world
	halt parent
	published >before
	irrsig ca status --json holder >status.json
	refuses 2 "the parent http://$parent_at/" irrsig ca sync holder
	refuses 2 "the parent http://$parent_at/" irrsig ca rollover holder start
	prints_file before published
	prints_file status.json irrsig ca status --json holder
	start_parent
	exits 0 irrsig ca sync holder
	is signed valid
}

test_a_parent_with_another_identity_is_not_believed() {
	start_world
	jq '.parent.peer = .repository.peer' holder/ca.json >wrong
	cat wrong >holder/ca.json
	exits 0 irrsig ca child root set example --resources AS64496
	irrsig ca status --json holder >status.json
	refuses 2 'the parent .*its reply' irrsig ca sync holder
	prints_file status.json irrsig ca status --json holder
}

test_a_revocation_waits_for_a_repository_that_was_killed() {
	start_world
	exits 0 irrsig ca signer holder second
	route | irrsig sign --ca holder --signer second >second.txt
	published >before
	halt pubd KILL || :
	refuses 2 "the repository http://$pubd_at/.*will try again" irrsig ca revoke holder default
	advises 'there is work due'
	start_pubd
	prints_file before published
	is signed valid
	exits 0 irrsig ca sync holder
	advises 'nothing but'
	is signed certificate-revoked
	is second.txt valid
}

test_sign_warns_of_a_certificate_that_is_not_published() {
	start_world
	halt pubd
	refuses 2 'will try again' irrsig ca signer holder second
	route >route.txt
	exits 0 irrsig sign --ca holder --signer second route.txt
	has err 'not published yet'
	exits 0 irrsig sign --ca holder --carrier remarks route.txt
	lacks err .
}

test_a_repository_that_has_lost_our_files_is_repaired() {
	start_world
	published >before
	exits 0 pubd remove example
	refuses 2 "the repository http://$pubd_at/" irrsig ca sync holder
	exits 0 pubd add holder/publisher-request.xml
	published >now
	lacks now example/
	exits 0 irrsig ca sync holder
	prints_file before published
	is signed valid

	# A change that meets with a disagreement repairs it too.
	exits 0 pubd remove example
	exits 0 pubd add holder/publisher-request.xml
	exits 0 irrsig ca signer holder second
	is_to cold-rrdp signed valid
}

test_one_object_is_revoked_by_its_key_or_its_url() {
	start_world
	for net in 0 64 128; do
		route_for "192.0.2.$net/26" AS64496 | irrsig sign --ca holder --per-object >"net$net"
	done
	is net0 valid
	is net128 valid
	url=$(jq -r '.signatures[].certificate' out)
	exits 0 irrsig ca revoke holder 192.0.2.0/26as64496
	exits 0 irrsig ca revoke holder "$url"
	is net0 certificate-revoked
	is net128 certificate-revoked
	is net64 valid
}

test_caches_follow_a_rollover_and_an_anchor_roll() {
	start_world
	exits 0 irrsig ca rollover holder start
	is signed valid
	exits 0 irrsig ca rollover holder finish --emergency
	is_to_all signed valid
	for step in tak add-key switch; do
		exits 0 irrsig ca anchor root "$step"
		is signed valid
	done
	irrsig ca anchor root tal >root.tal
	exits 0 irrsig ca anchor root retire --emergency
	# Until the child syncs, its signers' path names files that are gone.
	for party in warm-rsync warm-rrdp stranger-rsync stranger-rrdp; do
		is_to "$party" signed valid
	done
	exits 0 irrsig ca sync holder
	is_to_all signed valid
}

has_failed_a_sync() {
	answers 200 /metrics
	has out 'sync_failures_total [1-9]'
}

holds() {
	status holder '.signers[].resources | tostring' | grep -q "$1"
}

test_irrsigd_syncs_on_a_timer_and_tries_again() {
	start_world
	halt parent
	start --tal root.tal --offline --ca holder --sync-interval 1s
	eventually has_failed_a_sync
	has log "cannot sync .*the parent http://$parent_at/"
	exits 0 irrsig ca child root set example --resources "$held, 198.51.100.0/24"
	start_parent
	eventually holds 198.51.100.0/24
	route_for 198.51.100.0/24 AS64496 | irrsig sign --socket sock >grown
	stop
	is grown valid
}

test_the_commands_refuse_what_makes_no_sense() {
	start_world
	published >before
	refuses 2 'holds a CA already' irrsig ca init holder
	refuses 2 'give --name' irrsig ca init 'no name'
	refuses 2 "not a CA's folder" irrsig ca sync repository
	refuses 1 'repository.xml' irrsig ca parent holder repository.xml
	refuses 1 'parent.xml' irrsig ca repository holder parent.xml
	refuses 1 'another place needs another CA' irrsig ca repository holder response.xml
	refuses 1 'a trust anchor has no parent' irrsig ca parent root parent.xml
	refuses 1 'cannot be a trust anchor' irrsig ca anchor holder init --resources AS64496
	refuses 1 'is not a trust anchor' irrsig ca anchor holder tak
	refuses 2 "give the anchor's --resources" irrsig ca anchor root init
	refuses 1 'certifies only CAs' irrsig ca signer root default
	refuses 2 "a signer's name" irrsig ca signer holder 'a b'
	refuses 1 'has no signer, object or certificate "nobody"' irrsig ca revoke holder nobody
	refuses 1 'does not hold 10.0.0.0/8' irrsig ca child root set example --resources 10.0.0.0/8
	refuses 2 'no child "nobody"' irrsig ca child root remove nobody
	refuses 2 'give the --url' irrsig ca child root add holder/child-request.xml --resources AS64496
	refuses 2 'give --listen' irrsig ca child root serve
	refuses 2 'unknown action "begin"' irrsig ca rollover holder begin
	same "$(curl -q -s -o out -w '%{http_code}' "http://$parent_at/updown")" 405
	same "$(curl -q -s -o out -w '%{http_code}' -d junk "http://$parent_at/updown")" 400
	prints_file before published
}

run_tests
