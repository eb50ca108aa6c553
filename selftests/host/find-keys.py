#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Usage: find-keys.py CHIP MEDIA FIRST_LINE FILE

Work out the keys of a device as Documentation/format.rst says, and name those
of which any 8-byte piece is in FILE. FIRST_LINE is a file that starts with the
device's first 64 bytes: a search for the wrong keys would prove nothing.
"""

import hmac
import struct
import sys
from pathlib import Path

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

PAGE = 4096


def derive_keys(chip):
    uuid, master = chip[16:32], chip[40:72]
    state = 256 + 128 * struct.unpack_from("<Q", chip, 128)[0]

    def derive(label, salt):
        return hmac.digest(master, label.encode().ljust(16, b"\0") + salt, "sha256")

    keys = {"master": master}
    for label in "tree mac", "superblock", "key check":
        keys[label] = derive(label, uuid)
    for slot in 0, 1:
        salt = chip[state + 40 + 16 * slot:][:16]
        for label in "cipher", "line mac":
            keys[f"{label} {slot}"] = derive(label, salt)
    return keys


def decrypt_first_line(keys, region):
    pages, = struct.unpack_from("<Q", region, 40)
    major, minors = struct.unpack_from("<QB", region, PAGE + (PAGE + 512) * pages)
    ivs = b"".join(struct.pack("<QQ", major, (minors & 127) << 2 | i) for i in range(4))
    aes = Cipher(algorithms.AES(keys[f"cipher {major >> 63}"]), modes.ECB())
    return bytes(a ^ b for a, b in zip(aes.encryptor().update(ivs), region[PAGE:PAGE + 64]))


def main():
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    chip, media, plaintext, haystack = (Path(name).read_bytes() for name in sys.argv[1:])
    region = media[-struct.unpack_from("<Q", chip, 32)[0]:]
    keys = derive_keys(chip)

    if hmac.digest(keys["superblock"], region[:64], "sha256") != region[64:96]:
        sys.exit("the derived key does not sign the superblock")
    if decrypt_first_line(keys, region) != plaintext[:64]:
        sys.exit("the derived key does not decrypt the first line")
    for name, key in keys.items():
        if any(key[i:i + 8] in haystack for i in range(0, len(key), 8)):
            print(name)


if __name__ == "__main__":
    main()
