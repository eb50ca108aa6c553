#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# triadctl crashtest on the example, with and without its bug. TRIAD_FULL=1 adds
# XFS and untidy cuts.

# shellcheck disable=SC2317,SC2016 # functions are called by name; the guest expands $
# shellcheck source=selftests/host/lib-triadctl.sh
. "$(dirname "$0")/lib-triadctl.sh"

# In the guest

# All that crashtest has to put back
settings()
{
	cat "$SYS"/{state,crash_after,crash_seed,dax/{writeback_ms,compare_all}} /proc/mounts
	ls /tmp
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
	triadctl crashtest --size 16M --check true \
		--run '[ -e /run/again ] && kill $PPID && sleep 1000; touch /run/again'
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
	holds '.points > 10 and .tried == .points and .failures == []'
	never_says "may not repeat"
	all_is_restored
}

# The checker fails after every cut, so the failures list the sample.
sample()
{
	try 1 ledger --json --check '[ -z "$TRIAD_CRASH_POINT" ]' --keep-going --sample 3 \
		--seed "$1" -- text
	holds '.tried == 3 and .failures[-1].point == .points'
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
	guest_ctl 0 crashtest --size 16M --mount /tmp --run 'echo hi | tee /tmp/f' \
		--check 'test -e "$TRIAD_RUN_OUTPUT" -a -d /tmp/lost+found' --point 1
	guest_ctl 2 crashtest --size 16M --mount /dev --run true --check true
	all_is_restored
}

# guards DEVICE
guards()
{
	in_guest sh -c "echo mine | dd of=$1 bs=4k seek=5 conv=fsync status=none"
	guest_ctl 7 crashtest --run true --check true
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
	guest_ctl 0 crashtest --size 16M --run true --check true --force --point 1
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

# XFS takes 300M at least.
guest_start --volatile 2M --persistent "$([[ ${TRIAD_FULL:-} ]] && echo 360M || echo 20M)"
check "the module loads" in_guest set_up
BEFORE=$(in_guest settings)
scenario "it finds the missing msync, and its reproducer finds it again" finds_the_bug
scenario "it passes the corrected example at every point" passes_the_fix
if newer_does; then
	scenario "a seed determines the sample" samples_by_seed
	scenario "arguments arrive intact, also through the reproducer" passes_arguments_on
	scenario "--mount /tmp hides nothing of its own" mounts_where_it_is_told
	scenario "it destroys nothing unless it is told it may" needs_permission
	scenario "it tidies up after a bad command, a hang and a signal" broken_commands
fi
if [[ ${TRIAD_FULL:-} ]]; then
	scenario "it finds the bug with untidy cuts" finds_the_bug --untidy
	scenario "it passes the fix with untidy cuts" passes_the_fix --untidy
	scenario "it finds the bug on XFS" finds_the_bug --fs xfs --size 310M
	scenario "it passes the fix on XFS" passes_the_fix --fs xfs --size 310M
fi
check "the guest ends cleanly" guest_stop
finish
