# shellcheck shell=sh
# What the tests of the CA share.  Source this after lib.sh.
PATH=$PATH:/usr/sbin
# Started by root, rpki-client and the rsync daemon become users of their own.
umask 022
chmod 755 "${work:?}"

# needs_tools PROGRAM...: skips the whole script without them.
needs_tools() {
	for tool; do
		command -v "$tool" >/dev/null && continue
		echo "1..0 # SKIP $tool is not installed"
		exit 0
	done
}

# status DIR FILTER: what jq makes of the CA's status, on one line.
status() {
	status_json=$(irrsig ca status --json "$1") || return
	status_lines=$(printf '%s\n' "$status_json" | jq -r "$2") || return
	printf '%s\n' "$status_lines" | paste -sd ' '
}

# A verifier that falls back on an older copy says so in the file err.  News of a roll may be there.
lacks_warnings() {
	grep -Ev 'trust anchor .*(timer runs until|is now current|is revoked)' err >warnings || [ $? -eq 1 ] ||
		fail 'cannot read err'
	lacks warnings .
}
