#!/bin/sh
# Key rollovers (RFC 6489) and anchor rolls (RFC 9691, and its draft 05) in a lab, with no server.
# Each test has its own copy of the lab, and the object in it is never signed again.
# shellcheck source=tests/system/lib.sh
. "${srcdir:?}/tests/system/lib.sh"
# shellcheck source=tests/system/ca.sh
. "$srcdir/tests/system/ca.sh"
needs_tools jq
make_lab
signed=$work/signed
route | irrsig sign --ca "$lab/holder" >"$signed" || exit
tal=lab/lab.tal

copy_lab() {
	cp -Rp "$lab" lab
	: >conf
	mkdir warm
	stays_valid
}

# as STATE COMMAND...: runs it as the relying party with that state folder.
as() {
	state=$1
	shift
	irrsig "$@" --config conf --tal "$tal" --mirror lab/mirror --offline --state "$state"
}

# is FILE STATUS-OR-REASON: to one who has seen every step, and to one who has seen none.
is() {
	rm -rf cold
	for party in warm cold; do
		as "$party" verify --json "$1" >out 2>err || :
		same "$party: $(jq -r '.reason // .status' out)" "$party: $2"
		lacks_warnings
	done
}

stays_valid() {
	is "$signed" valid
}

# has_keys CA STATES: and its folder in the mirror has a manifest for each.
has_keys() {
	same "$(status "lab/$1" '.keys[].state')" "$2"
	same "$(find "lab/mirror/$1.lab.example" -name '*.mft' | wc -l)" "$(echo "$2" | wc -w)"
}

# key_in CA STATE [FIELD]: fails if there is no such key or field.
key_in() {
	status "lab/$1" ".keys[] | select(.state == \"$2\") | .${3:-key_id} | strings" | grep .
}

in_mirror() {
	echo "lab/mirror/${1#rsync://}"
}

# passed SECONDS CA: as if its keys had been published so much earlier.
passed() {
	jq ".branches[].published_at |= (fromdate - $1 | todate)" "lab/$2/ca.json" >aged
	cat aged >"lab/$2/ca.json"
}

