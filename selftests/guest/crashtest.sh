#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What triadctl crashtest says of programs that use files, which depends on the kernel's
# file systems, and each way in which the module records. The host's tests have the rest.

# shellcheck disable=SC2317,SC2016 # the cases are called by name; triadctl's shell expands $
# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

PATH=$TOP/build/tools:$PATH

prepare()
{
	need_program triadctl
	PATH=$BIN:$PATH
	# With the last three, mkfs.xfs makes a file system that is too small for real use.
	export TMPDIR=$TMP TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1
	layout 0 24
	format
}

# crashtest STATUS SETUP RUN OPTION...: the two commands start on the mount. The size is
# for XFS, whose log alone takes 17 MiB with Debian 13's mkfs.xfs.
crashtest()
{
	ends_with "$1" triadctl crashtest --quiet --size 20M --setup "cd \$TRIAD_MNT; $2" \
		--run "cd \$TRIAD_MNT; $3" "${@:4}"
}

# row MOUNTS START PROGRAM CHECKER VERDICT: f holds START.  A verdict other than "pass" is a
# pattern in the report of a failure.
row()
{
	local status=1 verdict=$5

	[[ " all $fs $mode ${fs}_$mode " == *" $1 "* ]] || return 0
	[[ $verdict != pass ]] || status=0 verdict='Not tried:*interleavings*, 0 failed'
	crashtest $status "echo $2 >f" "$3" --check "cd \$TRIAD_MNT; $4" "${options[@]}"
	said "$verdict"
}

# judges_rows FS MODE: the mode is "dax" or "cached".
judges_rows()
{
	local fs=$1 mode=$2 options=(--fs "$1")
	local old_or_new='read x <f; [ "$x" = old -o "$x" = new ]'
	local aa_or_bb='read x <f; [ "$x" = aa -o "$x" = bb ]'
	local b_at='printf b | dd of=f bs=1 conv=notrunc status=none seek'
	local no_nul='tr -d "\0" <f | cmp - f' in_order='! grep -qs a index || grep -qs a log'

	prepare
	need_program "mkfs.$fs"
	need_filesystem "$fs"
	[[ $mode == dax ]] || options+=(--no-dax)

	row all old 'echo new >f; sync f' "$old_or_new" 'on return from openat(f, O_TRUNC)'
	row all old 'rm f; echo new >f; sync f .' "$old_or_new" 'on return from unlinkat(f)'
	row all old 'busybox rm f; echo new >f; sync f .' "$old_or_new" 'unlink(f), reached from busybox'
	row cached old 'echo new >t; mv t f; sync f .' "$old_or_new" 'f, bytes 0-3 (only in the page cache)'
	row cached old 'echo new >t; mv t f' "$old_or_new" 'on return from rename*(t, f)'
	row all old 'echo new >t; sync t; mv t f; sync .' "$old_or_new" pass

	row cached aa "$b_at=0; $b_at=1; sync f" "$aa_or_bb" 'early    f, bytes 0-63 (stored, '
	row cached aa 'printf bb 1<>f; sync f' "$aa_or_bb" pass

	row cached old 'echo a >log; echo a >index' "$in_order" 'missing  log*early    index'
	row cached old 'echo a >log; sync log .; echo a >index' "$in_order" pass

	# Only ext4 commits a size before the data is on the device.
	row ext4_cached old 'echo new >>f' "$no_nul" 'on return from write(f)*missing  f, bytes 0-63'
	row ext4_cached old 'echo new >t; sync t; mv t f; sync .' "$no_nul" pass
	row ext4_dax old 'echo new >>f' "$no_nul" pass
	row xfs old 'echo new >>f' "$no_nul" pass

	# A sync waits for the last change of its own file, and not for later ones of others.
	row cached old 'exec 3>t; mv f g; sync t; echo done' '[ -e g -o ! -s $TRIAD_RUN_OUTPUT ]' \
		'committed up to openat(t'
	row cached old 'exec 3>t; mv f g; sync .; echo done' '[ -e g -o ! -s $TRIAD_RUN_OUTPUT ]' pass
}

for mount in {ext4,xfs}_{dax,cached}; do
	add_case "$mount" judges_rows "${mount%_*}" "${mount#*_}"
done

# A direct write under O_SYNC syncs with its file locked, while another file is dirty.
test_dirty_pages_are_seen_while_a_file_is_locked()
{
	prepare
	crashtest 1 'head -c 4k /dev/zero | tee f >g' \
		'xfs_io -c "mmap 0 4k" -c "mwrite -S 0x62 0 1" -c "open -ds g" -c "pwrite -q 4k 4k" \
			-c "mwrite -S 0 0 1" f' \
		--no-dax --once --check '[ "$(head -c 1 $TRIAD_MNT/f)" != b ]'
	said "early    f, bytes 0-63"
	# XFS needs the lock to say where the file's own dirty pages lie.
	crashtest 0 : 'xfs_io -fc "pwrite -q 0 1" -c "open -ds f" -c "pwrite -q 8k 4k" f' \
		--fs xfs --no-dax --once --timeout 60 --check true
}

