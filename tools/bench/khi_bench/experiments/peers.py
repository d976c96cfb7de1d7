"""The `peers` command: khi beside other libraries. `prepare` does its untimed work."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from functools import partial

from ..cache import log
from ..report import table
from ..session import Session
from ..sweep import sweep
from ..workload import Workload
from . import machine, queries

PARTS = ("build", "build-threads", "queries", "kernel", "batch", "adjacency", "file", "open")
Measure = Callable[[Session, Workload], machine.Figures]


def run(session: Session, parts: Collection[str], cached_builds: Collection[str], whole_curves: bool) -> None:
    sections: Mapping[str, Mapping[str, Measure]] = {
        "building": {
            "build": partial(machine.build_against_faiss, reuse=cached_builds),
            "build-threads": machine.build_threads,
            "file": machine.file_size,
            "adjacency": machine.adjacency,
        },
        "machine": {
            "batch": machine.batch_threads,
            "kernel": machine.narrower_kernel,
            "open": machine.opening,
        },
    }
    workloads = session.workloads()
    # The builds come first, so that the queries run on the index that was timed.
    for name, measures in sections.items():
        rows = []
        for measure in (measure for part, measure in measures.items() if part in parts):
            columns = [measure(session, workload) for workload in workloads]
            rows += [[label, *(column[label] for column in columns)] for label in columns[0]]
        if rows:
            session.report.section(name, table(["", *(f"`{w.name}`" for w in workloads)], rows))
    if "queries" in parts:
        queries.report(session, {w.name: queries.measure(session, w, whole_curves) for w in workloads})


def prepare(session: Session) -> None:
    for workload in session.workloads():
        with session.contenders(workload) as contenders:
            for filter_set in session.filter_sets:
                task = session.task(workload, filter_set)
                for name, contender in queries.entrants(contenders, task).items():
                    point = sweep(contender, task, max(queries.recalls_wanted(name)))[-1]
                    log(f"{task}: {name} has recall {point.recall:.3f} at effort {point.effort}")
