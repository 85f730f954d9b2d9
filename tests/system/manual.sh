#!/bin/sh
# The manual pages agree with the programs, and the programs help whoever mistypes.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
pages=$srcdir/docs/man
PATH=${builddir:?}/bin:$PATH

# Each command line that takes --help, without it.
{
	irrsig --help | sed -n 's/^  \([a-z][a-z ]*[a-z]\)  *[A-Z].*/irrsig \1/p'
	printf '%s\n' irrsigd irrsig-pubd
} >"$work/commands"

# each_command FUNCTION: calls it with the words of each command line.
each_command() {
	has "$work/commands" '^irrsig ca repository$'
	while read -r line; do
		# shellcheck disable=SC2086 # These are up to three words.
		"$1" $line </dev/null
	done <"$work/commands"
}

# entry PROGRAM [COMMAND...]: what the manual says of it, with the text that its family shares.
entry() {
	[ "$1" = irrsig ] || {
		cat "$pages/$1.8"
		return
	}
	shift
	awk -v head=".It Cm $* " '
		/^\.S[hs] / { shared = ""; depth = 0 }
		/^\.Bl/ { depth++ }
		/^\.El/ { depth-- }
		depth == 0 { shared = shared $0 "\n"; inside = 0 }
		depth == 1 && /^\.It/ && (inside = index($0 " ", head) == 1) { printf "%s", shared }
		inside' "$pages/irrsig.1"
}

is_in_its_page() {
	entry "$@" >text
	[ -s text ] || fail "$*: not in the manual"
	if grep -q 'Sx Trust options' text; then
		sed -n '/^\.Ss Trust options/,/^\.El/p' "$pages/irrsig.1" >>text
	fi
	exits 0 "$@" --help
	sed -n '/ --config /d; s/^  --\([a-z-]*\).*/\1/p' out >options
	while read -r option; do
		grep -Eq "^\\..* \\\\-$option( |\$)" text || fail "$*: the manual lacks --$option"
	done <options
	cat options >>checked
	# An action is a word in lower case among the operands.
	sed -n '1s/.*OPTION\.\.\.\]//p' out | tr -s ' |[]' '\n' | sed -n '/^[a-z-][a-z-]*$/p' >actions
	while read -r action; do
		grep -Eq "^\\.It Cm $action( |\$)" text || fail "$*: the manual lacks $action"
	done <actions
	cat actions >>checked
}

helps() {
	exits 0 "$@" --help
	has out "^usage: $* "
	same "$(sed -n '/^example:$/{n;p;}' out | grep -c "^  $*\\( \\|\$\\)")" 1
	exits 0 "$@" --config missing --version
	same "$(cat out)" "$1 $version"
}

# setting_is_refused PATTERN LINE...
setting_is_refused() {
	pattern=$1
	shift
	printf '%s\n' "$@" >conf
	refuses 2 "^irrsigd: conf:$#: $pattern" irrsigd --check --config conf --tal none --offline
}

# In their own folder, mandoc finds the pages that they refer to.
test_pages_pass_mandoc_lint() {
	needs mandoc
	(cd "$pages" && mandoc -Tlint ./*.[1-8]) >out 2>err || fail 'mandoc objects'
}

test_built_pages_have_the_paths_of_the_installation() {
	for page in "$pages"/*.[1-8]; do
		[ -s "$builddir/man/${page##*/}" ] || fail "$page is not built"
		lacks "$builddir/man/${page##*/}" '@[a-z]*@'
	done
	path=$(sed -n 's/^\.It Pa \(.*irrsig\.conf\)$/\1/p' "$builddir/man/irrsig.conf.5")
	has "$IRRSIG" "${path:?}"
}

test_each_command_action_and_option_is_in_its_page() {
	each_command is_in_its_page
	has checked '^allow-unsigned$'
	has checked '^add-key$'
}

test_the_pages_name_no_option_that_does_not_exist() {
	for program in irrsig irrsigd irrsig-pubd; do
		# shellcheck disable=SC2086 # These are up to three words.
		grep "^$program\\( \\|\$\\)" "$work/commands" | while read -r line; do $line --help; done |
			sed -n 's/^  --\([a-z-]*\).*/\1/p' >real
		printf '%s\n' help version >>real
		grep '^\..*Fl ' "$pages/$program".[18] | grep -o ' \\-[a-z][a-z-]*' | cut -c 4- >named
		[ -s named ]
		exits 1 grep -vxFf real named
	done
}

test_irrsig_conf_lists_just_the_settings_that_exist() {
	sed -n 's/^\t{ "\([a-z-]*\)", "\([a-z-]*\)", SETTING_.*/\1 \2/p' "$srcdir/irrsig/config/config.c" | sort >real
	awk '/^\.Ss / { section = NF == 2 ? $2 : ""; gsub(/[^a-z-]/, "", section) }
		/^\.It Ic / && section != "" { print section, $3 }' "$pages/irrsig.conf.5" | sort >listed
	has real '^trust tal$'
	diff real listed
}

test_each_command_has_help_with_an_example_and_a_version() {
	version=$(sed -n 's/^AC_INIT(\[irrsig\], \[\([^]]*\)\].*/\1/p' "$srcdir/configure.ac")
	each_command helps
	prints "irrsig $version" irrsig --version
	prints "irrsig $version" irrsig ca --version
}

