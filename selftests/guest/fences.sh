#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What triadctl run keeps, and which states crashtest reports, against what x86 promises:
# for the functions of pmem/orders.c, and for those that pmem/generate.py makes up.

# shellcheck disable=SC2317,SC2016 # the cases are called by name; triadctl's shell expands $
# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

PATH=$TOP/build/tools:$PATH

prepare()
{
	need_program triadctl
	grep -qw clwb /proc/cpuinfo || skip "needs a processor with clwb"
	PATH=$BIN:$PATH
	export TMPDIR=$TMP
	layout 0 24
	format
}

# run_and_crash PROGRAM FILE [ARG]: no code may be reported as not watched.
run_and_crash()
{
	run triadctl run --quiet "$1" run "$2" "$SYS/crash" "${@:3}"
	equal "$(<"$TMP/output")" ""
	recover_and_remount
}

test_run_keeps_a_line_whatever_the_fence()
{
	local order

	prepare
	make_ext4
	for order in {movnti,vmovntdq}_and_lock lock_in_{helper,cold_part}; do
		make_file f 4K 0
		run_and_crash orders "$MNT/f" "$order"
		equal "$(orders whole "$MNT/f")" "$order"
	done
}

test_crashtest_counts_every_fence_and_no_other()
{
	prepare
	! triadctl crashtest --quiet --size 16M --pmem --keep-going \
		--setup 'head -c 4k /dev/zero >$TRIAD_MNT/f' --run 'orders run $TRIAD_MNT/f' \
		--check 'exec orders broken $TRIAD_MNT/f' >"$TMP/report" 2>"$TMP/errors" ||
		fail "crashtest found no unsafe order"
	equal "$(<"$TMP/errors")" ""
	equal "$(sed -n 's/^  | //p' "$TMP/report" | sort -u)" "$(orders unsafe | sort)"
}

# generated BUILD: the Makefile says how many functions it has, and from which seed.
generated()
{
	prepare
	make_ext4
	run "generated-$1" init "$MNT/f"
	io fsync "$MNT"
	run_and_crash "generated-$1" "$MNT/f"
	run "generated-$1" kept "$MNT/f"
	unmount
	run triadctl crashtest --quiet --force --size 16M --pmem --setup '$1 init $TRIAD_MNT/f' \
		--run 'exec $1 run $TRIAD_MNT/f' --check 'exec $1 possible $TRIAD_MNT/f' -- "generated-$1"
	[[ $(<"$TMP/output") == Cuts:* ]] || fail "$(<"$TMP/output")"
	note "$(<"$TMP/output")"
}

for build in {gcc,clang}-O{0,2,s}; do
	add_case "generated_${build/-/_}" generated "$build"
done

run_cases "$@"
