"""How khi uses the machine: building, threads, instructions, bytes and opening."""

from __future__ import annotations

import statistics
from collections.abc import Collection
from contextlib import closing
from functools import partial

from .. import roster
from ..cache import cores, timed
from ..native import Khi, Release
from ..programs import Runner
from ..report import figure, times
from ..session import Session
from ..timing import ratio
from ..workload import Workload

# The paper's broadest filter, which exercises the filter, the codes and the reranking alike.
FILTER_SET = "s16"
OPENINGS = 100
# One workload's figures, by the label of their row.
Figures = dict[str, str]


def build_against_faiss(session: Session, workload: Workload, reuse: Collection[str]) -> Figures:
    """A cached build may have shared the machine, so then only its CPU time means anything."""
    khi, faiss = Khi(workload), roster.rival("faiss-hnsw", workload)
    ours = session.khi_index(khi.path, khi.build, rebuild="khi" not in reuse)
    theirs = faiss.prepare(rebuild="faiss" not in reuse)
    assert theirs
    share = ours.cpu_seconds / theirs.cpu_seconds if reuse else ours.wall_seconds / theirs.wall_seconds
    what = f"its {'CPU time' if reuse else 'time'} against one FAISS HNSW32 graph"
    return {
        **({} if reuse else {"a build, in seconds": figure(ours.wall_seconds)}),
        "a build, in CPU seconds": figure(ours.cpu_seconds),
        what: session.targets.at_most(f"{workload.name}: a build, {what}", share, 0.7),
    }


def build_threads(session: Session, workload: Workload) -> Figures:
    khi, scratch = Khi(workload), workload.indexes / "timed-build.khi"
    one = timed(scratch, partial(khi.build, threads=1))
    if cores() == 2:
        two = session.khi_index(khi.path, khi.build, rebuild=True)
    else:
        two = timed(scratch, partial(khi.build, threads=2))
    scratch.unlink()
    what = "speed of a build on two threads against one"
    gain = one.wall_seconds / two.wall_seconds
    return {what: session.targets.at_least(f"{workload.name}: {what}", gain, 1.7)}


def adjacency(session: Session, workload: Workload) -> Figures:
    with session.khi(workload) as khi:
        per_row = khi.describe()["adjacency_bytes"] / len(workload.base)
    what = "the graphs, in bytes a row"
    measured = figure(per_row)
    return {
        what: session.targets.require(f"{workload.name}: {what}", "at most 400", measured, per_row <= 400)
    }


def file_size(session: Session, workload: Workload) -> Figures:
    with session.khi(workload) as khi:
        size = khi.path.stat().st_size
    figures = {"the file, in bytes a row": figure(size / len(workload.base))}
    if session.release:
        with closing(Release(workload, session.release)) as release:
            release.prepare()
        what, share = "its size against the earlier release's", size / release.path.stat().st_size
        figures[what] = session.targets.at_most(f"{workload.name}: the file, {what}", share, 1.1)
    return figures


def batch_threads(session: Session, workload: Workload) -> Figures:
    task = session.task(workload, FILTER_SET)
    with session.khi(workload, "default") as khi:
        rounds = [
            [khi.ask("batch", task, 0, threads=n) for n in (1, 2)] for _ in range(session.pace.rounds + 3)
        ]
    # The first round only warms up.
    gain = statistics.median(one / two for one, two in rounds[1:])
    what = "speed of a batch on two threads against one"
    return {what: session.targets.at_least(f"{workload.name}: {what}", gain, 1.7)}


def narrower_kernel(session: Session, workload: Workload) -> Figures:
    what = "speed with AVX2 against AVX-512, over the filters"
    with Runner() as runner:
        if runner.call("kernel") != "avx512":
            return {what: "no AVX-512"}
    with session.khi(workload) as widest, session.khi(workload, kernel="avx2") as forced:
        races = [
            session.race({"AVX-512": widest, "AVX2": forced}, session.task(workload, name))
            for name in session.filter_sets
        ]
    shares = [ratio(race["AVX2"].rate_at(), race["AVX-512"].rate_at()) or 0 for race in races]
    least = session.targets.at_least(f"{workload.name}: {what}", min(shares), 0.6)
    return {what: f"{least} to {times(max(shares))}"}


def opening(session: Session, workload: Workload) -> Figures:
    with session.khi(workload) as large, session.khi(session.workload("sample")) as small, Runner() as runner:
        rounds = [
            [
                statistics.median(runner.call("time_opening", path=k.path, repeats=OPENINGS))
                for k in (large, small)
            ]
            for _ in range(session.pace.rounds)
        ]
    ours, sample = map(statistics.median, zip(*rounds, strict=True))
    session.targets.at_most(f"{workload.name}: opening against opening the sample", ours / sample, 2)
    return {"opening the file, in µs": figure(ours * 1e6)}
