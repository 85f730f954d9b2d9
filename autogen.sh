#!/bin/sh
# Makes the configure script in a git checkout.  A release tarball already has it.
set -eu
cd "$(dirname "$0")"

need() {
	command -v "$1" >/dev/null && return
	echo "autogen.sh: $1 is missing; on Debian, install the package $2" >&2
	exit 1
}

need autoreconf autoconf
need automake automake
need libtoolize libtool
need pkg-config pkgconf
mkdir -p build-aux/m4
exec autoreconf --install
