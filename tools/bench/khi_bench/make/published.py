"""Turns the files that the paper's authors publish into a workload. All of them are little-endian."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..errors import BenchError
from ..workload import Array, Task, Workload
from .truth import Truth
from .workloads import creating, write_rows

ROWS_PER_PART = 100_000


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path, self.at = path, 0
        self.bytes = np.memmap(path, np.uint8, "r") if path.stat().st_size else np.empty(0, np.uint8)

    def take(self, kind: str, count: int, what: str) -> Array:
        end = self.at + count * np.dtype(kind).itemsize
        if end > len(self.bytes):
            raise BenchError(f"{self.path} ends at byte {len(self.bytes)}, inside {what}")
        values, self.at = self.bytes[self.at : end].view(kind), end
        return np.asarray(values)

    def count(self, what: str) -> int:
        value = int(self.take("<i4", 1, what)[0])
        if value <= 0:
            raise BenchError(f"{self.path}: {what} is {value}")
        return value

    def finish(self) -> None:
        if self.at != len(self.bytes):
            raise BenchError(
                f"{self.path} has {len(self.bytes) - self.at} bytes more than its header describes"
            )


def read_vectors(path: Path) -> Array:
    """`*_vectors.bin`: rows, dimensions, then the values."""
    file = _Reader(path)
    rows, dimensions = file.count("the number of rows"), file.count("the number of dimensions")
    values = file.take("<f4", rows * dimensions, "the vectors")
    file.finish()
    return values.reshape(rows, dimensions)


def read_columns(path: Path) -> dict[str, Array]:
    """`*_meta.bin` and `*_constraints_*.bin`: the names, the number of rows, then an array per column."""
    file = _Reader(path)
    names = [
        file.take("u1", file.count("the length of a name"), "a name").tobytes().decode(errors="replace")
        for _ in range(file.count("the number of columns"))
    ]
    if len(set(names)) < len(names):
        raise BenchError(f"{path} names a column twice: {names}")
    rows = file.count("the number of rows")
    columns = {name: file.take("<f4", rows, f"the column {name!r}").astype(np.float64) for name in names}
    file.finish()
    return columns


def read_boxes(path: Path, attributes: Sequence[str]) -> Array:
    """`*_constraints_*.bin`. A bound that is absent or NaN leaves that end open."""
    columns = read_columns(path)
    boxes = np.tile([-np.inf, np.inf], (len(next(iter(columns.values()))), len(attributes), 1))
    for name, bounds in columns.items():
        attribute, _, end = name.rpartition("_")
        if attribute not in attributes or end not in ("low", "high"):
            raise BenchError(
                f"{path}: the column {name!r} is not the _low or _high of one of {list(attributes)}"
            )
        np.copyto(boxes[:, attributes.index(attribute), int(end == "high")], bounds, where=~np.isnan(bounds))
    return boxes


def read_neighbours(path: Path) -> Array:
    """The ids of `*_top100_*.bin`: queries, k, then for each query k ids and k distances."""
    file = _Reader(path)
    queries, k = file.count("the number of queries"), file.count("k")
    words = file.take("<i4", queries * 2 * k, "the neighbours")
    file.finish()
    return words.reshape(queries, 2, k)[:, 0]


def convert(
    work: Workload, vectors: Path, meta: Path, queries: Path, filter_sets: Sequence[Sequence[str]]
) -> None:
    """Each filter set is a name, a constraints file and a top-100 file."""
    for name in [work.name, *(name for name, _, _ in filter_sets)]:
        if not re.fullmatch(r"\w[\w-]*", name):
            raise BenchError(f"the name {name!r} may hold only letters, digits, _ and -")
    if work.folder.exists():
        raise BenchError(f"{work.folder} exists already")
    base, columns, held_out = read_vectors(vectors), read_columns(meta), read_vectors(queries)
    if (described := len(next(iter(columns.values())))) != len(base):
        raise BenchError(f"{meta} has {described} rows, but {vectors} has {len(base)}")
    if held_out.shape[1] != base.shape[1]:
        raise BenchError(f"{queries} has {held_out.shape[1]} dimensions, but {vectors} has {base.shape[1]}")
    with creating(work) as draft:
        for name, constraints, top in filter_sets:
            _truth(base, columns, held_out, Path(constraints), Path(top)).save(Task(draft, name).path)
        parts = (base[first : first + ROWS_PER_PART] for first in range(0, len(base), ROWS_PER_PART))
        write_rows(draft, parts, columns, held_out)


def _truth(base: Array, columns: dict[str, Array], queries: Array, constraints: Path, top: Path) -> Truth:
    """Distances are computed again from the ids, so it does not matter whether the file's are squared."""
    boxes, neighbours = read_boxes(constraints, list(columns)), read_neighbours(top)
    if not len(boxes) == len(neighbours) <= len(queries):
        counts = f"{len(boxes)} filters and {top} has {len(neighbours)} answers, for {len(queries)} queries"
        raise BenchError(f"{constraints} has {counts}")
    if neighbours.max() >= len(base):
        raise BenchError(f"{top} names the row {neighbours.max()}, but there are only {len(base)}")
    truth = Truth.empty(boxes, neighbours.shape[1])
    for query, ids in enumerate(neighbours):
        rows = ids[ids >= 0]
        for values, (low, high) in zip(columns.values(), boxes[query], strict=True):
            if ((values[rows] < low) | (values[rows] > high)).any():
                raise BenchError(f"{top}: an answer to query {query} fails its filter in {constraints}")
        truth.offer(query, queries[query], base, rows)
    return truth
