"""Qdrant's embedded engine: one segment in RAM, filterable HNSW on 8-bit codes, every attribute indexed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import qdrant_edge as qdrant

from ..contender import BEAMS, Peer
from ..workload import Array, Task

BATCH_ROWS = 5000
# Rescoring half as many rows again in full precision lifts the ceiling that the codes put on recall.
# ACORN stays off: it raises recall at each beam, but is several times slower at the same recall.
OVERSAMPLING = 1.5
# Below this share of the rows it leaves the graph, and reads through the index of one attribute. That is
# slow under a filter on several, and by default it starts at a fiftieth of `sift`.
SCANNED_SHARE = 1 / 1000


class Qdrant(Peer):
    name, efforts = "qdrant", BEAMS

    @property
    def path(self) -> Path:
        return self.workload.indexes / self.name

    def build(self, path: Path) -> None:
        base, columns = self.workload.base, self.workload.columns
        config = qdrant.EdgeConfig(
            vectors=qdrant.EdgeVectorParams(size=base.shape[1], distance=qdrant.Distance.Euclid),
            on_disk_payload=False,
            hnsw_config=qdrant.HnswIndexConfig(
                m=16, ef_construct=100, full_scan_threshold=max(10, int(SCANNED_SHARE * base.nbytes / 1024))
            ),
            quantization_config=qdrant.ScalarQuantizationConfig(type=qdrant.ScalarType.Int8, always_ram=True),
            optimizers=qdrant.EdgeOptimizersConfig(
                default_segment_number=1, max_segment_size=1 << 30, indexing_threshold=1000
            ),
            max_search_threads=1,
        )
        path.mkdir()
        shard = qdrant.EdgeShard.create(str(path), config)
        for column in columns:
            shard.update(qdrant.UpdateOperation.create_field_index(column, qdrant.PayloadSchemaType.Float))
        for start in range(0, len(base), BATCH_ROWS):
            points = [
                qdrant.Point(row, vector, {name: float(values[row]) for name, values in columns.items()})
                for row, vector in enumerate(base[start : start + BATCH_ROWS].tolist(), start)
            ]
            shard.update(qdrant.UpdateOperation.upsert_points(points))
        shard.optimize()
        shard.flush()
        shard.close()

    def open(self) -> Any:
        return qdrant.EdgeShard.load(str(self.path))

    def translate(self, task: Task, query: int) -> Any:
        must: list[Any] = [
            qdrant.FieldCondition(key=column, range=qdrant.RangeFloat(gte=low, lte=high))
            for column, low, high in task.filters[query]
        ]
        return qdrant.Filter(must=must) if must else None

    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        rescoring = qdrant.QuantizationSearchParams(rescore=True, oversampling=OVERSAMPLING)
        parameters = qdrant.SearchParams(hnsw_ef=effort, quantization=rescoring)
        nearest = qdrant.Query.Nearest(query.tolist())
        return qdrant.SearchRequest(query=nearest, limit=k, filter=where, params=parameters)

    def search(self, index: Any, request: Any) -> Any:
        return index.search(request)

    def rows(self, result: Any) -> Sequence[int]:
        return [point.id for point in result]

    def close(self) -> None:
        if self._index is not None:
            self._index.close()
        super().close()
