#!/bin/sh
# usage: contrib/package.sh [DIR]
# Installs the Debian packages that are missing, makes the release tarball, builds Debian packages
# from it in a temporary folder, and runs lintian.  The results go to DIR, or to build/package.
# DEB_BUILD_OPTIONS works as usual.
set -eu
top=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=contrib/common.sh
. "$top/contrib/common.sh"

if [ $# -gt 1 ] || expr "x${1-}" : x- >/dev/null; then
	echo 'usage: contrib/package.sh [DIR]' >&2
	exit 2
fi
results=${1:-$top/build/package}
mkdir -p "$results"
results=$(cd "$results" && pwd)

install_build_packages build-essential debhelper lintian

umask 022
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' HUP INT TERM
cd "$work"

say 'Making the tarball'
if [ -f "$top/config.status" ]; then
	# A source tree that is configured in place can be configured nowhere else.
	dist=$top
else
	dist=$work/dist
	generate_configure
	mkdir "$dist"
	(cd "$dist" && quietly "$top/configure" --disable-dependency-tracking --disable-hardening)
fi
quietly make -C "$dist" dist
version=$(sed -n 's/^VERSION = //p' "$dist/Makefile")
cp "$dist/irrsig-$version.tar.gz" "irrsig_$version.orig.tar.gz"
tar -xzf "irrsig_$version.orig.tar.gz"
cd "irrsig-$version"
cp -R contrib/debian debian
case $(dpkg-parsechangelog -S Version) in
"$version"-*) ;;
*)
	say "contrib/debian/changelog needs an entry for $version"
	exit 1
	;;
esac

say 'Building the packages'
quietly dpkg-buildpackage --no-sign
find "$work" -maxdepth 1 -type f -exec cp -t "$results" {} +

say 'Running lintian'
lintian --allow-root --fail-on error "$work"/*.changes
say "The packages are in $results"
