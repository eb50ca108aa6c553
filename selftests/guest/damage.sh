#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Damage stays small, is listed, and heals; scrub finds it.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

RANGES_FILE=damage/persistent/ranges

test_list_survives_and_heals_by_bio()
{
	local both=$'512 512\n8192 4096'

	format
	io write "$DEV" 0 16K 1
	drop_caches
	tamper persistent destroy data 576
	tamper persistent destroy counter 8192
	is degraded 0
	fails EIO read "$DEV" 0 4K 1
	fails EIO read "$DEV" 8K 4K 1
	is "$RANGES_FILE" "$both"
	is damage/persistent/bytes 4608
	is damage/persistent/incomplete 0
	is degraded 1

	power_cycle damaged
	is "$RANGES_FILE" "$both"
	is recovery/unverifiable_bytes 4608
	reload
	is "$RANGES_FILE" "$both"

	# While degraded, triad-2 persists all three levels.
	put stats/reset 1
	io write "$DEV" 512 512 2
	is stats/persistent/tree_writes 3

	# Writing part of a lost page does not make the rest readable.
	io write "$DEV" 8K 512 2
	is "$RANGES_FILE" '8704 3584'
	fails EIO read "$DEV" 8704 512 1
	io read "$DEV" 8K 512 2
	io discard "$DEV" 8K 4K
	is "$RANGES_FILE" ''
	is degraded 0

	power_cycle
	io read "$DEV" 0 512 1
	io read "$DEV" 512 512 2
	io read "$DEV" 1K 7K 1
	io read "$DEV" 8K 4K 0
}

# The sound pages of such a write pass neither hook.
test_write_across_a_damaged_page()
{
	local bad

	format
	make_ext4
	make_file a 20K 1
	io locate "$MNT/a" 8K
	bad=$REPLY
	unmount
	tamper persistent flip data "$bad"
	mount_fs
	io write "$MNT/a" 100 16000 2
	io fsync "$MNT/a"
	is dax/tracking probes

	crash_and_remount
	io read "$MNT/a" 0 100 1
	io read "$MNT/a" 100 16000 2
	io read "$MNT/a" 16100 4380 1
}

test_heals_by_write_to_a_dax_file()
{
	local first second

	format
	make_ext4
	make_file a 8K 1
	io locate "$MNT/a" 0
	first=$REPLY
	io locate "$MNT/a" 4K
	second=$REPLY
	unmount
	drop_caches
	tamper persistent flip data $((first + 512))
	tamper persistent destroy counter "$second"
	mount_fs
	fails EIO read "$MNT/a" 0 4K 1
	fails SIGBUS load "$MNT/a" 4K 4K 1
	is damage/persistent/bytes 4608

	# A write beside the damage, whatever comes of it, must not hide it.
	ask write "$MNT/a" 2K 512 1 || :
	fails EIO read "$MNT/a" 512 512 1

	io write "$MNT/a" 512 512 2
	io write "$MNT/a" 4K 4K 2
	io fsync "$MNT/a"
	is damage/persistent/bytes 0
	crash_and_remount
	io load "$MNT/a" 0 512 1
	io load "$MNT/a" 512 512 2
	io load "$MNT/a" 1K 3K 1
	io load "$MNT/a" 4K 4K 2
}

test_scrub_lists_and_repairs()
{
	format
	is scrub 0
	is scrub_progress 0
	io write "$DEV" 0 256K 1
	io write "$DEV" $((CAPACITY - PAGE)) 4K 1
	io write "$VDEV" 0 64K 1
	scrub
	is stats/persistent/integrity_failures 0

	drop_caches
	tamper persistent flip mac 4096
	tamper persistent destroy node1 65536
	tamper persistent flip data $((CAPACITY - 64))
	tamper volatile flip counter 8192
	scrub
	is "$RANGES_FILE" $'4096 512\n'"$((CAPACITY - 512)) 512"
	is damage/volatile/ranges '8192 4096'
	is damage/volatile/incomplete 0
	is stats/persistent/repairs 1

	power_cycle damaged
	is damage/volatile/bytes 0
	io read "$DEV" 64K 192K 1
	is stats/persistent/repairs 1
}

scrub_has_begun()
{
	! reads scrub_progress 0
}

# stopped_early FILE VALUE: a running scrub ends at that write, unless it was over by then.
stopped_early()
{
	put recover 1
	put scrub 1
	eventually scrub_has_begun
	put "$1" "$2"
	eventually reads scrub 0
	! reads scrub_progress 100
}

test_scrub_can_be_stopped()
{
	format
	io write "$DEV" 0 2M 1
	put latency/read_ns 10000
	put latency/delay 1
	eventually stopped_early scrub 0
	eventually stopped_early crash 1
	fails EIO put "$SYS/scrub" 1
}

test_full_list_says_so()
{
	local i

	format
	io write "$DEV" 0 128K 1
	for ((i = 0; i < 128; i++)); do
		tamper persistent flip data $((i * 1024))
	done
	scrub
	is damage/persistent/bytes $((127 * 512))
	is damage/persistent/incomplete 1
	fails EIO read "$DEV" $((127 * 1024)) 512 1

	io write "$DEV" 0 128K 2
	scrub
	is damage/persistent/bytes 0
	is damage/persistent/incomplete 0
}

test_recovery_repairs_a_node()
{
	format
	io write "$DEV" 0 64K 1
	crash
	tamper persistent destroy node2 0
	recover repaired
	logged 'level 2 block .* repaired'
	is recovery/unverifiable_bytes 0
	io read "$DEV" 0 64K 1
}

test_one_superblock_is_enough()
{
	local media=$DEBUG/persistent/media at

	format
	io write "$DEV" 0 4K 1
	for at in 0 $((P_SIZE - PAGE)); do
		crash
		io write "$media" "$at" 4K 9
		recover repaired
		gives 0 differing "$media" 0 "$media" $((P_SIZE - PAGE)) 64
	done
	io read "$DEV" 0 4K 1

	io write "$media" 0 4K 9
	io write "$media" $((P_SIZE - PAGE)) 4K 9
	crash
	fails EUCLEAN put "$SYS/recover" 1
	is state crashed
	is recovery/result failed
	unload
	refused 'both superblocks .* format=1'
}

# lose_a_path PIN_TOP BYTES: damage at every level above a page costs BYTES.
lose_a_path()
{
	local block

	format
	is tree_levels 3
	put pin_top "$1"
	io write "$DEV" 0 64K 1
	io write "$DEV" 2M 4K 1
	reload
	is pin_top "$1"
	crash
	for block in counter node{1,2,3}; do
		tamper persistent destroy "$block" 0
	done
	recover damaged
	is "$RANGES_FILE" "0 $2"
	fails EIO read "$DEV" 0 4K 1
	io read "$DEV" 2M 4K 1
}

test_without_pin_top_a_subtree_is_lost()
{
	lose_a_path 0 $((512 * PAGE))
	fails EBADMSG put "$SYS/pin_top" 1
	is pin_top 0
}

test_pin_top_bounds_the_loss()
{
	lose_a_path 1 $((8 * PAGE))
	io read "$DEV" 32K 32K 1
}

run_cases "$@"
