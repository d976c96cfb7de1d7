"""The `disk` command: searches of more index than fits in RAM."""

from __future__ import annotations

import math
import os
import shutil
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import residence, roster, wording
from ..cache import log
from ..contender import Contender
from ..native import Khi, load
from ..programs import Runner, bytes_read_from_disk
from ..report import figure, table
from ..session import Session
from ..sweep import bracket, sweep
from ..timing import RECALL
from ..workload import Array, Task, Workload

FILTER_SETS = ("none", "s16", "s256")
# The share of khi's files that RAM has room for.
SHARE = 0.15
# There are so many copies that that share is at least this much: far more than the processes need.
LEAST_FREE_BYTES = 1200 << 20
# Filling that much memory with scattered pages takes about ten seconds.
WARM_UP_SECONDS, TIMED_SECONDS = 15, 10
# What the workload's own few queries read would all stay in RAM, so this many stored rows stand in for them.
QUERIES = 100_000


@dataclass(frozen=True)
class Steady:
    seconds: float
    """For each query, as are the bytes."""
    bytes: float

    def __str__(self) -> str:
        return f"{figure(1 / self.seconds)} ({figure(self.bytes / 1024)} KiB)"


class Processes:
    """A runner for each copy of an index, so that none knows of the others."""

    def __init__(self, copies: Sequence[Path], queries: Array, scratch: Path) -> None:
        self.queries, self.loaded, self.random = queries, scratch / "queries.npy", np.random.default_rng(0)
        self.runners = [Runner() for _ in copies]
        for runner, copy in zip(self.runners, copies, strict=True):
            runner.call("open", khi={"path": copy})

    def answer(self, task: Task, effort: int, number: int) -> float:
        query, copy = divmod(number, len(self.runners))
        runner, query = self.runners[copy], query % len(task)
        if query == 0:
            np.save(self.loaded, self.random.choice(self.queries, len(task)))
            load(runner, task.workload, task.boxes, self.loaded)
        queries = {"start": query, "end": query + 1}
        [answer] = runner.call("answer", queries=queries, effort={"k": task.k, "ef": effort})
        return float(answer["seconds"])

    def bytes_read(self) -> int:
        return sum(runner.bytes_read_from_disk() for runner in self.runners)

    def close(self) -> None:
        for runner in self.runners:
            runner.close()


class LanceTables:
    """The copies of a LanceDB table, which share a cache of half the free memory."""

    def __init__(self, peer: Any, copies: Sequence[Path], queries: Array, free_bytes: int) -> None:
        self.peer, self.tables = peer, peer.open_copies(copies, free_bytes // 2)
        self.queries, self.random = queries, np.random.default_rng(0)

    def answer(self, task: Task, effort: int, number: int) -> float:
        query, where = self.random.choice(self.queries), self.peer.translate(task, number % len(task))
        table = self.tables[number % len(self.tables)]
        request = self.peer.request_to(table, query, where, task.k, effort)
        start = time.perf_counter()
        self.peer.search(table, request)
        return time.perf_counter() - start

    def bytes_read(self) -> int:
        return bytes_read_from_disk(os.getpid())

    def close(self) -> None:
        self.tables = []


def run(session: Session) -> None:
    rows = [row for workload in session.workloads() for row in _rows(session, workload)]
    session.report.section("disk", table(["", "", *map(wording.filter_set, session.filter_sets)], rows, 2))


def _rows(session: Session, workload: Workload) -> list[list[str]]:
    tasks = [session.task(workload, name) for name in session.filter_sets]
    with session.contenders(workload) as contenders:
        size = Khi(workload).path.stat().st_size
        copies = math.ceil(LEAST_FREE_BYTES / SHARE / size)
        measured = {
            name: _squeezed(contender, tasks, copies, int(SHARE * copies * size))
            for name, contender in contenders.items()
        }
    for task, ours, theirs in zip(tasks, measured.get("khi", ()), measured.get("lancedb", ()), strict=False):
        lead = theirs.seconds / ours.seconds
        session.targets.at_least(f"{task}: against LanceDB", lead, 2 if task.filter_set == "none" else 20)
    return [[f"`{workload.name}`", roster.LABELS[name], *map(str, own)] for name, own in measured.items()]


def _squeezed(contender: Contender, tasks: Sequence[Task], copies: int, free_bytes: int) -> list[Steady]:
    assert contender.path
    with closing(contender):
        efforts = {task: bracket(sweep(contender, task, RECALL), RECALL)[-1].effort for task in tasks}
    base = contender.workload.base
    queries = np.array(base[:: max(1, len(base) // QUERIES)])
    copy = shutil.copytree if contender.path.is_dir() else shutil.copy
    with tempfile.TemporaryDirectory(dir=contender.workload.indexes) as scratch:
        paths = [contender.path, *(Path(copy(contender.path, f"{scratch}/{n}")) for n in range(1, copies))]
        for path in paths:
            residence.forget(path)
        with residence.leaving_free(free_bytes):
            server = (
                Processes(paths, queries, Path(scratch))
                if isinstance(contender, Khi)
                else LanceTables(contender, paths, queries, free_bytes)
            )
            with closing(server):
                measured = [_steady(server, task, effort) for task, effort in efforts.items()]
    log(f"{contender.workload.name}, {contender.name}: {' | '.join(map(str, measured))}")
    return measured


def _steady(server: Processes | LanceTables, task: Task, effort: int) -> Steady:
    number = 0
    for span in (WARM_UP_SECONDS, TIMED_SECONDS):
        first, read, seconds = number, server.bytes_read(), 0.0
        while seconds < span:
            seconds += server.answer(task, effort, number)
            number += 1
    return Steady(seconds / (number - first), (server.bytes_read() - read) / (number - first))
