"""Finds the recall that each effort gives. Nothing here is timed, so it is kept for later runs."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

import numpy as np

from .contender import BEAMS, Contender
from .workload import Task

# Recall is taken on the largest of these samples that a contender answers in `SAMPLE_SECONDS`.
SAMPLES = (50, 200, 500, 1000)
SAMPLE_SECONDS = 1.0
# An effort that is this far below the targets on the first sample is not worth a larger one.
FAR_OFF = 0.8
# Recall has stopped rising when two steps of effort gain less than this.
PLATEAU = 0.001
# Quicker contenders go on all the same, since it costs little and their recall may rise again.
QUICK_SECONDS = 0.001
# Slower than any exhaustive search of the workloads, so more effort could never win.
HOPELESS_SECONDS = 0.5


@dataclass(frozen=True)
class Point:
    effort: int
    recall: float
    queries: int  # the recall is that of the first so many
    rough_seconds: float  # per query; decides how long to go on, and is never reported


def sweep(contender: Contender, task: Task, target: float) -> list[Point]:
    """Points of rising effort, up to the first that reaches the target or until recall stops rising."""
    known = _Known(contender, task)
    # A beam narrower than k is widened to k, so those efforts would all be the same point.
    efforts = (
        sorted({max(beam, task.k) for beam in BEAMS}) if contender.efforts == BEAMS else contender.efforts
    )
    points: list[Point] = []
    for effort in efforts:
        point = known.points.get(effort) or known.add(_measure(contender, task, effort))
        points.append(point)
        stalled = len(points) > 2 and point.recall > FAR_OFF and _gain(points[-3], point) < PLATEAU
        if point.recall >= target or point.rough_seconds > (QUICK_SECONDS if stalled else HOPELESS_SECONDS):
            break
    return points


def bracket(points: Sequence[Point], target: float) -> Sequence[Point]:
    """The first point at the target with the one before it; the best, if none gets there."""
    reached = next((at for at, point in enumerate(points) if point.recall >= target), None)
    if reached is None:
        return [max(points, key=lambda point: point.recall)]
    return points[max(reached - 1, 0) : reached + 1]


def _gain(before: Point, after: Point) -> float:
    """Recalls on different samples cannot show a plateau."""
    return after.recall - before.recall if before.queries == after.queries else 1.0


def _measure(contender: Contender, task: Task, effort: int) -> Point:
    ids, recall, seconds = np.empty((0, task.k), int), 0.0, 0.0
    for size in sorted({min(size, len(task)) for size in SAMPLES}):
        if len(ids) and (size * seconds > SAMPLE_SECONDS or recall < FAR_OFF):
            break
        answers = contender.answer(task, effort, range(len(ids), size))
        ids = np.concatenate([ids, answers.ids])
        recall, seconds = task.recall(ids), float(np.median(answers.seconds))
    return Point(effort, recall, len(ids), seconds)


class _Known:
    """The points on disk for one contender and task."""

    def __init__(self, contender: Contender, task: Task) -> None:
        index = contender.path.name if contender.path else "no-index"
        self.path: Path = task.workload.indexes / "recall" / index / f"{contender.name} {task}.json"
        self.stamp = contender.stamp()
        saved = json.loads(self.path.read_text()) if self.path.exists() else {}
        rows = saved["points"] if saved.get("stamp") == self.stamp else []
        self.points = {row[0]: Point(*row) for row in rows}

    def add(self, point: Point) -> Point:
        self.points[point.effort] = point
        self.path.parent.mkdir(parents=True, exist_ok=True)
        partial = self.path.with_suffix(".partial")
        partial.write_text(
            json.dumps({"stamp": self.stamp, "points": list(map(astuple, self.points.values()))})
        )
        partial.replace(self.path)
        return point
