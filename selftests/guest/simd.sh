#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The vector code, forced on: under emulation the module would seldom choose it.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

SIMD=$PARAMETERS/simd
TRACING=/sys/kernel/tracing

# Set $vectors to the implementations that this CPU has, but for the scalar one, and
# $faulty to those that the module refuses: some versions of QEMU compute VAES wrongly.
find_vectors()
{
	local flags simd

	flags="$(grep -m 1 ^flags /proc/cpuinfo) "
	vectors=() faulty=()
	[[ $flags != *' avx2 '* ]] || vectors+=(avx2)
	[[ $flags != *' avx512bw '* ]] || vectors+=(avx512)
	((${#vectors[@]})) || skip "needs a CPU with AVX2"

	[[ $flags == *' vaes '* ]] || return 0
	format
	for simd in "${vectors[@]/%/-vaes}"; do
		if ask put "$SIMD" "$simd"; then
			vectors+=("$simd")
		else
			faulty+=("$simd")
		fi
	done
}

test_choice()
{
	local vectors faulty

	find_vectors
	format
	get "$SIMD"
	[[ " scalar ${vectors[*]} " == *" $REPLY "* ]] || fail "simd is '$REPLY'"

	put "$SIMD" $' avx2\r'
	rejected "$SIMD" '' banana "$(printf %0200d 0)"
	logged 'simd cannot be "banana".* auto, scalar, avx2'
	[[ ${vectors[*]} == *avx512* ]] || rejected "$SIMD" avx512
	is "$SIMD" avx2
	put "$SIMD" auto
	unload
	refused 'simd cannot be "mmx"' simd=mmx
}

# Loading and sysfs agree on which code is sound. Only under QEMU 7.2 is any faulty.
test_sound_code_is_taken_and_faulty_code_refused()
{
	local vectors faulty simd chosen

	find_vectors
	format
	for simd in "${vectors[@]}"; do
		! has_logged "not using the $simd code" || fail "loading refused $simd"
		put "$SIMD" "$simd"
		is "$SIMD" "$simd"
	done
	for simd in "${faulty[@]}"; do
		format
		logged "not using the $simd code, which gives wrong results"
		get "$SIMD"
		chosen=$REPLY
		[[ $chosen != "$simd" ]] || fail "$simd was chosen"
		io write "$DEV" 0 64K 1

		fails EIO put "$SIMD" "$simd"
		is "$SIMD" "$chosen"
		power_cycle
		io read "$DEV" 0 64K 1
		unload
		refused "simd cannot be \"$simd\", which gives wrong results" "simd=$simd"
	done
}

# What was written with one kind of store is recovered with the other.
test_stores()
{
	local pair wanted=nontemporal

	! grep -qw hypervisor /proc/cpuinfo || wanted=plain
	format
	is "$PARAMETERS/stores" $wanted
	for pair in "plain nontemporal" "nontemporal plain"; do
		format "stores=${pair% *}"
		is "$PARAMETERS/stores" "${pair% *}"
		io write "$DEV" 0 64K 1
		io write "$DEV" 64K 512 2
		put crash 1
		unload
		load "stores=${pair#* }"
		is recovery/result clean
		io read "$DEV" 0 64K 1
		io read "$DEV" 64K 512 2
	done
	unload
	refused 'stores cannot be "cached"; choose from auto, plain, nontemporal' stores=cached
}

# What one writes, recovers, rekeys and scrubs, the other reads.
test_each_reads_the_other()
{
	local vectors faulty simd pair

	find_vectors
	for simd in "${vectors[@]}"; do
		for pair in "$simd scalar" "scalar $simd"; do
			format "simd=${pair% *}" scheme=triad-0
			is "$SIMD" "${pair% *}"
			io write "$DEV" 0 128K 1
			io write "$DEV" 4608 1536 2
			put rekey 1
			eventually reads rekey 0
			io write "$DEV" 64K 64K 3

			put "$SIMD" "${pair#* }"
			power_cycle
			scrub
			is damage/persistent/bytes 0
			io read "$DEV" 0 4608 1
			io read "$DEV" 4608 1536 2
			io read "$DEV" 64K 64K 3

			tamper persistent flip data $((68 * 1024 - 64))
			fails EIO read "$DEV" 64K 4K 3
			is damage/persistent/ranges "$((68 * 1024 - 512)) 512"
		done
	done
}

# If the hashes of the DAX cache differed, every line would count as changed.
test_dax_finds_the_changed_lines()
{
	local vectors faulty simd seed=1

	find_vectors
	format simd=scalar
	make_ext4
	make_file file 16K 1
	for simd in "${vectors[@]}" scalar; do
		put "$SIMD" "$simd"
		io syncfs "$MNT/file"
		put stats/reset 1
		io write "$MNT/file" 8K 8K 1
		is stats/persistent/data_writes 0
		io write "$MNT/file" 4K 512 $((++seed))
		is stats/persistent/data_writes 8
	done
	crash_and_remount
	io read "$MNT/file" 0 4K 1
	io read "$MNT/file" 4K 512 $seed
	io read "$MNT/file" 4608 11776 1
}

# One call hashes a page at most, so no two may come without the FPU's release between.
test_fpu_is_held_for_a_page_at_most()
{
	local instance=$TRACING/instances/triad-test vectors faulty calls most

	find_vectors
	[[ -e $TRACING/kprobe_events ]] || skip "needs CONFIG_KPROBE_EVENTS, and tracefs on $TRACING"
	format simd=avx2 scheme=triad-0
	mkdir "$instance"
	defer remove_probes "$instance"
	printf '%s\n' 'p:triad_test/hash triad_nvm:avx2_hash' 'p:triad_test/release kernel_fpu_end' \
		>>"$TRACING/kprobe_events" || fail "cannot probe avx2_hash() and kernel_fpu_end()"
	put "$instance/events/triad_test/enable" 1

	io write "$DEV" 0 256K 1
	io read "$DEV" 0 256K 1
	power_cycle
	put "$instance/tracing_on" 0

	read -r calls most < <(awk 'match($0, /\[[0-9]+\]/) { cpu = substr($0, RSTART, RLENGTH) }
		/ hash: / { calls++; if (++held[cpu] > most) most = held[cpu] }
		/ release: / { held[cpu] = 0 }
		END { print calls + 0, most + 0 }' "$instance/trace")
	# 64 pages each way, and their counter blocks
	holds "$calls > 128"
	equal "$most" 1
}

remove_probes()
{
	rmdir "$1"
	printf '%s\n' -:triad_test/hash -:triad_test/release >>"$TRACING/kprobe_events"
}

# A tree is cut into pieces for the CPUs from 65,536 blocks up.
test_recovery_of_a_large_tree()
{
	local vectors faulty at

	find_vectors
	whole_layout
	format simd=avx2 scheme=triad-0
	for at in 0 100M 200M 300M; do
		io write "$DEV" "$at" 32K 1
	done
	power_cycle
	at_least recovery/blocks_read $((CAPACITY / PAGE))
	for at in 0 100M 200M 300M; do
		io read "$DEV" "$at" 32K 1
	done
	is stats/persistent/repairs 0
}

run_cases "$@"
