"""The `recall` command: the promised recall on hard cases and on the workloads, and what it costs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from .. import wording
from ..native import Khi
from ..programs import Runner
from ..report import figure, table, times
from ..session import Session
from ..timing import RECALL, fastest, ratio
from ..workload import Workload

PARTS = ("hard", "asked")
ROWS = (100_000, 1_000_000)
QUERIES = 200
RECALL_COLUMNS = ("k = 1", "k = 10", "k = 100", "asked 0.9", "asked 0.99", "asked 0.999")
# One case in a file or a collection, as the runner's `Measurement`.
Measurement = dict[str, Any]


def run(session: Session, parts: set[str], sizes: Sequence[int], queries: int) -> None:
    if "hard" in parts:
        folder, rounds = session.data / "indexes" / "hard", session.pace.rounds
        with Runner() as runner:
            measured = {
                rows: runner.call("hard_cases", folder=folder, rows=rows, queries=queries, rounds=rounds)
                for rows in sizes
            }
        session.report.save("hard-cases-in-full", *(_in_full(rows, own) for rows, own in measured.items()))
        session.report.section("hard-cases", _least_recalls(session, measured))
    if "asked" in parts:
        session.report.section("asked", *(_asked(session, each) for each in session.workloads()))


def _least_recalls(session: Session, measured: Mapping[int, Sequence[Measurement]]) -> str:
    """A row for each case: its lowest recalls in any size and form."""
    rows = []
    for case in dict.fromkeys(each["case"] for own in measured.values() for each in own):
        forms = [each for own in measured.values() for each in own if each["case"] == case]
        recalls = [min(column) for column in zip(*map(_recalls, forms), strict=True)]
        least = min(min(each["default_recalls"]) for each in forms)
        session.targets.require(
            f"{case}: default recall", f"at least {RECALL}", f"{least:.3f}", least >= RECALL
        )
        rows.append([case, *(f"{recall:.3f}" for recall in recalls)])
    return table(["", *RECALL_COLUMNS], rows)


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


class Asked(Khi):
    """Is asked for a recall, and so has no effort to sweep."""

    def __init__(self, workload: Workload) -> None:
        super().__init__(workload, "default")
        self.name, self.recall = "khi-asked", RECALL


def _asked(session: Session, workload: Workload) -> str:
    with session.khi(workload) as best, closing(Asked(workload)) as asked:
        contenders = {"best": best, "asked": asked}
        cells = [session.race(contenders, session.task(workload, name)) for name in session.filter_sets]
    points = [cell["asked"].point_at() for cell in cells]
    speeds = (
        ratio(cell["asked"].rates[point], cell["best"].rate_at())
        for cell, point in zip(cells, points, strict=True)
    )
    rows = [["recall", *(f"{point.recall:.3f}" for point in points)], ["speed", *map(times, speeds)]]
    return table([f"`{workload.name}`", *map(wording.filter_set, session.filter_sets)], rows)
