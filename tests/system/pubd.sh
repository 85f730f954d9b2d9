#!/bin/sh
# irrsig-pubd on loopback, as publishers and its operator see it.
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"

program=${builddir:?}/bin/irrsig-pubd
base=rsync://rpki.example/repo
one=$(printf one | sha256sum | cut -c 1-64)

peer() {
	"$builddir/tests/system/publisher" "$work/${who:-alice}" "$@"
}

pubd() {
	"$program" --config pubd.conf "$@"
}

configure() {
	printf '[pubd]\nstore = store\nlisten = 127.0.0.1:%s\nrsync-url = %s\nrrdp-url = %s\n' \
		"$1" "$base" https://rpki.example/rrdp >pubd.conf
}

# Tries ports until the server says that it has one.
start() {
	for _ in 1 2 3 4 5; do
		port=$(shuf -i 20000-29999 -n 1)
		configure "$port"
		: >log
		"$program" --config pubd.conf --max-body 64K 2>log &
		pid=$!
		trap 'kill "$pid" 2>/dev/null || :' EXIT
		until [ -s log ] || ! kill -0 "$pid"; do sleep 0.05; done
		if grep -q listening log; then
			url=http://127.0.0.1:$port/rfc8181/alice/
			return
		fi
	done
	fail "$(cat log)"
}

# The stores share an identity, since making its keys is slow.
serve() {
	needs curl
	mkdir store
	cp -R "$work/server" store/identity
	start
	peer request alice >8183-request.xml
	pubd add 8183-request.xml >8183-response.xml
	has 8183-response.xml "service_uri=\"$url\".* sia_base=\"$base/alice/\""
}

# post STATUS FILE [URL [TYPE]]
post() {
	same "$(curl -qs --noproxy '*' -o body -w '%{http_code}' --data-binary "@$2" \
		-H "Content-Type: ${4:-application/rpki-publication}" "${3:-$url}")" "$1"
}

send() {
	post 200 query
	peer open 8183-response.xml <body >out
	cp out "8181-reply-$(cksum <out | cut -d ' ' -f 1).xml"
}

# seal PDUS [VERSION], and ask likewise
seal() {
	printf '<msg xmlns="%s" version="%s" type="query">%s</msg>' \
		http://www.hactrn.net/uris/rpki/publication-spec/ "${2:-4}" "$1" | peer seal >query
}

ask() {
	seal "$@"
	send
}

# publish PATH CONTENT [HASH], withdraw PATH HASH
publish() {
	echo "<publish tag='$1' uri='$base/$1' ${3:+hash=\"$3\"}>$(printf %s "$2" | base64)</publish>"
}

withdraw() {
	echo "<withdraw tag='$1' uri='$base/$1' hash='$2'/>"
}

does() {
	ask "$1"
	has out '<success/>'
}

# reports CODE PATH: the last reply has the error, with the tag and the PDU.
reports() {
	grep -A 3 "<report_error tag=\"$2\" error_code=\"$1\"" out >error || fail "no $1 for $2"
	has error '<failed_pdu>'
	has error "tag=\"$2\" uri=\"$base/$2\""
}

