# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A new Debian 13 in $ROOT, which has git, make and a clone of the checkout as it
# is now. These tests need root, and install nothing on the host but debootstrap.

# A root is too large for a /tmp that is in memory.
export TMPDIR=${TMPDIR:-/var/tmp}
# shellcheck source=selftests/host/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../host/lib.sh"
# shellcheck source=scripts/lib/apt.sh
. "$TOP/scripts/lib/apt.sh"

((EUID == 0)) || exec sudo "$0" "$@"
ROOT=$TMP/root
SUITE=trixie

# in_root COMMAND-LINE: in the clone. The mounts end with their namespace.
in_root()
{
	# shellcheck disable=SC2016 # for the inner shell
	unshare --mount sh -ec '
		mount --rbind /dev "$1/dev"
		mount --rbind /sys "$1/sys"
		mount -t proc proc "$1/proc"
		exec chroot "$1" env -i HOME=/root PATH=/usr/sbin:/usr/bin DEBIAN_FRONTEND=noninteractive \
			${http_proxy:+"http_proxy=$http_proxy"} sh -ec "cd /src; $2"' sh "$ROOT" "$1"
}

new_root()
{
	local mirror

	"$TOP/scripts/setup" system && mirror=$(debian_mirror) || return
	if [[ ! -d $CACHE/$SUITE ]]; then
		mkdir -p "$CACHE"
		debootstrap --variant=minbase --include=git,make "$SUITE" "$ROOT" "$mirror" &&
			mv "$ROOT" "$CACHE/$SUITE" || return
	fi
	cp -a "$CACHE/$SUITE" "$ROOT" && cp -L /etc/resolv.conf /etc/hosts "$ROOT/etc/" &&
		clone_checkout "$ROOT/src"
}
