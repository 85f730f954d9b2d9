#!/bin/sh
# irrsigd's gate, in front of the stand-in for IRRd in peer.c.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
make_lab
plain=$work/plain signed=$work/signed edited=$work/edited
route >"$plain"
sign "$plain" >"$signed"
sed s/AS64496/AS64497/ "$signed" >"$edited"

gate() {
	start_gate --tal "$lab/lab.tal" --mirror "$lab/mirror" "$@"
}

take_forwarded() {
	jq -j '.body.objects[0].object_text' received >forwarded
}

test_by_default_a_signature_is_checked_if_present() {
	gate
	passes "$signed" "$plain"
	is_stopped "$edited" 'invalid: signature-mismatch'
	{ route && echo 'signature: nonsense'; } >garbled
	is_stopped garbled 'invalid: signature-syntax'
}

test_require_refuses_unsigned_objects_that_could_be_signed() {
	gate --policy require
	printf 'as-set: AS-A\nsource: TEST\n' >as-set
	passes "$signed" as-set
	is_stopped "$plain" unsigned
}

test_off_checks_no_signature() {
	gate --policy off
	passes "$edited" "$plain"
}

test_policy_goes_by_source_and_class() {
	printf '%s\n' '[gate *]' 'route = require' '[gate test]' 'policy = require' 'aut-num = off' \
		'[gate LAX]' 'policy = if-present' >conf
	gate --config conf
	sed s/TEST/OTHER/ "$plain" >other
	sed s/TEST/LAX/ "$plain" >lax
	printf 'aut-num: AS1\nsource: TEST\n' >as
	printf 'inetnum: 192.0.2.0/24\nsource: OTHER\n' >net
	printf 'INETNUM: 192.0.2.0/24\nsource:\n+ Test # note\n' >ours
	passes lax as net
	is_stopped other unsigned
	is_stopped ours unsigned
}

test_it_fails_closed_even_when_off() {
	gate --policy off
	body='route: 192.0.2.0/24\norigin: AS1\n'
	for text in '' '# note\n' "${body}source: A\\n\\n${body}source: A\\n" "$body" \
		"${body}source: A\\nsource: B\\n" "${body}source: A\\342\\200\\213\\n" "${body}source: A B\\n" \
		"\\302\\240${body}source: A\\n" "${body}source: A\\nbroken\\n" "${body}source: A\\ndescr: \\0\\n" \
		'route: 192.0.2.0/24\rorigin: AS1\rsource: A\r' 'route: 192.0.2.1/24\norigin: AS1\nsource: A\n' \
		'rt: 192.0.2.0/24\nsource: A\n' '*rt: 192.0.2.0/24\nsource: A\n' \
		"*xxte: a\\n\\n${body}source: A\\n"; do
		# shellcheck disable=SC2059
		printf "$text" >entry
		is_stopped entry malformed
	done
}

test_a_signature_cannot_hide_behind_a_unicode_blank() {
	gate
	sed "s/^signature:/remarks: $(printf '\302\240')signature:/" "$edited" >hidden
	is_stopped hidden 'invalid: signature-syntax'
}

test_unreadable_json_gets_400() {
	gate
	for json in '{' '[]' '{"objects":[1]}' '{"objects":[{"object_text":1}]}' \
		'{"objects":[{"object_text":null}]}' '{"objects":[{"attributes":[{"name":"a"}]}]}' \
		'{"objects":[{"object_text":"a: b","attributes":[{"name":"a","value":"b"}]}]}' \
		'{"objects":[],"api_keys":[1]}' '{"objects":[],"override":1}' '{"objects":[],"delete_reason":null}'; do
		answers 400 /v1/submit/ -d "$json"
	done
	[ ! -s received ]
}

test_the_signature_moves_into_remarks_and_nothing_else_changes() {
	gate
	{ printf '%% note\n\n' && cat "$signed"; } >entry
	passes entry
	take_forwarded
	sed 's/^signature: */remarks:        signature: /' "$signed" | cmp - forwarded
	exits 0 verify forwarded
	: >received
	passes forwarded
	jq -j '.body.objects[0].object_text' received | cmp - forwarded
}

test_attributes_are_verified_and_forwarded_as_one_text() {
	gate --policy require
	{ route && echo 'member-of: RS-A,RS-B'; } | sign --verbatim | sed -n '/^signature:/,$p' |
		tr -s '\n ' ' ' | cut -d ' ' -f 2- >signature
	jq -R '{objects: [("AS64496", "AS64497", "AS64496\n\nroute: 10.0.0.0/8") as $origin | {attributes: [
		{name: "route", value: "192.0.2.0/24"}, {name: "origin", value: $origin},
		{name: "member-of", value: ["RS-A", "RS-B"]}, {name: "source", value: "TEST"},
		{name: "signature", value: .}]}]}' signature >request
	answers 200 /v1/submit/ --data-binary @request
	shows '.objects[].successful' 'true false false'
	shows '.body.objects | map(keys)' '[["object_text"]]' received
	take_forwarded
	exits 0 verify forwarded
}

