#!/bin/sh
# What is installed beside the programs: irrsig.conf, the completion and the systemd units
# shellcheck source=lib.sh
. "${srcdir:?}/tests/system/lib.sh"
PATH=${builddir:?}/bin:$PATH
conf=$srcdir/contrib/irrsig.conf

uncommented() {
	sed 's/^#\([[a-z]\)/\1/' "$conf"
}

test_the_conf_sets_nothing_as_it_comes() {
	lacks "$conf" '^[^#[]'
}

test_the_conf_parses_with_every_line_in_force() {
	uncommented >all.conf
	route | exits 0 irrsig canon --config all.conf
	has out '^origin: AS64496'
}

test_the_sections_of_the_public_registries_parse() {
	sed 's/^#\([[a-z]\)/\1/' "$srcdir/contrib/sources.conf" >sources.conf
	has sources.conf '^\[source RIPE\]'
	route | exits 0 irrsig canon --config sources.conf
}

test_the_conf_names_only_settings_that_exist_and_none_for_one_run() {
	awk -F '"' '/^\t{ "/ { setting = "[" $2 "] " $4; names[setting] }
		/, ONE_RUN/ { delete names[setting] }
		END { for (setting in names) print setting }' "$srcdir/irrsig/config/config.c" | sort >known
	lacks known emergency
	has known '^\[trust\] tal$'
	uncommented | awk '/^\[/ { section = $0 } /^[a-z]/ && section !~ / / { print section, $1 }' |
		sort >named
	has named '^\[trust\] tal$'
	exits 1 grep -vxFf known named
}

test_the_daemon_takes_the_signers_and_the_gate_of_the_conf() {
	needs openssl
	make_lab
	cp "$lab"/mirror/holder.lab.example/repo/signers/*.cer outside.cer
	openssl x509 -inform DER -in outside.cer -noout -pubkey >wanted
	grep -rl 'PRIVATE KEY' "$lab/holder" | while read -r key; do
		! openssl pkey -in "$key" -pubout | cmp -s - wanted || cp "$key" outside.key
	done
	ln -s "$lab/holder" ca
	uncommented | awk '/^\[/ { keep = /^\[(signer|gate|anchor )/ } keep' |
		sed "s,/var/lib/irrsig/,,; s/^users = .*/users = $(id -u)/; s/^groups = .*/groups = $(id -g)/" >named.conf
	has named.conf '^match = '
	exits 0 irrsigd --check --config named.conf --tal "$lab/lab.tal" --offline
}

# offers LINE WORDS: with the cursor at the end of the line, which is cut up as bash does it.
offers() {
	needs bash
	# shellcheck disable=SC2016 # bash expands it.
	bash -uc '. "$1"
		COMP_LINE=$2 COMP_POINT=${#2}
		read -ra COMP_WORDS <<<"$(sed "s/[=:]/ & /g" <<<"$2")"
		[[ $2 != *" " ]] || COMP_WORDS+=("")
		COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
		_irrsig "${COMP_WORDS[0]}"
		printf "%s\n" "${COMPREPLY[@]}"' - "$srcdir/contrib/completion/irrsig" "$1" >offered 2>&1
	sort -o offered offered
	prints "$2" paste -sd ' ' offered
}

test_commands_are_completed() {
	offers 'irrsig ' 'anchor ca canon db inspect lab sign verify'
	offers 'irrsig ca' 'ca canon'
	offers 'irrsig anchor ' 'accept status tal update'
	offers 'irrsig ca re' 'repository revoke'
	offers 'irrsig nonsense ' ''
	offers 'irrsig --v' '--version'
}

test_the_options_of_each_command_are_completed() {
	offers 'irrsig verify --allow-u' '--allow-unsigned --allow-url'
	offers 'irrsig db import --f' '--force'
	offers 'irrsig lab --f' ''
	offers 'irrsigd --re' '--refresh --reverify --reverify-interval'
	offers 'irrsigd --db' '--db --db-timeout'
	offers 'irrsig-pubd --r' '--rrdp-url --rsync-url'
}

test_the_values_of_options_are_completed() {
	mkdir some-folder && touch some-file
	offers 'irrsig sign --carrier ' 'attribute remarks'
	offers 'irrsigd --reverify ' 'off on'
	offers 'irrsig db export --status valid,u' 'valid,unsigned'
	offers 'irrsig verify --route-coverage=p' 'prefix'
	offers 'irrsig verify --route-coverage=' 'both either prefix'
	offers 'irrsig verify --mirror s' 'some-folder'
	offers 'irrsig verify --tal s' 'some-file some-folder'
	offers 'irrsig verify --jobs s' ''
}

test_operands_are_completed() {
	mkdir some-folder && touch some-file
	offers 'irrsig verify --offline a b s' 'some-file some-folder'
	offers 'irrsig ca rollover s' 'some-folder start status'
	offers 'irrsig ca rollover start s' 'some-folder'
	offers 'irrsig ca child add ca s' 'some-file some-folder'
	offers 'irrsig ca child remove ca s' ''
	offers 'irrsig ca child remove add s' 'some-file some-folder'
	offers 'irrsig sign a -o s' 'some-file some-folder'
	offers 'irrsig ca rollover ca s' 'start status'
	offers 'irrsig ca child --listen 127.0.0.1:1 ca ' 'add remove serve set'
	offers 'irrsig ca child ca add s' 'some-file some-folder'
	offers 'irrsig ca child ca remove s' ''
	offers 'irrsig-pubd --store=pub ' 'add list remove'
}

# systemd-analyze only warns of a line that it does not understand.
test_systemd_takes_the_units_and_rates_them_safe() {
	needs systemd-analyze
	[ -x /bin/kill ] || skip 'procps is not installed'
	for unit in irrsigd.service irrsig-pubd.service; do
		sed "s,=/usr/sbin/,=$builddir/bin/," "$srcdir/contrib/systemd/$unit" >"$unit"
		exits 0 systemd-analyze verify --man=no "./$unit"
		lacks err "$unit"
		exits 0 systemd-analyze security --offline=true --threshold=15 "./$unit"
	done
}

run_tests
