#!/bin/sh
# pooled.sh COMMAND...: runs one test with RSA keys from the pool (key_pool.c), none of them twice.
pool=$(mktemp -d) || exit
trap 'rm -rf "$pool"' EXIT
trap 'exit 130' HUP INT TERM

# Tests start programs as other users, who may have no way into the build folder.
cp "${builddir:?}/tests/support/key_pool.so" "$pool" && chmod 755 "$pool" "$pool/key_pool.so" || exit
LD_PRELOAD=${LD_PRELOAD:+$LD_PRELOAD:}$pool/key_pool.so \
	KEY_POOL_PRIMES=$builddir/tests/support/primes KEY_POOL_TICKETS=$pool/tickets "$@"
