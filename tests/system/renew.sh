#!/bin/sh
# irrsig sign --renew, irrsig verify --expires-within, and contrib/irrsig-renew
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
make_lab
route | sign --carrier remarks --also descr --expires 90d >"$work/signed"
signed=$work/signed

test_only_what_is_due_is_renewed_on_the_same_terms() {
	prints '' sign --renew 30d "$signed"
	{ echo '% banner' && echo && route && echo && cat "$signed"; } | sign --renew 91d >new
	same "$(grep -c '^route:\|^%' new)" 1
	has new '^remarks: *signature:'
	same "$(grep ' a=' new)" "$(grep ' a=' "$signed")"
	exits 0 verify --expires-within 89d new
	exits 1 verify --expires-within 91d --summary new
	has err 'line 1: valid only until'
	route | sign | prints '' sign --renew 91d
	refuses 2 'cannot go with' sign --renew 91d --expires 1d "$signed"
}

test_what_somebody_else_wrote_is_refused() {
	for edit in 's/Example/Other/' 's/^source:/member-of: RS-X\n&/' '/^descr/d' 's/x=2/x=3/'; do
		{ cat "$signed" && echo && sed "$edit" "$signed"; } >edited
		refuses 1 'no longer matches route 192.0.2.0/24' sign --renew 91d edited
	done
	exits 0 sign edited
	same "$(grep -c 'no longer matched' err)" 1
}

test_cosigners_and_per_object_keys_are_kept() {
	cp -R "$lab" lab
	lab=$PWD/lab
	irrsig ca signer lab/holder prefix --resources 192.0.2.0/24
	irrsig ca signer lab/holder origin --resources AS64496
	route | sign --signer prefix --per-object --carrier remarks --also remarks --expires 9d |
		sign --signer origin --cosign --carrier remarks --expires 9d >both
	sign --signer prefix --renew 10d both | sign --signer origin --renew 10d >new
	exits 0 verify new
	same "$(grep -c 'signature:' new)" 2
	same "$(cat both new | grep ' c=' | sort -u | grep -c .)" 3
	irrsig ca revoke lab/holder 192.0.2.0/24AS64496
	refuses 1 'has been revoked' sign --signer prefix --renew 10d new
	refuses 0 'no signature here is by this signer' sign --signer prefix --renew 10d "$signed"
}

test_a_key_is_replaced_without_a_gap() {
	cp -R "$lab" lab
	lab=$PWD/lab
	keys=$(find lab/holder/keys -type f | wc -l)
	exits 0 irrsig ca signer lab/holder default --new-key
	has err 'irrsig ca revoke lab/holder default/old'
	same "$(find lab/holder/keys -type f | wc -l)" "$keys"
	exits 0 verify "$signed"
	sed s/Example/Other/ "$signed" | refuses 1 'no longer matches' sign --renew 1d
	sign --renew 1d "$signed" >new
	prints '' sign --renew 1d new
	exits 0 irrsig ca revoke lab/holder default/old
	exits 0 verify --state fresh new
	exits 1 verify --state fresh "$signed"
	refuses 1 'has been revoked' sign --renew 1d "$signed"
	refuses 2 'has no signer "other"' irrsig ca signer lab/holder other --new-key
}

