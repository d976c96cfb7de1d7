"""A tiny random workload."""

import numpy as np
import pytest

from khi_bench.make.workloads import creating, write_rows
from khi_bench.workload import Workload


@pytest.fixture
def tiny(tmp_path):
    rng = np.random.default_rng(1)
    vectors = rng.standard_normal((2020, 8), np.float32)
    columns = {
        "tied": rng.integers(40, size=2000),
        "even": rng.random(2000),
        "skewed": rng.lognormal(size=2000),
    }
    work = Workload(tmp_path, "tiny")
    with creating(work) as draft:
        write_rows(draft, np.array_split(vectors[20:], 3), columns, vectors[:20])
    return work
