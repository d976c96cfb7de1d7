"""The `collection` command: a collection that grew in batches and lost rows, beside a single file."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np

from .. import wording
from ..cache import cores
from ..errors import BenchError
from ..native import Khi
from ..programs import Runner
from ..report import table, times
from ..session import Session
from ..sweep import sweep
from ..timing import RECALL, race, ratio
from ..workload import Array, Task, Workload

PARTS = ("prepare", "time")
BATCHES = 100
SEED = 1
# The least share of the single file's queries per second.
TARGETS = {"as it grew": 0.5, "compacted": 0.9}


def deleted_rows(workload: Workload) -> Array:
    rows = len(workload.base)
    return np.random.default_rng(SEED).choice(rows, rows // 10, replace=False)


class Survivors(Task):
    """The same queries, among the rows that are not deleted."""

    @cached_property
    def deleted(self) -> Array:
        return deleted_rows(self.workload)

    @cached_property
    def true_distances(self) -> Array:
        """The exact answers go far deeper than k, so the nearest survivors are among them."""
        truth = np.load(self.path)
        ids = truth["ids"]
        distances = np.sort(np.where(np.isin(ids, self.deleted), np.inf, truth["distances"]))[:, : self.k]
        if (np.isinf(distances[:, -1]) & (ids[:, -1] >= 0)).any():
            raise BenchError(f"too few of the exact answers of {self} survive")
        return np.asarray(distances)

    def recall(self, ids: Array) -> float:
        if np.isin(ids, self.deleted).any():
            raise BenchError(f"an answer to {self} holds a deleted row")
        return super().recall(ids)


class Grown(Khi):
    """The deletions come last, so that no merge has removed any of them."""

    def __init__(self, workload: Workload) -> None:
        super().__init__(workload, file="collection")

    def build(self, path: Path) -> None:
        with Runner() as runner:
            runner.call("grow", source=self.source, path=path, batches=BATCHES, threads=cores())
            runner.call("delete", path=path, ids=deleted_rows(self.workload).tolist())


class Compacted(Khi):
    def __init__(self, grown: Grown) -> None:
        super().__init__(grown.workload, file="collection-compacted")
        self.grown = grown

    def build(self, path: Path) -> None:
        # No file of a collection is ever changed, so links are as good as copies.
        shutil.copytree(self.grown.path, path, copy_function=os.link)
        with Runner() as runner:
            runner.call("compact", path=path, threads=cores())


def run(session: Session, parts: set[str]) -> None:
    tables = []
    for workload in session.workloads():
        speeds = {}
        with _indexes(session, workload) as indexes:
            for filter_set in session.filter_sets:
                tasks = [session.task(workload, filter_set), *[Survivors(workload, filter_set)] * 2]
                entries = [(khi, task, [RECALL]) for khi, task in zip(indexes, tasks, strict=True)]
                if "time" in parts:
                    single, *others = (curve.rate_at() for curve in race(entries, session.pace))
                    speeds[filter_set] = [ratio(other, single) for other in others]
                else:
                    for khi, task, _ in entries:
                        sweep(khi, task, RECALL)
        if speeds:
            tables.append(_table(session, indexes, speeds))
    if tables:
        session.report.section("collection", *tables)


def _table(session: Session, indexes: list[Khi], speeds: dict[str, list[float | None]]) -> str:
    name = indexes[0].workload.name
    single, *records = (session.khi_index(khi.path, khi.build) for khi in indexes)
    rows = [
        [
            label,
            *(
                session.targets.at_least(f"{name}: {label}, at {filter_set}", own[at], bound)
                for filter_set, own in speeds.items()
            ),
            str(len(list(indexes[at + 1].path.glob("*.khi")))),
            times(records[at].cpu_seconds / single.cpu_seconds),
        ]
        for at, (label, bound) in enumerate(TARGETS.items())
    ]
    return table([f"`{name}`", *map(wording.filter_set, speeds), "segments", "CPU time to build"], rows)


@contextmanager
def _indexes(session: Session, workload: Workload) -> Iterator[list[Khi]]:
    with ExitStack() as stack:
        single = stack.enter_context(session.khi(workload))
        grown = stack.enter_context(closing(Grown(workload)))
        compacted = stack.enter_context(closing(Compacted(grown)))
        is_new = session.will_build(grown.path)
        session.khi_index(grown.path, grown.build)
        session.khi_index(compacted.path, compacted.build, rebuild=is_new)
        yield [single, grown, compacted]
