"""Times contenders side by side, and reads their throughput at a given recall."""

from __future__ import annotations

import os
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache

import numpy as np

from .contender import Contender
from .sweep import Point, bracket, sweep
from .workload import Array, Task

RECALL = 0.95
# The slowest contenders overrun the time box to answer this many.
FEWEST_QUERIES = 5
# Where whole curves start: nobody would run an index below it.
LOWEST_PLOTTED = 0.85
# A pass aims this far past the end of a round, so that a slow contender seldom needs a second one.
SPARE = 1.15
# Twice the last-level cache that a core of most CPUs can use.
EVICTION_BYTES = 64 << 20


@dataclass(frozen=True)
class Pace:
    """How long each point is timed."""

    rounds: int = 3
    seconds: float = 0.17  # the least time of one round


@dataclass(frozen=True)
class Curve:
    """One contender's sweep, with the queries per second of the points that were timed."""

    points: Sequence[Point]
    rates: Mapping[Point, float]

    def rate_at(self, target: float = RECALL) -> float | None:
        """Log-linear between the efforts on either side; None if it never gets there.

        A greater effort that was timed as faster counts instead, since it reaches the target too.
        """
        *below, above = bracket(self.points, target)
        if above.recall < target:
            return None
        best = max(rate for point, rate in self.rates.items() if point.recall >= target)
        if not below:
            return best
        share = (target - below[0].recall) / (above.recall - below[0].recall)
        return max(best, float(self.rates[below[0]] ** (1 - share) * self.rates[above] ** share))

    def point_at(self, target: float = RECALL) -> Point:
        """The least effort that reaches the target, or else the one that comes closest."""
        return bracket(self.points, target)[-1]


def race(
    entries: Sequence[tuple[Contender, Task, Sequence[float]]], pace: Pace, whole_curves: bool = False
) -> list[Curve]:
    """Time the efforts that bracket each entry's target recalls, in rounds over all the entries."""
    sweeps = [sweep(contender, task, max(targets)) for contender, task, targets in entries]
    laps = [
        [_Lap(contender, task, point, pace) for point in _worth_timing(points, targets, whole_curves)]
        for (contender, task, targets), points in zip(entries, sweeps, strict=True)
    ]
    for _ in range(pace.rounds):
        for own in laps:
            for lap in own:
                lap.run()
    return [
        Curve(points, {lap.point: statistics.median(lap.rates) for lap in own})
        for points, own in zip(sweeps, laps, strict=True)
    ]


def ratio(numerator: float | None, denominator: float | None) -> float | None:
    return numerator / denominator if numerator is not None and denominator else None


def fastest(rates: Iterable[float | None]) -> float | None:
    return max(filter(None, rates), default=None)


def _worth_timing(points: Sequence[Point], targets: Sequence[float], whole_curves: bool) -> list[Point]:
    needed = {point for target in targets for point in bracket(points, target)}
    if whole_curves:
        needed |= {bracket(points, point.recall)[-1] for point in points if point.recall >= LOWEST_PLOTTED}
    return [point for point in points if point in needed]


class _Lap:
    """The first queries of a task that fill the time box. Finding how many is also their warm-up."""

    def __init__(self, contender: Contender, task: Task, point: Point, pace: Pace) -> None:
        self.contender, self.task, self.point, self.pace = contender, task, point, pace
        self.rates: list[float] = []
        self.count, wanted = 0, min(FEWEST_QUERIES, point.queries)
        seconds: list[float] = []
        while wanted > self.count:
            seconds.extend(contender.answer(task, point.effort, range(self.count, wanted)).seconds)
            self.count = wanted
            wanted = min(
                point.queries, 4 * self.count, int(SPARE * pace.seconds / statistics.median(seconds))
            )

    def run(self) -> None:
        def once() -> Array:
            return self.contender.answer(self.task, self.point.effort, range(self.count)).seconds

        self.rates.append(rate_of_passes(once, self.pace))


def rate_of_passes(once: Callable[[], Array], pace: Pace) -> float:
    """Queries per second over the passes that fill a round. `once` returns the seconds of each query."""
    count, total = 0, 0.0
    while total < pace.seconds:
        _evict_cpu_caches()
        seconds = once()
        count, total = count + len(seconds), total + float(seconds.sum())
    return count / total


def _evict_cpu_caches() -> None:
    """Otherwise a lap would profit from the one before, which read the same rows for the same queries.

    A contender may run on any core, and cores have caches of their own.
    """

    def evict(core: int) -> None:
        os.sched_setaffinity(0, [core])  # this thread alone
        _ballast()[::64].max()

    cores = os.sched_getaffinity(0)
    with ThreadPoolExecutor(len(cores)) as pool:
        list(pool.map(evict, cores))


@cache
def _ballast() -> Array:
    return np.ones(EVICTION_BYTES, np.uint8)  # Unwritten pages would all be one page.
