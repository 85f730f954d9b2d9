#!/bin/sh
# Installs the Debian packages that are missing, builds irrsig, and signs and verifies two objects
# under a local RPKI in a temporary folder.  irrsig uses no database and no network here.
set -eu
top=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=contrib/common.sh
. "$top/contrib/common.sh"

# shellcheck disable=SC2119 # The demonstration needs nothing more than the build.
install_build_packages
build default
PATH=$top/build/default/bin:$PATH

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 130' HUP INT TERM
cd "$work"
export XDG_STATE_HOME="$work/state"

explain() {
	printf '\n# %s\n' "$*"
}

# run COMMAND [STATUS]: shows the command and runs it.  Any other exit status ends the script.
run() {
	printf '$ %s\n' "$1"
	status=0
	eval "$1" || status=$?
	[ "$status" -eq "${2:-0}" ] && return
	say "The exit status is $status, and should be ${2:-0}"
	exit 1
}

cat >objects.rpsl <<'END'
route:          192.0.2.0/24
origin:         AS64496
mnt-by:         EXAMPLE-MNT
source:         TEST

aut-num:        AS64496
as-name:        EXAMPLE
import:         from AS64497 accept ANY
export:         to AS64497 announce AS64496
mnt-by:         EXAMPLE-MNT
source:         TEST
END
verify='irrsig verify --tal lab/lab.tal --mirror lab/mirror --offline'

explain 'Make a local RPKI: a trust anchor, a registry and a resource holder.'
run 'irrsig lab lab'

explain 'Sign a route and an aut-num as the holder.'
run 'irrsig sign --ca lab/holder --carrier remarks objects.rpsl >signed.rpsl'
run 'cat signed.rpsl'

explain 'Verify each signature and its path to the trust anchor.'
run "$verify signed.rpsl"

explain "Change the route's origin.  The route now fails, and the exit status is 1."
run "sed '/^origin:/s/AS64496/AS64511/' signed.rpsl >edited.rpsl"
run "$verify edited.rpsl" 1

explain "Done.  The program is $top/build/default/bin/irrsig"

explain 'To see a path drawn in your browser, run these commands.  Then open http://127.0.0.1:8180/'
echo '# and paste the signed route that they print.  Ctrl-C stops the daemon.'
cat <<END
cd "\$(mktemp -d)"
PATH="$top/build/default/bin:\$PATH"
irrsig lab lab
printf 'route: 192.0.2.0/24\\norigin: AS64496\\nsource: TEST\\n' | irrsig sign --ca lab/holder -
irrsigd --tal lab/lab.tal --mirror lab/mirror --offline --state state --socket sock --listen 127.0.0.1:8180
END
