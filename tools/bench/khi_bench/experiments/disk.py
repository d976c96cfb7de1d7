"""The `disk` command: searches of more index than fits in RAM, and the first searches on a cold cache."""

from __future__ import annotations

import math
import os
import shutil
import statistics
import tempfile
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import residence, roster, wording
from ..cache import log, remove
from ..contender import Contender
from ..native import Khi, Release, load
from ..programs import Runner, bytes_read_from_disk
from ..report import figure, table
from ..session import Session
from ..sweep import bracket, sweep
from ..timing import RECALL, ratio
from ..workload import Task, Workload

PARTS = ("squeeze", "cold")
FILTER_SETS = ("none", "s16", "s256")
# The share of khi's files that RAM has room for. The rivals run under the first alone.
SHARES = (0.15, 0.05)
# There are so many copies that the first share is at least this much: far more than the processes need.
LEAST_FREE_BYTES = 1200 << 20
# Filling that much memory with scattered pages takes about ten seconds.
WARM_UP_SECONDS, TIMED_SECONDS = 15, 10
COLD_QUERIES = (1, 10, 100)


@dataclass(frozen=True)
class Steady:
    seconds: float
    """For each query, as are the bytes."""
    bytes: float

    def __str__(self) -> str:
        return f"{figure(1 / self.seconds)} ({figure(self.bytes / 1024)} KiB)"


class Processes:
    """A runner for each copy of an index, so that none knows of the others."""

    def __init__(self, contender: Khi, copies: Sequence[Path]) -> None:
        self.plan = contender.plan
        self.runners = [Runner(command=[contender.program]) for _ in copies]
        for runner, copy in zip(self.runners, copies, strict=True):
            runner.call("open", khi={"path": copy})

    def answer(self, task: Task, effort: int, number: int) -> float:
        query, copy = divmod(number, len(self.runners))
        runner, query = self.runners[copy], query % len(task)
        if query == 0:
            # Queries and filters pair anew, so that the same pages do not come round again.
            load(runner, task.workload, np.random.default_rng(number).permutation(task.boxes))
        queries = {"start": query, "end": query + 1}
        return float(
            runner.call("answer", queries=queries, effort={"k": task.k, "ef": effort, "plan": self.plan})[0][
                "seconds"
            ]
        )

    def bytes_read(self) -> int:
        return sum(runner.bytes_read_from_disk() for runner in self.runners)

    def close(self) -> None:
        for runner in self.runners:
            runner.close()


