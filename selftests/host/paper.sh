#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The paper's experiments. One kernel is enough for the quick run of them, so the
# oldest kernel's turn goes to what needs no guest.

# shellcheck disable=SC2317 # the tests are called through check
# shellcheck source=selftests/host/lib.sh
. "$(dirname "$0")/lib.sh"

WORKLOAD=$BUILD/tools/workloads/workload
RECOVER=$BUILD/tools/paper/recover
OUT=$TMP/paper

workload()
{
	# Cache flushes for msync(): nothing here has to reach the host's disk.
	PMEM_IS_PMEM_FORCE=1 "$WORKLOAD" --dir "$TMP/files" --device "$TMP/files/device" \
		--percent 10 "$@"
}

# The check passes after one run with its own seed, and at no other time.
checks_its_result()
{
	rm -rf "$TMP/files"
	mkdir "$TMP/files" && truncate -s 64M "$TMP/files/device" &&
		workload setup "$1" && exits 1 workload check "$1" &&
		workload run "$1" && workload check "$1" &&
		exits 1 workload --seed 2 check "$1" &&
		workload run "$1" && exits 1 workload check "$1"
}

# refuses STATUS REGEX COMMAND...
refuses()
{
	exits "$1" "${@:3}" 2>"$TMP/error" && contains "$TMP/error" "$2"
}

blocks_read()
{
	"$RECOVER" "$@" | grep -o 'blocks_read=[0-9]*'
}

# Levels 1 to 4 of 64 MiB have 2048, 256, 32 and 4 nodes.
both_fills_read_the_level_and_above()
{
	equal "$(blocks_read triad-1 64M)" blocks_read=2340 &&
		equal "$(blocks_read --level 1 triad-1 64M)" blocks_read=2340
}

test_programs()
{
	local name

	for name in $("$WORKLOAD" list) DAXBENCH-72-0; do
		check "$name checks its result" checks_its_result "$name"
	done
	check "an unknown workload is refused" refuses 2 'workload list' workload run SPEC
	check "a bad stride is refused" refuses 2 'multiple of 8' workload run DAXBENCH-3-1
	check "a stand-in writes to no device unasked" \
		refuses 2 'needs --device' "$WORKLOAD" setup standin-stream
	check "setup overwrites no file" refuses 1 'File exists' workload setup DAXBENCH-72-0

	check "a filled level costs recovery what written pages do" \
		both_fills_read_the_level_and_above
	check "recovery fails if the level it starts from was not the one filled" \
		refuses 1 'unverifiable' "$RECOVER" --level 2 triad-1 1G
	check "an image that needs too much memory is not made" \
		refuses 3 'would take' "$RECOVER" --memory 1G --level 1 triad-1 8T
	check "a bad capacity is refused" refuses 2 'power of two' "$RECOVER" triad-1 3G
}

# cell FILE COLUMN REGEX: that column of the rows that match
cell()
{
	awk -F, -v name="$2" -v row="$3" 'NR == 1 { for (i = 1; i <= NF; i++) at[$i] = i }
		NR > 1 && $0 ~ row { print $at[name] }' "$OUT/$1.csv"
}

every_scheme_is_reported()
{
	local scheme file

	while read -r scheme; do
		for file in workloads.csv attack.csv recovery.csv; do
			contains "$OUT/$file" "(^|,)$scheme(-3)?," || return
		done
		contains "$OUT/index.html" "<td><p>$scheme(-3)?<" || return
	done < <(sed -n 's/^\tSCHEME(\(.*\)).*/\1/p' \
		"$TOP/drivers/triad_nvm/controller/schemes/table.h")
}

# 128 KiB at a stride of 128 bytes is 1024 accesses, and every third is a store.
daxbench_reaches_the_media()
{
	local run='^DAXBENCH1,triad-2,0,0,'

	equal "$(cell workloads persistent_data_reads "$run")" 1024 &&
		equal "$(cell workloads persistent_data_writes "$run")" 341 &&
		equal "$(cell workloads persistent_counter_writes "$run")" 341
}

test_quick_run()
{
	check "the quick run succeeds" "$TOP/scripts/paper" --quick --kernel "$KERNEL" --out "$OUT" ||
		return
	check "every scheme is reported" every_scheme_is_reported
	check "DAXBENCH's lines, and no others, reach the media" daxbench_reaches_the_media
	check "the 12 KiB of a stand-in reach the non-persistent region" \
		equal "$(cell workloads volatile_data_writes '^standin-stream,none,')" 192
	check "the attack recovers the secret under selective, not triad-2" \
		equal "$(cell attack recovered '^(triad-2|selective),' | xargs)" "0 1"
	check "8 TiB is really recovered" \
		equal "$(cell recovery source "^full,strict,$((8 << 40)),")" measured
	check "an extrapolated point is marked" \
		equal "$(cell recovery source "^full,none,$((8 << 40)),")" extrapolated
	check "the page holds its four plots" \
		equal "$(grep -c 'src="data:image/png' "$OUT/index.html")" 4
	check "the manual takes no figures from a quick run" \
		refuses 1 'quick run' "$TOP/scripts/paper" --update-docs --out "$OUT"
}

if [[ $KERNEL == "${KERNELS[0]}" ]]; then
	check "the programs build" "$TOP/tools/paper/build.sh" && test_programs
else
	test_quick_run
fi
finish
