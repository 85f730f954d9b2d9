#!/bin/sh
# Output that cannot be written, and a CA's or an anchor's state on a disk that fails.
[ -n "${OWN_MOUNTS:-}" ] || exec sh "${srcdir:?}/tests/support/own_mounts.sh" sh "$0"
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/irrsigd.sh
. "$srcdir/tests/system/irrsigd.sh"
trap 'umount "$work"/*/disk 2>/dev/null; rm -rf "$work"' EXIT
make_lab
plain=$work/plain signed=$work/signed rolling=$work/rolling
route >"$plain"
sign "$plain" >"$signed"

# A lab whose anchor has announced a successor.
cp -Rp "$lab" "$rolling"
for step in tak add-key; do
	irrsig ca anchor "$rolling/anchor" "$step" >"$work/log" 2>&1 && continue
	echo "Bail out! $(cat "$work/log")"
	exit 1
done

# Each of these runs a command with a standard output that takes nothing.
to_full_disk() {
	"$@" >/dev/full
}

to_closed_pipe() (
	rm -f pipe
	mkfifo pipe
	# shellcheck disable=SC2094 # The reader is there only so that the pipe opens.
	exec 8<>pipe >pipe 8<&-
	"$@"
)

to_nothing() {
	"$@" >&-
}

cannot_print() {
	for way in to_full_disk to_closed_pipe to_nothing; do
		exits 2 "$way" "$@"
		has err 'cannot write the output'
	done
}

# with_file_limit BLOCKS COMMAND...: what it prints goes through a pipe, and so is not limited.
with_file_limit() {
	blocks=$1
	shift
	{ (ulimit -f "$blocks" && "$@") && echo 0 >status || echo $? >status; } 2>&1 | cat >out
}

# Mounts a small one as the folder "disk".
use_disk() {
	[ "$OWN_MOUNTS" = yes ] || skip 'this system gives us no mount namespace'
	mkdir disk
	mount -t tmpfs -o size=1m disk disk
}

# fill [PAGES]: leaves so many free.
fill() {
	cat /dev/zero >disk/filler 2>/dev/null || :
	truncate -s "-$((${1:-0} * $(getconf PAGESIZE)))" disk/filler
}

remount() {
	mount --options-mode ignore -o "remount,$1" disk
}

# Names and sums of all the files below a folder.
contents() {
	find "$1" -type f -exec cksum {} + | sort
}

anchor() {
	irrsig anchor "$@" --tal "$rolling/lab.tal" --mirror "$rolling/mirror" --offline --state disk/state
}

verify_rolling() {
	irrsig verify --tal "$rolling/lab.tal" --mirror "$rolling/mirror" --offline --state disk/state "$signed"
}

on_disk() {
	irrsig verify --tal disk/lab/lab.tal --mirror disk/lab/mirror --offline "$@"
}

test_output_that_is_lost_is_trouble_and_no_verdict() {
	cannot_print verify "$signed"
	cannot_print verify --summary "$signed"
	cannot_print sign "$plain"
	cannot_print irrsig canon "$signed"
	cannot_print irrsig inspect "$lab/lab.tal"
	cannot_print irrsig ca status "$lab/holder"
	cannot_print irrsig --help
	cannot_print "$IRRSIGD" --version
	cannot_print "$builddir/bin/irrsig-pubd" --version
}

test_endless_input_ends_with_its_reader() {
	for command in 'verify --allow-unsigned' 'irrsig canon'; do
		# shellcheck disable=SC2086 # These are several words.
		yes "$(route)
" | exits 2 to_closed_pipe $command
		has err 'Broken pipe'
	done
}

test_lost_output_loses_no_state() {
	cannot_print anchor update
	exits 0 anchor status --json
	has out '"first_seen"'
	cp -Rp "$lab" lab
	cannot_print irrsig ca signer lab/holder second
	exits 0 irrsig sign --ca lab/holder --signer second "$plain"
}

test_no_file_takes_the_place_of_a_closed_stream() {
	cp -Rp "$lab" lab
	exits 1 sh -c '"$@" 2>&-' - "$IRRSIG" ca revoke lab/holder nobody
	exits 2 to_nothing irrsig ca signer lab/holder default
	[ ! -s lab/holder/lock ] || fail "the lock file has: $(cat lab/holder/lock)"
	refuses 2 'stdin.*Bad file descriptor' sh -c '"$@" <&-' - "$IRRSIG" sign --ca lab/holder
}

test_sign_needs_a_temporary_file_from_8_mib_on() {
	for size in 8380000 8390000; do
		{ cat "$plain" && echo && yes "# $(printf %097d 0)" | head -c "$size"; } >"input-$size"
	done
	with_file_limit 0 sign input-8380000
	same "$(cat status)" 0
	with_file_limit 0 sign input-8390000
	same "$(cat status)" 2
	has out 'cannot write a temporary file: File too large'
	lacks out route
	sign input-8390000 >whole
	exits 0 verify whole
	same "$(grep -c '^#' whole)" 83900
}

test_a_limit_on_file_size_is_an_error_and_leaves_nothing_behind() {
	cp -Rp "$lab" lab
	before=$(contents lab)
	with_file_limit 1 irrsig ca revoke lab/holder default
	same "$(cat status)" 2
	has out 'ca.json: File too large'
	same "$(contents lab)" "$before"
}

