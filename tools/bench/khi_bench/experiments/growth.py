"""The `growth` command: the time of a query as the rows grow tenfold."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass

from .. import plots, wording
from ..errors import BenchError
from ..native import Khi
from ..report import table, times
from ..session import Session
from ..timing import RECALL, race
from . import memory

FILTER_SETS = ("none", "s16", "s256")
# The others are shown against this one, whose own speed is in the tables of `peers`.
REFERENCE = "sift"


@dataclass(frozen=True)
class Step:
    """One filter set on one workload."""

    microseconds: float
    usual_plan: str


def run(session: Session) -> None:
    workloads = session.workloads()
    with ExitStack() as stack:
        indexes = []
        for workload in workloads:
            if workload.name == memory.LARGE:
                built, _ = memory.built_within(session, workload, memory.budget_of(workload))
                indexes.append(stack.enter_context(closing(built)))
            else:
                indexes.append(stack.enter_context(session.khi(workload)))
        steps = {name: _measure(session, indexes, name) for name in session.filter_sets}

    names, sizes = [workload.name for workload in workloads], [len(workload.base) for workload in workloads]
    reference = names.index(REFERENCE) if REFERENCE in names else 0
    row_bytes = [khi.path.stat().st_size / size for khi, size in zip(indexes, sizes, strict=True)]
    rows = [
        [
            f"{sizes[at]:,}" + (" (synthetic)" if name == memory.LARGE else ""),
            *(
                f"{times(own[at].microseconds / own[reference].microseconds)}, {own[at].usual_plan}"
                for own in steps.values()
            ),
            times(row_bytes[at] / row_bytes[reference]),
        ]
        for at, name in enumerate(names)
    ]
    if "s16" in steps and len(names) > 1:
        before, last = steps["s16"][-2:]
        session.targets.at_most("the last step at s16", last.microseconds / before.microseconds, 3)
    _plot(session, names, sizes, steps)
    session.report.section("growth", table(["rows", *map(wording.filter_set, steps), "bytes a row"], rows))


def _measure(session: Session, indexes: Sequence[Khi], filter_set: str) -> list[Step]:
    entries = [(khi, session.task(khi.workload, filter_set), [RECALL]) for khi in indexes]
    steps = []
    for (khi, task, _), curve in zip(entries, race(entries, session.pace), strict=True):
        point, rate = curve.point_at(), curve.rate_at()
        if not rate:
            raise BenchError(f"khi stops at recall {point.recall:.3f} on {task}")
        plans = Counter(khi.answer(task, point.effort, range(point.queries)).plans)
        steps.append(Step(1e6 / rate, str(plans.most_common(1)[0][0])))
    return steps


def _plot(session: Session, names: Sequence[str], sizes: Sequence[int], steps: dict[str, list[Step]]) -> None:
    heading = f"The time of a query as the rows grow, at recall {RECALL}"
    path, titles = session.report.plot("growth", heading), list(map(wording.panel, steps))
    with plots.grid(path, heading, titles, len(titles), ("millions of rows", "µs per query")) as panels:
        for panel, own in zip(panels, steps.values(), strict=True):
            x, y = [size / 1e6 for size in sizes], [step.microseconds for step in own]
            plots.draw(panel, "khi", x, y)
            if memory.LARGE in names:
                plots.mark_synthetic(panel, x[names.index(memory.LARGE)], y[names.index(memory.LARGE)])
        panels[0].set_xscale("log")
        panels[0].xaxis.set_major_formatter("{x:g}")
        plots.logarithmic(panels[0])
