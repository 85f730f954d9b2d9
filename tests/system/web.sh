#!/bin/sh
# The daemon's web page, in a browser.
# shellcheck source=tests/system/page.sh
. "${srcdir:?}/tests/system/page.sh"

version() {
	answers 200 /v1/status
	jq -r .version out
}

test_the_path_is_drawn_and_the_failed_step_is_marked() {
	start_lab_page
	visit "$page"
	paste_file "$signed"
	sees .badge valid
	sees '.step.passed h4' 'Trust anchor lab' 'Certificate authority' 'Certificate authority' \
		"Signer's certificate" 'Signature on the object'
	sees '.proven .name' route: origin: signature:
	sees '.none .name' descr: source:
	evaluate 'return document.querySelector(".step:nth-child(4)").innerText'
	has out 'Resources.*192.0.2.0/24.*Dates.*20[0-9-]* [0-9:]* to 20'
	fits_a_phone

	sed 's/AS64496/AS64497/' "$signed" >edited
	paste_file edited
	sees '.badge, .failed h4, .fault strong, .proven' invalid 'Signature on the object' signature-mismatch
	route_for 192.0.2.0/24 AS1 | sign - >half
	paste_file half
	sees '.badge, .failed h4, .fault strong, .proven' invalid 'Missing signature' not-covered
	sed 's/signers/absent/' "$signed" >unsure
	paste_file unsure
	sees '.badge, .unknown h4, .unproven h4, .passed' indeterminate Certificate 'Signature on the object'
}

test_a_forged_signature_makes_no_line_look_signed() {
	start_lab_page
	visit "$page"
	{ cat "$signed" && sed -n '/^signature:/,$p' "$signed" | sed 's/a=route+/a=descr+route+/'; } >forged
	paste_file forged
	sees '.badge, .claimed .name' valid descr: signature:
}

test_hostile_text_stays_text() {
	start_lab_page
	answers 200 / -D headers
	has headers "^Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self';"
	lacks headers unsafe
	command_browser /se/log '{"type": "browser"}'
	visit "$page"
	printf 'as-set: %s\ndescr: a\342\200\256b\n\nroute: %s\n' "$hostile" "$hostile" >objects
	paste_file objects
	sees '.badge, .value' malformed "$hostile" unsigned "$hostile" 'a\u{202e}b'
	holds 'document.querySelector("main img, main script") === null'
	fits_a_phone
	command_browser /se/log '{"type": "browser"}'
	shows .value '[]'
}

test_credentials_are_not_sent_back() {
	start_lab_page
	{
		cat "$signed"
		printf 'password: hunter2\n\n'
		route
		printf 'remarks: kept\n password: hunter2\nremarks: x # override: hunter2\nauth: MD5-PW hunter2\n\n'
		printf 'mntner: A-MNT\ndescr: hunter2\n\n'
		cat "$signed"
		printf ' password: hunter2\n'
	} >objects
	answers 200 /v1/verify?details --data-binary @objects
	shows '.objects | length' 4
	has out kept
	lacks out hunter2
}

test_it_works_by_keyboard_and_without_a_database() {
	start_lab_page
	visit "$page"
	press '\t\t\t\t\tas-set: AS-A\t\n'
	sees .badge unsigned
	visit "$page?again"
	press '\t\t\n'
	holds 'document.title.startsWith("Search")'
	sees .notice 'This daemon has no database, so it knows no registry. Start irrsigd with --db to get one.'
	visit "$page?again#overview"
	holds 'document.querySelector("#overview .notice")?.textContent.includes("no database")'
	emulate 1200 dark
	holds 'getComputedStyle(document.body).backgroundColor === "rgb(18, 22, 28)"'
	emulate 1200 light
	stop
	visit "$page?again#search?q=AS1"
	sees .notice 'The daemon does not answer.'
}

test_a_search_shows_all_copies_and_has_an_address() {
	new_database
	{ cat "$signed" && printf '\naut-num: AS64496\ndescr: %s\n\nmntner: A-MNT\nauth: MD5-PW hunter2\ndescr: hunter2\n' "$hostile"; } >dump
	import ONE
	cp "$signed" dump
	import TWO
	route >dump
	import TWO
	start_lab_page --db "$db" --reverify off
	visit "$page#search"
	evaluate 'document.getElementById("query").focus()'
	press '192.0.2.0/24\n'
	sees '.source, .badge' ONE valid TWO unsigned
	sees '.copy.valid .keeps' 'drop-invalid keeps it' 'prefer-signed keeps it' 'valid-only keeps it' 'holder-first keeps it'
	sees '.copy.unsigned .drops' 'drop-invalid drops it' 'prefer-signed drops it' 'valid-only drops it'
	evaluate 'return location.hash + document.querySelector(".unsigned .history").textContent'
	has out '#search?q=192.0.2.0/24.*valid → unsigned, alert stripped'
	fits_a_phone

	visit "$page#search?q=as64496"
	sees h2 'aut-num AS64496' 'route 192.0.2.0/24 AS64496'
	sees '#search-result section:first-of-type .value' AS64496 "$hostile"
	command_browser /back '{}'
	holds 'document.getElementById("query").value === "192.0.2.0/24"'
	sees h2 'route 192.0.2.0/24 AS64496'
	command_browser /forward '{}'
	holds 'document.querySelectorAll("#search h2").length === 2'

	answers 200 '/v1/search?q=a-mnt'
	shows '.objects[] | .key, .attributes' 'A-MNT null'
	lacks out hunter2
	answers 200 '/v1/search?q=192.0.2.0/24+AS64496'
	shows '.objects[].source' 'ONE TWO'
	answers 200 "/v1/search?q='%20OR%20true--%ff"
	shows .objects '[]'

	eventually is_counted
	visit "$page#overview"
	sees '.registry h3, .shares li' ONE '1 valid 33.3%' '2 unsigned 66.7%' TWO '1 unsigned 100.0%'
	sees '.alerts a' 'route 192.0.2.0/24 AS64496'
	fits_a_phone
	pg_stop fast
	down='The database cannot be reached. Verifying pasted objects still works.'
	command_browser /refresh '{}'
	sees '[role=status], .notice, .registry h3' "irrsigd $(version) needs attention." "$down" '1 alert is open.' ONE TWO
	visit "$page#search?q=AS1"
	sees .notice "$down"
	pg_start
}

