"""The `memory` command: builds by the `khi` program under a budget, and what they cost."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import closing
from pathlib import Path

from .. import peak_rss
from ..cache import BuildRecord
from ..errors import BenchError
from ..native import Khi
from ..programs import Runner, khi_program
from ..report import at_least, at_most, figure, mebibytes, table, times, verdict
from ..session import Session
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

    builds, rows = {}, []
    for workload in session.workloads():
        budget, large = budget_of(workload), workload.name == LARGE
        bounded, cost = built_within(session, workload, budget)
        other_workload = session.workload("sift") if large else workload
        other, other_cost = unbounded(other_workload)
        builds[other.path] = [f"`{other_workload.name}`", "library default" if library_unbounded else "none"]
        builds[other.path] += _costs(other_cost, other.path in session.built_now)
        builds[bounded.path] = [f"`{workload.name}`", f"{budget} MiB"]
        builds[bounded.path] += _costs(cost, bounded.path in session.built_now)

        peak = cost.facts["peak_rss"]
        what, most = ("`sift` unbounded", 15) if large else ("unbounded", 2)
        cpu = f"(CPU time {times(ratio(cost.cpu_seconds, other_cost.cpu_seconds))})"
        slowdown = at_most(cost.wall_seconds / other_cost.wall_seconds, most, cpu)
        with closing(bounded), closing(other):
            own = [
                ["peak RSS", f"at most {budget} MiB", verdict(mebibytes(peak), peak <= budget << 20)],
                [f"build time against {what}", f"at most {most}×", slowdown],
                *(_large_file(session, bounded) if large else [_query_speed(session, bounded, other)]),
            ]
        rows += [[f"`{workload.name}`" + (" (synthetic)" if large else ""), *row] for row in own]
    session.report.section(
        "memory",
        table(["workload", "", "target", "measured"], rows, text_columns=4),
        table(
            ["workload", "budget", "peak RSS", "seconds", "CPU seconds", "file", "timed"], builds.values(), 2
        ),
    )


def _costs(record: BuildRecord, now: bool) -> list[str]:
    peak = mebibytes(record.facts["peak_rss"]) if "peak_rss" in record.facts else "not measured"
    seconds = map(figure, (record.wall_seconds, record.cpu_seconds))
    return [peak, *seconds, mebibytes(record.bytes), "in this run" if now else "earlier"]


def _query_speed(session: Session, bounded: Khi, unbounded: Khi) -> list[str]:
    ratios = {}
    for name in session.filter_sets:
        race = session.race(
            {"bounded": bounded, "unbounded": unbounded}, session.task(bounded.workload, name)
        )
        ratios[name] = ratio(race["bounded"].rate_at(), race["unbounded"].rate_at()) or 0.0
    worst = min(ratios, key=ratios.__getitem__)
    measured = at_least(ratios[worst], 0.8, f"at {worst}")
    return ["queries per second against unbounded, worst filter set", "at least 0.8×", measured]


def _large_file(session: Session, khi: Khi) -> Iterator[list[str]]:
    size = khi.path.stat().st_size
    yield ["the file", "over 4 GiB", verdict(mebibytes(size), size > 4 << 30)]
    with Runner() as runner:
        damage = runner.call("verify", path=khi.path)
    yield ["verification", "passes", verdict(damage or "passes", damage is None)]
    for name in ("none", "s16"):
        curve = session.race({"khi": khi}, session.task(khi.workload, name))["khi"]
        point = curve.point_at()
        reached = (
            f"{point.recall:.3f} with `ef` {point.effort}, {figure(curve.rates[point])} queries per second"
        )
        yield [f"recall at {name}", f"at least {RECALL}", verdict(reached, point.recall >= RECALL)]