# rpki_client_sees CERTIFICATES TAKS: it keeps its cache from step to step.
rpki_client_sees() {
	cat >copy <<END
#!/bin/sh
for argument; do from=\$to to=\$argument; done
from=$PWD/lab/mirror/\${from#rsync://}
[ ! -d "\$from" ] || from=\$from/.
exec cp -R "\$from" "\$to"
END
	chmod 755 copy
	[ -d cache ] || mkdir -m 777 cache output
	exits 0 rpki-client -R -e "$PWD/copy" -t "$tal" -d cache -S /dev/null -j output
	has out "^Certificates: $1 (0 invalid"
	has out "^Manifests: $1 (0 failed parse, 0 s"
	has out "^Certificate revocation lists: $1\$"
	has out "^Trust Anchor Keys: $2\$"
}

fort_accepts() {
	rm -rf fort
	cp -R lab/mirror fort
	exits 0 fort --mode standalone --work-offline --tal "$tal" --local-repository fort \
		--log.level warning --log.output console --validation-log.enabled=true \
		--validation-log.level warning --validation-log.output console --output.roa roas.csv
	cat out err >log
	has log 'validation has successfully ended'
	lacks log ERR
}

# all_accept CERTIFICATES TAKS: the other validators are asked if they are installed.
all_accept() {
	stays_valid
	if command -v rpki-client >/dev/null; then
		rpki_client_sees "$@"
		lacks err .
	fi
	! command -v fort >/dev/null || fort_accepts
}

test_rpki_client_is_there_to_check_each_step() {
	needs rpki-client
	copy_lab
	rpki_client_sees 3 0
}

# FORT's exit status says little, so damage shows that it does look at the holder.
test_fort_is_there_to_check_each_step() {
	needs fort
	copy_lab
	echo damage >>"$(echo lab/mirror/holder.lab.example/repo/*.crl)"
	(fort_accepts) >/dev/null || :
	has log 'ERR.*holder.lab.example'
}

test_the_holder_stages_a_key_for_24_hours_and_sync_then_finishes() {
	copy_lab
	old=$(key_in holder CURRENT)
	old_cert=$(in_mirror "$(key_in holder CURRENT certificate)")
	cp "$old_cert" old.cer
	refuses 1 'no rollover is under way' irrsig ca rollover lab/holder finish
	exits 0 irrsig ca rollover lab/holder start
	has_keys holder 'CURRENT NEW'
	new=$(key_in holder NEW)
	all_accept 4 0
	exits 0 irrsig ca rollover lab/holder status
	has out 'finishes the rollover'
	refuses 1 'under way already' irrsig ca rollover lab/holder start

	passed 82800 holder
	refuses 1 'staged for 24 hours' irrsig ca rollover lab/holder finish
	exits 0 irrsig ca sync lab/holder
	has_keys holder 'CURRENT NEW'

	passed 3600 holder
	exits 0 irrsig ca sync lab/holder
	has err 'rollover is complete'
	has_keys holder CURRENT
	same "$(key_in holder CURRENT)" "$new"
	all_accept 3 0
	[ -e "lab/holder/keys/$new.key" ] || fail 'the new key is not on disk'
	[ ! -e "lab/holder/keys/$old.key" ] || fail 'the old key is still on disk'
	[ ! -e "$old_cert" ] || fail 'the old certificate is still published'
	exits 1 as cold inspect old.cer
	cat out err >log
	has log revoked
}

test_the_registry_rolls_its_key_without_the_holder_doing_anything() {
	copy_lab
	old=$(key_in registry CURRENT)
	exits 0 irrsig ca rollover lab/registry start
	has_keys registry 'CURRENT NEW'
	all_accept 4 0
	exits 0 irrsig ca rollover lab/registry finish --emergency
	has_keys registry CURRENT
	new=$(key_in registry CURRENT)
	[ "$new" != "$old" ] || fail 'the key is the same'
	all_accept 3 0
	exits 0 irrsig ca sync lab/holder
	all_accept 3 0
}

test_what_is_issued_or_revoked_during_staging_stays_so() {
	copy_lab
	exits 0 irrsig ca signer lab/holder early
	route | irrsig sign --ca lab/holder --signer early >early.txt
	exits 0 irrsig ca rollover lab/holder start
	is early.txt valid
	route | irrsig sign --ca lab/holder --per-object >single
	exits 0 irrsig ca signer lab/holder late
	route | irrsig sign --ca lab/holder --signer late >late.txt
	exits 0 irrsig ca revoke lab/holder early
	is late.txt valid
	is early.txt certificate-revoked

	exits 0 irrsig ca rollover lab/holder finish --emergency
	exits 0 irrsig ca sync lab/holder
	all_accept 3 0
	is late.txt valid
	is single valid
	is early.txt certificate-revoked
}

# anchor_is FILTER VALUE: what the warm relying party now knows.
anchor_is() {
	exits 0 as warm anchor update --json
	same "$(jq -r "$1" out | paste -sd ' ')" "$2"
}

test_an_anchor_rolls_in_the_four_phases_of_rfc_9691() {
	copy_lab
	old=$(key_in anchor CURRENT)
	refuses 1 'irrsig ca anchor' irrsig ca rollover lab/anchor start
	refuses 1 '"tak" is the first step' irrsig ca anchor lab/anchor add-key
	exits 0 irrsig ca anchor lab/anchor tak
	all_accept 3 1
	anchor_is '.key_id, .successor' "$old null"
	refuses 1 '"add-key" comes first' irrsig ca anchor lab/anchor switch
	refuses 1 'its only key' irrsig ca anchor lab/anchor retire

	exits 0 irrsig ca anchor lab/anchor add-key
	has_keys anchor 'CURRENT NEW'
	new=$(key_in anchor NEW)
	all_accept 3 1
	anchor_is '.key_id, .successor.key_id' "$old $new"
	refuses 1 'has 2 keys already' irrsig ca anchor lab/anchor add-key
	refuses 1 '"switch" comes first' irrsig ca anchor lab/anchor retire
	refuses 1 'cannot change the model' irrsig ca anchor lab/anchor tak --multi-key

	mkdir next
	irrsig ca anchor lab/anchor switch >next/lab.tal
	has_keys anchor 'OLD CURRENT'
	all_accept 3 1
	refuses 1 'no relying party accepts the new key before' irrsig ca anchor lab/anchor retire
	# The child learns its new URL.  FORT needs that before the old one goes.
	exits 0 irrsig ca sync lab/registry
	all_accept 3 1
	exits 0 as warm anchor accept lab
	anchor_is '.key_id, .retired[]' "$new $old"
	stays_valid

	passed $((30 * 86400)) anchor
	exits 0 irrsig ca anchor lab/anchor retire
	has_keys anchor CURRENT
	[ ! -e "lab/anchor/keys/$old.key" ] || fail 'the old key is still on disk'
	exits 0 as warm verify "$signed"
	exits 1 as stranger verify "$signed"
	has out untrusted
	tal=next/lab.tal
	rm -rf cache output
	all_accept 3 1
}

# retires_early COMMAND...: it is run between "switch" and "retire", while the timer still runs.
retires_early() {
	copy_lab
	exits 0 irrsig ca anchor lab/anchor tak
	exits 0 irrsig ca anchor lab/anchor add-key
	new=$(key_in anchor NEW)
	anchor_is .successor.key_id "$new"
	exits 0 irrsig ca anchor lab/anchor switch
	exits 0 "$@"
	passed $((30 * 86400)) anchor
	exits 0 irrsig ca anchor lab/anchor retire
	exits 3 as warm verify "$signed"
	has out "^indeterminate.*irrsig anchor accept lab.* $new"
	exits 3 as warm anchor update
	has out "$new"
	exits 0 as warm anchor accept lab
	anchor_is '.key_id, .successor' "$new null"
	exits 0 as warm verify "$signed"
}

test_a_late_verifier_accepts_the_successor_after_the_children_have_synced() {
	retires_early irrsig ca sync lab/registry
}

test_a_late_verifier_accepts_the_successor_before_the_children_have_synced() {
	retires_early true
}

test_rpki_client_reads_both_keys_from_our_tak() {
	needs rpki-client
	copy_lab
	exits 0 irrsig ca anchor lab/anchor tak
	exits 0 irrsig ca anchor lab/anchor add-key
	rpki_client_sees 3 1
	manifest=$(key_in anchor CURRENT manifest)
	exits 0 rpki-client -t "$tal" -d cache -f "$(in_mirror "${manifest%.mft}.tak")"
	has out '^Validation: *OK'
	has out "$(key_in anchor CURRENT certificate)"
	sed -n '/successor/,$p' out >successor
	has successor "$(key_in anchor NEW certificate)"

	# A successor that no TAL names yet can be withdrawn (RFC 9691 section 9.1).
	anchor_is .successor.key_id "$(key_in anchor NEW)"
	exits 0 irrsig ca anchor lab/anchor retire "$(key_in anchor NEW)"
	has_keys anchor CURRENT
	anchor_is .successor null
	all_accept 3 1
}

use_key_sets() {
	printf '[anchor lab]\nmode = multi-key\n' >conf
	exits 0 irrsig ca anchor lab/anchor tak --multi-key
}

# rpki-client knows only RFC 9691's TAKs, and FORT none, but both must take all the rest.
all_accept_but_for_the_tak() {
	stays_valid
	if command -v rpki-client >/dev/null; then
		rpki_client_sees 3 '[01]'
		grep -v -e '\.tak: ' -e 'trace: .*asn1' err >rest || [ $? -eq 1 ]
		lacks rest .
	fi
	! command -v fort >/dev/null || fort_accepts
}

test_an_anchor_rolls_by_the_key_sets_of_draft_05() {
	copy_lab
	old=$(key_in anchor CURRENT)
	use_key_sets
	all_accept_but_for_the_tak
	exits 0 irrsig ca anchor lab/anchor add-key
	new=$(key_in anchor NEW)
	all_accept_but_for_the_tak
	anchor_is '[.keys[].key_id] | sort[]' "$(printf '%s\n' "$old" "$new" | sort | paste -sd ' ')"

	# The revoked key's last TAK still leads those with the old TAL to the new key.
	exits 0 irrsig ca anchor lab/anchor retire "$old"
	has_keys anchor 'REVOKED CURRENT'
	[ ! -e "lab/anchor/keys/$old.key" ] || fail 'the old key is still on disk'
	stays_valid
	anchor_is '.keys[].key_id, .retired[]' "$new $old"
	exits 0 irrsig ca sync lab/registry
	mkdir next
	irrsig ca anchor lab/anchor tal >next/lab.tal
	tal=next/lab.tal
	rm -rf cache output
	all_accept_but_for_the_tak
}

needs_strace() {
	needs strace
	strace -o /dev/null -e trace=/^rename -e inject=/^rename:signal=KILL true ||
		skip 'strace cannot trace here'
}

# killed_at N COMMAND CA ARGUMENT...: every write ends in a rename, and the command is killed at the
# Nth.  Sets $ending to 0 if it made fewer, and otherwise syncs.
killed_at() {
	nth=$1 command=$2 ca=$3 ending=0
	shift 3
	# LeakSanitizer does not work under a tracer.
	ASAN_OPTIONS=detect_leaks=0 strace -o trace -e trace=/^rename \
		-e "inject=/^rename:signal=KILL:when=$nth" \
		"$IRRSIG" ca "$command" "lab/$ca" "$@" >out 2>err || ending=$?
	[ "$ending" -ne 0 ] || return 0
	echo "$command $*: killed at $(grep rename trace | tail -n 1)"
	same "$ending" 137
	# Unlike a repository, the mirror changes one file at a time.
	grep rename trace | tail -n 1 | grep -q /mirror/ || stays_valid
	exits 0 irrsig ca sync "lab/$ca"
	stays_valid
}

# Kills it at each write in turn, from the same start.  The step is then taken, or else not begun.
kill_everywhere() {
	before=$(status "lab/$2" '.keys[].state')
	write=0 ending=137
	rm -rf start
	mkdir start
	cp -Rp lab warm start
	while [ "$ending" -ne 0 ]; do
		write=$((write + 1))
		killed_at "$write" "$@"
		[ "$(status "lab/$2" '.keys[].state')" = "$before" ] || has_keys "$2" "$after"
		rm -rf lab warm
		cp -Rp start/lab start/warm .
	done
}

# survives N STATES COMMAND CA ARGUMENT...: killed at its Nth write, it is completed by a sync.
# With IRRSIG_KILL_EVERYWHERE set, all other writes are tried too, which takes minutes.
survives() {
	chosen=$1 after=$2
	shift 2
	[ -z "${IRRSIG_KILL_EVERYWHERE:-}" ] || kill_everywhere "$@"
	killed_at "$chosen" "$@"
	same "$ending" 137
	has_keys "$2" "$after"
}

test_a_rollover_survives_being_killed() {
	needs_strace
	copy_lab
	survives 7 'CURRENT NEW' rollover holder start
	survives 7 CURRENT rollover holder finish --emergency
	all_accept 3 0
}

test_an_anchor_roll_survives_being_killed() {
	needs_strace
	copy_lab
	survives 3 CURRENT anchor anchor tak
	survives 6 'CURRENT NEW' anchor anchor add-key
	killed_at 1 anchor anchor switch
	has_keys anchor 'CURRENT NEW'
	exits 0 irrsig ca anchor lab/anchor switch
	cp out "$tal"
	survives 2 CURRENT anchor anchor retire --emergency
}

run_tests
