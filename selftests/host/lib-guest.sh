# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck disable=SC2034 # the variables are for the tests that source this
#
# A guest that stays up while a test works on both sides of it:
#
#	guest_start --images "$TMP/images"
#	check "the module loads" in_guest load
#	check "the power is cut" guest_kill
#
# The guest gets a copy of every function that the test has defined by then.

# shellcheck source=selftests/host/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

SYS=/sys/class/triad_nvm/triad0
PROGRAMS=$BUILD/host
MAILBOX=$TMP/mailbox

trap 'guest_kill >/dev/null 2>&1; rm -rf "$TMP"' EXIT

# The tests of two kernels may get here at once.
build_programs()
{
	quietly flock "$TOP/selftests/host" make -C "$TOP/selftests/host" "$@" && return
	echo "Bail out! the guest's programs do not build"
	exit 1
}

# Waiting on a silent pipe spares a fork for each sleep, which is dear under emulation.
nap()
{
	[[ -v silent ]] || exec {silent}<> <(:)
	read -r -t 0.04 -u "$silent" || :
}

# The guest's side. A request runs under "set -e": every command in it is a check.
serve()
{
	PATH=$PROGRAMS:$PATH
	while :; do
		until [[ -e $MAILBOX/request ]]; do
			nap
		done
		[[ -s $MAILBOX/request ]] || return 0
		(
			set -eEuo pipefail
			trap 'echo "failed in the guest: $BASH_COMMAND" >&2' ERR
			# shellcheck source=/dev/null
			. "$MAILBOX/request"
		) >"$MAILBOX/output" 2>&1
		echo $? >"$MAILBOX/status"
		while [[ -s $MAILBOX/status ]]; do
			nap
		done
	done
}

# guest_start [OPTION...]: the options are those of scripts/vm.
guest_start()
{
	guest_kill >/dev/null 2>&1
	rm -rf "$MAILBOX"
	mkdir "$MAILBOX"
	{ declare -p TMP SYS PROGRAMS MAILBOX; declare -f; echo serve; } >"$MAILBOX/job"
	{
		vm "${SMALL_GUEST[@]}" --pidfile "$MAILBOX/pid" --log "$TMP/console.log" "$@" \
			bash "$MAILBOX/job"
		echo $? >"$MAILBOX/ended"
	} >"$MAILBOX/vm.log" 2>&1 &
	guest_job=$!
}

# A signal to the whole process group ends the job before it can leave word.
guest_running()
{
	[[ -v guest_job && ! -s $MAILBOX/ended ]] && kill -0 "$guest_job" 2>/dev/null
}

# Renamed into place, so that the guest never sees half a request.
guest_send()
{
	printf %s "${*@Q}" >"$MAILBOX/draft"
	mv "$MAILBOX/draft" "$MAILBOX/request"
}

# in_guest COMMAND...: pass on its output and its exit status.
in_guest()
{
	local status

	guest_send "$@"
	while guest_running && [[ ! -s $MAILBOX/status ]]; do
		nap
	done
	cat "$MAILBOX/output"
	if ! guest_running; then
		cat "$MAILBOX/vm.log"
		return 1
	fi
	status=$(<"$MAILBOX/status")
	rm "$MAILBOX/request" "$MAILBOX/status"
	return "$status"
}

# guest_ends STATUS: wait for scripts/vm, which has its own statuses for a WARN.
guest_ends()
{
	while guest_running; do
		nap
	done
	cat "$MAILBOX/vm.log"
	equal "scripts/vm: $(cat "$MAILBOX/ended")" "scripts/vm: $1"
}

guest_stop()
{
	guest_send
	guest_ends 0
}

# A power cut: the media and the chip are files, and all else is gone.
guest_kill()
{
	while guest_running && [[ ! -s $MAILBOX/pid ]]; do
		nap
	done
	! guest_running || kill -KILL "$(<"$MAILBOX/pid")"
	guest_ends 137
}

# The rest is for use in the guest.

# load [PARAMETER...]
load()
{
	insmod "$TRIAD_KO" "$@"
}

# reads FILE VALUE: FILE is under the device's folder in sysfs.
reads()
{
	local value

	read -r value <"$SYS/$1"
	equal "$1: $value" "$1: $2"
}

make_fs()
{
	mkfs.ext4 -q -F -b 4096 -E lazy_itable_init=0,lazy_journal_init=0 /dev/triad0
}

mount_fs()
{
	mount -t ext4 -o dax /dev/triad0 /mnt
}

# Unmount and check. The mount has replayed the journal, so nothing may be amiss.
check_fs()
{
	umount /mnt
	quietly e2fsck -fn /dev/triad0
}
