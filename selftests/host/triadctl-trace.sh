#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# triadctl trace, on the host: what each instruction and system call leaves in a trace.

# shellcheck disable=SC2317 # the tests are called through scenario
# shellcheck source=selftests/host/lib-triadctl.sh
. "$(dirname "$0")/lib-triadctl.sh"

# A case of src/trace/cases.c, and its trace in the notation of "summary"
EXPECTED='
flushes		R0 F0 F R1 F1 R1 R2 F2 R2 F
operands	R0 R1 R2 R3 R4 R5 R6 R7 R8 R9 F0 F1 F2 F3 F4 F5 F6 F7 F8 F9
fences		| | R0 | | |
no_fences	R0
non_temporal	W0 W1 W2 W3 W4 W5 W6 W7 W8 W9
combining	W0 W1 W0 | W0 R2 W2 R2 F W2
syncs		R0 R64 R127 R128 W64 W127 | W0 W128 |
mappings	R64 F64 R128 F128 | Fv |
kernel_store	R0 R1 F1
machine
'

cd "$TMP" || exit
mkdir pools elsewhere

build()
{
	local sources=$TOP/selftests/host/src/trace
	local cc=(cc -O1 -Wall -Wextra -Werror -D_GNU_SOURCE -I "$TOP/tools/tracer")

	"${cc[@]}" -mclwb -mclflushopt -fno-pie -no-pie -static -o cases "$sources/cases.c"
	"${cc[@]}" -o transactions "$sources/transactions.c" -lpmemobj
	"${cc[@]}" -o step "$sources/step.c" -lZydis
}

# trace STATUS ARG...: into the file "trace"
trace()
{
	ctl "$1" trace --json --persistent pools --output trace "${@:2}"
}

# summary FILE: R, W and F are a read, a write and a flush, with the number of the line in
# the persistent region, or v. A clean line's flush has neither, and | is a fence.
# Non-persistent reads and evictions are left out.
summary()
{
	awk -v base=$((12 << 30)) '
		function line(address) { return address < base ? "v" : (address - base) / 64 }
		/^#/ { next }
		$2 == "fence" { print "|"; next }
		$2 == "flush" { print "F" (NF == 3 ? line($3) : ""); next }
		$2 != "-" && $2 >= base { print "R" line($2) }
		NF == 3 && $3 >= base { print "W" line($3) }' "$1" | xargs
}

# leaves CASE SUMMARY [OPTION...]
leaves()
{
	trace 0 --marked "${@:3}" ./cases pools/file "$1"
	equal "$(summary trace)" "$2"
}

# The flushes, fences and non-temporal stores of the last trace
counted()
{
	holds ".flushes == $(grep -c flush trace) and .fences == $(grep -c fence trace)" &&
		field '"\(.flushes) \(.fences) \(.non_temporal_stores)"'
}

gaps_are_instructions()
{
	trace 0 --marked ./cases pools/file gap
	equal "$(grep -A2 -m1 fence trace | tail -2 | xargs)" "600001 flush 1 fence"
}

