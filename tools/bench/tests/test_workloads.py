"""Filters, exact answers and recall, against plain loops."""

import numpy as np
import pytest

from khi_bench.errors import BenchError
from khi_bench.make import truth
from khi_bench.make.workloads import ensure, ensure_filter_set
from khi_bench.workload import Task, Workload


def passing(work, ranges):
    rows = range(len(work.base))
    return [r for r in rows if all(low <= work.columns[name][r] <= high for name, low, high in ranges)]


@pytest.mark.parametrize(("name", "share", "constrained"), [("none", 1, 0), ("s4-b1", 4, 1), ("s64", 64, 3)])
def test_a_filter_set_has_its_selectivity_and_exact_answers(tiny, monkeypatch, name, share, constrained):
    monkeypatch.setattr(truth, "ROWS_AT_ONCE", 700)
    task = ensure_filter_set(Task(tiny, name))
    for query, ranges, ids in zip(tiny.queries, task.filters, np.load(task.path)["ids"], strict=True):
        rows = passing(tiny, ranges)
        assert len(ranges) == constrained
        assert 0.5 <= len(rows) * share / len(tiny.base) <= 1.5
        rows.sort(key=lambda row: np.linalg.norm(tiny.base[row].astype(float) - query))
        assert ids.tolist() == (rows + [-1] * 100)[:100]


def test_recall_gives_nothing_for_repeats_gaps_far_rows_or_rows_outside_the_filter(tiny):
    task = ensure_filter_set(Task(tiny, "s16"))
    true = np.load(task.path)["ids"]
    assert task.recall(true) == task.recall(true[:3]) == 1

    nearest = np.load(ensure_filter_set(Task(tiny, "none")).path)["ids"]
    outside = [
        next(r for r in rows if not tiny.matching(f)[r])
        for rows, f in zip(nearest, task.filters, strict=True)
    ]
    for wrong in (true[:, 1], -1, true[:, 10], outside):
        answers = true.copy()
        answers[:, 0] = wrong
        assert task.recall(answers) == pytest.approx(0.9)


def test_unknown_names_are_refused(tiny):
    for name in ("s0", "s16-b4", "half"):
        with pytest.raises(BenchError, match=name):
            ensure_filter_set(Task(tiny, name))
    with pytest.raises(BenchError, match="sift, gcide"):
        ensure(Workload(tiny.data, "shift"))
