"""Exact answers to filtered queries, by brute force."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..workload import Array

DEPTH = 100
# These two bound the matrix of rough distances at 400 MB.
QUERIES_AT_ONCE = 100
ROWS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Truth:
    boxes: Array
    ids: Array  # queries x depth, nearest first, padded with -1
    distances: Array  # squared L2, padded with infinity

    @staticmethod
    def empty(boxes: Array, depth: int = DEPTH) -> Truth:
        shape = (len(boxes), depth)
        return Truth(boxes, np.full(shape, -1), np.full(shape, np.inf))

    def offer(self, query: int, vector: Array, base: Array, rows: Array) -> None:
        """Keep the nearest of these rows and of those that the query has already."""
        exact = ((base[rows].astype(np.float64) - vector) ** 2).sum(axis=1)
        ids, distances = (
            np.concatenate([self.ids[query], rows]),
            np.concatenate([self.distances[query], exact]),
        )
        best = np.lexsort((ids, distances))[: self.ids.shape[1]]
        self.ids[query], self.distances[query] = ids[best], distances[best]

    def save(self, path: Path) -> None:
        partial = path.with_suffix(".partial.npz")
        distances = self.distances.astype(np.float32)
        np.savez(partial, boxes=self.boxes, ids=self.ids, distances=distances)
        partial.replace(path)


def solve(
    base: Array, attributes: Array, queries: Array, filter_sets: Mapping[str, Array]
) -> dict[str, Truth]:
    """A product of matrices in 32 bits picks twice the candidates needed, which 64 bits then rank."""
    truths = {name: Truth.empty(boxes) for name, boxes in filter_sets.items()}
    queries = queries[: max(map(len, filter_sets.values()))]
    for first_row in range(0, len(base), ROWS_AT_ONCE):
        part = slice(first_row, first_row + ROWS_AT_ONCE)
        norms, columns = (
            np.einsum("ij,ij->i", base[part], base[part]),
            np.ascontiguousarray(attributes[part].T),
        )
        for first in range(0, len(queries), QUERIES_AT_ONCE):
            roughs = norms - 2 * queries[first : first + QUERIES_AT_ONCE] @ base[part].T
            for query, rough in enumerate(roughs, first):
                for truth in truths.values():
                    rows = _inside(columns, truth.boxes[query])
                    if len(rows) > 2 * DEPTH:
                        rows = rows[np.argpartition(rough[rows], 2 * DEPTH)[: 2 * DEPTH]]
                    truth.offer(query, queries[query], base, rows + first_row)
    return truths


def _inside(columns: Array, box: Array) -> Array:
    inside = np.ones(columns.shape[1], bool)
    for values, (low, high) in zip(columns, box, strict=True):
        if np.isfinite(low) or np.isfinite(high):
            inside &= (values >= low) & (values <= high)
    return np.flatnonzero(inside)