test_objects_are_published_replaced_listed_and_withdrawn() {
	serve
	does "$(publish alice/a one)$(publish alice/deep/b one)"
	does "$(publish alice/a two "$one")"
	same "$(cat store/rsync/current/alice/a store/rsync/2/alice/a)" twoone
	ask '<list/>'
	has out "<list uri=\"$base/alice/deep/b\" hash=\"$one\"/>"
	does "$(withdraw alice/deep/b "$one")"
	same "$(ls store/rsync/current/alice)" a
	has store/rrdp/*-4-delta-* "<withdraw uri=\"$base/alice/deep/b\" hash=\"$one\"/>"
	has store/rrdp/*-4-snapshot-* "<publish uri=\"$base/alice/a\">dHdv<"
	has store/rrdp/notification.xml "$(cat store/rrdp/*-4-snapshot-* | sha256sum | cut -c 1-64)"
	trap - EXIT
	kill "$pid"
	wait "$pid"
}

# manual_block LANGUAGE PATTERN: that block of docs/publication.md, for this store and port.
manual_block() {
	awk -v RS='```' "/^$1/ && /$2/" "$srcdir/docs/publication.md" |
		sed "1d; s|/var/lib/irrsig-pubd|$PWD/store|; s|:8181|:$port|"
}

test_the_manuals_settings_for_rsync_and_nginx_work() {
	PATH=$PATH:/usr/sbin
	needs nginx
	needs rsync
	[ "$(id -u)" -eq 0 ] || skip 'only root can use chroot'
	serve
	manual_block ini chroot >rsyncd.conf
	cat >nginx.conf <<-END
		daemon off; master_process off; pid nginx.pid; events {}
		http {
			access_log off; client_body_temp_path t; proxy_temp_path t;
			fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
			server { listen 127.0.0.1:$((port + 1)); $(manual_block nginx location) }
		}
	END
	nginx -p "$PWD" -c nginx.conf -e nginx.log &
	nginx=$!
	trap 'kill "$pid" "$nginx"' EXIT
	until [ -s nginx.pid ] || ! kill -0 "$nginx"; do sleep 0.05; done
	url=http://127.0.0.1:$((port + 1))/rfc8181/alice/
	does "$(publish alice/a one)"
	exits 0 curl -qfsi --noproxy '*' "http://127.0.0.1:$((port + 1))/rrdp/notification.xml"
	has out '^Cache-Control: max-age=60[^0-9]'
	snapshot=$(sed -n 's|.*<snapshot uri="https://rpki.example\([^"]*\)".*|\1|p' out)
	exits 0 curl -qfs --noproxy '*' "http://127.0.0.1:$((port + 1))$snapshot"
	has out "<publish uri=\"$base/alice/a\">"
	printf 'log file = /dev/null\nlock file = %s/rsync.lock\n' "$PWD" >>rsyncd.conf
	RSYNC_CONNECT_PROG="rsync --daemon --server --config=$PWD/rsyncd.conf ." rsync -r rsync://127.0.0.1/repo/ copy
	prints one cat copy/alice/a
}

test_each_error_names_its_pdu_and_nothing_changes() {
	serve
	does "$(publish alice/a one)$(publish alice/b two)"
	ask "$(publish alice/new one)$(publish alice/a two)$(withdraw alice/b "$one")
		$(withdraw alice/c "$one")$(publish alice/empty '')"
	reports object_already_present alice/a
	reports no_object_matching_hash alice/b
	reports no_object_present alice/c
	reports other_error alice/empty
	ask "$(publish alice/a/below one)"
	reports consistency_problem alice/a/below
	prints "$(printf 'alice\t%s/alice/\t2\t6' "$base")" pubd list
	same "$(readlink store/rsync/current)" 2
}

test_a_publisher_is_confined_to_its_base() {
	serve
	paths='bob/a alice2/a alice alice/ alice/../bob/a alice/%2e%2e/a alice//a alice/1/2/3/4/5/6/7/8/9'
	ask "$(for path in $paths; do publish "$path" one; done)"
	for path in $paths; do reports permission_failure "$path"; done
	peer request alice/below >nested.xml
	refuses 1 'would nest' pubd add nested.xml
	(who=server peer request alice >other.xml)
	refuses 1 'another identity' pubd add other.xml
	refuses 2 'cannot change' pubd --rsync-url rsync://other.example/repo/ list
	(who=server ask "$(publish alice/a one)")
	has out 'error_code="bad_cms_signature"'
	prints '' ls store/rsync/current
}

test_other_versions_and_a_list_in_company_are_xml_errors() {
	serve
	ask '<list/>' 3
	has out 'error_code="xml_error"'
	ask "$(publish alice/a one)<list/>"
	has out 'stand alone'
	ask "$(withdraw alice/a xyz)"
	has out 'tag="alice/a" error_code="xml_error"'
	prints '' ls store/rsync/current
}

test_what_cannot_be_decoded_gets_an_http_error() {
	serve
	ask '<list/>'
	post 400 pubd.conf
	post 404 query "${url}bob/"
	post 415 query "$url" text/plain
	same "$(curl -qs --noproxy '*' -o body -w '%{http_code}' "$url")" 405
	head -c 65537 /dev/zero >large
	post 413 large
}

test_what_is_acknowledged_survives_a_kill_and_is_not_replayed() {
	serve
	does "$(publish alice/a one)"
	kill -9 "$pid"
	wait "$pid" || :
	# As if the kill had come before the switch.
	ln -sfn 1 store/rsync/current
	rm store/rrdp/notification.xml
	start
	same "$(cat store/rsync/current/alice/a)" one
	has store/rrdp/notification.xml '<delta serial="2"'
	send
	has out 'error_code="bad_cms_signature"'
	has out 'has come before'
}

test_removing_a_publisher_withdraws_its_objects() {
	serve
	does "$(publish alice/a one)"
	pubd remove alice
	prints '' pubd list
	prints '' ls store/rsync/current
	post 404 query
	refuses 1 'no publisher' pubd remove alice
	sed -i 's/"version": 1/"version": 2/' store/store.json
	refuses 2 'format version 2 is newer' pubd list
}

test_a_store_that_loses_its_state_is_not_taken_for_empty() {
	serve
	does "$(publish alice/a one)"
	mv store/store.json .
	for pdu in '<list/>' "$(publish alice/b two)"; do
		seal "$pdu"
		post 500 query
	done
	has log 'store.json is missing'
	refuses 2 'store.json is missing' pubd list
	mv store.json store
	does "$(publish alice/b two)"
	same "$(cat store/rsync/current/alice/a store/rsync/current/alice/b)" onetwo
}

session() {
	grep -o 'session_id="[^"]*"' store/rrdp/notification.xml
}

test_a_store_that_is_copied_back_starts_a_new_session_at_once() {
	serve
	does "$(publish alice/a one)"
	before=$(session)
	kill "$pid"
	wait "$pid"
	start
	same "$(session)" "$before"
	cp -RPp store backup
	does "$(publish alice/b two)"
	kill "$pid"
	wait "$pid"
	rm -r store
	mv backup store
	start
	session >after
	lacks after "$before"
	prints a ls store/rsync/current/alice
}

# The publisher is added again, because its certificate and last query have fixed dates.
test_a_store_of_the_first_release_carries_on() {
	needs curl
	released=$srcdir/tests/system/released/pubd
	cp -RP "$released" store
	chmod -R u+w store
	before=$(session)
	start
	same "$(session)" "$before"
	diff -r "$released/rsync/2" store/rsync/current/
	pubd list >listed
	has listed "^alice.$base/alice/.3.[1-9]"
	peer request alice >8183-request.xml
	refuses 1 'another identity' pubd add 8183-request.xml
	rm store/publishers/alice
	pubd add 8183-request.xml >8183-response.xml
	tr -d ' \n' <8183-response.xml >joined
	has joined "$(base64 -w 0 "$released/identity/identity.cer")"
	seal "$(publish alice/a one)"
	post 200 query
	has body '<success/>'
	prints 'Only in store/rsync/current/alice: a' sh -c "diff -r '$released/rsync/2' store/rsync/current/ || :"
}

test_all_that_we_print_fits_the_schemas() {
	needs jing
	[ -f "${vectors:-none}/../specs/rfc8181.txt" ] || skip 'the RFCs are not at hand'
	serve
	does "$(publish alice/a one)$(publish alice/b one)"
	does "$(publish alice/a two "$one")$(withdraw alice/b "$one")"
	ask '<list/>'
	ask "$(publish alice/a one)$(withdraw alice/b "$one")"
	ask '<'
	peer samples
	for file in store/rrdp/*; do cp "$file" "8182-${file##*/}"; done
	for rfc in 6492 8181 8182 8183; do
		awk '/^   default namespace =/ { on = 1 } /^RFC |\[Page|^\f/ { next } on && /^[^ ]/ { exit } on' \
			"$vectors/../specs/rfc$rfc.txt" >"$rfc.rnc"
		exits 0 jing -c "$rfc.rnc" "$rfc"-*.xml
	done
}

(who=server peer request server >/dev/null)
run_tests
