#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Programs that persist with flush instructions, under triadctl run.

# shellcheck disable=SC2317,SC2016 # the cases are called by name; triadctl's shell expands $
# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

PATH=$TOP/build/tools:$PATH

prepare()
{
	need_program triadctl
	grep -qw clwb /proc/cpuinfo || skip "needs a processor with clwb"
	PATH=$BIN:$PATH
	layout 0 24
	format
	make_ext4
}

# kinds_hold COMMAND...
kinds_hold()
{
	run triadctl run --quiet "$@"
	equal "$(<"$TMP/output")" ""
	recover_and_remount
	run flusher check "$MNT/f"
	rm "$MNT/f"
}

test_each_instruction_in_each_kind_of_program()
{
	prepare
	kinds_hold flusher kinds "$MNT/f" "$SYS/crash"
	kinds_hold flusher-static kinds "$MNT/f" "$SYS/crash" fork
	kinds_hold flusher kinds "$MNT/f" "$SYS/crash" "$BIN/kinds.so"
	# The second finds the probes there already, and is an orphan.
	kinds_hold -- sh -c 'flusher leave "$0.first"; flusher kinds "$0" "$1" &' \
		"$MNT/f" "$SYS/crash"
}

test_pmdk_keeps_commits_and_loses_the_rest()
{
	local library

	prepare
	for library in pmem pmem2; do
		run pools $library init "$MNT/$library"
	done
	run triadctl run -- sh -ec 'pools pmemobj init "$0/pmemobj"
		PMEM_IS_PMEM_FORCE=1 pools pmem commit "$0/pmem" 20; pools pmem2 commit "$0/pmem2" 20
		pools pmemobj commit "$0/pmemobj" 20 "$1"' "$MNT" "$SYS/crash"
	recover_and_remount
	# Only reading, which needs no probes
	export PMEM_IS_PMEM_FORCE=1 PMEM2_FORCE_GRANULARITY=cache_line
	for library in pmem pmem2 pmemobj; do
		run pools $library check "$MNT/$library"
		said "20, unflushed store lost"
	done
}

# byte_after_crash OFFSET HEX
byte_after_crash()
{
	crash_and_remount
	equal "$(od -An -tx1 -j "$1" -N 1 "$MNT/f")" " $2"
}

test_unflushed_lines_are_counted_and_lost()
{
	prepare
	run triadctl run flusher leave "$MNT/f"
	said "3 lines were stored and never flushed"
	byte_after_crash 0 42
	byte_after_crash $PAGE 00
	run triadctl run --json flusher commit "$MNT/f"
	said '"fences":1,"unflushed_lines":0,"warnings":0'
}

# keeps SCRIPT: it gets a new file as $0, and cuts the power through $1.
keeps()
{
	rm -f "$MNT/f"
	run triadctl run --quiet sh -ec "$1" "$MNT/f" "$SYS/crash"
	is state crashed
	recover_and_remount
	equal "$1:$(od -An -tx1 -N 1 "$MNT/f")" "$1: 42"
}

test_whoever_flushes_a_line_keeps_it()
{
	prepare
	keeps 'flusher join $0 $1'
	keeps 'flusher store $0; flusher read-only $0 $1'
	keeps 'flusher store $0; flusher private $0 $1'
	unmount
	TMPDIR=$TMP run triadctl crashtest --force --size 16M --pmem \
		--run 'flusher store $TRIAD_MNT/f; flusher read-only $TRIAD_MNT/f' \
		--check '[ ! -s $TRIAD_RUN_OUTPUT ] || [ "$(head -c 1 $TRIAD_MNT/f)" = B ]'
}

