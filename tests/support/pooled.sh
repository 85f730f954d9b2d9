#!/bin/sh
# pooled.sh COMMAND...: runs one test with RSA keys from the pool (key_pool.c), none of them twice.
pool=$(mktemp -d) || exit
trap 'rm -rf "$pool"' EXIT
trap 'exit 130' HUP INT TERM

# Tests start programs as other users, who may have no way into the build folder.
cp "${builddir:?}/tests/support/key_pool.so" "$pool" && chmod 755 "$pool" "$pool/key_pool.so" || exit

# With a provider for PKCS #11, each test also gets an empty SoftHSM token, which all its programs load.
if [ -n "${IRRSIG_PKCS11_PROVIDER:-}" ]; then
	mkdir "$pool/objects" "$pool/secret"
	printf 2468 >"$pool/secret/pin"
	printf '%s\n' "directories.tokendir = $pool/objects" 'log.level = ERROR' >"$pool/softhsm2.conf"
	printf '%s\n' 'openssl_conf = start' '[start]' 'providers = providers' '[providers]' \
		'default = software' 'pkcs11 = pkcs11' '[software]' 'activate = 1' '[pkcs11]' 'activate = 1' \
		"module = $IRRSIG_PKCS11_PROVIDER" 'pkcs11-module-path = /usr/lib/softhsm/libsofthsm2.so' \
		'pkcs11-module-cache-keys = false' 'pkcs11-module-quirks = no-deinit' >"$pool/openssl.cnf"
	export TOKEN_FOLDER="$pool" SOFTHSM2_CONF="$pool/softhsm2.conf"
	softhsm2-util --init-token --free --label test --pin 2468 --so-pin 1357 >/dev/null || exit
	export OPENSSL_CONF="$pool/openssl.cnf"
fi
LD_PRELOAD=${LD_PRELOAD:+$LD_PRELOAD:}$pool/key_pool.so \
	KEY_POOL_PRIMES=$builddir/tests/support/primes KEY_POOL_TICKETS=$pool/tickets "$@"
