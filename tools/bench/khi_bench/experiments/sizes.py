"""The `sizes` command: what each store costs in bytes, and gives in speed and recall."""

from __future__ import annotations

from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

from .. import wording
from ..native import Khi, build_by_command
from ..report import table, times
from ..session import Session
from ..sweep import sweep
from ..timing import RECALL, ratio
from ..workload import Workload

STORES = ("f32", "f16", "codes")
FILTER_SETS = ("none", "s16", "s256")


def run(session: Session) -> None:
    session.report.section("sizes", *(_measure(session, workload) for workload in session.workloads()))


def _measure(session: Session, workload: Workload) -> str:
    tasks = [session.task(workload, name) for name in FILTER_SETS]
    with ExitStack() as stack:
        indexes = {"f32": stack.enter_context(session.khi(workload))}
        for store in STORES[1:]:
            indexes[store] = stack.enter_context(closing(Khi(workload, file=f"{store}.khi")))
            options = ["--store", store, "--columns", ",".join(workload.columns)]
            session.khi_index(indexes[store].path, partial(_build, workload, options))
        races = [session.race(indexes, task) for task in tasks]

    rows = []
    for store, khi in indexes.items():
        with closing(Khi(workload, "default", khi.file)) as default:
            recall = min(sweep(default, task, RECALL)[-1].recall for task in tasks)
        size = times(khi.path.stat().st_size / workload.base.nbytes)
        speeds = (times(ratio(race[store].rate_at(), race["f32"].rate_at())) for race in races)
        rows.append([f"`{store}`", size, *speeds, f"{recall:.3f}"])
    header = [f"`{workload.name}`", "size", *map(wording.filter_set, FILTER_SETS), "least default recall"]
    return table(header, rows)


def _build(workload: Workload, options: list[str], path: Path) -> None:
    build_by_command(workload, path, workload.folder / "attributes.parquet", *options)
