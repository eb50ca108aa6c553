#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# triadctl crashtest on programs with and without bugs. It tries a sample of the
# databases' crash points; with TRIAD_FULL=1 a larger one, and on XFS too.

# shellcheck disable=SC2317,SC2016 # functions are called by name; the guest expands $
# shellcheck source=selftests/host/lib-triadctl.sh
. "$(dirname "$0")/lib-triadctl.sh"

# In the guest

# All that crashtest has to put back
settings()
{
	cat "$SYS"/{state,crash_after,crash_seed,dax/{writeback_ms,compare_all}} /proc/mounts \
		/proc/sys/vm/dirty_writeback_centisecs /sys/block/triad0/bdi/min_ratio
	find /tmp -maxdepth 1 ! -name '*-record' | sort
}

set_up()
{
	load format=1
	echo 77 >"$SYS/crash_seed"
	echo 250 >"$SYS/dax/writeback_ms"
	echo 1 >"$SYS/dax/compare_all"
}

interrupt()
{
	triadctl crashtest --size 16M --check true --run 'kill $PPID && sleep 1000'
}

# On the host

# try STATUS PROGRAM ARG...
try()
{
	guest_ctl "$1" crashtest --size 16M --setup "$2"' init "$TRIAD_MNT/it'\''s"' \
		--run "$2"' append "$TRIAD_MNT/it'\''s" "$@"' \
		--check "$2"' check "$TRIAD_MNT/it'\''s" "$TRIAD_RUN_OUTPUT"' "${@:3}"
}

all_is_restored()
{
	equal "$(in_guest settings)" "$BEFORE"
}

finds_the_bug()
{
	local point line

	try 1 ledger-buggy "$@" -- 'two words'
	says "record 1 is counted, but was never written"
	point=$(grep -o '^FAILED at point [0-9]*' "$OUT") line=$(advice)
	gives 1 in_guest sh -c "$line"
	says "$point:"
	equal "$(advice)" "$line"
	all_is_restored
}

passes_the_fix()
{
	try 0 ledger --json "$@" -- 'two words'
	holds '.checked > 3 and .tried == .points and .failures == []'
	all_is_restored
}

# The checker fails after every cut, so the failures list the sample.
sample()
{
	try 1 ledger --json --check '[ -z "$TRIAD_CRASH_POINT" ]' --keep-going --sample 3 \
		--seed "$1" -- text
	holds '.tried == 3 and .kinds_covered == 3 and .failures[-1].point == .points'
	field '[.failures[].point] | join(" ")'
}

samples_by_seed()
{
	sample 5 >"$TMP/first"
	sample 5 | cmp - "$TMP/first"
}

passes_arguments_on()
{
	local words=('a  b' '' '$HOME' "it's" '"' '*' $'new\nline' --json '\n' 'é')

	guest_ctl 1 crashtest --size 16M --point 1 --run 'printf "[%s]" "$@"' \
		--check "cp \$TRIAD_RUN_OUTPUT $TMP/got; [ -z \$TRIAD_CRASH_POINT ]" --json -- "${words[@]}"
	equal "$(<"$TMP/got")" "$(printf '[%s]' "${words[@]}")"
	rm "$TMP/got"
	gives 1 in_guest sh -c "$(field '.failures[0].reproduce')"
	equal "$(<"$TMP/got")" "$(printf '[%s]' "${words[@]}")"
}

mounts_where_it_is_told()
{
	guest_ctl 0 crashtest --size 16M --mount /tmp --run 'echo hi | tee /tmp/f; sync /tmp/f' \
		--check 'test -e "$TRIAD_RUN_OUTPUT" -a -d /tmp/lost+found' --point 1
	guest_ctl 2 crashtest --size 16M --mount /dev --run true --check true
	all_is_restored
}

# guards DEVICE
guards()
{
	in_guest sh -c "echo mine | dd of=$1 bs=4k seek=5 conv=fsync status=none"
	guest_ctl 7 crashtest --untidy --run true --check true
	says "$1 holds data; --force"
	in_guest grep -qa mine "$1"
}

