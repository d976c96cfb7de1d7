"""The `remote` command: khi beside LanceDB, both reading from one S3 server that answers late."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import bucket, roster, wording
from ..contender import Contender
from ..native import Khi
from ..report import figure, mebibytes, table
from ..session import Session
from ..timing import RECALL
from ..workload import Task, Workload

FILTER_SETS = ("none", "s16", "s256")
DELAY_SECONDS = 0.03
# Cold is opening with the first search, each time anew. Warm is the searches that follow one such start.
COLD_STARTS, WARM_QUERIES = 5, 60
# The most of LanceDB's time under a filter.
TARGET = 0.5


@dataclass(frozen=True)
class Cost:
    cold_seconds: float
    warm_seconds: float
    requests: float  # of a warm search, and its bytes
    bytes: float
    recall: float

    def cells(self) -> list[str]:
        seconds = [figure(1000 * self.cold_seconds), figure(1000 * self.warm_seconds)]
        return [*seconds, f"{self.requests:.0f}", mebibytes(self.bytes), f"{self.recall:.3f}"]


class RemoteKhi(Khi):
    """A search fetches the attributes of its hits."""

    def __init__(self, workload: Workload, url: str, place: bucket.Bucket) -> None:
        super().__init__(workload)
        self.url, self.environment, self.recall = url, place.variables, RECALL

    def opening(self) -> dict[str, Any]:
        return {"khi": {"path": self.url}}


def run(session: Session) -> None:
    rows = [row for workload in session.workloads() for row in _measure(session, workload)]
    header = ["", "", "cold, ms", "warm, ms", "requests", "fetched", "recall"]
    session.report.section("remote", table(header, rows, text_columns=2))


def _measure(session: Session, workload: Workload) -> list[list[str]]:
    from ..peers.lancedb import RemoteLanceDb

    rows = []
    with (
        session.khi(workload) as khi,
        closing(roster.contender("lancedb", workload)) as lance,
        bucket.serving(workload.indexes, DELAY_SECONDS) as place,
    ):
        lance.prepare()
        assert lance.path
        own = RemoteKhi(workload, place.upload(khi.path), place)
        rival = RemoteLanceDb(workload, place.upload(lance.path), place)
        for task in (session.task(workload, name) for name in session.filter_sets):
            ours = _cost(own, task, 0, place.proxy, lambda: own.seconds_to_open)
            theirs = _cost(
                rival, task, _least_effort(lance, task), place.proxy, lambda: rival.seconds_to_open
            )
            if task.filter_set != "none":
                session.targets.at_most(f"{task}: cold", ours.cold_seconds / theirs.cold_seconds, TARGET)
                session.targets.at_most(f"{task}: warm", ours.warm_seconds / theirs.warm_seconds, TARGET)
            label = f"`{workload.name}`, {wording.filter_set(task.filter_set)}"
            rows += [[label, "khi", *ours.cells()], ["", "LanceDB", *theirs.cells()]]
    return rows


def _least_effort(local: Contender, task: Task) -> int:
    """The first that reaches the recall on the queries to be timed, or else the last."""
    queries = range(1 + WARM_QUERIES)
    efforts: Sequence[int] = local.efforts
    return next(
        (e for e in efforts if task.recall(local.answer(task, e, queries).ids) >= RECALL), efforts[-1]
    )


def _cost(
    contender: Contender, task: Task, effort: int, proxy: bucket.Proxy, seconds_to_open: Callable[[], float]
) -> Cost:
    cold = []
    for query in reversed(range(COLD_STARTS)):
        contender.close()
        first = contender.answer(task, effort, range(query, query + 1))
        cold.append(seconds_to_open() + first.seconds[0])
    proxy.requests = proxy.bytes = 0
    with closing(contender):
        warm = contender.answer(task, effort, range(1, 1 + WARM_QUERIES))
    traffic = proxy.requests / WARM_QUERIES, proxy.bytes / WARM_QUERIES
    return Cost(
        float(np.median(cold)), warm.seconds.mean(), *traffic, task.recall(np.vstack([first.ids, warm.ids]))
    )