test_help_can_be_asked_for_in_the_usual_ways() {
	for family in anchor ca db; do
		exits 0 irrsig $family --help
		has out "^  $family status "
		lacks out '^  verify '
		prints_file out irrsig help $family
		refuses 2 "^  $family status " irrsig $family
	done
	exits 0 irrsig help ca sync
	has out '^usage: irrsig ca sync '
	exits 0 irrsig help verify
	prints_file out irrsig verify -h
	exits 0 irrsig help
	has out '^  verify '
}

test_a_mistyped_command_or_action_suggests_the_right_one() {
	refuses 2 'did you mean "verify"?' irrsig help vreify
	refuses 2 'did you mean "anchor"?' irrsig ancor status
	refuses 2 'unknown command "db improt"; did you mean "import"?' irrsig db improt
	refuses 2 'did you mean "status"?' irrsig ca rollover folder stat
	refuses 2 'did you mean "serve"?' irrsig ca child folder server
	refuses 2 'did you mean "add-key"?' irrsig ca anchor folder addkey
	refuses 2 'did you mean "list"?' irrsig-pubd lst
}

test_a_mistyped_option_or_value_suggests_the_right_one() {
	for program in 'irrsig verify' irrsigd irrsig-pubd; do
		for pair in confg:config hlep:help verison:version; do
			# shellcheck disable=SC2086 # The program may have a command.
			refuses 2 "did you mean --${pair#*:}?" $program "--${pair%:*}"
			has err "see \"$program --help\""
		done
	done
	refuses 2 'did you mean --version?' irrsig --verison
	refuses 2 'did you mean --help?' irrsig ca --hlep
	refuses 2 'unknown option -json; did you mean --json?' irrsig verify -json
	refuses 2 'did you mean "remarks"?' irrsig sign --carrier remark
	refuses 2 'give a command before any option' irrsig --json verify
}

test_a_word_that_is_near_to_nothing_gets_no_guess() {
	refuses 2 '"irrsig --help" lists them$' irrsig frobnicate
	refuses 2 'one of update|status|accept|tal$' irrsig anchor frobnicate
	refuses 2 'give one of add|remove|list$' irrsig-pubd frobnicate
	refuses 2 'unknown option --xy$' irrsig verify --xy
	refuses 2 'unknown option --0*$' irrsig verify "--$(printf %040d 0)"
}

test_an_action_says_what_it_lacks_or_has_too_much_of() {
	refuses 2 'add needs REQUEST.xml' irrsig-pubd add
	refuses 2 'set needs NAME' irrsig ca child folder set
	refuses 2 'unexpected argument "now"' irrsig ca child folder serve now
}

test_a_mistyped_setting_suggests_the_right_one() {
	setting_is_refused '.*did you mean "mirror"?' '[trust]' 'miror = x'
	setting_is_refused 'unknown section \[turst\]; did you mean "trust"?' '[turst]' 'mirror = x'
	setting_is_refused '.*did you mean "signer"?' '[singer noc]' 'users = root'
	setting_is_refused '.*as in \[signer NAME\]' '[signer]' 'users = root'
	setting_is_refused 'socket belongs in section \[client\] or \[daemon\]' 'socket = x'
	setting_is_refused 'mode: .*did you mean "manual"?' '[anchor ripe]' 'mode = manaul'
	setting_is_refused 'route: .*did you mean "require"?' '[gate *]' 'route = required'
}

test_a_setting_for_one_run_warns_only_where_the_file_applies_it() {
	make_lab
	printf '%s\n' '[ca-roll]' 'emergency = yes' '[daemon]' 'check = yes' '[trust]' \
		'at = 2000-01-01T00:00:00Z' '[ca-resources]' 'resources = 192.0.2.0/24' >conf
	exits 0 irrsig ca rollover "$lab/holder" start --config conf
	lacks err warning
	refuses 1 . irrsig ca rollover "$lab/holder" finish --config conf --emergency=no
	lacks err warning
	exits 0 irrsig ca rollover "$lab/holder" finish --config conf
	has err '^irrsig: conf:2: warning: "emergency" is meant for a single run'
	same "$(grep -c warning err)" 1
	exits 0 irrsig ca signer "$lab/holder" other --config conf
	has err 'conf:8: warning: "resources"'
	exits 0 irrsigd --config conf --tal "$lab/lab.tal" --offline --state state
	has err 'conf:4: warning: "check"'
	has err 'conf:6: warning: "at"'
	route | exits 0 verify --config conf --allow-unsigned
	has err 'conf:6: warning: "at"'
	route | exits 0 irrsig canon --config conf
	lacks err warning
}

test_without_tals_the_error_says_where_to_get_them() {
	mkdir none
	for command in 'irrsig verify' 'irrsig anchor status' 'irrsigd --check'; do
		# shellcheck disable=SC2086 # These are several words.
		refuses 2 "rpki-trust-anchors has all but ARIN's, which is at https://www.arin.net/" \
			$command --tal none --offline
	done
}

test_help_explains_each_action() {
	for command in 'irrsig ca child' 'irrsig ca rollover' 'irrsig ca anchor' irrsig-pubd; do
		# shellcheck disable=SC2086 # These are several words.
		exits 0 $command --help
		sed -n '1s/.*OPTION\.\.\.\]//p' out | tr -s ' |[]' '\n' | grep '^[a-z-]\{1,\}$' >actions
		while read -r action; do
			has out "^  $action .*  [a-z]"
		done <actions
	done
}

run_tests
