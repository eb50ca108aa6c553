#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What is left after the machine stops: killed, rebooted and powered off.

# shellcheck disable=SC2317,SC2119 # functions are called by name; load needs no parameter
# shellcheck source=selftests/host/lib-guest.sh
. "$(dirname "$0")/lib-guest.sh"

METHODS=(fsync msync O_SYNC syncfs)
FILES=("${METHODS[@]}" unflushed reboot poweroff)

boot()
{
	guest_start --persistent 16M --volatile 4M --images "$TMP/images"
}

# Every file starts as "old", durably, so that what follows is an overwrite and
# owes nothing to the journal. No background write-back may stand in for a flush.
prepare()
{
	local name

	load
	make_fs
	mount_fs
	echo 0 >"$SYS/dax/writeback_ms"
	echo 0 >/proc/sys/vm/dirty_writeback_centisecs
	for name; do
		cp "$TMP/old" "/mnt/$name"
	done
	sync -f /mnt
	cp "$TMP/old" /dev/triad0v
}

# overwrite METHOD
overwrite()
{
	local dd=(dd "if=$TMP/$1" "of=/mnt/$1" bs=30001 status=none)

	case $1 in
	fsync) "${dd[@]}" conv=notrunc,fsync ;;
	msync) mapwrite /mnt/msync <"$TMP/msync" ;;
	O_SYNC) "${dd[@]}" conv=notrunc oflag=sync ;;
	syncfs)
		"${dd[@]}" conv=notrunc
		cp "$TMP/syncfs" /mnt/new-file
		sync -f /mnt
		;;
	*) mapwrite --no-msync "/mnt/$1" <"$TMP/$1" ;;
	esac
}

# A flush covers the whole device, so the last one would hide a failure of the
# others. The media and chip right after each are what a power cut would leave.
snapshot()
{
	cp -r "$TMP/images" "$TMP/after-$1"
}

# put_back METHOD: with the module unloaded
put_back()
{
	local image

	for image in nvm.img chip.img; do
		dd if="$TMP/after-$1/$image" of="$TMP/images/$image" bs=1M conv=notrunc status=none
	done
}

power_on()
{
	load
	reads recovery/result clean
	mount_fs
}

# holds FILE [CONTENTS]
holds()
{
	cmp "/mnt/$1" "$TMP/${2:-$1}"
}

power_off()
{
	check_fs
	rmmod triad_nvm
}

alone_is_enough()
{
	put_back "$1" && in_guest power_on && in_guest holds "$1" && in_guest power_off
}

# The system call alone: nothing syncs, unmounts or unloads first.
store_and()
{
	overwrite "$1"
	busybox "$1" -n -f
}

stops_by()
{
	in_guest store_and "$1"
	guest_ends 122 && contains "$TMP/console.log" "reboot: $2"
}

build_programs mapwrite
for name in old "${FILES[@]}"; do
	head -c 100000 /dev/urandom >"$TMP/$name"
done

boot
check "a blank machine gets a file system" in_guest prepare "${FILES[@]}"
for method in "${METHODS[@]}"; do
	check "overwriting a file with $method" in_guest overwrite "$method"
	snapshot "$method"
done
check "overwriting a file with no flush" in_guest overwrite unflushed
check "kill -9 ends QEMU" guest_kill

boot
check "the next boot recovers and mounts" in_guest power_on
for method in "${METHODS[@]}"; do
	check "$method survives kill -9" in_guest holds "$method"
done
check "a file created before syncfs survives kill -9" in_guest holds new-file syncfs
check "an unflushed mmap store is lost" in_guest holds unflushed old
check "the non-persistent region is zeros" in_guest cmp -n 1M /dev/triad0v /dev/zero
check "e2fsck is clean after the journal's replay" in_guest power_off
for method in fsync msync O_SYNC; do
	check "$method needs no later flush" alone_is_enough "$method"
done

check "the file system mounts again" in_guest power_on
check "the guest reboots with the module loaded" stops_by reboot "Restarting system"
boot
check "the boot after a reboot mounts" in_guest power_on
check "a reboot keeps an unflushed mmap store" in_guest holds reboot
check "the guest powers off with the module loaded" stops_by poweroff "Power down"
boot
check "the boot after a poweroff mounts" in_guest power_on
check "a poweroff keeps an unflushed mmap store" in_guest holds poweroff
check "e2fsck is clean at the end" in_guest power_off
check "the kernel reported no bug" guest_stop
finish
