"""FAISS. It stores no attributes, so each filter is handed to it as a ready bitmap."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import faiss
import numpy as np

from ..cache import cached, cores
from ..contender import BEAMS, NO_EFFORT, PROBES, Peer
from ..residence import forget
from ..workload import Array, Task, Workload

# FAISS asks for at least 39 training rows per list; this is 60 for a million rows.
TRAINING_ROWS = 60_000

# Contenders that differ only in how they search share their index.
_opened: WeakValueDictionary[Path, Any] = WeakValueDictionary()


@cache
def bitmaps(task: Task) -> Array:
    """One per query, kept on disk because making them takes longer than the searches do."""

    def save(path: Path) -> None:
        np.save(path, [np.packbits(task.workload.matching(f), bitorder="little") for f in task.filters])

    path = task.workload.indexes / f"bitmaps-{task.filter_set}.npy"
    cached(path, save)
    return np.asarray(np.load(path, mmap_mode="r"))


class Faiss(Peer):
    @abstractmethod
    def recipe(self) -> str: ...

    @abstractmethod
    def parameters(self, selector: Any, effort: int) -> Any: ...

    @property
    def path(self) -> Path | None:
        return self.workload.indexes / self.name

    def filled(self, threads: int) -> Any:
        faiss.omp_set_num_threads(threads)
        index = faiss.index_factory(self.workload.base.shape[1], self.recipe())
        index.train(self.workload.base[:TRAINING_ROWS])
        index.add(self.workload.base)
        faiss.omp_set_num_threads(1)
        return index

    def build(self, path: Path) -> None:
        faiss.write_index(self.filled(cores()), str(path))

    def open(self) -> Any:
        faiss.omp_set_num_threads(1)
        if not self.path:
            return self.filled(1)
        if (index := _opened.get(self.path)) is None:
            index = _opened[self.path] = faiss.read_index(str(self.path))
            forget(self.path)
        return index

    def translate(self, task: Task, query: int) -> Any:
        return faiss.IDSelectorBitmap(np.array(bitmaps(task)[query])) if task.filters[query] else None

    def request(self, query: Array, where: Any, k: int, effort: int) -> Any:
        return query[None], k, self.parameters(where, effort)

    def search(self, index: Any, request: Any) -> Any:
        query, k, parameters = request
        return index.search(query, k, params=parameters)

    def rows(self, result: Any) -> Sequence[int]:
        return list(result[1][0])


class FaissFlat(Faiss):
    name, efforts = "faiss-flat", NO_EFFORT

    @property
    def path(self) -> None:
        return None

    def recipe(self) -> str:
        return "Flat"

    def parameters(self, selector: Any, effort: int) -> Any:
        return faiss.SearchParameters(sel=selector)


class FaissHnsw(Faiss):
    name, efforts = "faiss-hnsw", BEAMS

    def recipe(self) -> str:
        return "HNSW32"

    def parameters(self, selector: Any, effort: int) -> Any:
        return faiss.SearchParametersHNSW(sel=selector, efSearch=effort)


class FaissIvf(Faiss):
    name, efforts = "faiss-ivf", PROBES

    def recipe(self) -> str:
        return f"IVF{math.isqrt(len(self.workload.base))},SQ8"

    def parameters(self, selector: Any, effort: int) -> Any:
        return faiss.SearchParametersIVF(sel=selector, nprobe=effort)


class FaissFastScan(Faiss):
    """Codes of 2 bits a component, whose best `factor` × k rows are measured in full precision."""

    efforts = PROBES

    def __init__(self, workload: Workload, factor: int) -> None:
        super().__init__(workload)
        self.name, self.factor = f"faiss-fastscan-{factor}", factor

    @property
    def path(self) -> Path:
        return self.workload.indexes / "faiss-fastscan"

    def recipe(self) -> str:
        rows, dimensions = self.workload.base.shape
        return f"IVF{math.isqrt(rows)},PQ{dimensions // 2}x4fs,RFlat"

    def parameters(self, selector: Any, effort: int) -> Any:
        lists = faiss.SearchParametersIVF(sel=selector, nprobe=effort)
        return faiss.IndexRefineSearchParameters(k_factor=self.factor, base_index_params=lists)