test_lost_breakpoints_are_put_back()
{
	prepare
	keeps 'flusher drop $0 $1'
	equal "$(<"$TMP/output")" committed
	keeps 'flusher drop-threaded $0 $1'
	said "not watched: *flusher: its probes were gone for a moment"
	keeps 'flusher poke $0 $1'
	need_program gdb
	keeps 'gdb -q -nx -batch -iex "set auto-solib-add off" -ex "break *the_clwb" \
		-ex "catch syscall mmap" -ex "condition 2 \$rsi == 3 << 20" \
		-ex run -ex continue -ex delete -ex continue --args flusher commit $0 $1'
	said "Catchpoint 2 (returned from syscall mmap)"
}

test_code_can_be_rewritten_once_it_has_ended()
{
	prepare
	cd "$TMP"
	cp "$BIN"/{flusher,kinds.so} .
	keeps './flusher leave $0.first; cp $(which flusher-static) flusher; ./flusher commit $0 $1'
	keeps 'LD_PRELOAD=./kinds.so flusher leave $0; : >kinds.so; echo 1 >$1'
}

test_the_c_library_copies_with_plain_stores()
{
	prepare
	GLIBC_TUNABLES=glibc.malloc.perturb=7 run triadctl run /lib64/ld-linux-x86-64.so.2 --list-tunables
	said "glibc.cpu.x86_non_temporal_threshold: 0xfffffffffffffff "
	said "glibc.malloc.perturb: 7 "
}

test_no_commit_without_power()
{
	prepare
	ends_with $((128 + 7)) triadctl run --quiet flusher powerless "$MNT/f" "$SYS/crash"
	equal "$(<"$TMP/output")" ""
}

test_unwatched_code_is_reported()
{
	prepare
	run triadctl run flusher generate "$MNT/f"
	said "not watched: flusher: it has generated or writable code in anonymous memory at 0x"
	run triadctl run flusher executable "$MNT/f"
	said "writable code in its mapping of $MNT/f, unless that holds only data"
	run triadctl run env LD_PRELOAD="$BIN/unwatchable.so" flusher leave "$MNT/f"
	said "unwatchable.so, at lose_address (*no probe can be put there"
	said "unwatchable.so, at *neither unwind information"
	cp "$BIN/flusher" "$MNT/"
	run triadctl run "$MNT/flusher" leave "$MNT/f"
	said "copy it off the DAX mount"
}

# Whether a process that runs flusher has a page of code that is not the file's
has_breakpoints()
{
	awk '/^[0-9a-f]+-/ { code = $2 ~ /x/ } code && $1 == "Anonymous:" && $2 { found = 1 }
		END { exit !found }' "/proc/$1/smaps"
}

is_gone()
{
	! grep -qsv ') Z ' "/proc/$1/stat"
}

test_others_are_left_alone_and_a_killed_launcher_leaves_nothing()
{
	local launcher watched

	prepare
	triadctl run flusher stay "$MNT/f" "$TMP/pid" &
	launcher=$!
	defer kill $launcher
	eventually test -s "$TMP/pid"
	watched=$(<"$TMP/pid")
	has_breakpoints "$watched"
	# The C library has probes now, and this shell has it mapped.
	! has_breakpoints $BASHPID || fail "a process that is not watched has breakpoints"
	ends_with 3 flusher leave "$MNT/f"
	said "Operation not supported"
	# A second session stands beside the first.
	run triadctl run flusher leave "$MNT/g"
	said "3 lines"

	kill -KILL $launcher
	wait $launcher 2>/dev/null || :
	deferred=("${deferred[@]:1}")
	eventually is_gone "$watched"
	eventually ask umount "$MNT"
	is /sys/module/triad_nvm/refcnt 0
}

test_statuses_and_bad_input()
{
	prepare
	ends_with 42 triadctl run sh -c 'exit 42'
	ends_with 127 triadctl run no-such-program
	ends_with 2 triadctl run
	ends_with 143 triadctl run sh -c 'kill $PPID; exec sleep 1000'
	ends_with 4 setpriv --bounding-set -sys_admin triadctl run true
	said CAP_SYS_ADMIN
	run launcher "$BIN/flusher" leave "$MNT/f"
}

run_cases "$@"
