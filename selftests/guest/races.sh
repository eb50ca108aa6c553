#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Loading and unloading in a loop, and every control at once under I/O. The checks
# here are on the data; those of a KASAN and lockdep kernel add the rest.

# shellcheck source=selftests/guest/lib.sh
. "$(dirname "$0")/lib.sh"

test_load_and_unload()
{
	local round

	layout 2 2
	format
	for round in {1..8}; do
		io write "$DEV" 0 256K "$round"
		# Leave with something under way, and something different each time.
		case $((round % 4)) in
		0) put scrub 1 ;;
		1) ask put "$SYS/rekey" 1 || equal "$RESULT" EBUSY ;;
		2) crash ;;
		3) put crash_after 3 ;;
		esac
		reload
		is recovery/result clean
		io read "$DEV" 0 256K "$round"
	done
}

# Each of these is one round of a loop that runs beside the others. A write may
# fail, since the power may be off or the module gone.

poke()
{
	echo "$2" >"$SYS/$1"
}

switch_schemes()
{
	poke scheme "${SCHEMES[RANDOM % ${#SCHEMES[@]}]}"
	poke pin_top $((RANDOM % 2))
	poke lazy_recovery $((RANDOM % 2))
	poke coalesce $((RANDOM % 4 != 0))
	poke osiris_interval $((RANDOM % 8 + 1))
}

maintain()
{
	poke scrub $((RANDOM % 4 != 0))
	poke rekey 1
	poke stats/reset 1
	poke dax/compare_all $((RANDOM % 2))
	poke dax/writeback_ms $((RANDOM % 3))
	poke latency/read_ns $((RANDOM % 100))
	poke latency/write_ns $((RANDOM % 100))
	poke latency/delay $((RANDOM % 2))
	poke recover 1
	echo 1 >"$DEBUG/drop_caches"
	echo 'save counter 0' >"$DEBUG/volatile/tamper"
}

read_everything()
{
	local file

	for file in "$SYS"/{,dax/,recovery/,damage/*/,stats/persistent/}* "$DEBUG/next_major"; do
		[[ ! -f $file ]] || read -r _ <"$file"
	done
}

# repeat FUNCTION NUMBER: until stop_controls
repeat()
{
	local idle

	trap - ERR EXIT
	set +e
	RANDOM=$((SEED + $2))
	exec {idle}<>"$TMP/idle"
	until [[ -e $TMP/stop ]]; do
		"$1" 2>/dev/null
		echo >>"$TMP/rounds.$1"
		read -r -t 0.02 -u "$idle"
	done
}

CONTROLS=(switch_schemes maintain read_everything)

start_controls()
{
	local control

	find_durable_schemes
	rm -f "$TMP/stop"
	[[ -p $TMP/idle ]] || mkfifo "$TMP/idle"
	loops=()
	defer stop_controls
	for control in "${CONTROLS[@]}"; do
		: >"$TMP/rounds.$control"
		repeat "$control" ${#loops[@]} &
		loops+=($!)
	done
}

stop_controls()
{
	: >"$TMP/stop"
	((${#loops[@]} == 0)) || wait "${loops[@]}" || :
	loops=()
}

# controls_ran ROUNDS
controls_ran()
{
	local control

	for control in "${CONTROLS[@]}"; do
		io size "$TMP/rounds.$control"
		((REPLY >= $1)) || return 1
	done
}

churn_files()
{
	local mode

	io churn_forget
	for mode in write map; do
		make_file "$mode" 64K 0
	done
	for mode in write map; do
		io churn "$MNT/$mode" 0 "$mode"
	done
}

undamaged()
{
	put scrub 0
	scrub
	is damage/persistent/bytes 0
	is damage/volatile/bytes 0
}

test_controls_against_dax_io()
{
	layout 2 10
	format
	make_ext4
	churn_files
	io churn "$VDEV" 0 volatile
	start_controls
	eventually controls_ran 10
	io churn_wait 20
	stop_controls
	gives 0 churn_stop
	undamaged
	crash_and_remount
	io churn_check
}

# The loop of maintain() recovers, whenever both devices happen to be closed.
test_crashes_against_controls_and_block_io()
{
	local round

	layout 2 4
	format
	io churn "$DEV" 0 write
	io churn "$DEV" 1M write
	io churn "$VDEV" 0 volatile
	start_controls
	for round in {1..6}; do
		io churn_wait 5
		put crash_seed $((round % 3))
		if ((round % 2)); then
			put crash 1
		else
			put crash_after $((round * 7))
			eventually reads crash_after 0
		fi
	done
	io churn_wait 5
	stop_controls
	io churn_stop
	holds "$REPLY > 0"
	undamaged
	power_cycle
	io churn_check
}

test_crashes_against_dax_io()
{
	local round

	layout 0 10
	format
	make_ext4
	for round in {1..4}; do
		churn_files
		io churn_wait 5
		put crash_seed $((round / 2))
		if ((round % 2)); then
			put crash 1
		else
			put crash_after $((round * 23))
		fi
		eventually reads state crashed
		io churn_stop
		recover_and_remount
		io churn_check
	done
}

# An open file in debugfs pins the module for a moment.
unloaded()
{
	settle
	ask rmmod triad_nvm
}

test_unload_against_controls()
{
	local round

	layout 2 2
	format
	io write "$DEV" 0 256K 1
	start_controls
	for round in {1..4}; do
		eventually controls_ran $((round * 3))
		eventually unloaded
		load
		io read "$DEV" 0 256K 1
	done
}

run_cases "$@"
