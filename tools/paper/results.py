# SPDX-License-Identifier: GPL-2.0
"""The CSV files of one run, and the figures that follow from them."""

from pathlib import Path
from statistics import geometric_mean
from typing import Callable

from records import Row, distinct, load, select

REGIONS = ("persistent", "volatile")
# A MAC travels with its line, as in the paper.
KINDS = ("data", "counter", "tree")
BASELINE = "none"

Metric = Callable[[Row], int]


def both_regions(row: Row, name: str) -> int:
    return sum(int(row[f"{region}_{name}"]) for region in REGIONS)


def modelled_ns(row: Row) -> int:
    return both_regions(row, "modelled_time_ns")


def wall_ns(row: Row) -> int:
    return int(row["wall_ns"])


def media_writes(row: Row) -> int:
    return sum(both_regions(row, f"{kind}_writes") for kind in KINDS)


def seconds(row: Row) -> float:
    return int(row["time_ns"]) / 1e9


class Results:
    def __init__(self, folder: Path) -> None:
        self.machine = load(folder / "machine.csv")[0]
        self.runs = load(folder / "workloads.csv")
        self.attacks = load(folder / "attack.csv")
        self.recoveries = load(folder / "recovery.csv")
        self.workloads = distinct(self.runs, "workload")
        self.schemes = distinct(self.runs, "scheme")

    def run(self, workload: str, scheme: str, coalesce: int = 0, lazy: int = 0) -> Row:
        return select(self.runs, workload=workload, scheme=scheme, coalesce=coalesce,
                      lazy_recovery=lazy)[0]

    def ratios(self, metric: Metric, scheme: str) -> list[float]:
        """For each workload, relative to the baseline."""
        return [metric(self.run(workload, scheme)) / metric(self.run(workload, BASELINE))
                for workload in self.workloads]

    def mean_ratio(self, metric: Metric, scheme: str) -> float:
        return geometric_mean(self.ratios(metric, scheme))

    def writes_per_line(self, scheme: str, region: str, kind: str) -> float:
        """Over all workloads together."""
        runs = [self.run(workload, scheme) for workload in self.workloads]
        return (sum(int(run[f"{region}_{kind}_writes"]) for run in runs)
                / sum(int(run[f"{region}_data_writes"]) for run in runs))

    def recovery(self, scheme: str, capacity: int) -> Row:
        return select(self.recoveries, series="full", scheme=scheme, capacity=capacity)[0]
