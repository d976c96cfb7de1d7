"""khi through its Python package, so that it pays for a call as the other libraries do."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..contender import BEAMS, Peer
from ..native import Khi
from ..programs import package
from ..residence import hold
from ..workload import Array, Task, Workload


class Package(Peer):
    def __init__(self, workload: Workload) -> None:
        super().__init__(workload)
        self.native = Khi(workload)
        self._held: object = None

    @property
    def path(self) -> Path:
        return self.native.path

    def build(self, path: Path) -> None:
        self.native.build(path)

    def stamp(self) -> str:
        return f"{super().stamp()} {Path(package()._native.__file__).stat().st_mtime_ns}"

    def open(self) -> Any:
        self._held = hold(self.path)
        index = package().open(self.path)
        index.warm()
        return index

    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        return query, k, where, effort

    def rows(self, result: Any) -> Sequence[int]:
        return list(result)

    def close(self) -> None:
        super().close()
        self._held = None


class Called(Package):
    """As an application calls it: with a recall, here in thousandths, and a new dict for each filter."""

    name = "khi-called"
    efforts: Sequence[int] = (950, 975)

    def translate(self, task: Task, query: int) -> Any:
        return {column: (low, high) for column, low, high in task.filters[query]} or None

    def search(self, index: Any, request: Any) -> Any:
        query, k, where, thousandths = request
        return index.search(query, k, where=where, recall=thousandths / 1000).ids


class Swept(Called):
    """With the effort that just suffices for these queries, as the rivals get."""

    name, efforts = "khi-swept", BEAMS

    def search(self, index: Any, request: Any) -> Any:
        query, k, where, ef = request
        return index.search(query, k, where=where, ef=ef).ids