# refuses_anchor_changes WHY
refuses_anchor_changes() {
	before=$(contents disk/state)
	exits 2 anchor accept lab
	has err "$1"
	exits 2 anchor update --config off.conf
	has err "$1"
	exits 0 verify_rolling
	same "$(contents disk/state)" "$before"
}

test_anchor_state_outlasts_a_full_or_read_only_disk() {
	use_disk
	printf '[anchor lab]\nmode = off\n' >off.conf
	fill
	exits 2 anchor update
	has err 'No space left on device'
	exits 0 verify_rolling
	has err 'No space left on device'
	rm disk/filler
	exits 0 anchor update
	fill
	refuses_anchor_changes 'No space left on device'
	rm disk/filler
	remount ro
	refuses_anchor_changes 'Read-only file system'
	remount rw
	exits 0 anchor accept lab
	exits 0 verify_rolling
}

# refuses_state PATTERN: standard input becomes the anchor's state, and stays so.
refuses_state() {
	tee damaged >disk/state/anchors/lab.json
	refuses 2 "lab.json.*damaged.*$1" verify_rolling
	refuses 2 "lab.json.*damaged.*$1" anchor update
	cmp damaged disk/state/anchors/lab.json
}

# Going back to the TAL would revive the key that has been retired.
test_damaged_anchor_state_is_refused_and_kept() {
	exits 0 anchor accept lab
	cp disk/state/anchors/lab.json good
	: | refuses_state ''
	head -c 500 good | refuses_state ''
	rev <good | refuses_state ''
	sed '/"retired"/ { n; y/0123456789abcdefABCDEF/123456789abcdef0BCDEF0/; }' good |
		refuses_state checksum
	cp "$rolling/lab.tal" other.tal
	exits 0 irrsig anchor update --tal other.tal --mirror "$rolling/mirror" --offline --state other
	refuses_state "another anchor's" <other/anchors/other.json
	cp good disk/state/anchors/lab.json
	exits 0 anchor status --json
	has out '"retired":\["'
}

test_anchor_state_can_be_renamed_or_edited_on_purpose() {
	exits 0 anchor accept lab
	cp "$rolling/lab.tal" other.tal
	set -- irrsig anchor status --json --tal other.tal --offline --state disk/state
	for edit in '' '/"checksum"/d; s/"tal_stamp": "/&0/'; do
		sed "s/\"name\": \"lab\"/\"name\": \"other\"/; $edit" disk/state/anchors/lab.json \
			>disk/state/anchors/other.json
		exits 0 "$@"
		has out '"retired":\["'
	done
}

# with_ever_more_room COMMAND...: it fails at each write in turn, and a sync makes up for that.
with_ever_more_room() {
	use_disk
	for pages in $(seq 0 40); do
		rm -rf disk/lab
		cp -Rp "$lab" disk/lab
		fill "$pages"
		ending=0
		"$@" >result 2>err || ending=$?
		rm disk/filler
		[ "$ending" -ne 0 ] || break
		same "$ending" 2
		has err 'No space left on device'
		[ ! -s result ] || fail 'it printed a result'
		prints '' find disk -name '.new.*'
		cp disk/lab/holder/ca.json left
		exits 0 irrsig ca sync disk/lab/holder
		after_failure
	done
	same "$ending" 0
	[ "$pages" -gt 0 ] || fail "it needed no room"
}

test_a_ca_that_runs_out_of_room_keeps_its_keys() {
	after_failure() {
		irrsig sign --ca disk/lab/holder "$plain" >again
		exits 0 on_disk "$signed" again
	}
	with_ever_more_room irrsig sign --ca disk/lab/holder --per-object "$plain"
	exits 0 on_disk result
}

test_a_revocation_that_runs_out_of_room_is_done_whole_or_not_at_all() {
	after_failure() {
		if cmp -s left "$lab/holder/ca.json"; then
			exits 0 on_disk "$signed"
			exits 0 irrsig sign --ca disk/lab/holder "$plain"
		else
			exits 1 on_disk "$signed"
		fi
	}
	with_ever_more_room irrsig ca revoke disk/lab/holder default
	exits 1 on_disk "$signed"
}

test_a_read_only_ca_refuses_changes_and_shows_its_status() {
	use_disk
	cp -Rp "$lab" disk/lab
	remount ro
	refuses 2 'Read-only file system' irrsig ca revoke disk/lab/holder default
	lacks err waiting
	refuses 2 'Read-only file system' irrsig sign --ca disk/lab/holder --per-object "$plain"
	exits 0 irrsig ca status disk/lab/holder
	exits 0 on_disk --state disk/state "$signed"
}

test_the_daemon_tells_a_failing_disk_from_a_refusal() {
	needs curl
	use_disk
	cp -Rp "$lab" disk/lab
	remount ro
	start_lab --ca disk/lab/holder
	answers 500 '/v1/sign?per-object=1' --data-binary "@$plain"
	refuses 2 'Read-only file system' irrsig sign --socket sock --per-object "$plain"
	answers 200 /v1/sign --data-binary "@$plain"
}

run_tests