# same_as_stepping PROGRAM [ARG...]: natively PMDK gets no MAP_SYNC, and has to be told
# to act as on Valgrind's processor, an Intel without AVX-512.
same_as_stepping()
{
	local stepped

	rm -f pools/*
	stepped=$(PMEM_IS_PMEM_FORCE=1 PMEM_AVX512F=0 PMEM_MOVDIR64B=0 PMEM_WC_WORKAROUND=1 \
		./step "$@")
	rm -f pools/*
	trace 0 --marked "$@"
	equal "$(counted)" "$stepped"
	holds '.flushes > 0 and .fences > 0 and .non_temporal_stores > 0 and .syncs == 0'
}

stock_program_is_simulated()
{
	local flushes fences

	trace 0 pmempool create obj pools/stock
	read -r flushes fences _ < <(counted)
	holds '.flushes > 0 and .persistent_writes > 0'
	# The loader's reads come long before the first write.
	equal "$(head -100 trace | awk 'NF == 2 && $2 ~ /^[0-9]/' | wc -l)" 99
	ctl 0 simulate --json --scheme none,strict trace
	holds ".schemes[0].cores[0] | .flushes == $flushes and .fences == $fences"
	holds '.schemes[1].slowdown > 1'
}

written_by_flushes()
{
	grep -c 'flush [0-9]' "$@" | cut -d: -f2 | sort -n | xargs
}

threads_have_their_files()
{
	trace 0 ./cases pools/file threads
	holds '.threads == 3 and .files == ["trace", "trace.1", "trace.2"]'
	equal "$(written_by_flushes trace*)" "500 1000 2000"
	equal "$(head -qn1 trace* | uniq -c | xargs)" \
		"3 # triadctl: volatile=$((12 << 30)) capacity=$((16 << 30))"

	trace 0 --cores 1 ./cases pools/file threads
	equal "$(written_by_flushes trace*)" 3500

	echo mine >trace.2
	trace 2 ./cases pools/file threads
	says 'trace.2 is no trace'
	equal "$(<trace.2)" mine
	rm trace.2
}

children_are_traced()
{
	trace 0 sh -c 'cd pools && exec ../cases file orphan'
	equal "$(summary trace | tr -d '| ') $(summary trace.1 | tr -d '| ')" "R5 F5"
}

locked_instructions_count_once()
{
	trace 0 --marked ./cases pools/file contention
	holds '.locked_instructions == 600000'
}

any_spelling_of_the_directory()
{
	ln -s pools link
	ln -s ../pools/file elsewhere/alias
	trace 0 --persistent ./link/ ./cases "$TMP/pools/file" flushes
	holds '.persistent_writes == 3'
	trace 0 --persistent "$TMP/elsewhere/../pools" ./cases elsewhere/alias flushes
	holds '.persistent_writes == 3'
}

no_mapped_file_is_an_error()
{
	mkdir pool
	# The loader maps this, but privately.
	cp /bin/true pools/
	trace 7 pools/true
	says "mapped no file below $(realpath pools) "
	# One name only begins with the other, so this gets no MAP_SYNC.
	trace 1 --persistent pool ./cases pools/file flushes
	says 'mapped no file below'
}

compresses()
{
	ctl 0 trace --persistent pools --output packed.gz --marked ./cases pools/file both_frames
	says '2 writes \(2 persistent\)'
	says '2 flushes, 2 fences'
	equal "$(summary <(gzip -dc packed.gz))" "R0 F0 | R65535 F65535 |"
}

killed_program_keeps_its_trace()
{
	trace 137 --marked ./cases pools/file killed
	equal "$(summary trace)" "R0 F0 |"
}

# A terminal that hangs up signals only the leader of its session, as triadctl is under "ssh -t".
passes_on_a_hangup()
{
	# shellcheck disable=SC2016 # for the traced shell
	echo 'trap "echo hangup" HUP; sleep 20 & echo ready; wait; kill $!' >program
	mkfifo said
	env --default-signal script -qc \
		"exec ${BUILD@Q}/tools/triadctl trace --output trace sh program >said" /dev/null &
	{
		read -r _
		kill -KILL $!
		equal "$(head -n 1)" hangup
	} <said
}

# reports STATUS REGEX ARG...
reports()
{
	trace "$1" "${@:3}"
	says "$2"
}

says_what_to_install()
{
	mkdir -p prefix/bin prefix/libexec/triad-nvm
	cp "$BUILD/tools/triadctl" prefix/bin/
	PATH=$TMP/prefix/bin:$PATH reports 7 'apt install valgrind.*build' true
	cp "$BUILD/tools/tracer-amd64-linux" prefix/libexec/triad-nvm/
	PATH=$TMP/prefix/bin:$PATH trace 0 ./cases pools/file flushes
	gives 7 env PATH="$TMP/prefix/bin" triadctl trace --output trace true
	says 'needs Valgrind.*apt install valgrind'
}

scenario "the programs build" build
((tap_failed == 0)) || finish
while read -r name expected; do
	[[ -z $name ]] || scenario "the trace of $name" leaves "$name" "$expected"
done <<<"$EXPECTED"
scenario "a cache of two ways evicts the least recently used" \
	leaves eviction "R0 R64 R128 W64 R192 W0" --cache 8K --cache-ways 2
scenario "the gaps are the instructions between" gaps_are_instructions
scenario "the counts are those of single-stepping" same_as_stepping ./cases pools/file combining
scenario "the counts are those of single-stepping libpmemobj" \
	same_as_stepping ./transactions pools/pool
scenario "a stock program is traced from its start, and simulated" stock_program_is_simulated
scenario "each thread has a file, and no old one stays" threads_have_their_files
scenario "child processes are traced to their end" children_are_traced
scenario "a contended locked instruction is one fence" locked_instructions_count_once
scenario "paths may be relative, or symbolic links" any_spelling_of_the_directory
scenario "mapping no persistent file is an error" no_mapped_file_is_an_error
scenario "a trace may be compressed" compresses
scenario "a killed program keeps its trace" killed_program_keeps_its_trace
scenario "the program learns that its terminal has hung up" passes_on_a_hangup
scenario "what is missing is named" says_what_to_install

while IFS='|' read -r status message arguments; do
	read -ra arguments <<<"$arguments"
	scenario "it says: $message" reports "$status" "$message" "${arguments[@]}"
done <<'END'
0|lacks 5 bytes|./cases pools/file write_call
132|no AVX-512|./cases pools/file avx512
127|could not start|./nonesuch
7|never called tracer_start|--marked pmempool create obj pools/unmarked
7|persistent memory; raise --capacity|--capacity 66M --volatile 64M ./cases pools/file both_frames
7|No space left|--output /dev/full --cores 1 ./cases pools/file flushes
7|cannot write nowhere/trace|--output nowhere/trace true
2|give a command|
2|nowhere: No such file|--persistent nowhere true
2|takes the directory|--persistent cases true
2|--cache takes a multiple of 4K|--cache 1000 true
2|leaves nothing|--volatile 16G true
END
finish
