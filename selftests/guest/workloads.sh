#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Programs that know nothing of this driver: fio, libpmemobj, and swap.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

CGROUPS=/sys/fs/cgroup

# fio_verify OPTION...: four jobs for each --name, 1M each
fio_verify()
{
	need_program fio
	run fio --thread --numjobs=4 --size=1M --rw=randwrite --randseed=1 --verify=crc32c \
		--verify_fatal=1 --verify_state_save=0 --end_fsync=1 --disk_util=0 --minimal \
		--aux-path="$TMP" "$@"
}

test_fio_on_both_devices()
{
	local region

	format
	fio_verify --direct=1 --bsrange=512-32k --offset_increment=1M \
		--name=persistent --filename="$DEV" --name=volatile --filename="$VDEV"
	for region in persistent volatile; do
		at_least "stats/$region/data_writes" $((4 * MIB / 64))
		at_least "stats/$region/data_reads" $((4 * MIB / 64))
	done
}

test_fio_through_mmap()
{
	local job=(--ioengine=mmap --bs=4k --directory="$MNT" --name=mapped)

	format
	make_ext4
	fio_verify "${job[@]}"
	gives 1 is_dax "$MNT/mapped.0.0"

	# The first pass verified the cache; this one verifies the media.
	crash_and_remount
	put stats/reset 1
	fio_verify --verify_only "${job[@]}"
	at_least stats/persistent/data_reads $((4 * MIB / 64))
}

test_libpmemobj_pool_survives_a_crash()
{
	layout 0 32
	format
	make_ext4
	run "$BIN/pool_list" create "$MNT/pool" 20 "$SYS/crash"
	is state crashed
	recover_and_remount
	gives 1 is_dax "$MNT/pool"
	run "$BIN/pool_list" check "$MNT/pool" 20
}

vmstat()
{
	[[ $(</proc/vmstat) =~ $'\n'$1\ ([0-9]+) ]]
	REPLY=${BASH_REMATCH[1]}
}

hog_in()
(
	echo "$BASHPID" >"$1/cgroup.procs" && exec "$BIN/triad_agent" hog "$2"
)

test_swap_under_memory_pressure()
{
	local group=$CGROUPS/triad-test limit=$((6 * MIB)) size=$((12 * MIB)) out in

	need_program mkswap swapon swapoff
	[[ -e $CGROUPS/cgroup.controllers && $(<$CGROUPS/cgroup.controllers) == *memory* ]] ||
		skip "needs the memory controller of cgroup v2"
	[[ ! -e /sys/module/zswap ]] || override /sys/module/zswap/parameters/enabled N
	layout 32 2
	format
	run mkswap "$VDEV"
	run swapon --priority 32767 "$VDEV"
	defer swapoff "$VDEV"

	if [[ $(<$CGROUPS/cgroup.subtree_control) != *memory* ]]; then
		put "$CGROUPS/cgroup.subtree_control" +memory
		defer ask put "$CGROUPS/cgroup.subtree_control" -memory
	fi
	mkdir "$group"
	defer rmdir "$group"
	put "$group/memory.max" "$limit"

	vmstat pswpout
	out=$REPLY
	vmstat pswpin
	in=$REPLY
	put stats/reset 1
	run hog_in "$group" "$size"

	# What did not fit has gone out and come back, through the controller.
	vmstat pswpout
	holds "$REPLY - $out >= ($size - $limit) / $PAGE"
	vmstat pswpin
	holds "$REPLY - $in >= ($size - $limit) / $PAGE"
	at_least stats/volatile/data_writes $(((size - limit) / 64))
	at_least stats/volatile/data_reads $(((size - limit) / 64))
	is stats/volatile/integrity_failures 0
}

run_cases "$@"