needs_permission()
{
	guards /dev/triad0v
	guards /dev/triad0
	in_guest make_fs
	in_guest mount_fs
	guest_ctl 5 crashtest --run true --check true --force
	says "mounted on /mnt"
	in_guest umount /mnt
	guest_ctl 7 crashtest --size 16M --run true --check true --force
	says "nothing that the program wrote reached the device"
	in_guest blkdiscard /dev/triad0v
}

broken_commands()
{
	guest_ctl 7 crashtest --size 16M --run true --check 'echo oops; false'
	says "without any power cut, the --check command exited with status 1"
	says oops
	guest_ctl 7 crashtest --size 16M --run 'cd $TRIAD_MNT; sleep 1000' --check true --timeout 1
	says "ran out of time"
	gives 143 in_guest interrupt
	all_is_restored
}

# judges NAME OPTION,... EVIDENCE: of the corpus, the bug and its fix
judges()
{
	local test=(crashtest --size "$SIZE" --fs "$FS" --setup 'corpus init $TRIAD_MNT'
		--run 'corpus "$@" $TRIAD_MNT' --check 'corpus check $TRIAD_MNT $TRIAD_RUN_OUTPUT')

	# shellcheck disable=SC2206 # a list of options
	[[ $2 == - ]] || test+=(${2//,/ })
	guest_ctl 1 "${test[@]}" -- bug "$1"
	tr -s ' \n' ' ' <"$OUT" >"$TMP/joined"
	contains "$TMP/joined" "$3"
	guest_ctl 0 "${test[@]}" -- fix "$1"
}

RECORD='missing file, bytes 2048-2175'
CORPUS=(
	"missing_flush --pmem $RECORD .stored, not flushed"
	"missing_fence --pmem the fence in [a-z_]* .corpus.c:[0-9]+.*$RECORD .flushed.* early file, bytes 0-63"
	"flag_before_data --pmem early file, bytes 0-63 .stored, not flushed"
	"two_lines --pmem missing file, bytes 2112-2175"
	"store_after_flush --pmem missing file, bytes 2112-2175 .stored"
	"unfenced_stream --pmem during the clflush in.*$RECORD"
	"early_announcement --pmem announced.*missing file, bytes 0-63 .stored"
	"other_threads_fence --pmem $RECORD .flushed, not yet fenced"
	"evicted_while_busy --pmem still busy.*bytes 128-191 .stored, and then overwritten"
	"mapped_again --pmem early file, bytes 0-63 .stored, not flushed"
	"idle_page --pmem early file, bytes 4096-4159 .stored, not flushed"
	"idle_last_page --pmem announced.*missing file, bytes 4096-4159 .stored"
	"order_in_a_line --pmem,--every-store word is not.*early file, bytes 256-319"
	"between_two_fences --pmem,--every-store early file, bytes 0-63 .stored, and then overwritten"
	"one_msync - during msync.., reached from one_msync .corpus.c:.*$RECORD.* early file, bytes 0-63"
	"evicted_page - early file, bytes 4096-4159 .stored"
	"evicted_page --no-dax early file, bytes 4096-4159"
	"one_fsync - during fdatasync.*$RECORD"
	"one_fsync --no-dax return from pwrite64.file.*$RECORD.* early file, bytes 0-63"
	"rename_without_fsync --no-dax missing published, bytes 0-2119 .only in the page cache"
	"missing_folder_fsync - announced.*at the program's end after fsync"
	"missing_folder_fsync --no-dax announced.*No data was in flight"
)

# database STATUS MODE OPTION...
database()
{
	guest_ctl "$1" crashtest --size "$SIZE" --fs "$FS" "${@:3}" \
		--setup 'databases $1 commit $TRIAD_MNT/d 3' --run 'databases $1 commit $TRIAD_MNT/d 1' \
		--check 'databases $1 check $TRIAD_MNT/d ${2:-$TRIAD_RUN_OUTPUT}' -- "$2" "${PROMISES:-}"
}

# STATUS MODE OPTION...; a meta page of LMDB spans two lines.
DATABASES=(
	"0 sqlite-full" "0 sqlite-wal" "1 sqlite-off" "0 lmdb --atomic 512" "1 lmdb-nosync --atomic 512"
	"1 sqlite-off --no-dax" "1 lmdb-nosync --no-dax"
)
[[ ! ${TRIAD_FULL:-} ]] || DATABASES+=(
	"0 sqlite-extra" "0 sqlite-full --no-dax" "0 sqlite-wal --no-dax" "0 lmdb --no-dax"
)

# As SQLite's manual says: whole, but the last commit may be rolled back.
deleting_the_journal()
{
	PROMISES=/dev/null database 0 sqlite-delete "${SAMPLE[@]}"
	database 1 sqlite-delete
	says "commit 4 is gone"
}

# pool STATUS LIBRARY OPTION...
pool()
{
	guest_ctl "$1" crashtest --size "$SIZE" --fs "$FS" --pmem "${@:3}" \
		--setup 'pools $1 init $TRIAD_MNT/p' --run 'pools $1 commit $TRIAD_MNT/p 1' \
		--check 'pools $1 check $TRIAD_MNT/p $TRIAD_RUN_OUTPUT' -- "$2"
}

transactions()
{
	pool 1 forgetful "${SAMPLE[@]}"
	says "is not of commit"
	says "reached from .*pools.c|the program's end"
	pool 0 pmemobj "${SAMPLE[@]}"
}

# Two writers race, and no two runs write the same.
replays_the_same_state()
{
	local line sum

	guest_ctl 1 crashtest --size 16M --setup 'head -c 4k /dev/zero >$TRIAD_MNT/f' \
		--run 'for n in 1 2; do dd if=/dev/urandom of=$TRIAD_MNT/f count=2 conv=notrunc & done; wait' \
		--check 'md5sum <$TRIAD_MNT/f; [ -z "$TRIAD_CRASH_POINT" ]' --point 20
	line=$(advice) sum=$(grep -a '^  | ' "$OUT")
	never_says "$(head -c 4k /dev/zero | md5sum)"
	gives 1 in_guest sh -c "$line"
	says "^  \\${sum:2}"

	in_guest sh -c 'for r in /tmp/*-record; do truncate -s -8 $r; done'
	gives 7 in_guest sh -c "$line"
	says "is damaged or cut short"
}

# unreadable STATUS REGEX FILE [COMMAND...]
unreadable()
{
	gives "$1" "${@:4}" triadctl crashtest --check true --replay "$3"
	says "$2"
}

bad_records()
{
	unreadable 2 "is no record" /bin/sh
	unreadable 2 "is not a regular file" "$TMP"
	printf 'triadctl record 3\n' >"$TMP/newer"
	truncate -s 4G "$TMP/newer"
	unreadable 7 "version 3, and this triadctl reads up to 2; upgrade" "$TMP/newer"
	unreadable 7 "cannot map .* raise ulimit -v" "$TMP/newer" prlimit --as=1000000000
	rm "$TMP/newer"
}

# replays VERSION: the fixture has a record, and the states that its maker found in it.
replays()
{
	local check='echo $TRIAD_CRASH_POINT $(cd $TRIAD_MNT; md5sum $(ls -p | grep -v /) </dev/null | md5sum) >>$1'

	tar -xf "$TOP/selftests/fixtures/record-$1.tar.xz" -C "$TMP"
	rm -f "$TMP/found"
	guest_ctl 0 crashtest --replay "$TMP/record" --check "$check" -- "$TMP/found"
	equal "$(cut -d ' ' -f 2 "$TMP/found" | sort -u)" "$(cut -d ' ' -f 2 "$TMP/states" | sort -u)"
	# An old reproducer must still name the same state.
	exits 1 grep -vxFf "$TMP/states" "$TMP/found"
}

# appends STATUS COUNT WRONG OPTION...
appends()
{
	guest_ctl "$1" crashtest --json --size 16M --pmem "${@:4}" \
		--setup 'appends init $TRIAD_MNT/f' --run 'appends add $TRIAD_MNT/f "$@"' \
		--check 'appends check $TRIAD_MNT/f' -- "$2" "$3"
}

finds_the_rare_bug()
{
	appends 1 "$APPENDS" $((APPENDS * 3 / 4)) --sample 50
	holds ".points > 2 * $APPENDS and .tried <= 50"
	holds '.failures[0].stack[1] | test("^Log::append_quickly[(]long[)] [(]appends.c:")'
	appends 0 "$APPENDS" 0 --sample 20
	holds '.kinds_covered == .kinds and .tried == 20 and any(.not_tried[]; .what == "points")'
}

keeps_to_its_budget()
{
	appends 0 "$APPENDS" 0 --time 1
	holds '.tried > 0 and .tried < .points'
}

# A failure needs only the flag's line, of the many that are in flight.
shrinks_and_counts()
{
	guest_ctl 1 crashtest --json --size 16M --keep-going --setup 'head -c 4k /dev/zero >$TRIAD_MNT/f' \
		--run 'yes | dd of=$TRIAD_MNT/f bs=512 count=1 conv=notrunc,fsync' --once \
		--check '[ -z "$TRIAD_CRASH_POINT" ] || cmp -s -n 64 -i 128 $TRIAD_MNT/f /dev/zero'
	holds '[.failures[].early[]] | unique | map([.offset, .length]) == [[128, 64]]'
	holds '.failed > (.failures | length) and .failed == ([.failures[].count] | add)'
}

# The second new file gets the inode of the file that the first one replaced.
names_the_right_file()
{
	guest_ctl 1 crashtest --json --size 16M --no-dax --once --keep-going --setup 'echo >$TRIAD_MNT/f' \
		--run 'cd $TRIAD_MNT; for n in 1 2; do echo $n >t; sync t; mv t f; done' \
		--check '[ -z "$TRIAD_CRASH_POINT" ]'
	holds '[.failures[].missing[].file] | length > 0 and all(. != "f")'
}

lists_findings()
{
	guest_ctl 1 crashtest --json --size 16M --pmem --findings --junit "$TMP/junit.xml" \
		--setup 'appends init $TRIAD_MNT/f' --run 'appends waste $TRIAD_MNT/f'
	equal "$(field '.findings[] | "\(.type) \(.count) \(.place)"' | sed 's/:[0-9]*//')" \
		"unflushed_store 3 forget_flush (appends.c)
clean_flush 3 flush_again (appends.c)
needless_fence 3 fence_again (appends.c)"
	equal "$(junit)" "3 3 0"
	guest_ctl 0 crashtest --size 16M --pmem --findings --setup 'ledger init $TRIAD_MNT/l' \
		--run 'ledger append $TRIAD_MNT/l one two three'
	says "^Findings: 0"
}

# The numbers of cases, failures and errors in the JUnit file, as a real parser sees them
junit()
{
	python3 -c 'import sys, xml.etree.ElementTree as tree
print(*(len(tree.parse(sys.argv[1]).findall(".//" + tag)) for tag in ("testcase", "failure", "error")))
' "$TMP/junit.xml"
}

writes_junit()
{
	try 0 ledger --junit "$TMP/junit.xml" -- text
	equal "$(junit)" "1 0 0"
	try 1 ledger --junit "$TMP/junit.xml" \
		--check 'printf "<&\1\377"; [ -z "$TRIAD_CRASH_POINT" ]' -- text
	equal "$(junit)" "1 1 0"
	try 7 ledger --junit "$TMP/junit.xml" --run false
	equal "$(junit)" "1 0 1"
}

serves_other_users_and_names_daemons()
{
	guest_ctl 0 crashtest --size 16M --point 1 \
		--run 'echo hi | tee $TRIAD_MNT/f; sync; setsid tail -f /dev/null & until pgrep tail; do :; done' \
		--check 'setpriv --reuid=65534 cat $TRIAD_RUN_OUTPUT'
	says "the --run command left tail .process [0-9]+. running, which has been killed"
	all_is_restored
}

# As in a container
on_an_overlay()
{
	modprobe overlay
	mkdir -p /run/overlay/{lower,upper,work,bin}
	cp "$(command -v ledger-buggy)" /run/overlay/lower
	mount -t overlay -o lowerdir=/run/overlay/lower,upperdir=/run/overlay/upper,workdir=/run/overlay/work \
		overlay /run/overlay/bin
	triadctl crashtest --size 16M --pmem --setup 'ledger init $TRIAD_MNT/l' \
		--run '/run/overlay/bin/ledger-buggy append $TRIAD_MNT/l text' \
		--check 'ledger check $TRIAD_MNT/l' || :
	umount /run/overlay/bin
}

watches_code_on_an_overlay()
{
	gives 0 in_guest on_an_overlay
	says "during the fence in .*ledger.c:"
	never_says "not watched"
}

# Each failure leaves its record in the guest's memory, and those of XFS soon fill that.
delete_records()
{
	in_guest find /tmp -maxdepth 1 -name '*-record' -delete
}

programs()
{
	local row name option evidence

	for row in "${CORPUS[@]}"; do
		read -r name option evidence <<<"$row"
		scenario "$FS: $name $option" judges "$name" "$option" "$evidence"
		delete_records
	done
	for row in "${DATABASES[@]}"; do
		# shellcheck disable=SC2086 # a list of words
		scenario "$FS: exit status $row" database $row "${SAMPLE[@]}"
		delete_records
	done
	scenario "$FS: a transaction that forgets a range, and its twin" transactions
}

build_programs appends corpus databases pools
FS=ext4 SIZE=16M SAMPLE=(--sample 6) APPENDS=500
[[ ! ${TRIAD_FULL:-} ]] || SAMPLE=(--sample 30) APPENDS=10000 VM_TIMEOUT=3600

# XFS takes 300M at least.
guest_start --volatile 2M --persistent "$([[ ${TRIAD_FULL:-} ]] && echo 360M || echo 20M)"
check "the module loads" in_guest set_up
BEFORE=$(in_guest settings)
scenario "it finds the missing msync, and its reproducer finds it again" finds_the_bug
scenario "it passes the corrected example at every point" passes_the_fix
programs
scenario "a reproducer gives the same state, whatever the program did" replays_the_same_state
scenario "it names the real reason why a record cannot be read" bad_records
scenario "a record of version 1 replays" replays 1
scenario "a record of version 2 replays" replays 2
scenario "one wrong append among $APPENDS is found within 50 points" finds_the_rare_bug
scenario "--time ends the checks" keeps_to_its_budget
scenario "a failure is shrunk, and each kind is reported once" shrinks_and_counts
scenario "a report tells apart two files that had one inode" names_the_right_file
scenario "--findings lists three planted faults, and none in the ledger" lists_findings
scenario "--junit tells a pass, a failure and an error apart" writes_junit
scenario "a checker may be any user, and a daemon is named" serves_other_users_and_names_daemons
scenario "a program on overlayfs is watched" watches_code_on_an_overlay
scenario "it passes the fix with untidy cuts" passes_the_fix --untidy
scenario "a seed determines the sample" samples_by_seed
scenario "arguments arrive intact, also through the reproducer" passes_arguments_on
scenario "--mount /tmp hides nothing of its own" mounts_where_it_is_told
scenario "it destroys nothing unless it is told it may" needs_permission
scenario "it tidies up after a bad command, a hang and a signal" broken_commands
if [[ ${TRIAD_FULL:-} ]]; then
	scenario "it finds the bug with untidy cuts" finds_the_bug --untidy
	scenario "SQLite that deletes its journal" deleting_the_journal
	FS=xfs SIZE=310M
	programs
fi
check "the guest ends cleanly" guest_stop
finish
