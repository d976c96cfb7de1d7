"""Draws range filters of a given selectivity, as the paper does."""

from __future__ import annotations

import numpy as np

from ..errors import BenchError
from ..workload import FILTER_SET_NAME, Array

# The paper's `tol`: a filter may match this much more or less than its share.
TOLERANCE = 0.5
# Tied attributes make some draws miss; this many misses per filter means that the share is out of reach.
ATTEMPTS_PER_BOX = 200


def draw(filter_set: str, attributes: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` x attributes x [low, high], for a set named like `none`, `s16` or `s16-b2`."""
    parts = FILTER_SET_NAME.fullmatch(filter_set)
    columns = attributes.shape[1]
    if not parts or int(parts[2] or 0) > columns:
        raise BenchError(f"no filter set {filter_set!r}: use none, sN or sN-bM, with M at most {columns}")
    share = 1 / int(parts[1] or 1)
    rows = rng.permutation(len(attributes))[: max(20_000, int(40 / share))]
    sample = np.ascontiguousarray(attributes[rows].T)
    ordered = np.sort(sample, axis=1)
    boxes = np.tile([-np.inf, np.inf], (count, columns, 1))
    if filter_set == "none":
        return boxes
    done = 0
    for _ in range(count * ATTEMPTS_PER_BOX):
        chosen = rng.permutation(columns)[: int(parts[2] or columns)]
        sides, matched = _box_around_a_row(sample[chosen], ordered[chosen], share, rng)
        if abs(matched / share - 1) <= TOLERANCE:
            boxes[done, chosen] = sides
            done += 1
            if done == count:
                return boxes
    raise BenchError(f"the attributes allow too few filters for {filter_set}")


def _box_around_a_row(
    sample: Array, ordered: Array, share: float, rng: np.random.Generator
) -> tuple[Array, float]:
    """A box of random shape in quantiles, whose size is bisected; and the share that it matches."""
    columns, rows = sample.shape
    row = rng.integers(rows)
    centre = np.array([np.searchsorted(ordered[at], sample[at, row]) for at in range(columns)])
    aspect, offset = rng.uniform(0.5, 1.5, columns), rng.uniform(size=columns)
    narrow, wide = 0.0, 2.0 * rows
    for _ in range(16):
        width = (narrow + wide) / 2
        ranks = np.column_stack([centre - width * aspect * offset, centre + width * aspect * (1 - offset)])
        sides = np.take_along_axis(ordered, ranks.clip(0, rows - 1).astype(int), axis=1)
        matched = float(((sample >= sides[:, :1]) & (sample <= sides[:, 1:])).all(axis=0).mean())
        if abs(matched / share - 1) < 0.1:
            break
        narrow, wide = (width, wide) if matched < share else (narrow, width)
    return sides, matched
