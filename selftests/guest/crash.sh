#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Power cuts and recovery.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

test_nothing_works_while_crashed()
{
	local media=$DEBUG/persistent/media dev

	format
	make_ext4
	make_file a 8K 1
	unmount
	mount_fs
	io store "$MNT/a" 0 4K 2
	crash
	put stats/reset 1
	io copy "$media" 0 "$TMP/before" 0 "$P_SIZE"

	for dev in "$DEV" "$VDEV"; do
		fails EIO read "$dev" 4M 4K 0
		fails EIO write "$dev" 4M 4K 1
		fails EIO discard "$dev" 4M 4K
		! ask punch "$dev" 4M 4K || fail "write-zeroes to $dev succeeded"
	done
	fails EIO fsync "$DEV"
	fails EIO read "$MNT/a" 0 4K 2
	! ask write "$MNT/a" 4K 4K 2 || fail "write(2) succeeded"
	fails SIGBUS load "$MNT/a" 4K 4K 1
	! ask msync "$MNT/a" || fail "msync succeeded"
	fails EIO put "$SYS/scheme" strict
	fails EIO put "$SYS/rekey" 1
	fails EIO put "$SYS/pin_top" 1
	fails EIO put "$SYS/lazy_recovery" 1
	crash
	unmount

	is stats/persistent/stores 0
	is stats/volatile/stores 0
	gives 0 differing "$media" 0 "$TMP/before" 0 "$P_SIZE"
	recover
	mount_fs
	io read "$MNT/a" 0 8K 1
}

test_recover_waits_for_the_last_close()
{
	local dev

	format
	for dev in "$DEV" "$VDEV"; do
		io open "$dev"
		crash
		fails EBUSY put "$SYS/recover" 1
		is state crashed
		io close
		recover
	done

	io open "$DEV"
	[[ -z $KO ]] || fails EAGAIN rmmod triad_nvm
}

test_recover_does_nothing_while_running()
{
	format
	io write "$VDEV" 0 4K 1
	put recover 1
	is recovery/result formatted
	io read "$VDEV" 0 4K 1
}

test_crash_after_counts_stores()
{
	local stores

	format
	is crash_after 0
	put stats/reset 1
	put crash_after 1000
	io write "$DEV" 0 4K 1
	get stats/persistent/stores stores
	holds "$stores > 0"
	is crash_after $((1000 - stores))

	put crash_after 0
	io write "$DEV" 0 1M 1
	is state running

	put crash_after 1000
	crash
	is crash_after 0
	recover

	put stats/reset 1
	put crash_after 5
	fails EIO write "$DEV" 0 64K 2
	is state crashed
	is stats/persistent/stores 5
	is crash_after 0
}

# sweep SEED: cut one write at each of its stores. It is all old until the log is
# ready, and all new from then on.
sweep()
{
	local stores n outcomes='' replays=0

	format
	put crash_seed "$1"
	io write "$DEV" 0 4K 1
	put stats/reset 1
	io write "$DEV" 0 4K 1
	get stats/persistent/stores stores
	for ((n = 1; n <= stores; n++)); do
		io write "$DEV" 0 4K 1
		put crash_after "$n"
		ask write "$DEV" 0 4K 2 || equal "$RESULT" EIO
		is state crashed
		recover
		get recovery/log_replays
		replays=$((replays + REPLY))
		io lines "$DEV" 0 4K 1 2
		[[ $REPLY =~ ^(o+|n+)$ ]] || fail "store $n left part of a write: $REPLY"
		outcomes+=${REPLY:0:1}
	done
	[[ $outcomes =~ ^o+n+$ ]] || fail "old or new, store by store: $outcomes"
	holds "$replays > 0"
}

test_crash_at_every_store()
{
	sweep 0
}

test_torn_crash_at_every_store()
{
	sweep 5
}

test_crash_during_recovery()
{
	format scheme=triad-0
	io write "$DEV" 0 256K 1
	crash
	put crash_after 2
	fails EIO put "$SYS/recover" 1
	is state crashed
	is recovery/result failed
	recover
	at_least recovery/time_ns 1
	io read "$DEV" 0 256K 1
}

# recovery_reads: of a crash with one page in use, into $REPLY
recovery_reads()
{
	io write "$DEV" 0 4K $((++seed))
	power_cycle
	io read "$DEV" 0 4K "$seed"
	get recovery/blocks_read
}

test_recovery_reads_the_persisted_level()
{
	local seed=0 level blocks

	format
	blocks=$((CAPACITY / PAGE))
	for level in 0 1 2 3; do
		put scheme "triad-$level"
		recovery_reads
		holds "$REPLY >= $blocks && $REPLY <= $blocks * 8 / 7 + 3"
		blocks=$(((blocks + 7) / 8))
	done
}

test_lazy_recovery_reads_what_was_dirty()
{
	local seed=0 eager

	format scheme=triad-0
	recovery_reads
	eager=$REPLY
	is stats/persistent/tracking_writes 0

	put lazy_recovery 1
	reload scheme=triad-0
	is lazy_recovery 1
	recovery_reads
	holds "$REPLY < $eager / 50"
	at_least stats/persistent/tracking_writes 1

	# What recovery did not look at is still verified on first use.
	io write "$DEV" 8M 4K 1
	drop_caches
	crash
	tamper persistent flip counter $((8 * MIB))
	recover
	fails EIO read "$DEV" 8M 4K 1
}

run_cases "$@"
