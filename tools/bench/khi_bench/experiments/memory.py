"""The `memory` command: builds by the `khi` program under a budget, and what they cost."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from .. import peak_rss
from ..cache import BuildRecord
from ..errors import BenchError
from ..native import Khi
from ..programs import Runner, khi_program
from ..report import mebibytes, table, times
from ..session import Session
from ..sweep import sweep
from ..timing import RECALL, ratio
from ..workload import Workload

LARGE = "sift-10m"
# In MiB. Each is a small part of the workload's vectors alone; any other workload gets the smallest.
BUDGETS = {"sift": 96, "gcide": 64, LARGE: 512}
# More than any build but the large one can use.
UNBOUNDED = 16 << 10


def budget_of(workload: Workload) -> int:
    return BUDGETS.get(workload.name, min(BUDGETS.values()))


def built_within(session: Session, workload: Workload, budget: int) -> tuple[Khi, BuildRecord]:
    def build(path: Path) -> Mapping[str, int]:
        command = [khi_program(), "build", workload.folder / "base.npy", "-o", path]
        command += ["--attributes", workload.folder / "attributes.parquet", "--memory", f"{budget}MiB"]
        command += ["--columns", ",".join(workload.columns)]
        measured = subprocess.run(
            [sys.executable, "-IS", peak_rss.__file__, *map(str, command)],
            stdout=subprocess.PIPE,
            check=False,
        )
        if measured.returncode:
            raise BenchError(f"khi could not build {path} within {budget} MiB")
        return {"peak_rss": int(measured.stdout)}

    khi = Khi(workload, file=f"{budget}MiB.khi")
    if session.will_build(khi.path):
        khi_program()  # compiled now, rather than inside the timed build
    return khi, session.khi_index(khi.path, build)


def run(session: Session, library_unbounded: bool) -> None:
    def unbounded(workload: Workload) -> tuple[Khi, BuildRecord]:
        if not library_unbounded:
            return built_within(session, workload, UNBOUNDED)
        khi = Khi(workload)
        return khi, session.khi_index(khi.path, khi.build)

    rows, targets = [], session.targets
    for workload in session.workloads():
        name, budget, is_large = workload.name, budget_of(workload), workload.name == LARGE
        bounded, cost = built_within(session, workload, budget)
        other, other_cost = unbounded(session.workload("sift") if is_large else workload)
        peak, against = cost.facts["peak_rss"], f"against {other.workload.name} unbounded"
        slowdown = cost.wall_seconds / other_cost.wall_seconds
        with closing(bounded), closing(other):
            if is_large:
                _check_large_file(session, bounded)
            rows.append(
                [
                    f"`{name}`" + (" (synthetic)" if is_large else ""),
                    mebibytes(workload.base.nbytes),
                    f"{budget} MiB",
                    targets.require(f"{name}: peak RSS", "the budget", mebibytes(peak), peak <= budget << 20),
                    targets.at_most(f"{name}: build time {against}", slowdown, 15 if is_large else 2),
                    times(cost.cpu_seconds / other_cost.cpu_seconds),
                    "n/a" if is_large else _query_speed(session, bounded, other),
                ]
            )
    header = ["", "vectors", "budget", "peak memory", "time", "CPU time", "speed of queries"]
    session.report.section("memory", table(header, rows))


def _query_speed(session: Session, bounded: Khi, unbounded: Khi) -> str:
    workload, ratios = bounded.workload, []
    for name in session.filter_sets:
        race = session.race({"bounded": bounded, "unbounded": unbounded}, session.task(workload, name))
        ratios.append(ratio(race["bounded"].rate_at(), race["unbounded"].rate_at()) or 0.0)
    least = session.targets.at_least(f"{workload.name}: queries against unbounded", min(ratios), 0.8)
    return f"{least} to {times(max(ratios))}"


def _check_large_file(session: Session, khi: Khi) -> None:
    require, size = session.targets.require, khi.path.stat().st_size
    require(f"{LARGE}: the file", "over 4 GiB", mebibytes(size), size > 4 << 30)
    with Runner() as runner:
        damage = runner.call("verify", path=khi.path)
    require(f"{LARGE}: verification", "passes", damage or "passes", damage is None)
    for name in ("none", "s16"):
        point = sweep(khi, session.task(khi.workload, name), RECALL)[-1]
        reached = f"{point.recall:.3f} with `ef` {point.effort}"
        require(f"{LARGE}: recall at {name}", f"at least {RECALL}", reached, point.recall >= RECALL)
