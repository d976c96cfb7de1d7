"""The arithmetic between a contender's answers and a verdict, and the caches on the way."""

import os
import subprocess
import sys

import numpy as np
import pytest

from khi_bench import peak_rss, timing
from khi_bench.cache import cached, record_of
from khi_bench.contender import Answers, Contender
from khi_bench.errors import BenchError
from khi_bench.experiments import queries
from khi_bench.make.workloads import ensure_filter_set
from khi_bench.report import with_region
from khi_bench.sweep import Point, sweep
from khi_bench.timing import Curve, Pace, race
from khi_bench.workload import Task


class Scripted(Contender):
    """At effort n it finds n of the ten nearest rows, and claims to take n milliseconds."""

    name, efforts, version, calls = "scripted", (2, 8, 10, 12), "1", 0

    def answer(self, task, effort, queries):
        self.calls += 1
        rows = np.load(task.path)["ids"][queries, : min(effort, task.k)].tolist()
        return Answers.padded(rows, task.k, [effort / 1000] * len(queries))

    def stamp(self):
        return self.version

    def close(self):
        pass


def test_a_race_times_only_the_bracket_and_interpolates_in_it(tiny):
    [curve] = race([(Scripted(tiny), ensure_filter_set(Task(tiny, "none")), [0.9])], Pace())
    assert {point.effort: rate for point, rate in curve.rates.items()} == pytest.approx({8: 125, 10: 100})
    assert curve.rate_at(0.9) == pytest.approx((125 * 100) ** 0.5)


def test_each_pass_of_a_lap_starts_with_the_caches_of_every_core_flushed(monkeypatch):
    cores, flushed = os.sched_getaffinity(0), []
    monkeypatch.setattr(timing, "_ballast", lambda: flushed.append(os.sched_getaffinity(0)) or np.ones(1))
    assert timing.rate_of_passes(lambda: np.array([0.1]), Pace(seconds=0.25)) == pytest.approx(10)
    assert sorted(flushed, key=min) == [{core} for core in sorted(cores) for _ in range(3)]
    assert os.sched_getaffinity(0) == cores


def test_recalls_are_reused_until_the_contender_changes(tiny):
    contender, task = Scripted(tiny), ensure_filter_set(Task(tiny, "none"))
    assert sweep(contender, task, 0.95) == sweep(contender, task, 0.95)
    assert contender.calls == 3
    contender.version = "2"
    sweep(contender, task, 0.95)
    assert contender.calls == 6


def cell(**contenders):
    curves = {}
    for name, (recall, rate) in contenders.items():
        point = Point(10, recall, 100, 0)
        curves[name] = Curve([point], {point: rate})
    return queries.Cell(curves, {}, {})


def test_only_contenders_that_reach_the_recall_count_in_a_verdict():
    against_peers = queries.TARGETS[1][2]
    won = cell(khi=(0.96, 300), qdrant=(0.95, 100), lancedb=(0.94, 9000))
    assert against_peers({"s16": won}).startswith("3.00× at s16: met (without FAISS flat")
    lost = cell(khi=(0.94, 9000), qdrant=(0.95, 100))
    assert "at s64: **missed**" in against_peers({"s16": won, "s64": lost})
    assert against_peers({"s16": cell(khi=(0.96, 300))}) == "not run"


def test_an_interrupted_build_is_not_taken_for_a_finished_one(tmp_path):
    def interrupted(path):
        path.write_text("half")
        raise KeyboardInterrupt

    path = tmp_path / "index"
    first = cached(path, lambda path: {"written": path.write_text("whole")})
    assert cached(path, interrupted) == first and first.bytes == 5
    with pytest.raises(KeyboardInterrupt):
        cached(path, interrupted, rebuild=True)
    assert record_of(path) is None


def test_peak_memory_is_that_of_the_command_alone():
    ballast = b"x" * (200 << 20)
    command = [
        sys.executable,
        "-IS",
        peak_rss.__file__,
        sys.executable,
        "-c",
        "print(len(b'x' * (64 << 20)))",
    ]
    assert 64 << 20 < int(subprocess.check_output(command)) < len(ballast) / 2


def test_publishing_replaces_one_region():
    page = "a\n<!-- begin x -->\nold\n<!-- end x -->\nb\n<!-- begin y -->\nkept\n<!-- end y -->\n"
    assert with_region(page, "x", r"new \1") == page.replace("old", r"new \1")
    with pytest.raises(BenchError, match="begin z"):
        with_region(page, "z", "new")
