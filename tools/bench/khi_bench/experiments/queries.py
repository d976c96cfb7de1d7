"""khi's queries beside those of the peers: the measurements, their tables and the targets on them."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from .. import plots, wording
from ..contender import Contender
from ..report import figure, rate, table, times
from ..roster import LABELS, PEERS
from ..session import Session
from ..sweep import sweep
from ..targets import Targets
from ..timing import HIGH_RECALL, RECALL, Curve, fastest, ratio, tail_latency
from ..workload import Task, Workload

PAPER_SETS = ("s16", "s64", "s256")
# Where the graph plan is held against the paper's algorithms: the filters that are broad enough for a graph.
GRAPH_SETS = ("none", "s2-b1", "s16")
DEFAULT_KS = (1, 10, 100)
# Only khi and the peers are followed up to the high recall; the others are there for the targets.
HEADLINE = ("khi", *PEERS)
OWN_SETTINGS = {
    "khi-default": "default options",
    "khi-graph": "`--plan graph`",
    "khi-scan": "`--plan scan`",
    "release": "the earlier release",
}


@dataclass(frozen=True)
class Cell:
    """One filter set of one workload."""

    curves: Mapping[str, Curve]
    tails: Mapping[str, float]  # of khi and of the best peer
    default_recalls: Mapping[int, float]  # by k

    def rate(self, *names: str, target: float = RECALL) -> float | None:
        """That of the fastest of these contenders."""
        return fastest(self.curves[name].rate_at(target) for name in names if name in self.curves)

    def headline_curves(self) -> dict[str, Curve]:
        return {name: curve for name, curve in self.curves.items() if name in HEADLINE}


Cells = Mapping[str, Cell]


def measure(session: Session, workload: Workload, whole_curves: bool) -> dict[str, Cell]:
    with session.contenders(workload) as contenders:
        return {
            name: _measure_cell(session, contenders, session.task(workload, name), whole_curves)
            for name in session.filter_sets
        }


def entrants(contenders: Mapping[str, Contender], task: Task) -> dict[str, Contender]:
    return {
        name: entrant
        for name, entrant in contenders.items()
        if entrant.takes(task) and (name != "paper" or task.filter_set in GRAPH_SETS)
    }


def recalls_wanted(name: str) -> Sequence[float]:
    return (RECALL, HIGH_RECALL) if name in HEADLINE else (RECALL,)


def _measure_cell(
    session: Session, contenders: Mapping[str, Contender], task: Task, whole_curves: bool
) -> Cell:
    curves = session.race(entrants(contenders, task), task, recalls_wanted, whole_curves)
    rates = {name: value for name in PEERS if name in curves and (value := curves[name].rate_at())}
    best_peer = max(rates, key=rates.__getitem__, default="")
    tails = {
        name: tail_latency(contenders[name], task, curves[name].point_at())
        for name in ("khi", best_peer)
        if name in curves
    }
    recalls = {
        k: sweep(contenders["khi-default"], Task(task.workload, task.filter_set, k), RECALL)[-1].recall
        for k in DEFAULT_KS
        if "khi-default" in contenders
    }
    return Cell(curves, tails, recalls)


def report(session: Session, measured: Mapping[str, Cells]) -> None:
    def tables(rows: Callable[[Cells], Iterator[list[str]]]) -> Iterator[str]:
        for workload, cells in measured.items():
            yield table([f"`{workload}`", *map(wording.filter_set, cells)], rows(cells))

    heading = f"Queries per second on one thread, at recall {RECALL}"
    panels = {
        f"{wording.workload(workload)}: {_shape(session.workload(workload))}": {
            wording.filter_set(name): cell.headline_curves() for name, cell in cells.items()
        }
        for workload, cells in measured.items()
    }
    plots.rates(session.report.plot("peers", heading), heading, "share of the rows that match", panels)
    session.report.section("throughput", *tables(_usual_rows))

    for workload, cells in measured.items():
        heading = f"{wording.workload(workload)}: speed against recall"
        curves = {wording.panel(name): cell.headline_curves() for name, cell in cells.items()}
        plots.throughput(session.report.plot(f"peers-{workload}", heading), heading, curves, columns=4)
    session.report.section("high-recall", *tables(_high_rows))
    session.report.section("latency", *tables(_tail_rows))
    session.report.section("own-settings", *tables(_own_rows))
    for workload, cells in measured.items():
        judge(session.targets, workload, cells)


def _shape(workload: Workload) -> str:
    return "{:,} × {}".format(*workload.base.shape)


def _rate_rows(cells: Cells, target: float) -> Iterator[list[str]]:
    for name in HEADLINE:
        if any(name in cell.curves for cell in cells.values()):
            yield [LABELS[name], *(rate(cell.curves.get(name), target) for cell in cells.values())]
    leads = (
        ratio(cell.rate("khi", target=target), cell.rate(*PEERS, target=target)) for cell in cells.values()
    )
    yield ["**khi against the best rival**", *(f"**{times(lead)}**" for lead in leads)]


def _usual_rows(cells: Cells) -> Iterator[list[str]]:
    return _rate_rows(cells, RECALL)


def _high_rows(cells: Cells) -> Iterator[list[str]]:
    return _rate_rows(cells, HIGH_RECALL)


def _own_rows(cells: Cells) -> Iterator[list[str]]:
    """khi with other settings, against `khi`."""
    for name, label in OWN_SETTINGS.items():
        if any(name in cell.curves for cell in cells.values()):
            yield [label, *(times(ratio(cell.rate(name), cell.rate("khi"))) for cell in cells.values())]
    for k in DEFAULT_KS:
        if all(k in cell.default_recalls for cell in cells.values()):
            recalls = (f"{cell.default_recalls[k]:.3f}" for cell in cells.values())
            yield [f"recall of the default options, k = {k}", *recalls]


def _tail_rows(cells: Cells) -> Iterator[list[str]]:
    def tail(cell: Cell, names: Sequence[str]) -> str:
        return next((figure(cell.tails[name] * 1e3) for name in names if name in cell.tails), "n/a")

    yield ["khi", *(tail(cell, ["khi"]) for cell in cells.values())]
    yield ["the best rival", *(tail(cell, PEERS) for cell in cells.values())]


def _against(cells: Cells, name: str, others: Sequence[str]) -> dict[str, float]:
    """Per filter set where both sides ran. Never reaching the recall counts as a rate of zero."""
    ran = {s: cell for s, cell in cells.items() if name in cell.curves and cell.curves.keys() & set(others)}
    rates = {s: (cell.rate(name), cell.rate(*others)) for s, cell in ran.items()}
    return {
        s: (ours / theirs if theirs else float("inf")) if ours else 0.0 for s, (ours, theirs) in rates.items()
    }


def judge(targets: Targets, workload: str, cells: Cells) -> None:
    """A target whose contenders did not run gets no verdict."""

    def worst(what: str, ratios: Mapping[str, float], bound: float) -> None:
        if ratios:
            at = min(ratios, key=ratios.__getitem__)
            targets.at_least(f"{workload}: {what}, at {at}", ratios[at], bound)

    absent = [LABELS[name] for name in PEERS if not any(name in cell.curves for cell in cells.values())]
    lead = "the lead over the best rival" + (f" (without {', '.join(absent)})" if absent else "")
    leads = _against(cells, "khi", PEERS)
    worst(lead, {name: value for name, value in leads.items() if name == "none"}, 0.75)
    worst(lead, {name: value for name, value in leads.items() if name != "none"}, 3)
    if leads.keys() >= set(PAPER_SETS):
        chosen = [leads[name] for name in PAPER_SETS]
        mean = statistics.geometric_mean(chosen) if all(chosen) else 0.0
        targets.at_least(f"{workload}: {lead}, mean over {', '.join(PAPER_SETS)}", mean, 15)
    worst("`auto` against the earlier release", _against(cells, "khi", ["release"]), 0.95)
    worst("`graph` against the literal KHI", _against(cells, "khi-graph", ["paper"]), 5)
    worst("`auto` against the better forced plan", _against(cells, "khi", ["khi-graph", "khi-scan"]), 0.9)
    worst("default options against the best `ef`", _against(cells, "khi-default", ["khi"]), 0.5)

    recalls = [(value, name, k) for name, cell in cells.items() for k, value in cell.default_recalls.items()]
    if recalls:
        recall, name, k = min(recalls)
        what = f"{workload}: recall of the default options, at {name}, k = {k}"
        targets.require(what, f"at least {RECALL}", f"{recall:.3f}", recall >= RECALL)
