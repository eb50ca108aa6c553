#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A new user's way in, outside the checkout: from the Debian packages through a
# real DKMS build, or from a clone through "make install". The guest runs udev,
# so nd_pmem has the range, and does only what it is advised to.
#
# TRIAD_FULL=1 also builds the packages twice, and has dpkg install and remove them
# in the guest. Nothing is installed on the host.

# shellcheck disable=SC2317,SC2119 # functions are called by name
# shellcheck source=selftests/host/lib-triadctl.sh
. "$(dirname "$0")/lib-triadctl.sh"

VERSION=$(<"$TOP/scripts/packaging/version")
HEADERS=$("$TOP/scripts/kernel" "$KERNEL" headers)
RELEASE=$("$TOP/scripts/kernel" "$KERNEL" release)
DKMS=$CACHE/dkms.deb
# What the guest takes for its /usr/local or /usr, and its /lib/modules
ROOT=$TMP/root
MODULES=$ROOT/lib/modules/$RELEASE
# Neither make nor kbuild can take such a path.
CLONE="$TMP/a clone, of mine"

# In the guest

start_udev()
{
	/lib/systemd/systemd-udevd --daemon </dev/null >/dev/null 2>&1
}

boot_with_udev()
{
	ln -sfn "$TMP/root/lib/modules/$(uname -r)" /lib/modules/
	start_udev
	udevadm trigger --action=add --subsystem-match=platform
	until [[ -b /dev/pmem0 ]]; do
		udevadm settle
	done
	udevadm settle
}

# as_user COMMAND-LINE: with the installed programs, and none of the checkout's
as_user()
{
	cd /
	PATH=$TMP/root/usr/local/bin:$TMP/root/usr/bin:/usr/sbin:/usr/bin sh -ec "$1"
}

crash_and_recover()
{
	PATH=$TMP/root/usr/local/bin:$TMP/root/usr/bin:/usr/sbin:/usr/bin survives_a_crash
	e2fsck -fn /dev/triad0
}

# The host's files are read-only here, so dpkg gets a layer in memory over them.
overlay_system()
{
	local dir

	for dir in usr var etc; do
		mkdir -p "/run/layer/$dir"/{upper,work}
		mount -t overlay overlay "/$dir" \
			-o "lowerdir=/$dir,upperdir=/run/layer/$dir/upper,workdir=/run/layer/$dir/work"
	done
	mkdir /run/dpkg
	rm "/lib/modules/$(uname -r)"
	cp -a "$TMP/root/lib/modules/$(uname -r)" /lib/modules/
	rm -r "/lib/modules/$(uname -r)/updates"
}

# DKMS finds the host's build in its tree, and so only has to install it.
dpkg_installs()
{
	local dpkg=(dpkg --admindir=/run/dpkg --force-depends) release

	release=$(uname -r)
	overlay_system
	"${dpkg[@]}" -i "$1"
	"${dpkg[@]}" -i "$TMP"/debs/*.deb
	dkms status | grep "^triad-nvm/$2: added"
	cp -r "$TMP/dkms/tree/triad-nvm/$2/$release" "/var/lib/dkms/triad-nvm/$2/"
	dkms install "triad-nvm/$2"
	modprobe triad_nvm inline=1
	/usr/bin/triadctl status
	modprobe -r triad_nvm

	"${dpkg[@]}" --purge triad-nvm-dkms triad-nvm-tools
	equal "$(find /lib/modules/ /run/layer/{usr,etc}/upper /var/lib/dkms -name '*triad*')" ""
}

# On the host

# Only the modules that the guest needs, as depmod would take long over all.
new_root()
{
	local from file

	from=$("$TOP/scripts/kernel" "$KERNEL")/root
	rm -rf "$ROOT"
	mkdir -p "$MODULES"
	cp "$from/lib/modules/$RELEASE"/modules.{order,builtin,builtin.modinfo} "$MODULES/"
	modprobe -C /dev/null -d "$from" -S "$RELEASE" --show-depends -a \
		ext4 nd_e820 nd_pmem overlay 2>/dev/null | while read -r _ file; do
		[[ ! -f $file ]] || cp "$file" "$MODULES/"
	done
}

installs_only_its_own()
{
	depmod -b "$ROOT" "$RELEASE"
	equal "$(cd "$ROOT" && echo *)" "lib usr"
	[[ -s $ROOT$1/share/bash-completion/completions/triadctl ]]
	compgen -G "$ROOT$1/share/man/man8/triadctl.8*"
	grep -q "VERSION=\"$VERSION\"" "$ROOT$1/src/triad-nvm-$VERSION/dkms.conf"
	equal "$("$ROOT$1/bin/triadctl" --version)" "triadctl $VERSION"
	ledger init "$TMP/ledger"
	"$ROOT$1/bin/triadctl" trace --persistent "$TMP" --output "$TMP/trace" -- ledger append "$TMP/ledger" x
	rm "$TMP"/{trace,ledger}
	diff -r "$ROOT$1"/{src/"triad-nvm-$VERSION",share/triad-nvm}/drivers
	equal "$("$ROOT$1/share/triad-nvm/scripts/kernel" "$KERNEL" release)" "$RELEASE"
}

install_clone()
{
	clone_checkout "$CLONE"
	new_root
	fresh_make -C "$CLONE" install "DESTDIR=$ROOT" "KDIR=$HEADERS"
	installs_only_its_own /usr/local
	rm -rf "$(realpath "$CLONE"/build/module/*/)"{,.lock}
}

