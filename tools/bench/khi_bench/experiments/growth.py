"""The `growth` command: the time of a query at 1/16 as the rows grow tenfold."""

from __future__ import annotations

from collections import Counter
from contextlib import ExitStack, closing

from matplotlib.ticker import EngFormatter

from .. import plots
from ..errors import BenchError
from ..report import at_most, figure, table, times
from ..session import Session
from ..timing import RECALL, race
from . import memory


def run(session: Session) -> None:
    with ExitStack() as stack:
        entries = []
        for workload in session.workloads():
            if workload.name == memory.LARGE:
                built, _ = memory.built_within(session, workload, memory.budget_of(workload))
                khi = stack.enter_context(closing(built))
            else:
                khi = stack.enter_context(session.khi(workload))
            entries.append((khi, session.task(workload, "s16")))
        curves = race([(khi, task, [RECALL]) for khi, task in entries], session.pace)

        rows, sizes = [], []
        micros: list[float] = []
        for (khi, task), curve in zip(entries, curves, strict=True):
            point, rate = curve.point_at(), curve.rate_at()
            if not rate:
                raise BenchError(f"khi stops at recall {point.recall:.3f} on {task}")
            plans = Counter(khi.answer(task, point.effort, range(point.queries)).plans)
            taken = ", ".join(f"{plan} {count / point.queries:.0%}" for plan, count in plans.most_common())
            growth = 1e6 / rate / micros[-1] if micros else None
            step = at_most(growth, 3) if khi is entries[-1][0] else times(growth)
            sizes.append(len(task.workload.base))
            micros.append(1e6 / rate)
            rows.append([f"`{task.workload.name}`", taken, f"{sizes[-1]:,}", figure(micros[-1]), step])

    title = f"khi at 1/16, recall {RECALL}"
    with plots.grid(session.report.plot("growth"), [title], 1, "rows", "µs per query") as (panel,):
        plots.draw(panel, "khi", sizes, micros)
        panel.set_xscale("log")
        panel.xaxis.set_major_formatter(EngFormatter(sep=""))
        panel.set_ylim(bottom=0)
    header = [
        "workload",
        "plan of `auto`",
        "rows",
        "µs per query",
        "against the row above (last: at most 3×)",
    ]
    session.report.section("growth", table(header, rows, text_columns=2))
