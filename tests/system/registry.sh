# shellcheck shell=sh
# A routing registry on loopback, which serves the folder pub.  registry.c describes its files.

# Sets $ftp and $http to URLs, and $nrtm3 to HOST:PORT.  The test's trap on EXIT ends the server.
# shellcheck disable=SC2034 # The tests use the variables.
start_registry() {
	mkdir pub
	mkfifo ports
	: >pub/log
	"${builddir:?}/tests/system/registry" pub >ports &
	registry=$!
	trap 'kill "$registry"' EXIT
	read -r ftp http nrtm3 <ports
	ftp=ftp://127.0.0.1:$ftp http=http://127.0.0.1:$http nrtm3=127.0.0.1:$nrtm3
	export no_proxy=127.0.0.1
}

# journal ADD|DEL SERIAL: appends an operation on the object from standard input.
journal() {
	printf '%s %s\n\n%s\n\n' "$1" "$2" "$(cat)" >>pub/journal
}

# sent COUNT NAME: the file has been downloaded so many times.
sent() {
	same "$(grep -c "^sent $2\$" pub/log || :)" "$1"
}
