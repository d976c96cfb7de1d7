"""Two Ray nodes for each module of tests, and rows to give them."""

import local_cluster
import pyarrow as pa
import pytest
from conftest import Papers

if not local_cluster.is_isolated():
    pytest.skip("test_ray.py runs these tests, in a network of their own", allow_module_level=True)

import ray

PAPERS = Papers(8_000)


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with local_cluster.running(nodes=2) as cluster:
        yield cluster


def table(rows=slice(None), **columns):
    whole = {"vector": list(PAPERS.vectors), **PAPERS.columns, **columns}
    return pa.table({name: values[rows] for name, values in whole.items()})


def dataset(whole, blocks=3):
    size = -(-len(whole) // blocks)
    return ray.data.from_arrow([whole.slice(start, size) for start in range(0, len(whole), size)])
