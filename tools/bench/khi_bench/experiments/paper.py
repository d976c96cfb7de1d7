"""The `paper` command: the experiments of the paper's section 5, on our workloads."""

from __future__ import annotations

import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from .. import plots, wording
from ..cache import BuildRecord, record_of
from ..contender import Contender
from ..native import GraphBaseline
from ..report import figure, mebibytes, rate, table, times
from ..roster import LABELS
from ..session import Session
from ..timing import RECALL, Curve, ratio
from ..workload import Array, Task, Workload

PARTS = ("curves", "k", "attributes", "hops", "builds")
CONTENDERS = ("khi", "paper", "irange", "prefilter")
KS = (10, 20, 50, 100)
# Bracketing a second recall gives each line of a plot a slope.
PLOTTED_RECALLS = (RECALL, 0.98)
# The paper's setting for its figure of the distance threshold.
HOPS_EF = 300
HOPS_QUERIES = 100

Race = Mapping[str, Curve]  # by contender
Steps = dict[str, dict[str, Race]]  # by filter set, then by the value of what is varied
Builds = dict[str, dict[str, BuildRecord]]  # by workload and method


@dataclass
class Results:
    curves: dict[tuple[str, str], Race] = field(default_factory=dict)  # by workload and filter set
    k: Steps = field(default_factory=dict)
    attributes: Steps = field(default_factory=dict)
    hops: dict[str, dict[str, Array]] = field(default_factory=dict)  # by the panel's title, and method
    builds: Builds = field(default_factory=dict)


def run(session: Session, parts: Collection[str]) -> None:
    results = Results()
    for at, workload in enumerate(session.workloads()):
        # One data set serves for the details.
        own_parts = parts if at == 0 else set(parts) - {"k", "attributes", "hops"}
        with session.contenders(workload) as contenders:
            _measure(session, workload, contenders, own_parts, results)

    if results.curves:
        heading = "Speed against recall"
        panels = {_title(workload, name): race for (workload, name), race in results.curves.items()}
        plots.throughput(
            session.report.plot("paper-curves", heading), heading, panels, len(session.filter_sets)
        )
        session.report.section("paper-curves", _rates_table(results.curves, session.contender_names))
    for name, label, steps in [
        ("k", "rows asked for", results.k),
        ("attributes", "ranges in the filter", results.attributes),
    ]:
        if steps:
            heading = f"{wording.workload(session.workload_names[0])}: speed at recall {RECALL}"
            panels_of_steps = {wording.panel(filter_set): races for filter_set, races in steps.items()}
            plots.rates(session.report.plot(f"paper-{name}", heading), heading, label, panels_of_steps)
            session.report.section(f"paper-{name}", _speedups_table(label, steps))
    if results.hops:
        _plot_hops(session, results.hops)
        session.report.section("paper-hops")
    if results.builds:
        header = ["workload", "method", "CPU seconds", "index", "levels of the tree"]
        session.report.section("paper-builds", table(header, _build_rows(results.builds), text_columns=2))
    if results.curves:
        header = ["", "the paper", "literal KHI (ours)", "khi", "averaged over"]
        session.report.section("paper-claims", table(header, _claims(results)))


def _measure(
    session: Session,
    workload: Workload,
    contenders: Mapping[str, Contender],
    parts: Collection[str],
    out: Results,
) -> None:
    sets, attributes = session.filter_sets, len(workload.columns)
    by_k = {name: {str(k): session.task(workload, name, k) for k in KS} for name in sets if "k" in parts}
    by_ranges = {
        name: {
            str(count): session.task(workload, name if count == attributes else f"{name}-b{count}")
            for count in range(2, attributes + 1)
        }
        for name in sets
        if "attributes" in parts
    }
    usual = [session.task(workload, name) for name in sets if "curves" in parts]
    varied = [task for steps in (*by_k.values(), *by_ranges.values()) for task in steps.values()]
    races: dict[Task, dict[str, Curve]] = {task: {} for task in (*usual, *varied)}
    # One at a time, since each holds all the vectors in memory.
    for name, contender in contenders.items():
        with closing(contender):
            for task, race in races.items():
                race |= session.race({name: contender}, task, PLOTTED_RECALLS, whole_curves=task in usual)
    out.curves |= {(workload.name, task.filter_set): races[task] for task in usual}
    for steps, tasks in ((out.k, by_k), (out.attributes, by_ranges)):
        steps |= {name: {step: races[task] for step, task in own.items()} for name, own in tasks.items()}
    graphs = {name: entrant for name, entrant in contenders.items() if isinstance(entrant, GraphBaseline)}
    for method, graph in graphs.items() if "hops" in parts else ():
        with closing(graph):
            for name in sets:
                panel = out.hops.setdefault(_title(workload.name, name), {})
                panel[method] = _thresholds(graph, session.task(workload, name))
    if "builds" in parts:
        out.builds[workload.name] = {
            name: record
            for name, entrant in contenders.items()
            if entrant.path and (record := record_of(entrant.path))
        }


