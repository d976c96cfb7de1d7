"""Making one answer of those of several actors."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from khi._native import Hits
from khi._results import Table


class Part(NamedTuple):
    """One actor's answer to one query."""

    table: Table
    places: list[tuple[int, int]]
    """For each hit, the place of its segment in the whole collection, and what orders it among ties."""

    @classmethod
    def of(cls, hits: Hits, segments: list[int]) -> Part:
        """Leaves out the vectors, which the driver reads if they are asked for."""
        places = [(segments[segment], tie) for segment, tie in hits._places()]
        return cls(dataclasses.replace(hits._table(), vectors={}), places)


def merge(
    empty: Table, parts: list[Part], k: int, group_by: str | None
) -> tuple[Table, tuple[float, int, int] | None]:
    """Fills `empty` with the `k` nearest hits, and gives the distance and place of the last.

    Ties are in the same order as on one machine. The parts have the columns of `empty` first.
    """
    tables = [empty, *(part.table for part in parts)]
    ids = np.concatenate([table.ids for table in tables])
    distances = np.concatenate([table.distances for table in tables])
    rows = [row for table in tables for row in table.rows]
    places = [place for part in parts for place in part.places]
    nearest = sorted(range(len(places)), key=lambda at: (distances[at], places[at][1]))
    if group_by is not None and parts:
        column = list(parts[0].table.schema.columns).index(group_by)
        firsts: dict[Any, int] = {}
        for at in nearest:
            firsts.setdefault(rows[at][column], at)
        nearest = list(firsts.values())
    nearest = nearest[:k]

    work = [table.stats for table in tables]
    stats = dataclasses.replace(
        max(work, key=lambda each: each.matches),
        matches=sum(each.matches for each in work),
        matches_estimated=any(each.matches_estimated for each in work),
        hops=sum(each.hops for each in work),
        distances=sum(each.distances for each in work),
    )
    chosen = [rows[at][: len(empty.schema.columns)] for at in nearest]
    table = dataclasses.replace(
        empty, ids=ids[nearest], distances=distances[nearest], rows=chosen, stats=stats
    )
    if not nearest:
        return table, None
    return table, (float(table.distances[-1]), *places[nearest[-1]])
