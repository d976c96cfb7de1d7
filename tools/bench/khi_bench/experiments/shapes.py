"""The `shapes` command: filters as applications write them, beside ranges that pass as many rows."""

from __future__ import annotations

import statistics
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..native import build_by_command, load
from ..programs import Runner
from ..report import table, times
from ..residence import hold_all
from ..session import Session
from ..timing import RECALL, rate_of_passes
from ..workload import Array, Workload, filter_text

QUERIES = 200
# Each list of ids takes long to send and to parse.
ID_LISTS = 20
TENANTS, CATEGORIES = 256, 16
# A row has one to seven tags, of which the n-th most common is drawn in proportion to 1 / n.
TAGS, MOST_TAGS = 10_000, 7


@dataclass(frozen=True)
class Shape:
    name: str
    index: str
    like: str
    """The filter set that passes about as many rows."""
    filters: Sequence[str]


class Labels:
    """The columns that applications have beside numbers: drawn at random, but for real tags."""

    def __init__(self, workload: Workload) -> None:
        self.workload, self.rows = workload, len(workload.base)

    @cached_property
    def keys(self) -> Array:
        random = np.random.default_rng(1)
        return np.array([str(uuid.UUID(bytes=random.bytes(16))) for _ in range(self.rows)], object)

    @cached_property
    def tags(self) -> list[list[str]]:
        stored = pq.read_table(self.workload.folder / "attributes.parquet")
        if "tags" in stored.column_names:
            return [text.split(", ") if text else [] for text in stored["tags"].to_pylist()]
        random, weights = np.random.default_rng(2), 1 / np.arange(1, TAGS + 1)
        drawn = random.choice(TAGS, (self.rows, MOST_TAGS), p=weights / weights.sum()).tolist()
        counts = random.integers(1, MOST_TAGS + 1, self.rows).tolist()
        return [
            [f"tag{tag}" for tag in dict.fromkeys(row[:count])]
            for row, count in zip(drawn, counts, strict=True)
        ]

    def tags_near(self, share: float) -> list[str]:
        """Those that about this share of the rows have: give or take half, as in the filter sets."""
        counts = Counter(tag for tags in self.tags for tag in tags)
        return [tag for tag, count in counts.items() if 0.5 <= count / self.rows / share <= 1.5]

    def build(self, path: Path) -> None:
        random, columns = (
            np.random.default_rng(3),
            {**self.workload.columns, "key": self.keys, "tags": self.tags},
        )
        for name, count in [("tenant", TENANTS), ("category", CATEGORIES)]:
            columns[name] = np.char.add(name[0], random.integers(count, size=self.rows).astype(str))
        attributes = path.with_suffix(".parquet")
        pq.write_table(pa.table(columns), attributes)
        build_by_command(self.workload, path, attributes, "--id", "key")
        attributes.unlink()


def run(session: Session) -> None:
    columns = {f"`{workload.name}`": _measure(session, workload) for workload in session.workloads()}
    rows = [[shape, *(own[shape] for own in columns.values())] for shape in next(iter(columns.values()))]
    session.report.section("shapes", table(["", *columns], rows))


def _shapes(labels: Labels, ranges: dict[str, list[str]]) -> Iterator[Shape]:
    random, rows, numbers = np.random.default_rng(4), labels.rows, range(QUERIES)
    categories = [f"category = 'c{number % CATEGORIES}'" for number in numbers]
    yield Shape("one tenant of 256", "labelled", "s256", [f"tenant = 't{number}'" for number in numbers])
    yield Shape("one category of 16", "labelled", "s16", categories)
    yield Shape(
        "a category and ranges",
        "labelled",
        "s256",
        list(map(" and ".join, zip(categories, ranges["s16"], strict=True))),
    )
    for share in (16, 256):
        tags = labels.tags_near(1 / share)
        filters = [f"tags contains '{tags[number % len(tags)]}'" for number in numbers]
        yield Shape(f"a tag on 1/{share} of the rows", "labelled", f"s{share}", filters)

    lists = [random.choice(rows, rows // 256, replace=False) for _ in range(ID_LISTS)]
    texts = [", ".join(f"'{key}'" for key in labels.keys[chosen]) for chosen in lists]
    integers = [", ".join(map(str, chosen)) for chosen in lists]
    for kind, index, column, listed in [
        ("text", "labelled", "key", texts),
        ("integer", "plain", "id", integers),
    ]:
        yield Shape(f"a list of {kind} ids", index, "s256", [f"{column} in ({ids})" for ids in listed])


class Timed:
    """Some filters on one index, with default options."""

    def __init__(self, session: Session, workload: Workload, runner: Runner, filters: Sequence[str]) -> None:
        self.pace, self.runner, self.count = session.pace, runner, len(filters)
        load(runner, workload, np.empty((self.count, 0, 2)), filters=filters)

    def answers(self, **effort: Any) -> Any:
        return self.runner.call("answer", queries={"start": 0, "end": self.count}, effort={"k": 10, **effort})

    def rate(self, keeps_filters: bool) -> float:
        def once() -> Array:
            return np.array([answer["seconds"] for answer in self.answers(keeps_filters=keeps_filters)])

        once()
        return rate_of_passes(once, self.pace)

    def recall(self) -> float:
        pairs = zip(self.answers(), self.answers(plan="exact"), strict=True)
        return statistics.mean(
            len({*found["rows"]} & {*exact["rows"]}) / len(exact["rows"])
            for found, exact in pairs
            if exact["rows"]
        )


def _measure(session: Session, workload: Workload) -> dict[str, str]:
    labels, rounds = Labels(workload), range(session.pace.rounds)
    sets = {name: session.task(workload, name).filters[:QUERIES] for name in ("s16", "s256")}
    ranges = {name: list(map(filter_text, filters)) for name, filters in sets.items()}
    with session.khi(workload) as khi:
        paths = {"plain": khi.path, "ranges": khi.path}
    paths["labelled"] = workload.indexes / "labelled.khi"
    session.khi_index(paths["labelled"], labels.build)

    cells = {}
    with ExitStack() as stack:
        runners = {index: stack.enter_context(Runner()) for index in paths}
        for index, runner in runners.items():
            stack.callback(hold_all(paths[index]).clear)
            runner.call("open", khi={"path": paths[index]})
        for shape in _shapes(labels, ranges):
            ranged = Timed(session, workload, runners["ranges"], ranges[shape.like][: len(shape.filters)])
            shaped = Timed(session, workload, runners[shape.index], shape.filters)
            laps = [(ranged.rate(False), shaped.rate(True), shaped.rate(False)) for _ in rounds]
            theirs, kept, first = map(statistics.median, zip(*laps, strict=True))
            session.targets.at_least(f"{workload.name}: {shape.name}, at its first use", first / theirs, 0.4)
            recall, what = shaped.recall(), f"{workload.name}: {shape.name}, recall"
            session.targets.require(what, f"at least {RECALL}", f"{recall:.3f}", recall >= RECALL)
            cells[shape.name] = f"{times(first / theirs)} ({times(kept / theirs)})"
    return cells
