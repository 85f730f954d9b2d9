# shellcheck shell=sh
# Installing, building and testing, for the scripts that source this file.  They set $top to the
# top of the source tree.  Nothing installed here leaves a service running.

: "${top:?}"
jobs=$(getconf _NPROCESSORS_ONLN)
# Some suites mostly wait, since no two manifests of a CA may bear the same second.
test_jobs=$((jobs + 2))

# libtool is a long script that links and installs libirrsig, and dash reads it faster than bash.
[ ! -x /bin/dash ] || export CONFIG_SHELL="${CONFIG_SHELL:-/bin/dash}"

say() {
	printf '==> %s\n' "$*" >&2
}

# install_packages PACKAGE...: installs those that are missing.
install_packages() {
	if ! command -v apt-get >/dev/null; then
		say "This is not Debian, so these packages are taken to be installed: $*"
		return
	fi
	for package; do
		shift
		dpkg-query -W -f '${db:Status-Status}\n' "$package" 2>/dev/null | grep -qx installed ||
			set -- "$@" "$package"
	done
	[ $# -gt 0 ] || return 0
	if [ "$(id -u)" -eq 0 ]; then
		say "Installing with apt-get: $*"
		as_root='env'
	elif command -v sudo >/dev/null; then
		say "Installing with sudo apt-get, which may ask for your password: $*"
		as_root=sudo
	else
		say "There is no sudo.  As root, run: apt-get install --no-install-recommends $*"
		return 1
	fi
	$as_root apt-get -qq update &&
		$as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_MODE=l \
			apt-get -qq install --no-install-recommends "$@"
}

# install_build_packages [PACKAGE...]: what the build needs, and these.
install_build_packages() {
	install_packages autoconf automake gcc libc6-dev libtool make pkgconf \
		libcurl4-openssl-dev libjansson-dev libpcre2-dev libssl-dev libxml2-dev \
		libevent-dev libpq-dev zlib1g-dev libbz2-dev liblzma-dev libzstd-dev libjose-dev \
		libseccomp-dev libyajl-dev "$@"
}

# Debian's server package makes and starts a cluster, unless postgresql-common is told not to.  The
# setting is there only during the installation.  With no cluster, the service has nothing to start.
install_postgresql() (
	for server in /usr/lib/postgresql/*/bin/postgres; do
		[ ! -x "$server" ] || exit 0
	done
	if ! command -v apt-get >/dev/null; then
		install_packages postgresql
		exit
	fi
	as_root=sudo
	[ "$(id -u)" -ne 0 ] || as_root='env'
	setting=/etc/postgresql-common/createcluster.d/zz-irrsig-check.conf
	command -v "$as_root" >/dev/null && install_packages postgresql-common || exit
	trap '$as_root rm -f "$setting"' EXIT
	trap 'exit 130' HUP INT TERM
	$as_root mkdir -p "${setting%/*}" &&
		echo 'create_main_cluster = false' | $as_root tee "$setting" >/dev/null &&
		install_packages postgresql
)

# quietly COMMAND...: shows the output only if the command fails.
quietly() {
	output=$("$@" 2>&1) && return
	printf '%s\n' "$output" >&2
	return 1
}

# is_configured FOLDER: with no arguments, and since the last change to the machine's packages.
is_configured() {
	[ -n "$(find "$1/config.status" -newer /var/lib/dpkg/status 2>/dev/null)" ] &&
		[ -f "$1/Makefile" ] && [ -z "$("$1/config.status" --config)" ]
}

# A git checkout has no configure script at first.
generate_configure() {
	if [ ! -f "$top/configure" ] || [ ! -f "$top/Makefile.in" ]; then
		quietly "$top/autogen.sh"
	fi
}

# configure NAME [ARGUMENT...]: sets up build/NAME.
configure() (
	folder=$top/build/$1
	shift
	generate_configure || exit
	[ $# -gt 0 ] || ! is_configured "$folder" || exit 0
	mkdir -p "$folder" && cd "$folder" && quietly ../../configure "$@"
)

# build NAME [ARGUMENT...]: configures and builds in build/NAME.
build() {
	say "Building in build/$1"
	configure "$@" && make -s -j "$jobs" -C "$top/build/$1" LIBTOOLFLAGS=--silent
}

passed=0 failed=0 skipped=0

# run_tests NAME [MAKE-ARGUMENT...]: runs the tests in build/NAME and adds to the counts.
run_tests() {
	folder=$top/build/$1
	say "Testing in build/$1"
	shift
	[ ! -d "$folder/tests" ] || find "$folder/tests" -name '*.trs' -delete
	make -s -j "$test_jobs" -C "$folder" check LIBTOOLFLAGS=--silent VERBOSE=yes "$@"
	status=$?
	failures=$(($(count_results "$folder" 'FAIL|XPASS') + $(count_broken "$folder")))
	successes=$(count_results "$folder" 'PASS|XFAIL')

	# Tests that do not compile leave no results.
	if [ "$failures" -eq 0 ] && { [ "$status" -ne 0 ] || [ "$successes" -eq 0 ]; }; then
		failures=1
	fi
	passed=$((passed + successes))
	failed=$((failed + failures))
	skipped=$((skipped + $(count_results "$folder" SKIP)))
}

count_results() {
	find "$1" -name '*.trs' -exec cat {} + | grep -Ec "^:test-result: ($2)"
}

# Programs that crashed, leaked or stopped short of their plan, and reported no failure themselves.
count_broken() {
	find "$1" -name '*.trs' -exec grep -q '^:test-result: ERROR' {} \; \
		! -exec grep -q '^:test-result: FAIL' {} \; -print | wc -l
}

# Prints the counts, and fails if a test has.
report() {
	if [ "$skipped" -gt 0 ]; then
		echo "$passed passed, $failed failed, $skipped skipped"
	else
		echo "$passed passed, $failed failed"
	fi
	[ "$failed" -eq 0 ]
}
