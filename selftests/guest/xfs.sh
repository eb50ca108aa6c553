#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# XFS -o dax, without reflink and with it.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

# make_xfs REFLINK: mkfs.xfs takes no device smaller than 300M.
make_xfs()
{
	need_program mkfs.xfs
	need_filesystem xfs
	whole_layout
	format
	run mkfs.xfs -qf -m "reflink=$1" "$DEV"
	mount_fs "$DEV" xfs
}

test_without_reflink()
{
	make_xfs 0
	make_file written 20000 1
	make_file stored 32K 1
	gives 1 is_dax "$MNT/stored"
	io store "$MNT/stored" 0 16K 2
	io msync "$MNT/stored"
	io open "$MNT/sync" sync
	io write "$MNT/sync" 0 20000 3
	io store "$MNT/stored" 16K 16K 2
	is dax/tracking probes

	crash_and_remount
	io read "$MNT/written" 0 20000 1
	io read "$MNT/stored" 0 16K 2
	io read "$MNT/stored" 16K 16K 1
	io read "$MNT/sync" 0 20000 3
}

test_reflink_with_compare_all()
{
	local name shared

	make_xfs 1
	put dax/compare_all 1
	make_file source 16K 1
	io locate "$MNT/source" 0
	shared=$REPLY
	for name in written stored unshared; do
		io reflink "$MNT/$name" "$MNT/source"
		gives "$shared" locate "$MNT/$name" 0
		gives 1 is_dax "$MNT/$name"
	done

	# Each copies, with no probe in the way, the part that it does not change.
	io write "$MNT/written" 1000 1000 2
	io fsync "$MNT/written"
	io store "$MNT/stored" 1000 1000 3
	io msync "$MNT/stored"
	io unshare "$MNT/unshared" 0 16K
	io fsync "$MNT/unshared"

	crash_and_remount
	for name in written stored unshared; do
		io locate "$MNT/$name" 0
		holds "$REPLY != $shared"
		io read "$MNT/$name" 0 1000 1
		io read "$MNT/$name" 2000 14384 1
	done
	io read "$MNT/written" 1000 1000 2
	io read "$MNT/stored" 1000 1000 3
	io read "$MNT/unshared" 1000 1000 1
	io read "$MNT/source" 0 16K 1
}

run_cases "$@"
