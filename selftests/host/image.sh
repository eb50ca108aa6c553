#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The host has the media in its hands, as nvm.img: it must learn nothing from
# it, and nothing it does to it may make the guest read wrong data. The module
# is unloaded whenever the file is changed.

# shellcheck disable=SC2317,SC2119 # functions are called by name; load needs no parameter
# shellcheck source=selftests/host/lib-guest.sh
. "$(dirname "$0")/lib-guest.sh"

MEDIA=$TMP/images/nvm.img
CHIP=$TMP/images/chip.img
SECRET="a secret for the guest alone"
VOLATILE=$((4 << 20))
PAGES=64 # of the device, that the tampering is done under

# In the guest

write_secrets()
{
	load
	make_fs
	dd if="$TMP/secret" of=/dev/triad0 bs=512 count=1 conv=fsync status=none
	dd if="$TMP/secret" of=/dev/triad0v bs=64k conv=fsync status=none
	mount_fs
	cp "$TMP/secret" "/mnt/$1"
	mapwrite /mnt/mapped <"$TMP/secret"
	sync -f /mnt
}

unload()
{
	umount /mnt
	rmmod triad_nvm
}

# write_pages FILE
write_pages()
{
	load
	dd if="$1" of=/dev/triad0 bs=64k conv=fsync status=none
	rmmod triad_nvm
}

# read_pages COUNT: dd pads what it cannot read, and reports how much it could.
read_pages()
{
	load
	dd if=/dev/triad0 of=/tmp/read bs=4k count="$1" iflag=direct conv=noerror,sync \
		2>/tmp/dd.log || :
	cp /tmp/read /tmp/dd.log "$TMP"
	rmmod triad_nvm
}

# On the host

no_plaintext()
{
	grep -qF "$SECRET" "$TMP/secret" && exits 1 grep -qF "$SECRET" "$MEDIA"
}

# keys_in FILE NAMES
keys_in()
{
	local found

	found=$("$TOP/selftests/host/find-keys.py" "$CHIP" "$MEDIA" "$TMP/secret" "$1") &&
		equal "$found" "$2"
}

# In place, as QEMU has the file mapped.
put_back()
{
	dd if="$1" of="$MEDIA" bs=1M conv=notrunc status=none
}

# flip OFFSET: of the persistent region
flip()
{
	local at=$((VOLATILE + $1)) byte

	byte=$(od -An -tu1 -j "$at" -N 1 "$MEDIA")
	printf %b "\\x$(printf %02x $((byte ^ 1)))" |
		dd of="$MEDIA" bs=1 seek="$at" conv=notrunc status=none
}

# unreadable PAGES: these pages give EIO, and all others their latest contents.
unreadable()
{
	local differing count

	in_guest read_pages "$PAGES" || return
	differing=$(cmp -l "$TMP/read" "$TMP/new" | awk '{ print int(($1 - 1) / 4096) }' | uniq | xargs)
	count=$(wc -w <<<"$1")
	equal "$(stat -c %s "$TMP/read") bytes" "$((PAGES * 4096)) bytes" &&
		equal "pages: $differing" "pages: $1" &&
		contains "$TMP/dd.log" "^$((PAGES - count))\+$count records in" &&
		equal "$(grep -c 'Input/output error' "$TMP/dd.log") errors" "$count errors"
}

# change WHAT PAGE OFFSET
change()
{
	flip "$3"
	check "a changed byte of $1 fails that page alone" unreadable "$2"
	put_back "$TMP/new.img"
	check "with $1 put back, all reads" unreadable ""
}

build_programs mapwrite
yes "$SECRET" | head -c 65536 >"$TMP/secret"
head -c $((PAGES * 4096)) /dev/urandom >"$TMP/old"
head -c $((PAGES * 4096)) /dev/urandom >"$TMP/new"
guest_start --persistent 16M --volatile $((VOLATILE >> 20))M --images "$TMP/images"

check "secrets go to both devices, a file, a name and a mapping" in_guest write_secrets "$SECRET"
check "no plaintext is on the media while mounted" no_plaintext
check "no key is on the media while mounted" keys_in "$MEDIA" ""
check "the module unloads" in_guest unload
check "no plaintext is on the media afterwards" no_plaintext
check "no key is on the media afterwards" keys_in "$MEDIA" ""
check "the same search finds what the chip holds" keys_in "$CHIP" $'master\nkey check'

check "old data is written" in_guest write_pages "$TMP/old"
cp "$MEDIA" "$TMP/old.img"
check "new data is written over it" in_guest write_pages "$TMP/new"
cp "$MEDIA" "$TMP/new.img"

pages=$(od -An -tu8 -j $((VOLATILE + 40)) -N 8 "$MEDIA")
change ciphertext 5 $((4096 + 5 * 4096 + 1234))
change "a MAC" 17 $((4096 + 4096 * pages + 17 * 512 + 99))
change "a counter block" 42 $((4096 + (4096 + 512) * pages + 42 * 64 + 20))

put_back "$TMP/old.img"
check "old media with the new chip gives errors, not old data" \
	unreadable "$(seq -s ' ' 0 $((PAGES - 1)))"
put_back "$TMP/new.img"
check "with the right media put back, all reads" unreadable ""
check "the kernel reported no bug" guest_stop
finish
