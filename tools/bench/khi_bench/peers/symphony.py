"""SymphonyQG, from rabitqlib: a graph whose rows carry their neighbours' sign bits. It takes no filter."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from rabitqlib import SymqgIndex

from ..cache import cores
from ..contender import BEAMS, Peer
from ..workload import Array, Task


class Symphony(Peer):
    name, efforts = "symphony", BEAMS

    @property
    def path(self) -> Path:
        return self.workload.indexes / self.name

    def takes(self, task: Task) -> bool:
        return task.filter_set == "none"

    def build(self, path: Path) -> None:
        base = self.workload.base
        graph = SymqgIndex(base.shape[1], max_degree=32, ef_construction=200, nbits=32, metric="l2")
        graph.add(base, num_threads=cores())
        graph.save(str(path))

    def open(self) -> Any:
        return SymqgIndex.load(str(self.path))

    def translate(self, task: Task, query: int) -> None:
        return None

    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        return query[None], k, effort

    def search(self, index: Any, request: Any) -> Any:
        query, k, effort = request
        return index.search(query, k, ef_search=effort)

    def rows(self, result: Any) -> Sequence[int]:
        return list(result[0][0])
