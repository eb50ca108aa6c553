# SPDX-License-Identifier: GPL-2.0
"""The keys of a device and what is computed under them."""

import hmac
import struct

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from nacl.bindings import crypto_shorthash_siphash24

LOST = 2**64 - 1


def siphash(key, message):
    return int.from_bytes(crypto_shorthash_siphash24(message, key), "little")


def tag(key, message):
    value = siphash(key, message)
    return 1 if value in (0, LOST) else value


def derive(master, label, salt):
    return hmac.digest(master, label.ljust(16, b"\0") + salt, "sha256")


def iv(major, page, line, minor, part):
    return struct.pack("<QQ", major, page << 15 | line << 9 | minor << 2 | part)


class Keys:
    def __init__(self, master, uuid, salts):
        self.check = derive(master, b"key check", uuid)
        self._superblock = derive(master, b"superblock", uuid)
        self._tree = derive(master, b"tree mac", uuid)[:16]
        self._line = [derive(master, b"line mac", salt)[:16] for salt in salts]
        # ECB is bare AES: the format builds each counter-mode input itself.
        self._aes = [
            Cipher(algorithms.AES(derive(master, b"cipher", salt)), modes.ECB()).encryptor()
            for salt in salts
        ]

    def superblock_mac(self, fields):
        return hmac.digest(self._superblock, fields, "sha256")

    def slot(self, block, level, index):
        """What the parent of this block holds for it."""
        if not any(block):
            return 0
        return tag(self._tree, block + struct.pack("<Q", index << 8 | level))

    def line_mac(self, ciphertext, major, page, line, minor):
        return tag(self._line[major >> 63], ciphertext + iv(major, page, line, minor, 0))

    def decrypt(self, ciphertext, major, page, line, minor):
        ivs = b"".join(iv(major, page, line, minor, part) for part in range(4))
        pad = self._aes[major >> 63].update(ivs)
        return bytes(a ^ b for a, b in zip(ciphertext, pad))
