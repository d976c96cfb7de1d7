"""A workload on disk: vectors, attributes, filtered queries and their exact answers."""

from __future__ import annotations

import json
import math
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow.parquet as pq
from numpy.typing import NDArray

Array = NDArray[Any]
Ranges = list[tuple[str, float, float]]
# Vectors, and the columns of their attributes.
Rows = tuple[Array, dict[str, Array]]

QUERIES = 1000

# `s16` matches 1/16 of the rows and constrains every attribute; `s16-b2` constrains two.
FILTER_SETS = ("none", "s2-b1", "s16-b2", "s16", "s64", "s256", "s2048")
PAPER_SETS = ("s16", "s64", "s256")
FILTER_SET_NAME = re.compile(r"none|s([1-9]\d*)(?:-b([1-9]\d*))?")
# Distances summed in another order differ in their last bits; this much still counts as a tie.
TIE = 1.00001


def filter_text(ranges: Ranges) -> str:
    sides = ((column, *side) for column, low, high in ranges for side in [(">=", low), ("<=", high)])
    return " and ".join(f"{column} {test} {end!r}" for column, test, end in sides if math.isfinite(end))


@dataclass(frozen=True)
class Workload:
    """The folder `data/workloads/name`; whatever is built from it goes to `data/indexes/name`."""

    data: Path
    name: str

    @property
    def folder(self) -> Path:
        return self.data / "workloads" / self.name

    @property
    def indexes(self) -> Path:
        return self.data / "indexes" / self.name

    @cached_property
    def base(self) -> Array:
        return np.asarray(np.load(self.folder / "base.npy", mmap_mode="r"))

    @cached_property
    def queries(self) -> Array:
        return np.asarray(np.load(self.folder / "queries.npy"))

    @cached_property
    def columns(self) -> dict[str, Array]:
        """The numeric attributes, in the order of the filters' boxes."""
        names = json.loads((self.folder / "attributes.json").read_text())
        table = pq.read_table(self.folder / "attributes.parquet", columns=names)
        return {name: table[name].to_numpy() for name in names}

    def attribute_matrix(self) -> Array:
        return np.column_stack(list(self.columns.values())).astype(np.float64)

    def matching(self, ranges: Ranges) -> Array:
        """For each row, whether it passes the filter."""
        inside = np.ones(len(self.base), bool)
        for column, low, high in ranges:
            inside &= (self.columns[column] >= low) & (self.columns[column] <= high)
        return inside


@dataclass(frozen=True)
class Task:
    """A workload's queries under one of its filter sets, each asking for `k` rows."""

    workload: Workload
    filter_set: str
    k: int = 10

    def __str__(self) -> str:
        return f"{self.workload.name} {self.filter_set} k={self.k}"

    def __len__(self) -> int:
        return len(self.boxes)

    @property
    def path(self) -> Path:
        return self.workload.folder / f"{self.filter_set}.npz"

    @cached_property
    def boxes(self) -> Array:
        return np.asarray(np.load(self.path)["boxes"])

    @cached_property
    def true_distances(self) -> Array:
        return np.asarray(np.load(self.path)["distances"][:, : self.k])

    @cached_property
    def filters(self) -> list[Ranges]:
        """For each query, the sides of its box that constrain anything."""
        named = (zip(self.workload.columns, box, strict=True) for box in self.boxes.tolist())
        return [
            [(name, low, high) for name, (low, high) in box if low > -math.inf or high < math.inf]
            for box in named
        ]

    def recall(self, ids: Array) -> float:
        """Share of the true neighbours that answers to the first queries hold; -1 pads an answer.

        A matching row tied with the k-th counts. A repeat or a row that fails the filter does not.
        """
        work, count = self.workload, len(ids)
        rows = np.sort(ids[:, : self.k], axis=1)
        counts = rows >= 0
        counts[:, 1:] &= rows[:, 1:] != rows[:, :-1]
        for values, (low, high) in zip(
            work.columns.values(), self.boxes[:count].transpose(1, 2, 0), strict=True
        ):
            unconstrained = np.isinf(low) & np.isinf(high)
            counts &= (values[rows] >= low[:, None]) & (values[rows] <= high[:, None]) | unconstrained[
                :, None
            ]
        truth = self.true_distances[:count]
        limit = np.where(np.isfinite(truth), truth, 0).max(axis=1, keepdims=True) * TIE
        gaps = work.base[rows] - work.queries[:count, None]
        counts &= np.einsum("qkd,qkd->qk", gaps, gaps) <= limit
        wanted = int(np.isfinite(truth).sum())
        return int(counts.sum()) / wanted if wanted else 1.0
