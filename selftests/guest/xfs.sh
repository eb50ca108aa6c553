#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# XFS -o dax, without reflink and with it.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

# Many pages, so that a copy asks for many at once
SIZE=$((256 << 10))

# make_xfs MKFS-OPTIONS
make_xfs()
{
	layout 0 48
	format
	make_small_xfs "$DEV" dax=always -m "$1"
}

test_unflushed_store_is_lost()
{
	make_xfs reflink=0
	make_file stored 32K 1
	io store "$MNT/stored" 0 16K 2
	io msync "$MNT/stored"
	io store "$MNT/stored" 16K 16K 2
	make_file other 4K 3

	crash_and_remount
	io read "$MNT/stored" 0 16K 2
	io read "$MNT/stored" 16K 16K 1
}

# share NAME: make it a reflink of a new file. On 6.1 that has DAX only until the unmount.
share()
{
	make_file "$1-source" $SIZE 1
	io locate "$MNT/$1-source" 0
	shared=$REPLY
	io reflink "$MNT/$1" "$MNT/$1-source"
	io fsync "$MNT/$1"
	gives "$shared" locate "$MNT/$1" 0
	gives 1 is_dax "$MNT/$1"
	is dax/tracking probes
}

# survives_copy NAME: what was done to it has copied its first block, past both hooks.
survives_copy()
{
	io fsync "$MNT/$1"
	crash_and_remount
	io locate "$MNT/$1" 0
	holds "$REPLY != $shared"
	io read "$MNT/$1" 0 1000 1
	io read "$MNT/$1-source" 0 $SIZE 1
}

test_reflink()
{
	local shared

	make_xfs reflink=1
	share written
	io write "$MNT/written" 1000 1000 2
	survives_copy written
	io read "$MNT/written" 1000 1000 2
	io read "$MNT/written" 2000 $((SIZE - 2000)) 1

	share stored
	io store "$MNT/stored" 1000 1000 3
	io msync "$MNT/stored"
	survives_copy stored
	io read "$MNT/stored" 1000 1000 3
	io read "$MNT/stored" 2000 $((SIZE - 2000)) 1

	share unshared
	io unshare "$MNT/unshared" 0 $SIZE
	survives_copy unshared
	io read "$MNT/unshared" 0 $SIZE 1
}

# poison_shared MKFS-OPTIONS: set $status to that of a process that poisons a shared page.
poison_shared()
{
	local shared

	make_xfs "$1"
	share poisoned
	status=0
	{ "$BIN/triad_agent" poison "$MNT/poisoned" || status=$?; } &>"$TMP/output"
	[[ $(<"$TMP/output") != EINVAL* ]] || skip "needs CONFIG_MEMORY_FAILURE"
	io read "$MNT/poisoned" 4K 4K 1
}

test_poison_on_a_shared_page()
{
	local status

	# As on plain pmem, XFS finds who maps it, and they get SIGBUS.
	poison_shared reflink=1,rmapbt=1
	equal "$(kill -l "$status")" BUS
	unmount

	# Without its reverse map only 6.1 can, which does not mark such a page as shared.
	poison_shared reflink=1,rmapbt=0
	[[ $(<"$TMP/output") == 'EBUSY ' ]] || equal "$(kill -l "$status")" BUS
}

run_cases "$@"
