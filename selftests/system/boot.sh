#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Usage: selftests/system/boot.sh
#
# The packages on a Debian 13 that boots with udev and systemd: apt installs them,
# DKMS builds the module, a file outlasts a reboot, and apt leaves nothing behind.

# shellcheck disable=SC2317 # functions are called by name
# shellcheck source=selftests/system/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/lib/vm-layout.sh
. "$TOP/scripts/lib/vm-layout.sh"

REGION=$((64 * MIB))
STAGES=(installs formats_blank_memory keeps_the_file purges)

# In the guest, a stage for each boot

installs()
{
	udevadm settle
	[[ -b /dev/pmem0 ]]
	apt-get install -y /src/build/deb/*.deb
	dkms status | grep "^triad-nvm/.*$(uname -r).*: installed"
	exits 1 systemctl is-enabled triad-nvm

	# It takes neither a range that holds a file system, nor one that is in use.
	mkfs.ext4 -q -L theirs /dev/pmem0
	udevadm settle
	exits 1 systemctl start triad-nvm
	equal "$(e2label /dev/pmem0)" theirs
	dd if=/dev/zero of=/dev/pmem0 bs=1M count=64 conv=fsync
	udevadm settle
	exits 5 triadctl load 3</dev/pmem0

	# What only the driver sees: the range goes back to nd_pmem.
	echo theirs | dd of=/dev/pmem0 bs=1M seek=9 conv=fsync
	udevadm settle
	exits 7 triadctl load
	udevadm settle
	grep -qa theirs /dev/pmem0
	dd if=/dev/zero of=/dev/pmem0 bs=1M seek=9 count=1 conv=fsync
	systemctl enable triad-nvm
}

formats_blank_memory()
{
	grep -x formatted /sys/class/triad_nvm/triad0/recovery/result
	mkfs.ext4 -q -b 4096 -L nvm /dev/triad0
	udevadm wait --timeout=120 /dev/disk/by-label/nvm
	mkdir /nvm
	echo "UUID=$(blkid -o value -s UUID /dev/triad0) /nvm ext4 dax,nofail 0 2" >>/etc/fstab
	mount /nvm
	echo kept >/nvm/file
	echo 'options triad_nvm format=1' >/etc/modprobe.d/left-over.conf
}

keeps_the_file()
{
	systemctl start nvm.mount
	grep '^/dev/triad0 /nvm .*dax' /proc/mounts
	equal "$(</nvm/file)" kept
	equal "$(realpath /dev/disk/by-label/nvm)" /dev/triad0
	triadctl doctor | grep 'loaded and running'
	equal "$(systemctl --failed --no-legend)" ''
}

purges()
{
	equal "$(</nvm/file)" kept
	umount /nvm
	apt-get purge -y triad-nvm-dkms triad-nvm-tools
	equal "$(find /boot /etc /usr /var/lib -xdev -iname '*triad*')" ''
	exits 1 modinfo triad_nvm
}

run_stage()
{
	local stage

	stage=${STAGES[$(wc -l </stages)]}
	echo "$stage" >>/stages
	(
		set -eE
		trap 'echo "failed: $BASH_COMMAND"; journalctl -b -n 40' ERR
		"$stage"
		equal "warnings: $(($(</proc/sys/kernel/tainted) & 1 << 9))" 'warnings: 0'
	) </dev/null
	echo "stage $stage: $?"
	if [[ $stage == "${STAGES[-1]}" ]]; then systemctl poweroff; else systemctl reboot; fi
}

# On the host

# The machine has no network, so it comes with all that the packages depend on.
make_machine()
{
	in_root 'apt-get install -y --no-install-recommends systemd-sysv dbus udev e2fsprogs \
		linux-image-amd64 linux-headers-amd64 dkms libjson-c5 libsodium23 && apt-get clean' ||
		return
	{ declare -p STAGES; declare -f; echo run_stage; } >"$ROOT/stage.sh"
	: >"$ROOT/stages"
	echo '/dev/vda / ext4 defaults 0 0' >"$ROOT/etc/fstab"
	cat >"$ROOT/etc/systemd/system/stage.service" <<-END
		[Unit]
		After=multi-user.target
		[Service]
		ExecStart=/bin/bash /stage.sh
		Environment=DEBIAN_FRONTEND=noninteractive
		StandardOutput=file:/dev/ttyS1
		[Install]
		WantedBy=multi-user.target
	END
	in_root 'systemctl enable stage' && mkfs.ext4 -q -d "$ROOT" "$TMP/disk.img" 4G
}

run_machine()
{
	local processor qemu=(qemu-system-x86_64 -nodefaults -display none -cpu "max,la57=off")

	processor=$(default_processor "$REGION")
	prepare_images "$TMP" 0 "$REGION" "$processor"
	add_memory "$TMP" $((2 * GIB)) "$REGION" "$processor" 2
	! kvm_works || qemu+=(-accel kvm)
	timeout 3600 "${qemu[@]}" -accel tcg,thread=multi \
		-drive "file=$TMP/disk.img,format=raw,if=virtio,cache=unsafe" \
		-serial "file:$TMP/console.log" -serial "file:$TMP/stages.log" \
		-kernel "$ROOT"/boot/vmlinuz-* -initrd "$ROOT"/boot/initrd.img-* \
		-append "root=/dev/vda rw console=ttyS0 numa=off no_timer_check mitigations=off \
			memmap=$(memmap_value 0 "$REGION" "$processor")"
}

# passed STAGE
passed()
{
	grep -aq "^stage $1: 0" "$TMP/stages.log" && return
	grep -a -B 60 "^stage $1: " "$TMP/stages.log" || tail -n 60 "$TMP"/{stages,console}.log
	return 1
}

"$TOP/scripts/setup" vm
check "a new Debian 13" new_root || finish
check "the packages build there" in_root 'make deb' || finish
check "lintian is clean" lintian --fail-on error,warning,info "$ROOT"/src/build/deb/*.deb
check "it gets a kernel and systemd" make_machine || finish
check "it boots ${#STAGES[@]} times" run_machine
for stage in "${STAGES[@]}"; do
	check "${stage//_/ }" passed "$stage"
done
finish
