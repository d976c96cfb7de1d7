"""zvec: HNSW on 8-bit codes with refinement, and an inverted index for each attribute."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import zvec

from ..cache import cores
from ..contender import BEAMS, Peer
from ..workload import Array, Task, filter_text

BATCH_ROWS = 1000
# zvec refuses a longer beam.
LONGEST_BEAM = 2048

zvec.init(query_threads=1, optimize_threads=cores())


class Zvec(Peer):
    name, efforts = "zvec", tuple(beam for beam in BEAMS if beam <= LONGEST_BEAM)

    @property
    def path(self) -> Path:
        return self.workload.indexes / self.name

    def build(self, path: Path) -> None:
        base, columns = self.workload.base, self.workload.columns
        for_ranges = zvec.InvertIndexParam(enable_range_optimization=True)
        fields = [zvec.FieldSchema(name, zvec.DataType.DOUBLE, index_param=for_ranges) for name in columns]
        graph = zvec.HnswIndexParam(
            metric_type=zvec.MetricType.L2, m=16, ef_construction=200, quantize_type=zvec.QuantizeType.INT8
        )
        vectors = zvec.VectorSchema("vector", zvec.DataType.VECTOR_FP32, base.shape[1], index_param=graph)
        table = zvec.create_and_open(
            str(path), zvec.CollectionSchema(name="rows", fields=fields, vectors=vectors)
        )

        def document(row: int) -> Any:
            values = {name: float(column[row]) for name, column in columns.items()}
            return zvec.Doc(id=str(row), vectors={"vector": base[row]}, fields=values)

        for start in range(0, len(base), BATCH_ROWS):
            table.insert([document(row) for row in range(len(base))[start : start + BATCH_ROWS]])
        table.optimize()
        table.flush()

    def open(self) -> Any:
        return zvec.open(str(self.path))

    def translate(self, task: Task, query: int) -> Any:
        return filter_text(task.filters[query]) or None

    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        beam = zvec.HnswQueryParam(ef=effort, is_using_refiner=True)
        return zvec.Query(field_name="vector", vector=query, param=beam), k, where

    def search(self, index: Any, request: Any) -> Any:
        query, k, where = request
        return index.query(query, topk=k, filter=where, output_fields=[])

    def rows(self, result: Any) -> Sequence[int]:
        return [int(document.id) for document in result]
