"""The exact answers among the rows that a collection has left."""

import numpy as np
import pytest

from khi_bench.errors import BenchError
from khi_bench.experiments.collection import Survivors, deleted_rows
from khi_bench.make.workloads import ensure_filter_set
from khi_bench.workload import Task


@pytest.mark.parametrize("filter_set", ["none", "s16", "s256"])
def test_the_survivors_answers_are_those_of_brute_force(tiny, filter_set):
    ensure_filter_set(Task(tiny, filter_set))
    task = Survivors(tiny, filter_set)
    for query, ranges, found in zip(tiny.queries, task.filters, task.true_distances, strict=True):
        rows = np.setdiff1d(np.flatnonzero(tiny.matching(ranges)), deleted_rows(tiny))
        nearest = np.sort(((tiny.base[rows] - query) ** 2).sum(axis=1))[:10]
        assert found[np.isfinite(found)] == pytest.approx(nearest, rel=1e-5)


def test_a_deleted_row_in_an_answer_is_an_error(tiny):
    everything = np.load(ensure_filter_set(Task(tiny, "none")).path)["ids"][:, :10]
    with pytest.raises(BenchError, match="deleted row"):
        Survivors(tiny, "none").recall(everything)
