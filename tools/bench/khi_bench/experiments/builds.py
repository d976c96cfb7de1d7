"""The `builds` command: what a build costs beside FAISS, and within a memory budget."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Collection, Mapping
from contextlib import closing
from pathlib import Path

from .. import peak_rss, roster
from ..errors import BenchError
from ..native import Khi
from ..programs import khi_program
from ..report import figure, mebibytes, table, times
from ..session import Session
from ..timing import ratio
from ..workload import Workload

PARTS = ("default", "budget")
# In MiB. Each is a small part of the workload's vectors alone.
BUDGETS = {"gcide": 64, "phrases": 1024}
FILTER_SETS = ("none", "s16")


def run(session: Session, parts: Collection[str]) -> None:
    if "default" in parts:
        header = ["", "seconds", "CPU seconds", "against FAISS HNSW32", "file against vectors"]
        session.report.section("builds", table(header, [_default(session, w) for w in session.workloads()]))
    if "budget" in parts:
        header = ["", "budget", "peak memory", "CPU time", "speed of searches"]
        rows = [_within_budget(session, own) for own in session.workloads() if own.name in BUDGETS]
        session.report.section("budget", table(header, rows))


def _default(session: Session, workload: Workload) -> list[str]:
    khi, share = Khi(workload), "n/a"
    ours = session.khi_index(khi.path, khi.build)
    if roster.runs_on("faiss-hnsw", workload) and (
        faiss := roster.contender("faiss-hnsw", workload).prepare()
    ):
        what = f"{workload.name}: a build's CPU time against FAISS HNSW32"
        share = session.targets.at_most(what, ours.cpu_seconds / faiss.cpu_seconds, 0.333)
    seconds = map(figure, (ours.wall_seconds, ours.cpu_seconds))
    return [f"`{workload.name}`", *seconds, share, times(ours.bytes / workload.base.nbytes)]


def _within_budget(session: Session, workload: Workload) -> list[str]:
    name, budget, program = workload.name, BUDGETS[workload.name], khi_program()

    def build(path: Path) -> Mapping[str, int]:
        command = [program, "build", workload.folder / "base.npy", "-o", path, "--memory", f"{budget}MiB"]
        command += ["--attributes", workload.folder / "attributes.parquet"]
        measured = subprocess.run(
            [sys.executable, "-IS", peak_rss.__file__, *map(str, command)],
            stdout=subprocess.PIPE,
            check=False,
        )
        if measured.returncode:
            raise BenchError(f"khi could not build {path} within {budget} MiB")
        return {"peak_rss": int(measured.stdout)}

    with closing(Khi(workload, file=f"{budget}MiB.khi")) as bounded, closing(Khi(workload)) as default:
        cost, default_cost = (
            session.khi_index(bounded.path, build),
            session.khi_index(default.path, default.build),
        )
        both = {"bounded": bounded, "default": default}
        races = [session.race(both, session.task(workload, own)) for own in session.filter_sets]
    speeds = [ratio(race["bounded"].rate_at(), race["default"].rate_at()) or 0.0 for race in races]
    peak, targets = cost.facts["peak_rss"], session.targets
    return [
        f"`{name}`",
        f"{budget:,} MiB",
        targets.require(f"{name}: peak memory", "the budget", mebibytes(peak), peak <= budget << 20),
        targets.at_most(f"{name}: CPU time within a budget", cost.cpu_seconds / default_cost.cpu_seconds, 2),
        f"{targets.at_least(f'{name}: speed of searches', min(speeds), 0.8)} to {times(max(speeds))}",
    ]
