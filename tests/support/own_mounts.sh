#!/bin/sh
# usage: own_mounts.sh COMMAND...
# Runs the command as the same user, in a mount namespace that goes with it.  OWN_MOUNTS is "yes"
# there, and "no" where the system allows no such thing and the command runs as it is.
how=--mount
[ "$(id -u)" -eq 0 ] || how="$how --map-current-user --keep-caps"

# shellcheck disable=SC2086 # These are several options.
if unshare $how mount -t tmpfs probe "${TMPDIR:-/tmp}" 2>/dev/null; then
	OWN_MOUNTS=yes exec unshare $how "$@"
fi
OWN_MOUNTS=no exec "$@"
