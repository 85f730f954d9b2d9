#!/bin/sh
# Installs the Debian packages that are missing, builds in build/default, and runs the tests.
# The last line is "N passed, N failed".  IRRSIG_VECTORS may name a folder of outside test data.
set -u
top=$(cd "$(dirname "$0")/.." && pwd) || exit
# shellcheck source=contrib/common.sh
. "$top/contrib/common.sh"

# The tests run in another folder.
case ${IRRSIG_VECTORS:-/} in
/*) ;;
*) IRRSIG_VECTORS=$PWD/$IRRSIG_VECTORS ;;
esac

install_postgresql || say 'PostgreSQL could not be installed, so its tests will be skipped'
if install_build_packages bgpq3 bgpq4 bzip2 curl faketime jq libcmocka-dev mandoc openssl pgbouncer rsync \
	xz-utils zstd && build default; then
	run_tests default
else
	failed=1
fi
report
