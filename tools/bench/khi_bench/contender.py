"""What the benchmark needs from anything that it times."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .cache import BuildRecord, cached, record_of
from .workload import Array, Task, Workload

# Steps of about 1.5 keep interpolation between two neighbouring efforts close to the real curve.
BEAMS = (10, 16, 24, 36, 56, 84, 128, 200, 320, 512, 800, 1280, 2048, 4096)
PROBES = (1, 2, 4, 6, 9, 14, 20, 32, 48, 72, 108, 160, 256, 400, 640, 1024)
NO_EFFORT = (0,)


@dataclass(frozen=True)
class Answers:
    ids: Array  # queries x k row numbers, padded with -1
    seconds: Array  # one per query

    @staticmethod
    def padded(rows: Sequence[Sequence[int]], k: int, seconds: Sequence[float]) -> Answers:
        return Answers(np.array([[*found, *[-1] * (k - len(found))] for found in rows]), np.array(seconds))


class Contender(ABC):
    """One way to answer the queries of one workload."""

    name: str
    efforts: Sequence[int]

    def __init__(self, workload: Workload) -> None:
        self.workload = workload

    @property
    def path(self) -> Path | None:
        """Where its index is cached, if it has one."""
        return None

    def takes(self, task: Task) -> bool:
        return True

    def build(self, path: Path) -> dict[str, int] | None:
        raise TypeError(f"{self.name} has no index to build")

    def prepare(self, rebuild: bool = False) -> BuildRecord | None:
        return cached(self.path, self.build, rebuild) if self.path else None

    def stamp(self) -> str:
        """Changes whenever its answers may have, so that a recall is never reused after that."""
        return str(record_of(self.path) if self.path else None)

    @abstractmethod
    def answer(self, task: Task, effort: int, queries: range) -> Answers:
        """Answer these queries one at a time on one thread, timing each."""

    @abstractmethod
    def close(self) -> None:
        """Give back the memory and the files that answering took."""


class Peer(Contender):
    """A contender that is called from Python."""

    def __init__(self, workload: Workload) -> None:
        super().__init__(workload)
        self._index: Any = None

    @abstractmethod
    def open(self) -> Any: ...

    @abstractmethod
    def translate(self, task: Task, query: int) -> Any:
        """The filter in the library's own terms. Not timed."""

    @abstractmethod
    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        """Whatever can be made ready before the call. Not timed."""

    @abstractmethod
    def search(self, index: Any, request: Any) -> Any:
        """The timed call."""

    @abstractmethod
    def rows(self, result: Any) -> Sequence[int]:
        """The row numbers in a result. Not timed."""

    def answer(self, task: Task, effort: int, queries: range) -> Answers:
        if self._index is None:
            self._index = self.open()
        filters = [self.translate(task, query) for query in queries]
        vectors = self.workload.queries[queries.start : queries.stop]
        requests = [self.request(v, f, task.k, effort) for v, f in zip(vectors, filters, strict=True)]
        results, seconds = [], []
        for request in requests:
            start = time.perf_counter()
            results.append(self.search(self._index, request))
            seconds.append(time.perf_counter() - start)
        return Answers.padded([self.rows(result) for result in results], task.k, seconds)

    def close(self) -> None:
        self._index = None
