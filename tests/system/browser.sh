# shellcheck shell=sh
# One headless Chromium for a whole script, driven by WebDriver.  Source this after irrsigd.sh.
# The script calls start_browser once, and stop_browser when it exits.
: "${work:?}"
session='' driver=''

needs_browser() {
	chromium=$(command -v chromium || command -v chromium-browser) &&
		command -v chromedriver >/dev/null && return
	echo '1..0 # SKIP chromium or chromedriver is not installed'
	exit 0
}

# webdriver PATH BODY: prints the reply, and fails if it is an error.
webdriver() {
	curl -q -sS -m 300 --fail-with-body -H 'Content-Type: application/json' -d "$2" "$session$1"
}

# Chromium reserves more memory than capped.sh allows, and must not take the test's RSA keys.
# shellcheck disable=SC3045 # dash, bash and BusyBox all have these options of ulimit.
run_driver() {
	ulimit -S -d "$(ulimit -H -d)"
	ulimit -S -s 8192
	unset LD_PRELOAD
	TMPDIR=$work exec chromedriver --port=0
}

start_browser() {
	mkdir -p "$HOME"
	run_driver >"$work/driver.log" 2>&1 &
	driver=$!
	until grep -qs 'successfully on port' "$work/driver.log"; do
		kill -0 "$driver" || bail_out "chromedriver has ended: $(cat "$work/driver.log")"
		sleep 0.03
	done
	session=http://127.0.0.1:$(sed -n 's/.*successfully on port \([0-9]*\).*/\1/p' "$work/driver.log")/session
	set -- --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
		--disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server --hide-scrollbars \
		'--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' "--user-data-dir=$work/profile"
	[ "$(id -u)" -ne 0 ] || set -- "$@" --no-sandbox
	reply=$(webdriver '' "$(printf '%s\n' "$@" | jq -Rn --arg binary "$chromium" \
		--argjson script "$((${IRRSIG_TEST_TRIES:-1200} * 100))" '{capabilities: {alwaysMatch: {
		timeouts: {$script}, "goog:loggingPrefs": {browser: "SEVERE"},
		"goog:chromeOptions": {$binary, args: [inputs]}}}}')") || bail_out "cannot start Chromium: $reply"
	session=$session/$(printf %s "$reply" | jq -r .value.sessionId)
}

stop_browser() {
	[ -n "$driver" ] || return 0
	curl -q -s -m 60 -X DELETE "$session" >/dev/null
	kill "$driver"
	wait "$driver" 2>/dev/null
}

# command_browser PATH BODY: leaves the reply in the file out.
command_browser() {
	webdriver "$@" >out || fail "WebDriver has refused $1"
}

visit() {
	command_browser /url "{\"url\": \"$1\"}"
}

# evaluate SCRIPT [TEXT]: runs the body of a function, which gets the text as arguments[0].
evaluate() {
	command_browser /execute/sync "$(jq -n --arg script "$1" --arg text "${2:-}" '{$script, args: [$text]}')"
}

# sees SELECTOR TEXT...: once the page is idle, the matching elements have these texts, in order.
sees() {
	evaluate 'return (async () => {
		do await new Promise((resume) => setTimeout(resume, 5));
		while (document.querySelector("[aria-busy=true]"));
		return [...document.querySelectorAll(arguments[0])].filter((each) => each.checkVisibility())
			.map((each) => each.textContent.trim()).join("|");
	})()' "$1"
	shift
	prints "$(IFS='|' && printf %s "$*")" jq -r .value out
}

# holds EXPRESSION: waits until it is true in the page.
holds() {
	evaluate "return (async () => { while (!($1)) await new Promise((resume) => setTimeout(resume, 5)); })()"
}

# press KEYS: types on the keyboard.  "\t" is Tab and "\n" is Enter.
press() {
	command_browser /actions "$(jq -n "\"$1\""' | {actions: [{type: "key", id: "keyboard", actions: [
		split("")[] | {"\t": "\ue004", "\n": "\ue007"}[.] // . | {type: ("keyDown", "keyUp"), value: .}]}]}')"
}

# emulate WIDTH light|dark
emulate() {
	command_browser /goog/cdp/execute "{\"cmd\": \"Emulation.setDeviceMetricsOverride\",
		\"params\": {\"width\": $1, \"height\": 900, \"deviceScaleFactor\": 1, \"mobile\": false}}"
	command_browser /goog/cdp/execute "{\"cmd\": \"Emulation.setEmulatedMedia\",
		\"params\": {\"features\": [{\"name\": \"prefers-color-scheme\", \"value\": \"$2\"}]}}"
}

# click SELECTOR: the page has reacted when this returns, also if the address has changed.
click() {
	evaluate 'const element = document.querySelector(arguments[0]);
		const moved = element.href && new Promise((resume) => addEventListener("hashchange", () => resume()));
		element.click();
		return moved' "$1"
}

# sees_soon SELECTOR TEXT...: as sees, for what the page changes by itself.
sees_soon() {
	eventually sees "$@"
}