def _thresholds(graph: GraphBaseline, task: Task) -> Array:
    """The mean threshold after each hop, until nine in ten searches are over. Those keep their last."""
    traces = graph.ask("trace", task, HOPS_EF, queries={"start": 0, "end": min(HOPS_QUERIES, len(task))})
    traces = [np.array(trace, float) for trace in traces if trace and trace[-1] is not None]
    hops = int(np.percentile([len(trace) for trace in traces], 90)) if traces else 0
    padded = np.array([np.pad(trace, (0, hops), mode="edge")[:hops] for trace in traces])
    return np.asarray(np.ma.masked_invalid(np.sqrt(padded)).mean(axis=0).filled(np.nan) if traces else [])


def _plot_hops(session: Session, hops: Mapping[str, Mapping[str, Array]]) -> None:
    heading = "How fast a walk's distance threshold falls"
    path, columns = session.report.plot("paper-hops", heading), len(session.filter_sets)
    with plots.grid(path, heading, list(hops), columns, ("hops", "relative threshold")) as panels:
        for panel, lines in zip(panels, hops.values(), strict=True):
            # The workloads' distances have other units, and would not fit one axis.
            unit = min((thresholds[-1] for thresholds in lines.values() if len(thresholds)), default=1)
            for name, thresholds in lines.items():
                plots.draw(
                    panel, name, range(1, len(thresholds) + 1), (thresholds / unit).tolist(), marked=False
                )
        panels[0].set_xscale("log")
        panels[0].xaxis.set_major_formatter("{x:,g}")


def _speedup(race: Race, name: str, other: str) -> float | None:
    return ratio(race[name].rate_at(), race[other].rate_at()) if name in race and other in race else None


def _title(workload: str, filter_set: str) -> str:
    return f"{wording.workload(workload)}\n{wording.panel(filter_set)}"


def _rates_table(races: Mapping[tuple[str, str], Race], names: Sequence[str]) -> str:
    """khi's own rates are in the tables of `peers`."""
    baselines = [name for name in names if name != "khi"]
    header = ["", *map(LABELS.__getitem__, baselines), "khi against the literal KHI"]
    rows = [
        [
            f"`{workload}`, {wording.filter_set(filter_set)}",
            *(rate(race.get(name), RECALL) for name in baselines),
            times(_speedup(race, "khi", "paper")),
        ]
        for (workload, filter_set), race in races.items()
    ]
    return table(header, rows)


def _speedups_table(label: str, steps: Steps) -> str:
    """The literal KHI against iRangeGraph, which is what the paper's figures show."""
    rows = [
        [wording.filter_set(name), *(times(_speedup(race, "paper", "irange")) for race in races.values())]
        for name, races in steps.items()
    ]
    return table([label, *next(iter(steps.values()))], rows)


def _build_rows(builds: Builds) -> Iterator[list[str]]:
    for workload, methods in builds.items():
        for name, record in methods.items():
            if name != "khi":
                costs = figure(record.cpu_seconds), mebibytes(record.bytes), str(record.facts["height"])
                yield [f"`{workload}`", LABELS[name], *costs]


def _claims(results: Results) -> Iterator[list[str]]:
    """The paper takes arithmetic means. A cell counts only where both of our indexes have a ratio."""

    def row(claim: str, published: float, pairs: Sequence[Sequence[float | None]], unit: str) -> list[str]:
        known = [[value for value in pair if value] for pair in pairs if all(pair)]
        means = [statistics.mean(pair[at] for pair in known) if known else None for at in (0, 1)]
        return [claim, f"{published}×", *map(times, means), f"{len(known)} of {len(pairs)} {unit}"]

    for other, label, published in (("irange", "iRangeGraph", 2.46), ("prefilter", "Prefiltering", 35.59)):
        speedups = [
            [_speedup(race, name, other) for name in ("paper", "khi")] for race in results.curves.values()
        ]
        yield row(f"queries per second against {label}", published, speedups, "cells")
    seconds = [{name: record.cpu_seconds for name, record in own.items()} for own in results.builds.values()]
    speedups = [[ratio(own.get("irange"), own.get(name)) for name in ("paper", "khi")] for own in seconds]
    yield row("speed of the build against iRangeGraph", 3.27, speedups, "workloads")
