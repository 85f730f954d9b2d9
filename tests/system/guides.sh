#!/bin/sh
# The manual: its examples run and print what it shows, and its links lead somewhere.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
needs_clients
# shellcheck source=tests/system/postgres.sh
. "$srcdir/tests/system/postgres.sh"
docs=$srcdir/docs
export PATH="$builddir/bin:$pg_bin:$PATH" PGHOST="$pg_home" PGUSER=admin

# An example that forgets its TAL must fail, and not fall back on the machine's.
IRRSIG_CONF=$work/no-anchor.conf
printf '[trust]\ntal = none.tal\n' >"$IRRSIG_CONF"

# transcript.awk writes calls to the next three.  Only "echo $?" excuses a command that fails.
check_status() {
	[ "${status:-0}" -eq 0 ] || echo "(the last command's exit status was $status)"
	status=0
}

show_status() {
	echo "$status"
	status=0
}

await_daemon() {
	daemon=$!
	(eventually has irrsigd.log 'listening on') || cat irrsigd.log
}

# Hides what differs between runs: times, keys' names and identifiers, and signatures.
mask() {
	sed -E -e 's/[0-9]{4}-[0-9]{2}-[0-9]{2}T[0-9]{2}:[0-9]{2}:[0-9]{2}Z/TIME/g' \
		-e 's#/[A-Za-z0-9_-]{27}(/[A-Za-z0-9_-]{27}\.)#/KEY\1#' \
		-e 's#/[A-Za-z0-9_-]{27}\.(cer|crl)#/KEY.\1#g' -e 's/[0-9A-F]{40}/ID/g' \
		-e 's#^( {16}(b=|  ))([A-Za-z0-9+/]{60}|[A-Za-z0-9+/]{42}==)$#\1BASE64#' \
		-e 's/ +$//' -e '/^$/d' "$1"
}

# follow PAGE...: types their examples into one shell, and compares all that it prints.
follow() {
	trap clean_up EXIT
	awk -v shown=shown -f "$srcdir/tests/system/transcript.awk" "$@" >script
	has shown '^\$ '
	set +e
	# shellcheck disable=SC1091 # It has just been written.
	. ./script >printed 2>&1
	set -e
	mask shown >expected
	mask printed | diff -u expected -
}

# follow_guide PAGE: no block of a guide may escape the test.
follow_guide() {
	same "$(grep '^```.' "$1" | sort -u)" '```console'
	same "$(grep -c '^```$' "$1")" "$(grep -c '^```console$' "$1")"
	follow "$1"
}

test_the_readme_and_the_references_that_continue_from_it() {
	follow "$srcdir/README.md" "$docs/canonical-form.md" "$docs/signing.md" \
		"$docs/verifying.md"
}

test_the_guide_for_a_holder() {
	follow_guide "$docs/guide-holder.md"
}

test_the_guide_for_a_registry() {
	start_peer irrd
	sed "s|^irrd = http://127.0.0.1:8000/|irrd = http://127.0.0.1:$port/|" "$docs/guide-registry.md" >guide.md
	has guide.md "^irrd = http://127.0.0.1:$port/"
	follow_guide guide.md
	shows '.body.objects[].object_text | test("remarks: +signature:")' true received
}

test_the_guide_for_an_operator() {
	needs bgpq4
	sed "s/127.0.0.1:4343/127.0.0.1:$("$PEER" port)/" "$docs/guide-operator.md" >guide.md
	follow_guide guide.md
}

# prose PAGE: all but its blocks of code.
prose() {
	awk '/^```/ { in_block = !in_block; next } !in_block' "$1"
}

# Headings give anchors as on GitHub: in lower case, without punctuation, with "-" for a space.
test_every_link_leads_to_a_file_and_a_heading() {
	find "$srcdir"/*.md "$docs" "$srcdir/contrib" "$srcdir/tests" -name '*.md' | while read -r page; do
		prose "$page" | grep -o '\]([^):]*)' | sed 's/^](//; s/)$//' | while IFS='#' read -r file anchor; do
			echo "${page%/*}/${file:-${page##*/}}#$anchor"
		done
	done | sort -u >links
	has links '#.'
	while IFS='#' read -r file anchor; do
		[ -e "$file" ] || fail "there is no $file"
		[ "$file" = "${last:-}" ] || [ -z "$anchor" ] || {
			last=$file
			prose "$file" | sed -n 's/^##* //p' | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-' >anchors
		}
		[ -z "$anchor" ] || grep -qxF -e "$anchor" anchors || fail "$file has no heading #$anchor"
	done <links
}

test_the_readme_lists_every_page() {
	for page in "$docs"/*.md "$docs"/man/*.[1-8]; do
		has "$srcdir/README.md" "](docs/${page#"$docs"/})"
	done
}

run_tests