test_a_signature_with_an_earlier_url_is_renewed_at_once() {
	cert=$(echo "$lab"/mirror/holder.lab.example/repo/signers/*.cer)
	route | irrsig sign --key "$lab/holder/keys/$(field "$cert" key_id).key" --cert "$cert" \
		--url rsync://old.lab.example/repo/old.cer | sign --renew 1d >new
	lacks new 'old\.cer'
	exits 0 verify new
}

test_the_daemon_renews_by_its_rules_and_logs_it() {
	printf '[daemon]\naudit-log = audit\n[signer default]\nca = %s\nusers = %s\nclasses = route\n' \
		"$lab/holder" "$(id -u)" >conf
	start_lab --config conf
	prints '' irrsig sign --socket sock --renew 30d "$signed"
	irrsig sign --socket sock --renew 91d "$signed" >new
	exits 0 irrsig verify --socket sock --expires-within 89d new
	exits 1 irrsig verify --socket sock --expires-within 91d --json new
	has out '"expiring":true'
	sed s/Example/Other/ new | refuses 1 'no longer matches' irrsig sign --socket sock --renew 91d
	echo 'aut-num: AS64496' | sign --expires 1d |
		refuses 1 'may not sign' irrsig sign --socket sock --renew 91d
	same "$(grep -c '"signed"' audit) $(grep -c '"refused"' audit)" '1 2'
}

# The file "registry" stands for IRRd, behind two small programs named whois and curl.
make_registry() {
	needs jq
	mkdir bin state
	ln -s "$IRRSIG" bin/irrsig
	cat >bin/whois <<'END'
#!/bin/sh
[ -s registry ] || exec echo D
echo "A$(wc -c <registry)" && cat registry
[ -e cut ] || echo C
END
	cat >bin/curl <<'END'
#!/bin/sh
jq -ej 'select(.passwords == ["se\"cret"]).objects[0].object_text' >submitted ||
	exec echo '{"summary":{"successful":0,"failed":1}}'
mv submitted registry
echo '{"summary":{"successful":1,"failed":0}}'
END
	chmod +x bin/whois bin/curl
	echo 'se"cret' >password
	cp "$signed" registry
	printf '[trust]\ntal = %s/lab.tal\nmirror = %s/mirror\noffline = yes\nstate = cache\n' \
		"$lab" "$lab" >conf
}

# renew [COMMAND...]: runs the script, under the command if there is one.
renew() {
	PATH=$PWD/bin:$PATH IRRSIG_CONF=conf WHOIS_HOST=127.0.0.1 MAINTAINER=TEST-MNT SOURCE=TEST \
		SUBMIT_URL=http://127.0.0.1/ PASSWORD_FILE=password STATE_DIRECTORY=state \
		"$@" "$srcdir/contrib/irrsig-renew" --ca "$lab/holder"
}

test_the_script_fails_loudly() {
	make_registry
	exits 0 renew
	echo wrong >password
	refuses 1 'did not accept' renew env RENEW_WITHIN=91d
	touch cut
	refuses 2 'cut short' renew
	rm cut
	: >registry
	refuses 2 'no objects' renew
	route >registry
	refuses 1 'has lost its signature' renew
	route_for 198.51.100.0/24 AS64496 >registry
	refuses 1 'route 192.0.2.0/24AS64496 is missing' renew
}

test_the_script_takes_an_api_key() {
	make_registry
	sed -i s/.passwords/.api_keys/ bin/curl
	refuses 1 'did not accept' renew env RENEW_WITHIN=91d
	prints 'renewed route 192.0.2.0/24AS64496' renew env RENEW_WITHIN=91d INTERFACE=irrd-api-key
	refuses 2 'INTERFACE is irrd,' renew env INTERFACE=other
}

# These two answer as RIPE-NCC/whois does, by its source.
test_the_script_speaks_to_the_ripe_database() {
	make_registry
	cat >bin/whois <<'END'
#!/bin/sh
[ "$6" = '-r -B -G -Z utf8 -s TEST -i mnt-by TEST-MNT' ] || exit 1
printf '%% This is the RIPE Database query service.\n\n%s\n\n' "$(cat registry)"
[ -e cut ] || printf '%% This query was served by the RIPE Database Query Service version 1.120 (X)\n\n\n'
END
	cat >bin/curl <<'END'
#!/bin/sh
good=0
if [ "$(cat)" = 'user = "se\"cret"' ] && [ "$7" = --data-urlencode ]; then
	cp "${8#DATA@}" registry
	good=1
fi
echo "Number of objects processed successfully:  $good"
echo "Number of objects processed with errors:   $((1 - good))"
END
	prints 'renewed route 192.0.2.0/24AS64496' renew env RENEW_WITHIN=91d INTERFACE=ripe
	echo wrong >password
	refuses 1 'did not accept' renew env RENEW_WITHIN=91d INTERFACE=ripe
	touch cut
	refuses 2 'cut short' renew env INTERFACE=ripe
}

test_the_script_keeps_a_route_valid_for_two_years() {
	needs faketime
	case ${BUILT_WITH:-} in
	*-fsanitize=*) skip 'a sanitizer can hang under faketime' ;;
	esac
	cp -R "$lab" lab
	lab=$PWD/lab
	make_registry
	for day in $(seq 61 61 732); do
		for ca in anchor registry holder; do
			faketime -f "+${day}d" "$IRRSIG" ca sync "lab/$ca"
		done
		prints 'renewed route 192.0.2.0/24AS64496' renew faketime -f "+${day}d"
		[ "$day" -eq 732 ] || cp registry previous
	done
	cp previous registry
	refuses 1 'older than a version seen before' renew faketime -f +732d
	refuses 1 'may be an old version' \
		faketime -f +732d "$IRRSIG" sign --ca lab/holder --renew 30d "$signed"
}

run_tests
