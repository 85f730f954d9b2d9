# shellcheck shell=sh
# What the suites for the web page share: a lab, a database server and a browser.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
# shellcheck source=tests/system/browser.sh
. "$srcdir/tests/system/browser.sh"
needs_clients
needs_browser
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
trap 'stop_browser; pg_stop immediate 2>/dev/null; rm -rf "$work" "$pg_home"' EXIT
make_lab
signed=$work/signed
route | sign - >"$signed"
# shellcheck disable=SC2034 # The tests use it.
hostile='<img src=x onerror=alert(1)><script>alert(2)</script>'
start_browser

# start_page ARGUMENT...: sets $page to the URL.
start_page() {
	address=127.0.0.1:$("$PEER" port)
	# shellcheck disable=SC2034 # The tests use it.
	page=http://$address/
	start --listen "$address" --offline "$@"
}

start_lab_page() {
	start_page --tal "$lab/lab.tal" --mirror "$lab/mirror" "$@"
}

# paste_file FILE: verifies it.
paste_file() {
	evaluate 'document.getElementById("text").value = arguments[0];
		document.getElementById("verify-button").click()' "$(cat "$1")"
}

# import SOURCE [OPTION...]: from the file "dump".
import() {
	irrsig db import --source "$@" --db "$db" --tal "$lab/lab.tal" --mirror "$lab/mirror" --offline dump
}

is_counted() {
	answers 200 /v1/overview
	shows '.counted_at != null' true
}

fits_a_phone() {
	emulate 360 dark
	evaluate 'const root = document.documentElement; return root.scrollWidth <= root.clientWidth'
	shows .value true
	emulate 1200 light
}
