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
from ..report import at_least, at_most, figure, verdict
from ..session import Session
from ..timing import ratio
from ..workload import Workload

# The paper's broadest filter, which exercises the filter, the codes and the reranking alike.
FILTER_SET = "s16"
OPENINGS = 100


def build_against_faiss(session: Session, workload: Workload, reuse: Collection[str]) -> str:
    """A cached build may have shared the machine, so then only its CPU time means anything."""
    khi, faiss = Khi(workload), roster.rival("faiss-hnsw", workload)
    ours = session.khi_index(khi.path, khi.build, rebuild="khi" not in reuse)
    theirs = faiss.prepare(rebuild="faiss" not in reuse)
    assert theirs
    if reuse:
        note = f"({ours.cpu_seconds:.0f} against {theirs.cpu_seconds:.0f} CPU s; cached: {', '.join(reuse)})"
        return at_most(ratio(ours.cpu_seconds, theirs.cpu_seconds), 0.7, note)
    note = f"({ours.wall_seconds:.0f} against {theirs.wall_seconds:.0f} s)"
    return at_most(ratio(ours.wall_seconds, theirs.wall_seconds), 0.7, note)


def build_threads(session: Session, workload: Workload) -> str:
    khi, scratch = Khi(workload), workload.indexes / "timed-build.khi"
    one = timed(scratch, partial(khi.build, threads=1))
    if cores() == 2:
        two = session.khi_index(khi.path, khi.build, rebuild=True)
    else:
        two = timed(scratch, partial(khi.build, threads=2))
    scratch.unlink()
    return at_least(one.wall_seconds / two.wall_seconds, 1.7)


def batch_threads(session: Session, workload: Workload) -> str:
    task = session.task(workload, FILTER_SET)
    with session.khi(workload, "default") as khi:
        rounds = [
            [khi.ask("batch", task, 0, threads=n) for n in (1, 2)] for _ in range(session.pace.rounds + 3)
        ]
    # The first round only warms up.
    return at_least(statistics.median(one / two for one, two in rounds[1:]), 1.7)


def narrower_kernel(session: Session, workload: Workload) -> str:
    with Runner() as runner:
        if runner.call("kernel") != "avx512":
            return "not measurable without AVX-512"
    with session.khi(workload) as widest, session.khi(workload, kernel="avx2") as forced:
        races = [
            session.race({"AVX-512": widest, "AVX2": forced}, session.task(workload, name))
            for name in session.filter_sets
        ]
    return at_least(min(ratio(race["AVX2"].rate_at(), race["AVX-512"].rate_at()) or 0 for race in races), 0.6)


def adjacency(session: Session, workload: Workload) -> str:
    with session.khi(workload) as khi:
        per_row = khi.describe()["adjacency_bytes"] / len(workload.base)
    return verdict(f"{per_row:.0f}", per_row <= 400)


def opening(session: Session, workload: Workload) -> str:
    with session.khi(workload) as large, session.khi(session.workload("sample")) as small, Runner() as runner:
        rounds = [
            [
                statistics.median(runner.call("time_opening", path=k.path, repeats=OPENINGS))
                for k in (large, small)
            ]
            for _ in range(session.pace.rounds)
        ]
    ours, sample = map(statistics.median, zip(*rounds, strict=True))
    return at_most(ours / sample, 2, f"({figure(ours * 1e6)} µs)")


def file_against_release(session: Session, workload: Workload) -> str:
    if not session.release:
        return "not run"
    with session.khi(workload) as khi, closing(Release(workload, session.release)) as release:
        release.prepare()
        return at_most(khi.path.stat().st_size / release.path.stat().st_size, 1.1)