test_a_search_in_irrds_table_hides_secrets_and_warns_of_the_delay() {
	new_database
	start_lab_page --db "$db" --reverify off
	answers 200 '/v1/search?q=a-mnt'
	shows .attached false
	sql "CREATE TABLE rpsl_objects AS SELECT gen_random_uuid() pk, 'IRRD' source, unnest(ARRAY[
		'$(cat "$signed")', E'mntner: A-MNT\\nauth: MD5-PW hunter2']) object_text"
	irrsig db attach --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline
	answers 200 '/v1/search?q=a-mnt'
	shows '.attached, .objects[].key' 'true A-MNT'
	lacks out hunter2
	delay='If IRRd has just added or changed an object, it is missing here until irrsig has verified it.'
	visit "$page#search?q=AS64496"
	sees '.delay, .badge' "$delay" valid
	sql "UPDATE rpsl_objects SET object_text = object_text || E'\\nholes: 192.0.2.0/25'"
	command_browser /refresh '{}'
	sees '.delay, .badge' "$delay"
}

test_what_is_cut_says_so() {
	new_database
	{
		seq 0 200 | sed 's|.*|route: 10.0.&.0/24\norigin: AS1\n|'
		printf 'route: 10.9.0.0/24\norigin: AS1\nsignature: x\n\n'
		echo 'as-set: AS-LONG'
		seq 5000 | sed 's/^/members: AS/'
	} >dump
	import ONE
	sql "INSERT INTO irrsig.events (source, class, key, status)
		SELECT 'ONE', 'as-set', 'AS-LONG', 'unsigned' FROM generate_series(1, 21)"
	start_lab_page --db "$db" --reverify off
	visit "$page#search?q=1"
	sees '[role=status]' 'Found 202 copies. Failures come first.'
	sees '#search-result section:first-of-type h2' 'route 10.9.0.0/24 AS1'
	click '.pager a'
	sees '#search h2' 'route 10.0.199.0/24 AS1' 'route 10.0.200.0/24 AS1'
	visit "$page#search?q=as-long"
	sees '.copy .muted' 'The list is cut: older changes are not shown.' 'The text is too long to be shown here.'
	visit "$page"
	evaluate 'document.getElementById("text").value = "as-set: AS-LONG\n" + "abc:\n".repeat(50000);
		document.getElementById("verify-button").click()'
	sees '.verdict .columns .muted' 'The text is too long to be shown here.'
}

has_successor() {
	answers 200 /v1/status
	shows '.anchors[0].successor != null' true
}

test_a_key_roll_is_shown_under_a_prefix_behind_a_proxy() {
	PATH=$PATH:/usr/sbin
	needs nginx
	cp -R "$lab" rolling
	irrsig ca anchor rolling/anchor tak
	irrsig ca anchor rolling/anchor add-key
	printf '%s\n' '[anchor lab]' 'mode = manual' >conf
	start_page --config conf --tal rolling/lab.tal --mirror rolling/mirror
	proxy=127.0.0.1:$("$PEER" port)
	cat >nginx.conf <<-END
		daemon off; master_process off; pid nginx.pid; events {}
		http {
			access_log off; client_body_temp_path t; proxy_temp_path t;
			fastcgi_temp_path t; uwsgi_temp_path t; scgi_temp_path t;
			server { listen $proxy; location /irr/ { proxy_pass $page; } }
		}
	END
	nginx -p "$PWD" -c nginx.conf -e nginx.log &
	helpers="$helpers $!"
	eventually curl -q -fs "http://$proxy/irr/"
	eventually has_successor
	visit "http://$proxy/irr/#overview"
	sees '.anchor h3, .anchor .badge' lab 'key roll' up
	sees .notice:first-child 'The trust anchor lab has a new key that waits for you to accept it.'
	holds 'document.querySelector(".anchor").textContent.includes("accept lab. You need not wait.")'
	stop
	sees_soon '#overview-status' 'The proxy in front of the daemon gets no answer from it (HTTP status 502).'
}

run_tests
