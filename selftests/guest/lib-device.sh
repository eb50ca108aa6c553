# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034,SC2120,SC2154 # the tests and lib.sh share variables, and give arguments
#
# The half of lib.sh that knows the device: its memory, the module, power, mounts.

# bytes NUMBER[KMGT]: into $REPLY
bytes()
{
	local -A shift_of=([K]=10 [M]=20 [G]=30 [T]=40)

	if [[ ${1^^} =~ ^(.*)([KMGT])$ ]]; then
		REPLY=$((BASH_REMATCH[1] << ${shift_of[${BASH_REMATCH[2]}]}))
	else
		REPLY=$(($1))
	fi
}

# Set ARENA and ARENA_SIZE to the "!" range, and BELOW_SIZE and ABOVE_SIZE to
# the sizes of the "$" ranges that touch it.
find_ranges()
{
	local -A starting=() ending=()
	local words word range size

	ARENA='' ARENA_SIZE=0
	read -ra words </proc/cmdline
	for word in "${words[@]}"; do
		[[ $word == memmap=* ]] || continue
		word=${word#memmap=}
		for range in ${word//,/ }; do
			[[ $range =~ ^([[:alnum:]]+)([!$])([[:alnum:]]+)$ ]] || continue
			set -- "${BASH_REMATCH[@]:1}"
			bytes "$1"
			size=$REPLY
			bytes "$3"
			if [[ $2 == '$' ]]; then
				starting[$REPLY]=$size ending[$((REPLY + size))]=$size
			elif [[ -n $ARENA ]]; then
				skip_all "memmap= has more than one \"!\" range"
			else
				ARENA=$REPLY ARENA_SIZE=$size
			fi
		done
	done
	((ARENA_SIZE >= ARENA_MIN && ARENA % (2 * MIB) == 0)) ||
		skip_all "needs an aligned persistent range; boot with" \
			"memmap=512M\$4G,512M!4608M,512M\$5G"
	BELOW_SIZE=${ending[$ARENA]:-0}
	ABOVE_SIZE=${starting[$((ARENA + ARENA_SIZE))]:-0}
	RANGES=($((ARENA - BELOW_SIZE)) $((BELOW_SIZE + ARENA_SIZE + ABOVE_SIZE)))
}

# Set KO to the module's file, or to nothing if it is modprobe's.
find_module()
{
	local release

	if [[ -n ${TRIAD_KO:-} ]]; then
		KO=$TRIAD_KO
		[[ -f $KO ]] && return
		echo "Bail out! TRIAD_KO is $KO, and there is no such file"
		exit "$KSFT_FAIL"
	fi
	release=$(</proc/sys/kernel/osrelease)
	for KO in "$TOP/triad_nvm.ko" "$TOP"/build/module/*/triad_nvm.ko; do
		[[ -f $KO && $(modinfo -F vermagic "$KO") == "$release "* ]] && return
	done
	KO=''
	modprobe -qn triad_nvm || skip_all "no triad_nvm.ko for $release; run make, or set TRIAD_KO"
}

claim_ranges()
{
	[[ ! -d /sys/module/triad_nvm ]] || skip_all "triad_nvm is loaded; unload it first"
	[[ -d /sys/kernel/debug/block ]] || skip_all "needs debugfs on /sys/kernel/debug"
	ask used_pages "$ARENA" "$PAGE" ||
		skip_all "cannot map the persistent range through /dev/mem ($RESULT);" \
			"if nd_pmem has it, run: modprobe -r nd_pmem nd_e820"
	[[ ${TRIAD_TEST_DESTROY:-} != 1 ]] || return 0
	ask used_pages "${RANGES[@]}" && ((REPLY == 0)) && return
	skip_all "the memmap= ranges hold data; TRIAD_TEST_DESTROY=1 lets the tests destroy it"
}

# layout VOLATILE PERSISTENT [PROCESSOR]: in MiB, carved from the "!" range, for
# the loads that follow. Small regions are quick to format, copy and search.
layout()
{
	V_SIZE=$(($1 * MIB)) P_SIZE=$(($2 * MIB)) CPU_SIZE=$(((${3:-$2 + 4}) * MIB))
	V_AT=$ARENA P_AT=$((V_AT + V_SIZE)) CPU_AT=$((P_AT + P_SIZE))
	LAYOUT=("volatile=$V_SIZE@$V_AT" "persistent=$P_SIZE@$P_AT" "processor=$CPU_SIZE@$CPU_AT")
	((V_SIZE)) || LAYOUT[0]=volatile=none
}

wipe_layout()
{
	io wipe "$V_AT" $((CPU_AT + CPU_SIZE - V_AT))
}

# The ranges as memmap= gives them, for the loads that follow
whole_layout()
{
	((BELOW_SIZE && ABOVE_SIZE >= ARENA_SIZE && ARENA_SIZE >= 384 * MIB)) ||
		skip "needs three ranges, as in memmap=512M\$4G,512M!4608M,512M\$5G"
	LAYOUT=()
}

# udev opens a device after it appears, and after each writer has closed it.
settle()
{
	[[ ! -e /run/udev/control ]] || udevadm settle
}

# try_load [PARAMETER...]: these come after the layout's, and so override them.
try_load()
{
	if [[ -n $KO ]]; then
		ask insmod "$KO" "${LAYOUT[*]} $*"
	else
		RESULT=refused
		modprobe -q -C /dev/null triad_nvm "${LAYOUT[@]}" "$@"
	fi
}

load()
{
	try_load "$@" || fail "cannot load the module with ${LAYOUT[*]} $*: $RESULT"
	settle
	io size "$DEV"
	CAPACITY=$REPLY
}

unload()
{
	[[ -d /sys/module/triad_nvm ]] || return 0
	settle
	io rmmod triad_nvm
}

reload()
{
	unload
	load "$@"
}

# format [PARAMETER...]: a new device. The timer is off, so that it cannot save a
# store that a flush missed.
format()
{
	reload format=1 "$@"
	[[ ! -e $SYS/dax/writeback_ms ]] || put dax/writeback_ms 0
}

# refused REGEX [PARAMETER...]: loading fails, says why, and writes nothing.
refused()
{
	local span=("$V_AT" $((CPU_AT + 2 * MIB - V_AT))) before

	io digest "${span[@]}"
	before=$REPLY
	forget_log
	! try_load "${@:2}" || fail "the module loaded with ${*:2}"
	logged "$1"
	[[ ! -e $DEV && ! -e $SYS && ! -e $DEBUG ]] || fail "a refused load left files behind"
	io digest "${span[@]}"
	[[ $REPLY == "$before" ]] || fail "a refused load wrote to the ranges"
}

crash()
{
	put crash 1
	is state crashed
}

# recover [RESULT]
recover()
{
	settle
	put recover 1
	is state running
	is recovery/result "${1:-clean}"
}

# power_cycle [RESULT]: with nothing mounted
power_cycle()
{
	crash
	io close
	recover "$@"
}

# Set $SCHEMES to all that the device offers, but for "none", which loses data by
# design, and the insecure "selective".
find_durable_schemes()
{
	local scheme

	SCHEMES=()
	get available_schemes
	for scheme in $REPLY; do
		[[ $scheme == none || $scheme == selective ]] || SCHEMES+=("$scheme")
	done
}

# tamper REGION COMMAND...
tamper()
{
	put "$DEBUG/$1/tamper" "${*:2}"
}

drop_caches()
{
	put "$DEBUG/drop_caches" 1
}

scrub()
{
	put scrub 1
	eventually reads scrub 0
	is scrub_progress 100
}

# mount_fs [DEVICE TYPE [OPTIONS]]: on $MNT; by default as the last time
mount_fs()
{
	if (($#)); then
		MOUNT=("$1" "$MNT" "$2" "${3-dax=always}")
		# On a slow machine, periodic write-back would flush what a test does not.
		override /proc/sys/vm/dirty_writeback_centisecs 0
	fi
	io mount "${MOUNT[@]}"
}

unmount()
{
	io close
	io umount "$MNT"
}

# make_ext4 [DEVICE [OPTIONS]]: and mount it. The journal commits only when asked.
make_ext4()
{
	need_program mkfs.ext4
	need_filesystem ext4
	run mkfs.ext4 -qF -b "$PAGE" -N 64 -E lazy_itable_init=0 "${1:-$DEV}"
	mount_fs "${1:-$DEV}" ext4 "${2-dax=always},commit=3600"
}

# make_small_xfs DEVICE OPTIONS [MKFS-OPTION...]: and mount it. Only with these
# variables, which xfstests sets, does mkfs.xfs take less than 300M.
make_small_xfs()
{
	need_program mkfs.xfs
	need_filesystem xfs
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 run mkfs.xfs -qf "${@:3}" "$1"
	mount_fs "$1" xfs "$2"
}

# dm_create NAME TABLE: set $REPLY to its node. The guest may have no udev to help.
dm_create()
{
	need_program dmsetup
	[[ -e /sys/class/misc/device-mapper ]] || modprobe -q dm-mod || skip "needs device-mapper"
	DM_DISABLE_UDEV=1 run dmsetup create "$1" --table "$2"
	[[ ${deferred[*]} == *"'dm_remove' '$1'"* ]] || defer dm_remove "$1"
	REPLY=/dev/mapper/$1
}

dm_remove()
{
	[[ ! -e /dev/mapper/$1 ]] || DM_DISABLE_UDEV=1 dmsetup remove --retry "$1"
}

# Let nd_pmem have the "!" range, until the case ends.
load_nd_pmem()
{
	local bus

	defer modprobe -qr nd_pmem nd_e820
	modprobe -qa nd_e820 nd_pmem || skip "needs nd_e820 and nd_pmem as modules"
	for bus in /sys/bus/nd/devices/ndbus*; do
		is "$bus/wait_probe" 1
	done
	[[ $(</proc/iomem) == *namespace* ]] || skip "nd_pmem takes no range without CONFIG_BTT"
}

# make_file NAME LEN SEED: on $MNT, flushed
make_file()
{
	io write "$MNT/$1" 0 "$2" "$3"
	io fsync "$MNT/$1"
}

# After a power cut while mounted
recover_and_remount()
{
	unmount
	recover
	mount_fs
}

crash_and_remount()
{
	crash
	recover_and_remount
}

# partition [SECTORS]: that many at 1M (2M by default), and a second with the rest
partition()
{
	need_program sfdisk
	run sfdisk -q --no-reread --no-tell-kernel "$DEV" <<<"2048,${1:-4096}"$'\n'"$((2048 + ${1:-4096})),"
	settle
	io reread "$DEV"
	settle
}
