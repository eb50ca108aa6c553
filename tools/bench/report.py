#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0
"""Turn the benchmarks' rows into medians and ratios, as reST tables.

Usage: report.py ROWS.csv
"""

import csv
import statistics
import sys
from collections import defaultdict
from collections.abc import Callable

Key = tuple[str, str, int]  # target, job, threads

JOBS = {
    "randwrite": "4 KiB write + fsync",
    "randread": "4 KiB read",
    "write": "1 MiB write",
    "read": "1 MiB read",
}
DAX_JOBS = {
    "dax-small-write": "256 B write + fsync",
    "dax-write": "4 KiB write + fsync",
    "dax-mmap": "4 KiB mmap + msync",
}
SCALING_JOBS = {
    "randwrite": "random write",
    "randread": "random read",
    "neighbour-write": "neighbouring writes",
    "neighbour-read": "neighbouring reads",
}
CACHE_BYTES = 2 * 128 * 1024


class Samples:
    """One value of each job for each round."""

    def __init__(self, path: str) -> None:
        self.rounds: dict[Key, list[float]] = defaultdict(list)
        with open(path, newline="") as file:
            for target, job, threads, value in csv.reader(file):
                self.rounds[target, job, int(threads)].append(float(value))

    def of(self, key: Key) -> list[float]:
        if key not in self.rounds:
            raise KeyError(key)
        return self.rounds[key]

    def median(self, target: str, job: str, threads: int = 1) -> float:
        return statistics.median(self.of((target, job, threads)))

    def ratio(self, a: Key, b: Key) -> float:
        """Taken within each round, so that a drifting machine cancels out."""
        return statistics.median(x / y for x, y in zip(self.of(a), self.of(b)))


Table = list[list[str]]


def block_rates(s: Samples) -> Table:
    """Block devices in the guest: operations a second"""
    targets = ["triad", "crypt", "hmac", "gcm", "pmem"]
    rows = [["job", "threads", "triad_nvm", "dm-crypt", "with HMAC", "AES-GCM", "raw pmem"]]
    for job, name in JOBS.items():
        pages = 1 if job.startswith("rand") else 256
        for threads in (1, 2):
            rates = [f"{s.median(t, job, threads) / pages:,.0f}" for t in targets]
            rows.append([name, str(threads), *rates])
    return rows


def block_ratios(s: Samples) -> Table:
    """The same as ratios"""
    rows = [["job", "threads", "/ dm-crypt", "/ with HMAC", "/ AES-GCM"]]
    for job, name in JOBS.items():
        for threads in (1, 2):
            crypt, hmac, gcm = (s.ratio(("triad", job, threads), (t, job, threads))
                                for t in ("crypt", "hmac", "gcm"))
            rows.append([name, str(threads), f"{crypt:.2f}", f"{hmac:.2f}", f"{gcm:.2f}"])
    return rows


def dax(s: Samples) -> Table:
    """ext4 with DAX in the guest: operations a second"""
    rows = [["job", "threads", "triad_nvm", "raw pmem", "ratio"]]
    for job, name in DAX_JOBS.items():
        per_page = 16 if job == "dax-small-write" else 1
        for threads in (1, 2):
            rates = [f"{s.median(t, job, threads) * per_page:,.0f}" for t in ("triad", "pmem")]
            ratio = s.ratio(("triad", job, threads), ("pmem", job, threads))
            rows.append([name, str(threads), *rates, f"{ratio:.2f}"])
    return rows


def native_cost(s: Samples) -> Table:
    """A random page natively: nanoseconds"""
    rows = [["job", "controller", "bare", "ratio"]]
    for job in ("randwrite", "randread"):
        times = [f"{1e9 / s.median(t, job):,.0f}" for t in ("native", "bare")]
        ratio = s.ratio(("bare", job, 1), ("native", job, 1))
        rows.append([SCALING_JOBS[job], *times, f"{ratio:.2f}"])
    for job, name in (("aes", "AES alone"), ("siphash", "64 SipHash tags"),
                      ("cmac", "64 CMACs, batched")):
        rows.append([name, "", f"{1e9 / s.median('bare', job):,.0f}", ""])
    return rows


def scaling(s: Samples, target: str, reference: str, title: str) -> Table:
    rows = [["job", "triad_nvm", title]]
    for job, name in SCALING_JOBS.items():
        other = ""
        if job.startswith("rand"):
            other = f"{s.ratio((reference, job, 2), (reference, job, 1)):.2f}"
        rows.append([name, f"{s.ratio((target, job, 2), (target, job, 1)):.2f}", other])
    return rows


def native_scaling(s: Samples) -> Table:
    """Two threads over one, natively"""
    return scaling(s, "native", "bare", "bare primitives")


def guest_scaling(s: Samples) -> Table:
    """Two threads over one, in the guest"""
    return scaling(s, "triad", "crypt", "dm-crypt")


def growth(s: Samples) -> Table:
    """Time as the device grows"""
    rows = [["job", "compared", "ratio"]]
    for where, small, large in (("natively", "native", "native-large"),
                                ("in the guest", "triad-small", "triad-large")):
        for job in ("randwrite", "randread"):
            rows.append([f"{SCALING_JOBS[job]} {where}", "1280 MiB / 128 MiB of media",
                         f"{s.ratio((small, job, 1), (large, job, 1)):.2f}"])
    ratio = s.ratio(("resident-10", "dax-write", 1), ("resident-1024", "dax-write", 1))
    rows.append(["one-page write + fsync", "1 GiB / 10 MiB resident", f"{ratio:.2f}"])
    return rows


def space(s: Samples) -> Table:
    """Space on 512 MiB of media"""
    module, media, capacity = (s.median("triad", f"{what}-bytes")
                               for what in ("module", "media", "capacity"))
    return [["what", "KiB", "percent"],
            ["module memory beyond the caches, of capacity",
             f"{(module - CACHE_BYTES) / 1024:,.0f}",
             f"{100 * (module - CACHE_BYTES) / capacity:.2f}"],
            ["metadata, of the media", f"{(media - capacity) / 1024:,.0f}",
             f"{100 * (media - capacity) / media:.2f}"]]


TABLES: list[Callable[[Samples], Table]] = [
    block_rates, block_ratios, dax, native_cost, native_scaling, guest_scaling, growth, space]


def print_table(title: str, rows: Table) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    rule = "  ".join("=" * width for width in widths)
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    print(f"{title}:\n", rule, lines[0], rule, *lines[1:], rule, "", sep="\n")


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    samples = Samples(sys.argv[1])
    for table in TABLES:
        try:
            print_table(table.__doc__ or "", table(samples))
        except KeyError:
            print(f"{table.__doc__}: not measured in this run.\n")


if __name__ == "__main__":
    main()
