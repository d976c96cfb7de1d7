"""The `exact` command: an exact batch of `gcide`'s queries beside NumPy, each on one thread."""

from __future__ import annotations

import time

import numpy as np

from ..errors import BenchError
from ..report import figure, table
from ..session import Session
from .words import K, words_index

# The most time against NumPy's.
TARGET = 2
# Queries in one of NumPy's products, whose result has to fit in memory.
CHUNK = 250


def run(session: Session) -> None:
    from threadpoolctl import threadpool_limits

    workload = session.workload("gcide")
    index, base, queries = words_index(session, workload), np.array(workload.base), workload.queries
    halves = np.einsum("ij,ij->i", base, base) / 2
    product, whole, own = [], [], []
    for _ in range(session.pace.rounds):
        multiplying, start = 0.0, time.perf_counter()
        with threadpool_limits(1):
            for chunk in np.split(queries, range(CHUNK, len(queries), CHUNK)):
                before = time.perf_counter()
                products = chunk @ base.T
                multiplying += time.perf_counter() - before
                np.argpartition(np.subtract(halves, products, out=products), K)
        product.append(multiplying)
        whole.append((middle := time.perf_counter()) - start)
        found = index.search_batch(queries, K, recall=1, threads=1)
        own.append(time.perf_counter() - middle)
    if session.task(workload, "none").recall(np.array([hits.ids for hits in found])) < 1:
        raise BenchError("the exact batch missed a row")
    ratio = session.targets.at_most(
        "an exact batch against NumPy's product alone", min(own) / min(product), TARGET
    )
    header = [f"seconds for {len(queries):,} queries", "khi", "NumPy", "its product alone", "khi / product"]
    row = ["`recall=1`", *(figure(min(seconds)) for seconds in (own, whole, product)), ratio]
    session.report.section("exact", table(header, [row]))
