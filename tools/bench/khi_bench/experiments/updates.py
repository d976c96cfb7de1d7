"""The `updates` command: what a feed of new values for one column costs, beside LanceDB."""

from __future__ import annotations

import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..programs import package
from ..report import figure, table
from ..session import Session
from ..workload import Task, filter_text

SHARES = (0.01, 0.1, 0.3, 1.0)
# The most of a build's CPU time and bytes, and the least speed of searches afterwards.
COST, SPEED = 0.05, 0.7
# A feed for one row is timed in collections of these sizes, and may take so many times as long in the second.
SIZES, GROWTH = (100_000, 1_000_000), 2
SINGLE_FEEDS = 30


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    bytes: int


def run(session: Session) -> None:
    workload = session.workload("gcide")
    workload.indexes.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=workload.indexes) as scratch:
        rows = _feeds(session, session.task(workload, "s16"), Path(scratch))
        small, large = (_seconds_for_one_row(size, Path(scratch) / str(size)) for size in SIZES)
    growth = session.targets.at_most("one row, among ten times as many", large / small, GROWTH)
    header = ["rows changed", "CPU time", "bytes", "time against LanceDB", "speed afterwards", "recall"]
    single = (
        f"One row takes {figure(1000 * small)} ms among {SIZES[0]:,}, and {growth} that among {SIZES[1]:,}."
    )
    session.report.section("updates", table(header, rows), single)


def _feeds(session: Session, task: Task, scratch: Path) -> list[list[str]]:
    from ..peers.lancedb import LanceDb

    khi, workload, rng, targets = package(), task.workload, np.random.default_rng(1), session.targets
    path, columns = scratch / "khi", {name: values.copy() for name, values in workload.columns.items()}
    name = next(name for name, values in columns.items() if values.dtype.kind == "f")
    build = _cost(lambda: khi.add(path, workload.base, columns, progress=False))
    fresh, lance = khi.open(path), LanceDb(workload).updatable(scratch / "lance")
    rows = []
    for share in SHARES:
        ids = rng.permutation(len(workload.base))[: int(share * len(workload.base))]
        columns[name][ids] *= rng.uniform(0.95, 1.05, len(ids))
        ours = _cost(partial(khi.update, path, {"id": ids, name: columns[name][ids]}))
        merge = lance.merge_insert("row").when_matched_update_all()
        theirs = _cost(partial(merge.execute, pa.table({"row": ids, name: columns[name][ids]})))
        index, label = khi.open(path), f"{share:.0%}"
        rows.append(
            [
                label,
                targets.at_most(f"{label}: CPU time", ours.cpu_seconds / build.cpu_seconds, COST),
                targets.at_most(f"{label}: bytes", ours.bytes / build.bytes, COST),
                targets.at_most(f"{label}: time against LanceDB", ours.seconds / theirs.seconds, 1),
                targets.at_least(f"{label}: speed", _speed_against(index, fresh, task), SPEED),
                f"{_recall(index, task):.3f}",
            ]
        )
    return rows


def _cost(action: Callable[[], object]) -> Cost:
    def spent() -> tuple[float, float, int]:
        counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
        return time.perf_counter(), time.process_time(), int(counts["wchar"])

    before = spent()
    action()
    after = spent()
    return Cost(after[0] - before[0], after[1] - before[1], after[2] - before[2])


def _search(index: Any, task: Task, **options: Any) -> list[Any]:
    filters = [filter_text(ranges) for ranges in task.filters]
    return list(index.search_batch(task.workload.queries, where=filters, threads=1, **options))


def _speed_against(index: Any, other: Any, task: Task) -> float:
    def seconds(index: Any) -> float:
        return _cost(lambda: _search(index, task)).seconds

    return statistics.median(seconds(other) / seconds(index) for _ in range(5))


def _recall(index: Any, task: Task) -> float:
    """The values have changed, so the workload's answers no longer hold."""
    pairs = list(zip(_search(index, task), _search(index, task, recall=1), strict=True))
    found = sum(np.isin(hits.ids, exact.ids).sum() for hits, exact in pairs)
    return float(found / sum(len(exact) for _, exact in pairs))


def _seconds_for_one_row(rows: int, path: Path) -> float:
    khi, rng = package(), np.random.default_rng(2)
    khi.add(path, rng.random((rows, 8), np.float32), {"price": rng.random(rows)}, ef_build=4, degree=4)
    feeds = ({"id": [id], "price": [rng.random()]} for id in rng.integers(rows, size=SINGLE_FEEDS))
    return statistics.median(_cost(partial(khi.update, path, feed)).seconds for feed in feeds)