fetch_dkms()
{
	local apt=(apt-get -o "Dir::State::Lists=$TMP/apt" -o "Dir::Cache=$TMP/apt"
		-o "APT::Sandbox::User=$(id -un)")

	[[ ! -f $DKMS ]] || return 0
	mkdir -p "$TMP/apt/partial"
	cd "$TMP"
	apt-get download dkms || { "${apt[@]}" update || :; "${apt[@]}" download dkms; }
	mv dkms_*.deb "$DKMS.$$"
	mv "$DKMS.$$" "$DKMS"
}

install_packages()
{
	local deb tree=$TMP/dkms/tree

	fetch_dkms
	new_root
	"$TOP/scripts/deb" "$TMP/debs"
	for deb in "$TMP"/debs/*.deb; do
		dpkg -x "$deb" "$ROOT"
	done

	dpkg -x "$DKMS" "$TMP/dkms"
	mkdir "$tree"
	# With a signing tool, DKMS would make itself a key in the host's /var/lib.
	sign_file=/dev/null "$TMP/dkms/usr/sbin/dkms" build "triad-nvm/$VERSION" -k "$RELEASE" \
		--dkmstree "$tree" --sourcetree "$ROOT/usr/src" --installtree "$ROOT/lib/modules" \
		--kernelsourcedir "$HEADERS"
	install -D -t "$MODULES/updates" "$tree/triad-nvm/$VERSION/$RELEASE"/*/module/triad_nvm.ko*
	installs_only_its_own /usr
}

packages_are_reproducible()
{
	clone_checkout "$CLONE"
	SOURCE_DATE_EPOCH=1700000000 "$TOP/scripts/deb" "$TMP/first"
	(umask 077 && SOURCE_DATE_EPOCH=1700000000 TZ=Asia/Tokyo fresh_make -C "$CLONE" deb)
	diff -r "$TMP/first" "$CLONE/build/deb"
}

follows_doctor()
{
	in_guest boot_with_udev
	gives 1 in_guest as_user "modprobe triad_nvm"
	gives 1 in_guest as_user "triadctl doctor"
	says "^error: nd-pmem"
	in_guest as_user "$(advice)"
	gives 0 in_guest as_user "triadctl doctor"
	says "loaded and running"
}

# The driver's log line quotes a command, too.
follows_the_log()
{
	local command

	in_guest modprobe -r triad_nvm
	in_guest sh -c 'echo namespace0.0 >/sys/bus/nd/drivers/nd_pmem/bind; udevadm settle'
	gives 1 in_guest modprobe triad_nvm "$@"
	command=$(in_guest dmesg | sed -n 's/.*held by nd_pmem.* run "\([^"]*\)".*/\1/p' | tail -n 1)
	in_guest as_user "${command:?}"
	in_guest modprobe triad_nvm "$@"
	in_guest mount_fs
	equal "$(in_guest cat /mnt/file)" kept
	in_guest umount /mnt
	in_guest modprobe -r triad_nvm
}

dkms_module_runs()
{
	# While udev has the old index of modules mapped, 9p may give that to modprobe too.
	in_guest udevadm control --exit
	in_guest start_udev
	in_guest as_user "modprobe triad_nvm inline=1"
	gives 0 in_guest as_user "triadctl doctor"
	says "loaded and running"
	in_guest crash_and_recover
	in_guest modprobe -r triad_nvm
}

cd "$TMP" || exit
scenario "a clone installs under DESTDIR" install_clone
# A bare ! range takes the most advice.
guest_start --no-module --volatile 0 --persistent 64M --processor 0
scenario "doctor's advice gets past nd_pmem and a bare ! range" follows_doctor
check "ext4 -o dax survives a crash" in_guest crash_and_recover
scenario "the advice in the log gets past nd_pmem too" follows_the_log inline=1

scenario "DKMS builds the module from the package" install_packages
scenario "that module and the packaged triadctl work" dkms_module_runs
[[ -z ${TRIAD_FULL:-} ]] ||
	check "dpkg installs and purges the packages" in_guest dpkg_installs "$DKMS" "$VERSION"
check "the guest ends cleanly" guest_stop

[[ -z ${TRIAD_FULL:-} ]] || scenario "the packages are reproducible" packages_are_reproducible
finish
