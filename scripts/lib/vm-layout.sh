# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The guest's physical memory, for scripts/vm. Sizes are in bytes.
#
#   0          4G
#   | RAM | .. | non-persistent | persistent | chip | cache | more RAM |
#              |<--------- nvm.img --------->|<- processor ->|
#
# QEMU lays NUMA nodes end to end and lets each have its own backing, which is
# all they are used for: the guest boots with numa=off. Media and chip are
# files and the cache is not, so killing QEMU is a power cut.

KIB=1024
MIB=$((1024 * KIB))
GIB=$((1024 * MIB))
CHIP_SIZE=$((2 * MIB))
REGIONS_START=$((4 * GIB))
LOW_RAM_MAX=$((2 * GIB))

# parse_size OPTION TEXT: as triadctl takes sizes. G, GB and GiB are all the same.
parse_size()
{
	local -A unit=([B]=1 [K]=$KIB [M]=$MIB [G]=$GIB [T]=$((1024 * GIB)))
	local number='(0X[0-9A-F]{1,12}|[0-9]{1,15})(\.([0-9]{1,4}))?' s='[[:space:]]*'
	local whole fraction scale bytes=1

	if [[ ${2^^} =~ ^$s$number$s(([KMGT])I?)?B?$s$ ]]; then
		whole=${BASH_REMATCH[1]} fraction=${BASH_REMATCH[3]} scale=${unit[${BASH_REMATCH[5]:-B}]}
		[[ $whole == 0X* ]] || whole=10#$whole
		((whole >= (1 << 50) / scale)) ||
			bytes=$((whole * scale + 10#0$fraction * scale / 10 ** ${#fraction}))
	fi
	((bytes % (4 * KIB) == 0)) ||
		die "$1 takes a size such as 64M or 1.5GiB, in multiples of 4K, not '$2'"
	echo "$bytes"
}

format_size()
{
	if (($1 % GIB == 0)); then
		echo "$(($1 / GIB))G"
	elif (($1 % MIB == 0)); then
		echo "$(($1 / MIB))M"
	else
		echo "$(($1 / KIB))K"
	fi
}

# default_processor PERSISTENT: the cache must hold every data page. In a large
# region the metadata's share leaves room for the chip; a small one needs more.
default_processor()
{
	echo $(($1 < 256 * MIB ? $1 + 4 * MIB : $1))
}

# default_memory TOTAL: large regions cost the guest RAM for their struct pages.
default_memory()
{
	echo $((GIB * (1 + $1 / (16 * GIB))))
}

# memmap_value VOLATILE PERSISTENT PROCESSOR
memmap_value()
{
	local at=$REGIONS_START mark ranges=() IFS=,

	for mark in '$' '!' '$'; do
		(($1 == 0)) || ranges+=("$(format_size "$1")$mark$(format_size "$at")")
		at=$((at + $1))
		shift
	done
	echo "${ranges[*]}"
}

# prepare_image FILE SIZE OPTIONS: make a sparse file, or check the one there.
prepare_image()
{
	local found

	[[ -e $1 ]] || truncate -s "$2" "$1"
	found=$(stat -L -c %s "$1")
	((found == $2)) ||
		die "$1 has $found bytes, not the $2 ($(format_size "$2")) asked for; $3"
}

# prepare_images DIR VOLATILE PERSISTENT PROCESSOR
prepare_images()
{
	local fix="give the sizes it was made with, or another --images folder"
	local sizes made

	sizes="--volatile $(format_size "$2") --persistent $(format_size "$3")"
	# The file's size cannot tell where one region ends and the other starts.
	if [[ -e $1/nvm.img && -f $1/sizes ]]; then
		made=$(<"$1/sizes")
		[[ $made == "$sizes" ]] || die "$1/nvm.img was made with $made, not $sizes; $fix"
	fi
	prepare_image "$1/nvm.img" $(($2 + $3)) "$fix"
	(($4 == 0)) || prepare_image "$1/chip.img" "$CHIP_SIZE" "it is not a chip image"
	echo "$sizes" >"$1/sizes"
}

# Some cloud machines have a /dev/kvm without hardware support behind it. It
# opens, but only kernels built for it boot there; Debian's hang.
kvm_works()
{
	[[ ${TRIAD_ACCEL:-} != tcg ]] && grep -qwE 'vmx|svm' /proc/cpuinfo &&
		{ [[ -c /dev/kvm ]] && : <>/dev/kvm; } 2>/dev/null
}

# add_node SIZE [FILE]: append to the array $qemu.
add_node()
{
	local id=node${#qemu[@]} backend=memory-backend-ram

	(($1 > 0)) || return 0
	[[ -z ${2:-} ]] || backend="memory-backend-file,share=on,mem-path=${2//,/,,}"
	qemu+=(-object "$backend,id=$id,size=${1}B,reserve=off" -numa "node,memdev=$id${node_cpus:-}")
}

# add_memory DIR RAM MEDIA PROCESSOR CPUS: append to the array $qemu.
add_memory()
{
	local low=$(($2 < LOW_RAM_MAX ? $2 : LOW_RAM_MAX))

	qemu+=(-machine "max-ram-below-4g=$low" -m "$(($2 + $3 + $4))B" -smp "$5")
	node_cpus=",cpus=0-$(($5 - 1))" add_node "$low"
	add_node "$3" "$1/nvm.img"
	if (($4)); then
		add_node "$CHIP_SIZE" "$1/chip.img"
		add_node $(($4 - CHIP_SIZE))
	fi
	add_node $(($2 - low))
}