test_credentials_and_the_address_go_on() {
	gate
	submission "$signed"
	jq '. + {api_keys: ["key"], override: "all"}' request >full
	answers 200 /v1/submit/ --data-binary @full -H 'X-Forwarded-For: 10.0.0.1, 192.0.2.7' \
		-H 'X-irrd-metadata: {"ticket": 7, "client_ip": "10.0.0.1"}'
	shows '.body | .passwords[], .api_keys[], .override' 'hunter2 key all' received
	shows '.forwarded, (.metadata | fromjson | .ticket, .client_ip)' '192.0.2.7 7 192.0.2.7' received
}

test_only_a_trusted_proxy_names_the_client() {
	address=127.0.0.1:$("$PEER" port)
	gate --listen "$address" --trusted-proxies 192.0.2.1/32
	submission "$signed"
	curl -q -sS -o out --data-binary @request -H 'X-Forwarded-For: 10.0.0.1' -H 'Host: irrsigd' \
		"http://$address/v1/submit/"
	shows .forwarded 127.0.0.1 received
}

test_replies_keep_their_order_and_add_up() {
	gate
	sed s/Example/KNOWN/ "$signed" >known
	sed s/Example/DENIED/ "$signed" >denied
	submit "$edited" known denied "$edited" "$plain"
	shows '.objects[] | [.successful, .type]' \
		'[false,null] [true,"modify"] [false,"create"] [false,null] [true,"create"]'
	shows '.summary | .objects_found, .successful, .successful_create, .successful_modify' '5 2 1 1'
	shows '.summary | .successful_delete, .failed, .failed_create, .failed_modify, .failed_delete' '0 3 1 0 0'
	shows '.objects | (map(keys) | unique | length), .[0].rpsl_pk' '1 192.0.2.0/24AS64497'
	shows '.body.objects | length' 3 received
}

test_indeterminate_is_refused_as_temporary() {
	gate
	sed 's|/signers/|/missing/|' "$signed" >lost
	is_stopped lost 'temporary failure, try again later: fetch-failed'
}

test_a_deletion_rests_on_the_credentials_alone() {
	gate --policy require
	sed s/Example/DENIED/ "$signed" >denied
	submission denied "$plain" /dev/null
	jq '.delete_reason = "gone"' request >deletion
	answers 200 /v1/submit/ -X DELETE --data-binary @deletion
	shows '.objects[].successful, .summary.failed_delete, .summary.successful_delete' 'false true false 2 1'
	shows '.method, (.body | .delete_reason, .passwords[], .override)' 'DELETE gone hunter2 null' received
	{ cat "$signed" && echo 'delete: gone'; } >order
	is_stopped order malformed
}

test_no_password_reaches_the_log_or_a_reply() {
	gate
	{ route && echo 'password: hunter2'; } >pasted
	{ route && printf '\npassword:\n# note\n hunter2\n'; } >after
	echo 'override: hunter2' >alone
	printf 'mntner: A\nauth: MD5-PW hunter2\n' >mntner
	printf 'route: 192.0.2.0/24\norigin: AS1\n api-key: hunter2\nsource: A\n' >indented
	printf 'mntner: A\r> Password : hunter2\nhunter2\n' >quoted
	{ echo 'password: hunter2' && cat "$edited"; } >before
	submit pasted after alone mntner indented quoted before "$signed"
	shows '[.objects[].successful] | indices(true)' '[7]'
	mv out replies
	answers 200 /v1/submit/ -d '{"objects":[{"attributes":[{"name":"password","value":"a\nb: hunter2"}]}]}'
	cat out >>replies
	answers 400 /v1/submit/ -d '{"passwords": [hunter2]}'
	cat out >>replies
	jq '.passwords = "hunter2"' request >odd
	answers 400 /v1/submit/ --data-binary @odd
	cat replies out log >written
	same "$(grep -aci hunter2 written)" 0
}

test_irrd_gets_the_name_that_the_client_used() {
	gate
	submission "$plain"
	answers 200 /v1/submit/ --data-binary @request -H 'Host: irrsigd:443'
	answers 400 /v1/submit/ --data-binary @request -H 'Host: other.example'
	has out 'Invalid host header.*server.http.url'
	has log 'Invalid host header'
}

test_the_setting_host_replaces_that_name() {
	gate --host irrsigd:8000
	submission "$plain"
	answers 200 /v1/submit/ --data-binary @request -H 'Host: other.example'
	for host in "$(printf 'a\r\nX-Forwarded-For: 10.0.0.1')" http://a/ a:65536 '[a]'; do
		exits 2 "$IRRSIGD" --socket other --state state --tal "$lab/lab.tal" --offline --host "$host"
		has err 'host: .* is not a host name'
	done
}

