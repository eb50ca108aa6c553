#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Both regions as plain block devices.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

test_queue_limits()
{
	local queue

	format
	for queue in /sys/block/triad0{,v}/queue; do
		is "$queue/logical_block_size" 512
		is "$queue/rotational" 0
		at_least "$queue/discard_max_bytes" "$PAGE"
		at_least "$queue/write_zeroes_max_bytes" "$PAGE"
	done
	is /sys/block/triad0/queue/write_cache 'write back'
	is /sys/block/triad0/queue/fua 1
	is /sys/block/triad0/queue/dax 1
	is /sys/block/triad0v/queue/dax 0
}

test_sectors()
{
	local dev end

	format
	for dev in "$DEV" "$VDEV"; do
		io read "$dev" 0 1M 0
		io write "$dev" 512 512 1
		io write "$dev" 3584 5120 2
		io read "$dev" 0 512 0
		io read "$dev" 512 512 1
		io read "$dev" 1024 2560 0
		io read "$dev" 3584 5120 2
		io read "$dev" 8704 3584 0
		fails EINVAL write "$dev" 64 64 1

		io size "$dev"
		end=$REPLY
		io write "$dev" $((end - 512)) 512 3
		io read "$dev" $((end - 512)) 512 3
		fails ENOSPC write "$dev" "$end" 512 3
	done
}

test_fua_and_flush_survive_a_crash()
{
	format
	io open "$DEV" dsync
	io write "$DEV" 512 8K 1
	power_cycle
	io read "$DEV" 512 8K 1

	io open "$DEV"
	io write "$DEV" 512 8K 2
	io fsync "$DEV"
	power_cycle
	io read "$DEV" 512 8K 2
}

# zeroed DEVICE: as zeroing leaves it
zeroed()
{
	io read "$1" 0 512 1
	io read "$1" 512 1024 0
	io read "$1" 1536 5632 1
	io read "$1" 7168 9728 0
	io read "$1" 16896 15872 1
	io read "$1" 32K 32K 0
}

# zeroing COMMAND: within a page, across pages, and of whole pages
zeroing()
{
	local -A device=([persistent]=$DEV [volatile]=$VDEV)
	local region dev

	format
	for region in "${!device[@]}"; do
		dev=${device[$region]}
		io write "$dev" 0 64K 1
		io "$1" "$dev" 512 1024
		io "$1" "$dev" 7168 9728
		put stats/reset 1
		io "$1" "$dev" 32K 32K
		is "stats/$region/data_writes" 0
		zeroed "$dev"
	done
	io fsync "$DEV"
	power_cycle
	zeroed "$DEV"
	io write "$DEV" 0 64K 2
	io read "$DEV" 0 64K 2
}

test_discard()
{
	zeroing discard
}

test_write_zeroes()
{
	zeroing punch
}

test_minor_overflow_keeps_the_page()
{
	local seed

	format
	io open "$DEV"
	io write "$DEV" 0 4K 1
	for ((seed = 2; seed <= 127; seed++)); do
		io write "$DEV" 0 512 "$seed"
	done
	is stats/persistent/overflows 0
	io write "$DEV" 0 512 128
	is stats/persistent/overflows 1
	power_cycle
	io read "$DEV" 0 512 128
	io read "$DEV" 512 3584 1
}

test_partitions()
{
	format
	partition
	gives $((2 * MIB)) size "${DEV}p1"
	io write "${DEV}p1" 0 8K 1
	io write "${DEV}p2" 0 8K 2
	io read "$DEV" 1M 8K 1 0
	io read "$DEV" 3M 8K 2 0

	reload
	io read "${DEV}p1" 0 8K 1
	io read "${DEV}p2" 0 8K 2
}

test_io_is_accounted()
{
	local dev before after

	format
	for dev in "$DEV" "$VDEV"; do
		read -ra before <"/sys/block/${dev#/dev/}/stat"
		io write "$dev" 0 8K 1
		io read "$dev" 0 4K 1
		io discard "$dev" 0 16K
		read -ra after <"/sys/block/${dev#/dev/}/stat"
		# Sectors read, written and discarded; udev may have read some too.
		holds "${after[2]} - ${before[2]} >= 8"
		equal "$((after[6] - before[6])) $((after[13] - before[13]))" '16 32'
	done
}

# The first bio's segments have 4032 and 64 bytes.
test_segments_that_split_a_sector()
{
	local dev skew seed=0

	format
	defer ask skew 0
	for dev in "$DEV" "$VDEV"; do
		for skew in 64 8 4088; do
			io skew "$skew"
			io write "$dev" 4K 4K $((++seed))
			io write "$dev" 8K 12K $seed
			io read "$dev" 4K 16K $seed
			io skew 0
			io read "$dev" 4K 16K $seed
		done
	done
}

run_cases "$@"
