"""The `peers` command: khi as applications call it, beside other libraries at their best."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from .. import plots, wording
from ..programs import Runner
from ..report import figure, rate, table, times
from ..roster import LABELS, RIVALS
from ..session import Session
from ..targets import Targets
from ..timing import RECALL, Curve, ratio
from ..workload import PAPER_SETS, Workload

FILTER_SETS = ("none", "s2-b1", *PAPER_SETS)
CONTENDERS = ("khi-called", "khi-swept", *RIVALS)
COUNTED_QUERIES = 100


@dataclass(frozen=True)
class Cell:
    """One filter set of one workload."""

    curves: Mapping[str, Curve]
    bytes_read: float

    def rate(self, name: str) -> float | None:
        return self.curves[name].rate_at() if name in self.curves else None

    def best_rival(self) -> str | None:
        return max(filter(self.rate, RIVALS), key=lambda name: self.rate(name) or 0, default=None)

    def against(self, name: str | None) -> float | None:
        """khi's speed over that contender's. Never reaching the recall counts as no speed."""
        return ratio(self.rate("khi-called") or 0, self.rate(name)) if name else None


Cells = Mapping[str, Cell]


def run(session: Session) -> None:
    measured = {workload.name: _measure(session, workload) for workload in session.workloads()}
    columns = list(map(wording.filter_set, session.filter_sets))
    heading = f"Queries per second on one thread, at recall {RECALL}"
    panels = {
        "{}: {:,} × {:,}".format(name, *session.workload(name).base.shape): {
            wording.filter_set(filter_set): cell.curves for filter_set, cell in cells.items()
        }
        for name, cells in measured.items()
    }
    plots.rates(session.report.plot("peers", heading), heading, "share of the rows that match", panels)
    session.report.section("peers", *(table([f"`{n}`", *columns], _rows(own)) for n, own in measured.items()))

    with Runner() as runner:
        bandwidth = runner.call("memory_bandwidth")
    rows = [[f"`{name}`", *map(_traffic, cells.values())] for name, cells in measured.items()]
    limit = f"One core of this machine reads {figure(bandwidth / 1e9)} GB/s from memory, in sequence."
    session.report.section("bytes-read", table(["KiB (GB/s)", *columns], rows), limit)
    judge(session.targets, measured)


def prepare(session: Session) -> None:
    """Builds the indexes alone."""
    for workload in session.workloads():
        with session.contenders(workload):
            pass


def _measure(session: Session, workload: Workload) -> Cells:
    tasks = [session.task(workload, name) for name in session.filter_sets]
    with session.contenders(workload) as contenders:
        races = [
            session.race({name: own for name, own in contenders.items() if own.takes(task)}, task)
            for task in tasks
        ]
    with session.khi(workload) as khi:
        return {
            task.filter_set: Cell(race, khi.bytes_read(task, RECALL, min(COUNTED_QUERIES, len(task))))
            for task, race in zip(tasks, races, strict=True)
        }


def _rows(cells: Cells) -> Iterator[list[str]]:
    """A rival that is never the best is left to the plot."""
    best = {cell.best_rival() for cell in cells.values()}
    for name in CONTENDERS:
        if name not in RIVALS or name in best:
            yield [LABELS[name], *(rate(cell.curves.get(name), RECALL) for cell in cells.values())]
    yield ["**lead**", *(f"**{times(cell.against(cell.best_rival()))}**" for cell in cells.values())]


def _traffic(cell: Cell) -> str:
    return (
        f"{figure(cell.bytes_read / 1024)} ({figure(cell.bytes_read * (cell.rate('khi-called') or 0) / 1e9)})"
    )


def judge(targets: Targets, measured: Mapping[str, Cells]) -> None:
    leads = []
    for workload, cells in measured.items():
        for name, cell in cells.items():
            if (lead := cell.against(cell.best_rival())) is not None:
                targets.at_least(f"{workload} at {name}: the lead", lead, 1 if name == "none" else 3)
                leads += [lead] * (name in PAPER_SETS)
            if (share := cell.against("khi-swept")) is not None:
                targets.at_least(f"{workload} at {name}: against the best `ef`", share, 0.7)
    if leads:
        mean = statistics.geometric_mean(leads) if all(leads) else 0.0
        targets.at_least(f"the geometric mean of the leads at {', '.join(PAPER_SETS)}", mean, 20)
