#!/bin/sh
# tests/fuzz/run.sh [SECONDS] [TARGET...]
# Installs the Debian packages that are missing, builds in build/fuzz with libFuzzer, ASan and UBSan,
# and gives each target, by default all, so much CPU time, by default 300 s.  build/fuzz/work/TARGET
# keeps the corpus, the log, and any input that has failed.
set -u
top=$(cd "$(dirname "$0")/../.." && pwd) || exit
# shellcheck source=contrib/common.sh
. "$top/contrib/common.sh"

fuzzer=$top/build/fuzz/tests/fuzz/fuzzer
seconds=300
case ${1:-none} in
*[!0-9]*) ;;
*)
	seconds=$1
	shift
	;;
esac

build_fuzzer() {
	say 'Building in build/fuzz'
	checks='-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all'
	configure fuzz --disable-shared --disable-hardening CC=clang \
		CFLAGS="-O1 -g -fno-omit-frame-pointer $checks" &&
		quietly make -j "$jobs" -C "$top/build/fuzz" tests/fuzz/fuzzer
}

# fuzz TARGET: prints a line of figures, or the finding.
fuzz() {
	work=$top/build/fuzz/work/$1
	inputs=$top/tests/fuzz/inputs/$1
	[ -d "$inputs" ] || inputs=
	mkdir -p "$work/corpus" "$work/tmp" || return
	TMPDIR=$work/tmp UBSAN_OPTIONS=print_stacktrace=1 "$fuzzer" --target="$1" \
		--seconds="$seconds" --seeds="$work/corpus" -artifact_prefix="$work/" -max_len=8192 -len_control=20 \
		-print_final_stats=1 "$work/corpus" ${inputs:+"$inputs"} >"$work/log" 2>&1
	status=$?
	rm -rf "$work/tmp"
	if [ "$status" -ne 0 ]; then
		grep -v '^#[0-9]' "$work/log" | tail -n 60 >&2
		return 1
	fi
	awk -v target="$1" '$3 == "cov:" { edges = $4 } /executed_units/ { runs = $2 }
		END { print target ": " runs " runs, " edges " edges" }' "$work/log"
}

install_build_packages clang libclang-rt-dev libcmocka-dev llvm && build_fuzzer || exit
# shellcheck disable=SC2046 # a name is one word
[ $# -gt 0 ] || set -- $("$fuzzer")
for target; do
	if fuzz "$target"; then
		passed=$((passed + 1))
	else
		failed=$((failed + 1))
	fi
done
report