test_a_complaint_of_irrd_is_passed_on_without_credentials() {
	gate
	submission "$plain"
	for codes in 400:400 500:502; do
		jq --arg code "${codes%:*}" '.passwords = [$code, "hunter2"]' request >odd
		answers "${codes#*:}" /v1/submit/ --data-binary @odd
		has out '1 validation error in \[hidden\]'
		lacks out hunt
	done
	has log 'status 400: 1 validation error'
	lacks log hunt
}

test_every_form_of_request_that_irrd_reads_is_read() {
	gate
	printf '\357\273\277%s' '{"objects": 1, "override": null, "other": 99999999999999999999, "objects": [
		{"object_text": "as-set: AS-A\nsource: A", "attributes": []},
		{"object_text": "", "attributes": [{"name": "as-set", "value": "AS-A"},
			{"name": "source", "value": ["A"]}]}]}' >request
	answers 200 /v1/submit/ --data-binary @request
	shows '.objects[].successful' 'true true'
}

test_an_inetnum_of_one_address_counts_as_unsigned() {
	printf '%s\n' '[gate STRICT]' 'policy = require' >conf
	gate --config conf
	printf 'inetnum: 192.0.2.1\nsource: TEST\n' >one
	passes one
	{ cat one && sed -n '/^signature:/,$p' "$signed"; } >forged
	is_stopped forged malformed
	sed s/TEST/STRICT/ one >strict
	is_stopped strict unsigned
	answers 200 /v1/submit/ -X DELETE --data-binary @request
	shows .summary.successful_delete 1
}

test_a_key_is_read_as_irrd_rewrites_it() {
	gate
	sed 's/AS64496/AS 64496/' "$plain" >spaced
	printf 'inetnum: 192.0.2/24\nsource: TEST\n' >short
	printf 'inetnum: 192.0.2.0/255.255.255.0\nsource: TEST\n' >netmask
	passes spaced short netmask
	sed s/255.0/0.255/ netmask >holes
	is_stopped holes 'malformed: primary-key'
}

test_a_credential_in_an_object_is_refused_in_any_spelling() {
	gate
	{ printf ' Password : x\n' && route; } >first
	{ route && printf 'API-KEY\t: x\n'; } >last
	is_stopped first 'malformed: object-syntax: line 1: .* belongs in the request'
	is_stopped last 'malformed: object-syntax: line .* belongs in the request'
}

test_a_signature_that_irrd_would_break_is_refused() {
	gate
	{ route && echo 'member-of: RS-A, RS-B'; } | sign --verbatim >spaced
	exits 0 verify spaced
	is_stopped spaced 'invalid: signature-mismatch: the signature is valid as submitted'
}

test_a_signature_that_irrd_has_broken_is_reported() {
	gate
	sed s/Example/MANGLED/ "$signed" >mangled
	passes "$signed" mangled
	shows '.objects[].error_messages | length' '0 1'
	has out 'irrsig: IRRd has stored route 192.0.2.0/24AS64496, but the stored text is invalid'
	has log 'IRRd has stored route 192.0.2.0/24AS64496'
}

test_a_deletion_without_a_reason_is_still_a_deletion() {
	gate --policy require
	submission "$edited"
	jq '.delete_reason = ""' request >deletion
	answers 200 /v1/submit/ -X DELETE --data-binary @deletion
	shows '.objects[].type' delete
}

test_a_deletion_loses_the_lines_of_an_email() {
	gate
	{ route && printf 'delete: gone\npassword:\n hunter2\n'; } >pasted
	submission pasted
	answers 200 /v1/submit/ -X DELETE --data-binary @request
	take_forwarded
	cmp forwarded "$plain"
}

test_request_meta_is_the_same_with_and_without_irrd() {
	gate
	for agent in 'tool/1' ''; do
		for entry in "$plain" "$edited"; do
			submission "$entry"
			answers 200 /v1/submit/ --data-binary @request -A "$agent" \
				-H 'X-Forwarded-For: 192.0.2.7' -H 'X-irrd-metadata: {"ticket": 7}'
			jq -cS .request_meta out >>metas
		done
	done
	same "$(uniq metas | wc -l)" 2
	has metas '"HTTP-Client-IP":"192.0.2.7"'
}

test_a_failing_irrd_gives_502() {
	gate
	sed s/Example/LOST/ "$signed" >lost
	submission lost "$signed"
	answers 502 /v1/submit/ --data-binary @request
	kill "${helpers# }"
	wait "${helpers# }" || helpers=
	answers 502 /v1/submit/ --data-binary @request
	has out 'has not answered'
}

run_tests
