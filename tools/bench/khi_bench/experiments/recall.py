"""The `recall` command: the promised recall on hard cases and on the workloads."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..programs import Runner
from ..report import figure, table
from ..session import Session
from ..timing import RECALL, fastest, ratio
from ..workload import Workload

ROWS = (100_000, 400_000)
QUERIES = 200
# Each is a k, and the recall that is asked for. The runner has the same for the hard cases.
SETTINGS = ((1, None), (10, None), (100, None), (10, 0.9), (10, 0.99), (10, 0.999))
RECALL_COLUMNS = tuple(f"asked {asked}" if asked else f"k = {k}" for k, asked in SETTINGS)
EXCESS_MISSES = 1.3
# One case in a file or a collection, as the runner's `Measurement`.
Measurement = dict[str, Any]


def run(session: Session, sizes: Sequence[int], queries: int) -> None:
    folder, rounds = session.data / "indexes" / "hard", session.pace.rounds
    with Runner() as runner:
        measured = {
            rows: runner.call("hard_cases", folder=folder, rows=rows, queries=queries, rounds=rounds)
            for rows in sizes
        }
    session.report.save("hard-cases-in-full", *(_in_full(rows, own) for rows, own in measured.items()))
    hard = [_recalls(each) for own in measured.values() for each in own]
    rows = [_lowest(session, f"{len({each['case'] for each in measured[sizes[0]]})} hard cases", hard)]
    rows += [_lowest(session, f"`{own.name}`", _of_workload(session, own)) for own in session.workloads()]
    session.report.section("recall", table(["", *RECALL_COLUMNS], rows))


def _of_workload(session: Session, workload: Workload) -> list[list[float]]:
    def reached(filter_set: str, k: int, asked: float | None) -> float:
        task, khi.recall = session.task(workload, filter_set, k), asked
        return task.recall(khi.answer(task, 0, range(len(task))).ids)

    with session.khi(workload, "default") as khi:
        return [[reached(name, *setting) for setting in SETTINGS] for name in session.filter_sets]


def _lowest(session: Session, name: str, recalls: Sequence[Sequence[float]]) -> list[str]:
    row = [name]
    for label, (_, asked), column in zip(RECALL_COLUMNS, SETTINGS, zip(*recalls, strict=True), strict=True):
        promised, lowest = 1 - EXCESS_MISSES * (1 - asked) if asked else RECALL, min(column)
        what, target = f"{name}, {label}", f"at least {promised:.4f}"
        row.append(session.targets.require(what, target, f"{lowest:.4f}", lowest >= promised))
    return row


def _recalls(measured: Measurement) -> list[float]:
    return [*measured["default_recalls"], *(reached for _, reached in measured["asked"])]


def _in_full(rows: int, measured: Sequence[Measurement]) -> str:
    """Each figure is for the file, then for the collection."""
    pairs = zip(measured[::2], measured[1::2], strict=True)
    return table(
        [f"{rows:,} rows", *RECALL_COLUMNS, "queries/s", "of the better forced plan"],
        [
            [file["case"], *map(" / ".join, zip(_figures(file), _figures(collection), strict=True))]
            for file, collection in pairs
        ],
    )


def _figures(measured: Measurement) -> Iterator[str]:
    yield from (f"{recall:.4f}" for recall in _recalls(measured))
    (_, rate), *forced = measured["plans"]
    yield figure(rate)
    share = ratio(rate, fastest(other for recall, other in forced if recall >= RECALL))
    yield "n/a" if share is None else f"{share:.2f}"
