"""The `recall` command: the promised recall on hard cases and on the workloads, and what it costs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from ..contender import Contender
from ..native import Khi, Release
from ..programs import Runner
from ..report import figure, table, times
from ..session import Session
from ..timing import RECALL, Curve, fastest, ratio
from ..workload import Workload

PARTS = ("hard", "asked")
ROWS = (100_000, 1_000_000)
QUERIES = 200
# One case in a file or a collection, as the runner's `Measurement`.
Measurement = dict[str, Any]


def run(session: Session, parts: set[str], sizes: Sequence[int], queries: int, release: Path | None) -> None:
    if "hard" in parts:
        session.report.section("hard-cases", *(_hard_cases(session, rows, queries) for rows in sizes))
    if "asked" in parts:
        session.report.section("asked", *(_asked(session, each, release) for each in session.workloads()))


def _hard_cases(session: Session, rows: int, queries: int) -> str:
    folder = session.data / "indexes" / "hard"
    with Runner() as runner:
        measured = runner.call(
            "hard_cases", folder=folder, rows=rows, queries=queries, rounds=session.pace.rounds
        )
    header = [
        f"{rows:,} rows",
        "k = 1",
        "k = 10",
        "k = 100",
        "asked 0.9",
        "0.99",
        "0.999",
        "queries/s",
        "of forced",
    ]
    pairs = zip(measured[::2], measured[1::2], strict=True)
    return table(
        header,
        [
            [file["case"], *map(" / ".join, zip(_figures(file), _figures(collection), strict=True))]
            for file, collection in pairs
        ],
    )


def _figures(measured: Measurement) -> Iterator[str]:
    yield from (f"{recall:.3f}" for recall in measured["default_recalls"])
    yield from (
        f"{reached:.4f}" if asked > 0.99 else f"{reached:.3f}" for asked, reached in measured["asked"]
    )
    (_, rate), *forced = measured["plans"]
    yield figure(rate)
    share = ratio(rate, fastest(other for recall, other in forced if recall >= RECALL))
    yield "n/a" if share is None else f"{share:.2f}"


class Asked(Khi):
    """Is asked for a recall, and so has no effort to sweep."""

    def __init__(self, workload: Workload) -> None:
        super().__init__(workload, "default")
        self.name, self.recall = "khi-asked", RECALL


def _asked(session: Session, workload: Workload, release: Path | None) -> str:
    with ExitStack() as stack:
        contenders: dict[str, Contender] = {
            "best": stack.enter_context(session.khi(workload)),
            "asked": stack.enter_context(closing(Asked(workload))),
            "default": stack.enter_context(session.khi(workload, "default")),
        }
        if release:
            contenders["release"] = stack.enter_context(closing(Release(workload, release)))
            contenders["release"].prepare()
        cells = [session.race(contenders, session.task(workload, name)) for name in session.filter_sets]

    def against_best(cell: dict[str, Curve], name: str) -> str:
        return times(ratio(cell[name].rates[cell[name].point_at()], cell["best"].rate_at()))

    rows = []
    for name, label in [("asked", f"asked for {RECALL}"), ("default", "default")]:
        rows.append([f"{label}: recall", *(f"{cell[name].point_at().recall:.3f}" for cell in cells)])
        rows.append([f"{label}: speed against the best `ef`", *(against_best(cell, name) for cell in cells)])
    if release:
        leads = (times(ratio(cell["best"].rate_at(), cell["release"].rate_at())) for cell in cells)
        rows.append(["the best `ef`: speed against the release", *leads])
    return table([f"`{workload.name}`", *session.filter_sets], rows)
