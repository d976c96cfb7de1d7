"""The `peers` command, which fills the table of speed targets, and `prepare`, which does its untimed work."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import partial

from ..cache import log
from ..report import table
from ..session import Session
from ..sweep import sweep
from ..workload import Workload
from . import machine, queries

PARTS = ("build", "build-threads", "queries", "kernel", "batch", "adjacency", "file", "open")


def run(session: Session, parts: Collection[str], cached_builds: Collection[str], whole_curves: bool) -> None:
    workloads = session.workloads()
    machine_targets: dict[str, tuple[str, str, Callable[[Session, Workload], str]]] = {
        "build": (
            "building against one FAISS HNSW32 graph",
            "at most 0.7×",
            partial(machine.build_against_faiss, reuse=cached_builds),
        ),
        "build-threads": ("a build on two threads against one", "at least 1.7×", machine.build_threads),
        "batch": ("a batch of queries on two threads against one", "at least 1.7×", machine.batch_threads),
        "kernel": ("forced AVX2 against AVX-512, worst cell", "at least 0.6×", machine.narrower_kernel),
        "adjacency": ("adjacency, bytes per row", "at most 400", machine.adjacency),
        "file": ("the file against the earlier release's", "at most 1.1×", machine.file_against_release),
        "open": ("opening against opening the sample", "at most 2×", machine.opening),
    }
    # The builds come first, so that the queries run on the index that was timed.
    machine_rows = []
    for part, (what, bound, judge) in machine_targets.items():
        verdicts = [judge(session, workload) if part in parts else "not run" for workload in workloads]
        log(f"{what}: {'; '.join(verdicts)}")
        machine_rows.append([what, bound, *verdicts])

    cells = {
        w.name: queries.measure(session, w, whole_curves) if "queries" in parts else {} for w in workloads
    }
    if "queries" in parts:
        queries.report(session, cells)
    rows = [[what, bound, *map(judge, cells.values())] for what, bound, judge in queries.TARGETS]
    header = ["", "target", *(f"`{name}`" for name in cells)]
    session.report.section("targets", table(header, rows + machine_rows, text_columns=len(header)))


def prepare(session: Session) -> None:
    for workload in session.workloads():
        with session.contenders(workload) as contenders:
            for filter_set in session.filter_sets:
                task = session.task(workload, filter_set)
                for name, contender in queries.entrants(contenders, task).items():
                    point = sweep(contender, task, max(queries.recalls_wanted(name)))[-1]
                    log(f"{task}: {name} has recall {point.recall:.3f} at effort {point.effort}")
