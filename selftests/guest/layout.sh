#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Where the module may live: the layouts that it takes, and those that it refuses.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

# A device with data, unloaded
small_device()
{
	layout 2 2 2
	format
	io write "$DEV" 0 64K 1
	unload
}

still_there()
{
	load "$@"
	is recovery/result clean
	io read "$DEV" 0 64K 1
}

test_bad_ranges_are_refused()
{
	local -A address
	local name at

	small_device
	address=([volatile]=$V_AT [persistent]=$P_AT [processor]=$CPU_AT)
	for name in "${!address[@]}"; do
		at=${address[$name]}
		refused "$name range .* misaligned; .* 4K" format=1 "$name=2M@$((at + 512))"
		refused "$name range .* too small; .* 2M" format=1 "$name=1M@$at"
		refused "$name range .* System RAM .* memmap=" "$name=2M@64M"
		refused "$name range .* not RAM" "$name=2M@16T"
		refused "$name=2M is not SIZE@ADDR" "$name=2M"
	done
	refused 'persistent range .* misaligned' format=1 "persistent=2049K@$P_AT"
	refused 'volatile range .* overlaps the persistent' format=1 "volatile=2052K@$V_AT"
	refused 'processor range .* overlaps the persistent' format=1 "processor=2M@$P_AT"
	refused 'processor range .* overlaps the volatile' format=1 "processor=2M@$V_AT"
	refused 'persistent=none is not SIZE@ADDR' persistent=none
	still_there
}

test_bad_parameters_are_refused()
{
	small_device
	refused 'no scheme "banana".* triad-2' format=1 scheme=banana
	refused 'no scheme "triad-9"' format=1 scheme=triad-9
	refused 'repeats pads.* allow_insecure=1' format=1 scheme=selective
	refused 'no counter cache has 1000 bytes' format=1 counter_cache_bytes=1000
	refused 'no counter cache .* 0 ways' format=1 counter_cache_ways=0
	refused 'no tree cache has 16777216 bytes' format=1 tree_cache_bytes=16777216
	refused 'no tree cache .* 3 ways' format=1 tree_cache_ways=3
	refused 'banana.* invalid .*probe_slots' format=1 probe_slots=banana
	refused 'banana.* invalid .*format' format=banana
	refused 'inline=1 and processor=' format=1 inline=1
	still_there
}

test_range_held_by_nd_pmem_is_refused()
{
	local span before

	small_device
	span=("$V_AT" $((6 * MIB)))
	io digest "${span[@]}"
	before=$REPLY

	load_nd_pmem
	! try_load format=1 || fail "the module loaded"
	logged 'held by nd_pmem; .* "modprobe -r nd_pmem"'

	# Do as the message says.
	settle
	run modprobe -r nd_pmem
	gives "$before" digest "${span[@]}"
	still_there
}

test_only_blank_ranges_are_formatted_unasked()
{
	local middle

	layout 2 2 2
	wipe_layout
	middle=$((P_AT + MIB + 1))
	io write /dev/mem "$middle" 1 1
	refused 'persistent range holds data that is not ours; .* format=1'
	io write /dev/mem "$middle" 1 0

	io write /dev/mem "$CPU_AT" 64 1
	refused 'processor range holds data that is not ours; .* format=1'
	io write /dev/mem "$CPU_AT" 64 0

	load
	is recovery/result formatted
}

test_format_overwrites_no_line()
{
	layout 0 2 2
	io write /dev/mem "$P_AT" 4M 1
	format
	is "$PARAMETERS/format" Y
	io read "$DEV" 0 "$CAPACITY" 0
	io read "$DEBUG/persistent/media" "$PAGE" "$CAPACITY" 1 $((P_AT + PAGE))
	[[ ! -e $VDEV ]] || fail "$VDEV exists with volatile=none"
}

test_foreign_data_in_the_volatile_range()
{
	small_device
	io write /dev/mem "$V_AT" "$V_SIZE" 2
	refused 'non-persistent range holds data .* format_volatile=1'
	still_there volatile=none
	unload
	io read /dev/mem "$V_AT" "$V_SIZE" 2
	still_there format_volatile=1
	io read "$VDEV" 0 1M 0
}

test_media_and_chip_must_belong_together()
{
	small_device
	io copy /dev/mem "$CPU_AT" "$TMP/chip" 0 2M
	refused 'formatted with a persistent region of 2048 KiB' volatile=none \
		"persistent=4M@$V_AT"
	io wipe "$CPU_AT" 2M
	refused 'chip is missing'
	io copy "$TMP/chip" 0 /dev/mem "$CPU_AT" 2M
	still_there

	format
	unload
	io copy "$TMP/chip" 0 /dev/mem "$CPU_AT" 2M
	refused 'different devices'
}

test_small_cache_is_block_only()
{
	local needed

	layout 0 16 8
	format
	is dax/tracking off
	is /sys/block/triad0/queue/dax 0
	equal "$(echo "$SYS"/dax/*)" "$SYS/dax/tracking"
	logged 'block-only: .* DAX needs ([0-9]+)M'
	needed=${BASH_REMATCH[1]}
	make_ext4 "$DEV" dax=never
	make_file a 64K 1
	crash
	unmount
	unload

	# The size in the log is the least that will do.
	layout 0 16 $((needed - 1))
	load
	is dax/tracking off
	layout 0 16 "$needed"
	reload
	is dax/tracking probes
	mount_fs "$DEV" ext4
	io load "$MNT/a" 0 64K 1
}

test_inline()
{
	LAYOUT=("persistent=32M@$ARENA" volatile=none inline=1)
	format
	logged 'inline=1: the key and plaintext lie in the persistent range'
	holds "$CAPACITY > 8 * $MIB && $CAPACITY < 16 * $MIB"
	make_ext4
	make_file a 64K 1
	gives 1 is_dax "$MNT/a"
	crash
	unmount
	reload
	mount_fs
	io load "$MNT/a" 0 64K 1
	unmount
	unload
	refused 'too small for inline=1' "persistent=4M@$ARENA"
}

test_sizes_that_are_not_round()
{
	local dev last

	LAYOUT=("volatile=2060K@$ARENA" "persistent=7172K@$((ARENA + 2060 * 1024))"
		"processor=14M@$((ARENA + (2060 + 7172) * 1024))")
	format
	is dax/tracking probes
	for dev in "$VDEV" "$DEV"; do
		io size "$dev"
		last=$((REPLY - PAGE))
		io write "$dev" "$last" 4K 1
		drop_caches
		io read "$dev" "$last" 4K 1
	done
	power_cycle
	io read "$DEV" "$last" 4K 1
}

run_cases "$@"