class LanceTables:
    """The copies of a LanceDB table, which share a cache of half the free memory."""

    def __init__(self, peer: Any, copies: Sequence[Path], free_bytes: int) -> None:
        self.peer, self.tables = peer, peer.open_copies(copies, free_bytes // 2)
        self.random = np.random.default_rng(0)

    def answer(self, task: Task, effort: int, number: int) -> float:
        query, where = self.random.integers(len(task), size=2)
        table = self.tables[number % len(self.tables)]
        request = self.peer.request_to(
            table, task.workload.queries[query], self.peer.translate(task, where), task.k, effort
        )
        start = time.perf_counter()
        self.peer.search(table, request)
        return time.perf_counter() - start

    def bytes_read(self) -> int:
        return bytes_read_from_disk(os.getpid())

    def close(self) -> None:
        self.tables = []


def run(session: Session, parts: Collection[str]) -> None:
    if "cold" in parts:
        header = ["", "", *(f"the first {count}" for count in COLD_QUERIES)]
        rows = [row for workload in session.workloads() for row in _cold_rows(session, workload)]
        session.report.section("cold", table(header, rows, text_columns=2))
    if "squeeze" in parts:
        session.report.section(
            "squeeze", *(_squeeze_table(session, workload) for workload in session.workloads())
        )


def _both_releases(session: Session, workload: Workload, variant: str) -> dict[str, Khi]:
    with session.khi(workload, variant) as khi:
        found = {"khi": khi}
    if session.release:
        found["release"] = Release(workload, session.release, variant)
        found["release"].prepare()
    return found


def _cold_rows(session: Session, workload: Workload) -> Iterator[list[str]]:
    """From a new process, after the file has been dropped from the page cache. Totals include opening."""
    for filter_set in ("none", "s16"):
        task = session.task(workload, filter_set)
        for name, khi in _both_releases(session, workload, "default").items():
            residence.forget(khi.path)
            khi.is_resident = False
            with closing(khi):
                runner, cells = khi.runner(task), []
                seconds = khi.seconds_to_open
                for first, end in zip((0, *COLD_QUERIES), COLD_QUERIES, strict=False):
                    seconds += khi.answer(task, 0, range(first, min(end, len(task)))).seconds.sum()
                    cells.append(
                        f"{figure(runner.bytes_read_from_disk() / 2**20)} MiB, {figure(seconds * 1e3)} ms"
                    )
            yield [f"`{workload.name}`, {wording.filter_set(filter_set)}", roster.LABELS[name], *cells]


def _squeeze_table(session: Session, workload: Workload) -> str:
    contenders: dict[str, Contender] = {**_both_releases(session, workload, "auto")}
    contenders["lancedb"] = roster.rival("lancedb", workload)
    contenders["lancedb"].prepare()
    index, tasks = Khi(workload).path, [session.task(workload, name) for name in session.filter_sets]
    size, page_seconds = index.stat().st_size, residence.seconds_per_page(index)
    copies = math.ceil(LEAST_FREE_BYTES / SHARES[0] / size)

    # A walk reads more pages than a scan does, so with little RAM it is worth trying the scan.
    contenders["khi-scan"] = Khi(workload, "scan")
    efforts = {name: _efforts(contender, tasks) for name, contender in contenders.items()}
    measured: dict[tuple[str, float], list[Steady]] = {}
    for name in [name for name in contenders if name != "khi-scan"]:
        rounds = [(SHARES[0], [name]), (SHARES[1], ["khi", "khi-scan"])][: 2 if name == "khi" else 1]
        with tempfile.TemporaryDirectory(dir=workload.indexes) as scratch:
            paths = [_copy(contenders[name], Path(scratch, str(number))) for number in range(copies)]
            for share, names in rounds:
                variants = [(contenders[each], efforts[each]) for each in names]
                for each, cells in zip(
                    names, _squeezed(variants, paths, int(share * copies * size)), strict=True
                ):
                    measured[each, share] = cells
                    log(f"{workload.name}, {each}, {share:.0%}: {' | '.join(map(str, cells))}")
    _judge(session, workload, measured, page_seconds)
    header = [f"`{workload.name}`, {copies} copies", "RAM", *map(wording.filter_set, session.filter_sets)]
    rows = [
        [roster.LABELS[name], f"{share:.0%}", *map(str, cells)] for (name, share), cells in measured.items()
    ]
    return table(header, rows)


def _judge(
    session: Session,
    workload: Workload,
    measured: Mapping[tuple[str, float], list[Steady]],
    page_seconds: float,
) -> None:
    targets, usual = session.targets, measured["khi", SHARES[0]]
    for at, (filter_set, ours) in enumerate(zip(session.filter_sets, usual, strict=True)):
        where, is_filtered = f"{workload.name} at {filter_set}", filter_set != "none"
        least = min(measured[name, SHARES[1]][at].bytes for name in ("khi", "khi-scan"))
        for share, read, most in zip(
            SHARES, (ours.bytes, least), (400 if is_filtered else 1536, 1024), strict=True
        ):
            what = f"{where}: KiB read with RAM for {share:.0%}"
            targets.require(what, f"at most {most}", figure(read / 1024), read <= most << 10)
        floor = ours.bytes / residence.PAGE_BYTES * page_seconds
        targets.at_most(
            f"{where}: time against pages of {figure(page_seconds * 1e6)} µs", ratio(ours.seconds, floor), 2
        )
        lead = measured["lancedb", SHARES[0]][at].seconds / ours.seconds
        targets.at_least(f"{where}: speed against LanceDB", lead, 20 if is_filtered else 2)
    if release := measured.get(("release", SHARES[0])):
        leads = (theirs.seconds / ours.seconds for ours, theirs in zip(usual, release, strict=True))
        targets.at_least(
            f"{workload.name}: speed against the earlier release", statistics.geometric_mean(leads), 50
        )


def _copy(contender: Contender, to: Path) -> Path:
    assert contender.path
    remove(to)
    (shutil.copytree if contender.path.is_dir() else shutil.copy)(contender.path, to)
    return to


def _efforts(contender: Contender, tasks: Sequence[Task]) -> dict[Task, int]:
    with closing(contender):
        return {task: bracket(sweep(contender, task, RECALL), RECALL)[-1].effort for task in tasks}


def _squeezed(
    variants: Sequence[tuple[Contender, Mapping[Task, int]]], copies: Sequence[Path], free_bytes: int
) -> Iterator[list[Steady]]:
    """Each variant's cells. They all read the same copies."""
    for copy in copies:
        residence.forget(copy)
    with residence.leaving_free(free_bytes):
        for contender, efforts in variants:
            server = (
                Processes(contender, copies)
                if isinstance(contender, Khi)
                else LanceTables(contender, copies, free_bytes)
            )
            with closing(server):
                yield [_steady(server, task, effort) for task, effort in efforts.items()]


def _steady(server: Processes | LanceTables, task: Task, effort: int) -> Steady:
    number = 0
    for span in (WARM_UP_SECONDS, TIMED_SECONDS):
        first, read, seconds = number, server.bytes_read(), 0.0
        while seconds < span:
            seconds += server.answer(task, effort, number)
            number += 1
    return Steady(seconds / (number - first), (server.bytes_read() - read) / (number - first))
