#!/bin/sh
# Signing with a key in SoftHSM.  Debian 12 has no OpenSSL provider for PKCS #11, so these tests run
# only if IRRSIG_PKCS11_PROVIDER names one.  tests/support/pooled.sh has then made the token.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
# shellcheck source=tests/system/intruder.sh
. "$srcdir/tests/system/intruder.sh"
if [ -z "${TOKEN_FOLDER:-}" ]; then
	echo '1..0 # SKIP IRRSIG_PKCS11_PROVIDER is not set'
	exit 0
fi
needs_clients
make_lab
plain=$work/plain
route >"$plain"
uri="pkcs11:object=hsm?pin-source=file:$TOKEN_FOLDER/secret/pin"
{
	openssl genpkey -algorithm RSA -out key &&
		openssl pkey -in key -pubout -out public &&
		OPENSSL_CONF=/dev/null softhsm2-util --import key --token test --pin 2468 --label hsm --id 01 &&
		rm key && irrsig ca signer "$lab/holder" hsm --public-key public
} >"$work/log" 2>&1 || bail_out "cannot put a key into the token: $(cat "$work/log")"

configure() {
	printf '%s\n' '[signer hsm]' "ca = $lab/holder" "key = $uri" "$@" >conf
}

signs() {
	irrsig sign --socket sock --signer hsm "$plain" | exits 0 verify
}

test_the_command_signs_and_renews() {
	exits 0 sign --signer hsm --key "$uri" --expires 10d -o signed "$plain"
	exits 0 verify signed
	exits 0 sign --signer hsm --key "$uri" --renew 30d -o renewed signed
	exits 0 verify renewed
}

test_a_wrong_pin_is_refused_and_not_shown() {
	refuses 2 'wrong PIN' sign --signer hsm --key 'pkcs11:object=hsm?pin-value=97531' "$plain"
	lacks err 97531
	exits 0 sign --signer hsm --key "$uri" "$plain"
}

test_the_daemon_signs_through_a_reload_and_the_death_of_its_signer() {
	configure
	start_lab --config conf --audit-log audit
	signs
	configure 'classes = route'
	kill -HUP "$daemon"
	eventually has log 'reloaded the settings'
	signs
	kill -9 "$(process_of signer)"
	eventually has log "signer's process has ended"
	eventually answers 200 /healthz
	signs
	prints 3 grep -c '"signed"' audit
}

test_the_daemon_signs_for_many_clients_at_once() {
	configure
	start_lab --config conf
	exits 0 "$builddir/tests/bench/load" sock 8 1000 1000 base64 '/v1/sign?signer=hsm' "$plain"
	signs
}

test_the_verifier_can_read_neither_the_pin_nor_the_token() {
	needs_landlock
	with_intruder
	configure
	stored=$(find "$TOKEN_FOLDER/objects" -name '*.object' | head -n 1)
	for confinement in on off; do
		# shellcheck disable=SC2086 # It is a command.
		launch $intruder INTRUDER_READ="$TOKEN_FOLDER/secret/pin $stored" "$IRRSIGD" --socket sock --state state \
			--config conf --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline --confinement "$confinement"
		intrusion "$(process_of verify)" >"$confinement"
		signs
		stop
	done
	lacks on read
	has off "read $TOKEN_FOLDER/secret/pin,read $stored"
}

run_tests
