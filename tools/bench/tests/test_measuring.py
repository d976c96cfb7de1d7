"""The arithmetic between a contender's answers and a verdict, and the caches on the way."""

import os
import subprocess
import sys

import numpy as np
import pytest

from khi_bench import peak_rss, timing, wording
from khi_bench.cache import cached, record_of
from khi_bench.contender import Answers, Contender
from khi_bench.errors import BenchError
from khi_bench.experiments import peers
from khi_bench.make.workloads import ensure_filter_set
from khi_bench.report import Report, figure, with_region
from khi_bench.sweep import Point, sweep
from khi_bench.targets import Targets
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
        curves[name.replace("khi", "khi-called")] = Curve([point], {point: rate})
    return peers.Cell(curves, 0)


def test_only_contenders_that_reach_the_recall_count_in_a_verdict():
    def verdicts(**cells):
        peers.judge(targets := Targets(), {"tiny": cells})
        return targets.rows

    won = cell(khi=(0.96, 300), qdrant=(0.95, 100), lancedb=(0.94, 9000))
    assert [row[2:] for row in verdicts(s16=won)] == [["3.0×", "met"], ["3.0×", "**missed**"]]
    _, (what, *_, verdict), _ = verdicts(s16=won, s64=cell(khi=(0.94, 9000), qdrant=(0.95, 100)))
    assert "at s64" in what and verdict == "**missed**"
    assert verdicts(s16=cell(khi=(0.96, 300))) == []


def test_a_higher_recall_is_never_reported_as_faster():
    rates = {Point(10, 0.94, 100, 0): 90, Point(16, 0.96, 100, 0): 80, Point(24, 0.995, 100, 0): 100}
    curve = Curve(list(rates), rates)
    assert curve.rate_at(0.95) == curve.rate_at(0.99) == 100


def test_figures_have_two_significant_digits():
    values = [10_349, 7_060, 99.7, 9.96, 9.94, 1, 0.0617]
    assert list(map(figure, values)) == ["10,000", "7,100", "100", "10", "9.9", "1.0", "0.062"]


def test_filter_sets_are_put_into_words():
    names = ["none", "s16", "s2-b1", "s16-b2", "imported"]
    assert list(map(wording.filter_set, names)) == [
        "no filter",
        "1/16",
        "1/2, 1 range",
        "1/16, 2 ranges",
        "imported",
    ]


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


def test_a_section_goes_to_the_page_that_has_its_region(tmp_path):
    pages = {tmp_path / "first.md": "hardware", tmp_path / "second.md": "x"}
    for page, name in pages.items():
        page.write_text(f"<!-- begin {name} --><!-- end {name} -->")
    Report(tmp_path / "out", "run", list(pages)).section("x", "a table")
    first, second = (page.read_text() for page in pages)
    assert "GiB of RAM" in first and second == "<!-- begin x -->\na table\n<!-- end x -->"


def test_publishing_replaces_one_region():
    page = "a\n<!-- begin x -->\nold\n<!-- end x -->\nb\n<!-- begin y -->\nkept\n<!-- end y -->\n"
    assert with_region(page, "x", r"new \1") == page.replace("old", r"new \1")
    with pytest.raises(BenchError, match="begin z"):
        with_region(page, "z", "new")