test_states_of_pages_that_have_no_block()
{
	prepare
	# The page is written back between the two calls, and the second raises the size alone.
	crashtest 1 : 'exec 3>f; printf a >&3; printf b >&3' --no-dax --cut-states 256 \
		--check '! printf "a\0" | cmp -s - $TRIAD_MNT/f'
	said "the size alone"
	# Once written back, the page can be written again while the link is still missing.
	crashtest 1 : 'printf aa >f; ln f g; printf b 1<>f' --no-dax --cut-states 256 \
		--check 'cd $TRIAD_MNT; [ -e g ] || ! grep -qs ba f'
	# The page is written back, and the removal is still missing at the end.
	crashtest 1 'echo old >f' 'echo new >>f; rm f; echo done' --no-dax --fs xfs \
		--check '[ ! -s $TRIAD_RUN_OUTPUT ] || ! grep -qs new $TRIAD_MNT/f'
	said "early    f, bytes 0-7"
}

# Readahead makes large folios on XFS, and so does a large write. Newer kernels do so on ext4 too.
test_pages_within_large_folios()
{
	local fs b_at='printf b | dd of=f bs=1 conv=notrunc status=none seek'

	prepare
	for fs in ext4 xfs; do
		crashtest 1 'head -c 64k /dev/zero >f' "cat f >/dev/null; $b_at=20k; $b_at=40k" \
			--fs $fs --no-dax --once --check 'cd $TRIAD_MNT; cmp -s -i 40k -n 1 f /dev/zero ||
				! cmp -s -i 20k -n 1 f /dev/zero'
		said "missing  f, bytes 20480-*early    f, bytes 40960-"
		crashtest 1 'head -c 16k /dev/zero >f' 'xfs_io -c "pwrite -q -b 16k 0 16k" f' \
			--fs $fs --no-dax --once --check 'cd $TRIAD_MNT; cmp -s -i 8k -n 1 f /dev/zero ||
				! cmp -s -n 8k f /dev/zero'
		said "early    f, bytes 8192-"
	done
}

test_dump_takes_the_place_of_a_checker()
{
	local safe='echo $n >t; sync t; mv t f; sync .' dump=(--no-dax --dump 'cat $TRIAD_MNT/f')

	prepare
	crashtest 0 'echo old >f' "for n in 1 2; do $safe; echo done; done" "${dump[@]}"
	crashtest 1 'echo old >f' 'echo new >f; sync f' "${dump[@]}"
	said "line 1 is missing; at the program's start it is \"old\""
	# With no line of output between them, the two updates count as one.
	crashtest 1 'echo old >f' "for n in 1 2; do $safe; done" "${dump[@]}"
	# A line of output promises that the update is durable.
	crashtest 1 'echo old >f' 'echo new >t; sync t; mv t f; echo done' "${dump[@]}"
	said "line 1 is \"old\"; at line 1 of the program's output it is \"new\""
	# The second run cannot say what the first should hold.
	crashtest 0 'echo old >f' "for n in \$\$ x\$\$; do $safe; echo \$n; done" "${dump[@]}"
	said "two runs differ*only an equal second run"
}

# recovery STATUS REDIRECTION: it moves a pending entry to the log.
recovery()
{
	crashtest "$1" 'echo x >pending; : >log' 'echo x >other; sync other' --no-dax --once --sample 1 \
		--recover "cd \$TRIAD_MNT; [ ! -e pending ] || { cat pending $2 log; sync log; rm pending; sync .; }" \
		--check 'echo x | cmp - $TRIAD_MNT/log'
}

test_recovery_must_be_idempotent()
{
	prepare
	recovery 1 '>>'
	said "The recovery of that state passes, unless it is cut too:*fsync(log)"
	recovery 0 '>'
	said "after a cut of the recovery: [1-9]"
}

test_a_second_run_that_fails_is_reported()
{
	prepare
	crashtest 0 : "mkdir $TMP/first && echo new >f && sync f" --no-dax --check true --json
	said '"recordings":1*"what":"early_commits"*a second run of the --run command exited'
}

# Non-temporal stores, string instructions, threads and locks, all under single steps
test_every_store()
{
	prepare
	grep -qw clwb /proc/cpuinfo || skip "needs a processor with clwb"
	crashtest 0 'generated-gcc-O2 init f' 'exec generated-gcc-O2 run f' --pmem --every-store \
		--check 'exec generated-gcc-O2 possible $TRIAD_MNT/f'
	crashtest 1 'head -c 4k /dev/zero >f' 'exec orders run f' --pmem --every-store --keep-going \
		--check 'exec orders broken $TRIAD_MNT/f'
	equal "$(sed -n 's/^  | //p' "$TMP/output" | sort -u)" "$(orders unsafe | sort)"
}

test_a_record_that_is_too_large_is_refused()
{
	prepare
	crashtest 7 : 'head -c 1M /dev/urandom >f' --max-record 64K --check true
	said "the record is larger than 64"
}

run_cases "$@"
