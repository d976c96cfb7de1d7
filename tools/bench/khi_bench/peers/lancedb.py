"""LanceDB: IVF with RaBitQ codes, refined in full precision, prefiltered through a B-tree per attribute."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import lancedb
import numpy as np
import pyarrow as pa
from lancedb.index import BTree, IvfRq

from ..bucket import NAME, REGION, Bucket
from ..contender import PROBES, Peer
from ..workload import Array, Task, Workload

# Refining three times k rows gives the recall that ten or thirty times do, and is no slower.
REFINE_FACTOR = 3


class LanceDb(Peer):
    name, efforts = "lancedb", PROBES[2::2]

    @property
    def path(self) -> Path:
        return self.workload.indexes / self.name

    def build(self, path: Path, **unindexed: Any) -> None:
        base, columns = self.workload.base, self.workload.columns
        vectors = pa.FixedSizeListArray.from_arrays(base.ravel(), base.shape[1])
        data = pa.table({"row": np.arange(len(base)), "vector": vectors, **columns, **unindexed})
        table: Any = lancedb.connect(path).create_table("rows", data)
        table.create_index("vector", config=IvfRq())
        for column in columns:
            table.create_index(column, config=BTree())

    def updatable(self, path: Path) -> Any:
        """A table of its own, in which an update finds its rows through an index."""
        self.build(path)
        table: Any = lancedb.connect(path).open_table("rows")
        table.create_index("row", config=BTree())
        return table

    def open(self) -> Any:
        return lancedb.connect(self.path).open_table("rows")

    def open_copies(self, paths: Sequence[Path], cache_bytes: int) -> list[Any]:
        session = lancedb.Session(index_cache_size_bytes=cache_bytes)
        return [lancedb.connect(path, session=session).open_table("rows") for path in paths]

    def translate(self, task: Task, query: int) -> Any:
        terms = []
        for column, low, high in task.filters[query]:
            if self.workload.columns[column].dtype.kind == "i" and math.isfinite(high - low):
                low, high = math.ceil(low), math.floor(high)
            test = f"BETWEEN {low} AND {high}"
            terms.append(
                f"`{column}` "
                + (f"<= {high}" if math.isinf(low) else f">= {low}" if math.isinf(high) else test)
            )
        return " AND ".join(terms)

    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        return self.request_to(self._index, query, where, k, effort)

    def request_to(self, table: Any, query: Array, where: Any, k: int, effort: int) -> Any:
        request = table.search(query).nprobes(effort).refine_factor(REFINE_FACTOR)
        request = request.select(["row", "_distance"]).limit(k)
        return request.where(where, prefilter=True) if where else request

    def search(self, index: Any, request: Any) -> Any:
        return request.to_arrow()

    def rows(self, result: Any) -> Sequence[int]:
        return list(result["row"].to_pylist())


class RemoteLanceDb(LanceDb):
    """The same table in a bucket. A search reads the attributes of its hits too."""

    def __init__(self, workload: Workload, url: str, bucket: Bucket) -> None:
        super().__init__(workload)
        self.url, self.bucket, self.seconds_to_open = url, bucket, 0.0

    def open(self) -> Any:
        keys = {"access_key_id": NAME, "secret_access_key": self.bucket.secret}
        options = {**keys, "region": REGION, "endpoint": self.bucket.proxy.url, "allow_http": "true"}
        start = time.perf_counter()
        # A session of its own starts with empty caches.
        table = lancedb.connect(self.url, storage_options=options, session=lancedb.Session()).open_table(
            "rows"
        )
        self.seconds_to_open = time.perf_counter() - start
        return table

    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        return super().request(query, where, k, effort).select(["row", *self.workload.columns, "_distance"])
