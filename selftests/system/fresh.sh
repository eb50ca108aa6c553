#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Usage: selftests/system/fresh.sh
#
# The README's two commands on a new Debian 13: the demo as a user with sudo, and
# the tests as root.

# shellcheck source=selftests/system/lib.sh
. "$(dirname "$0")/lib.sh"

check "a new Debian 13 with git and make" new_root || finish
check "a user with sudo, whose home has a space" in_root '
	apt-get install -y --no-install-recommends sudo
	useradd -m -d "/home/new user" user
	echo "user ALL=NOPASSWD: ALL" >/etc/sudoers.d/user
	cp -r /src "/home/new user/triad, copy"
	chown -R user "/home/new user"'
check "make demo" in_root 'su - user -c "cd \"triad, copy\" && make demo"'
if check "make test" in_root 'make test'; then
	tail -n 1 "$TMP/check.out" | comment
fi
finish
