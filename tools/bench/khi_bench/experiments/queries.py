"""khi's queries beside those of the peers: the measurements, their tables and the targets on them."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from .. import plots
from ..contender import Contender
from ..report import at_least, figure, rate, table, times, verdict
from ..roster import LABELS, PEERS
from ..session import Session
from ..sweep import sweep
from ..timing import HIGH_RECALL, RECALL, Curve, fastest, ratio, tail_latency
from ..workload import Task, Workload

PAPER_SETS = ("s16", "s64", "s256")
# Where the graph plan is held against the paper's algorithms: the filters that are broad enough for a graph.
GRAPH_SETS = ("none", "s2-b1", "s16")
DEFAULT_KS = (1, 10, 100)
# Only khi and the peers are followed up to the high recall; the others are there for the targets.
HEADLINE = ("khi", *PEERS)


@dataclass(frozen=True)
class Cell:
    """One filter set of one workload."""

    curves: Mapping[str, Curve]
    tails: Mapping[str, float]  # of khi and of the best peer
    default_recalls: Mapping[int, float]  # by k

    def rate(self, *names: str, target: float = RECALL) -> float | None:
        """That of the fastest of these contenders."""
        return fastest(self.curves[name].rate_at(target) for name in names if name in self.curves)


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
    for workload, cells in measured.items():
        panels = {f"{workload}, {name}": cell.curves for name, cell in cells.items()}
        plots.throughput(session.report.plot(f"peers-{workload}"), panels, columns=4)
    for name, rows in {"throughput": _usual_rows, "high-recall": _high_rows, "latency": _tail_rows}.items():
        tables = [table([f"`{workload}`", *cells], rows(cells)) for workload, cells in measured.items()]
        session.report.section(name, *tables)


def _rate_rows(cells: Cells, names: Sequence[str], target: float) -> Iterator[list[str]]:
    for name in names:
        if any(name in cell.curves for cell in cells.values()):
            yield [LABELS[name], *(rate(cell.curves.get(name), target) for cell in cells.values())]
    leads = (
        ratio(cell.rate("khi", target=target), cell.rate(*PEERS, target=target)) for cell in cells.values()
    )
    yield ["**khi against the best peer**", *map(times, leads)]
    if "release" in names and any("release" in cell.curves for cell in cells.values()):
        gains = (ratio(cell.rate("khi"), cell.rate("release")) for cell in cells.values())
        yield ["khi against the earlier release", *map(times, gains)]


def _usual_rows(cells: Cells) -> Iterator[list[str]]:
    yield from _rate_rows(cells, list(LABELS), RECALL)
    for k in DEFAULT_KS:
        if all(k in cell.default_recalls for cell in cells.values()):
            yield [
                f"recall of the defaults, k = {k}",
                *(f"{c.default_recalls[k]:.3f}" for c in cells.values()),
            ]


def _high_rows(cells: Cells) -> Iterator[list[str]]:
    return _rate_rows(cells, HEADLINE, HIGH_RECALL)


def _tail_rows(cells: Cells) -> Iterator[list[str]]:
    def tail(cell: Cell, names: Sequence[str]) -> str:
        name = next((name for name in names if name in cell.tails), None)
        whose = f" ({LABELS[name]})" if name in PEERS else ""
        return f"{figure(cell.tails[name] * 1e3)}{whose}" if name else "not run"

    yield ["khi", *(tail(cell, ["khi"]) for cell in cells.values())]
    yield ["the best peer", *(tail(cell, PEERS) for cell in cells.values())]


def _against(cells: Cells, name: str, others: Sequence[str]) -> dict[str, float]:
    """Per filter set where both sides ran. Never reaching the recall counts as a rate of zero."""
    ran = {s: cell for s, cell in cells.items() if name in cell.curves and cell.curves.keys() & set(others)}
    rates = {s: (cell.rate(name), cell.rate(*others)) for s, cell in ran.items()}
    return {
        s: (ours / theirs if theirs else float("inf")) if ours else 0.0 for s, (ours, theirs) in rates.items()
    }


def _worst(ratios: Mapping[str, float], bound: float) -> str:
    if not ratios:
        return "not run"
    worst = min(ratios, key=ratios.__getitem__)
    return at_least(ratios[worst], bound, f"at {worst}")


def _absent_peers(cells: Cells) -> str:
    absent = [LABELS[name] for name in PEERS if not any(name in cell.curves for cell in cells.values())]
    return f" (without {', '.join(absent)})" if 0 < len(absent) < len(PEERS) else ""


def _lead(cells: Cells, is_filtered: bool, bound: float) -> str:
    chosen = {name: cell for name, cell in cells.items() if (name != "none") == is_filtered}
    return _worst(_against(chosen, "khi", PEERS), bound) + _absent_peers(cells)


def _paper_mean(cells: Cells) -> str:
    leads = _against(cells, "khi", PEERS)
    if not leads.keys() >= set(PAPER_SETS):
        return "not run"
    chosen = [leads[name] for name in PAPER_SETS]
    return at_least(statistics.geometric_mean(chosen) if all(chosen) else 0.0, 15) + _absent_peers(cells)


def _default_recall(cells: Cells) -> str:
    recalls = [
        (recall, name, k) for name, cell in cells.items() for k, recall in cell.default_recalls.items()
    ]
    if not recalls:
        return "not run"
    recall, name, k = min(recalls)
    return verdict(f"{recall:.3f} at {name}, k = {k}", recall >= RECALL)


# What is compared, the bound, and the verdict on one workload.
TARGETS: Sequence[tuple[str, str, Callable[[Cells], str]]] = (
    (
        "`auto` against the best peer, without a filter",
        "at least 0.75×",
        lambda cells: _lead(cells, False, 0.75),
    ),
    ("the same, worst filtered cell", "at least 3×", lambda cells: _lead(cells, True, 3)),
    (
        "`auto` against the earlier release, worst cell",
        "at least 0.95×",
        lambda cells: _worst(_against(cells, "khi", ["release"]), 0.95),
    ),
    ("the lead over the best peer, geometric mean over `s16`, `s64` and `s256`", "at least 15×", _paper_mean),
    (
        "the `graph` plan against the literal KHI, worst of `none`, `s2-b1` and `s16`",
        "at least 5×",
        lambda cells: _worst(_against(cells, "khi-graph", ["paper"]), 5),
    ),
    (
        "`auto` against the better forced plan, worst cell",
        "at least 0.9×",
        lambda cells: _worst(_against(cells, "khi", ["khi-graph", "khi-scan"]), 0.9),
    ),
    (
        "default options against the best `ef`, worst cell",
        "at least 0.5×",
        lambda cells: _worst(_against(cells, "khi-default", ["khi"]), 0.5),
    ),
    ("recall of the default options for k = 1, 10 and 100, worst cell", "at least 0.95", _default_recall),
)
