"""Searching with actors that each hold some segments of one snapshot."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import ray
from numpy.typing import ArrayLike
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from khi import _native, _vectors
from khi._errors import InputError
from khi._native import Filter, Hits, Index
from khi._options import StrPath
from khi._results import Schema, Table
from khi.ray._gather import gather
from khi.ray._paths import shared_path

Where: TypeAlias = str | Mapping[str, Any] | None
Plan: TypeAlias = Literal["auto", "graph", "scan", "exact"]

# An actor has no state but its open files, so it can always be started again, and a search repeated.
ACTOR_OPTIONS = {"max_restarts": -1, "max_task_retries": 3}


def open(
    path: StrPath,
    *,
    actors: int | None = None,
    threads: int | None = None,
    timeout: float | None = 120.0,
    actor_options: Mapping[str, Any] | None = None,
) -> ClusterIndex:
    """Shares out the segments of a collection's newest snapshot among actors.

    Args:
        path: A folder that every node sees under this path.
        actors: How many to start; by default one for each node with CPUs. Never more than there are segments.
        threads: The threads of each actor for a batch; by default one for each core of its node.
        timeout: The seconds after which a call fails with `WorkerError` rather than wait for an actor.
        actor_options: Ray's options for the actors, such as `num_cpus` or `resources`.
    """
    if any(number is not None and number < 1 for number in (actors, threads)):
        raise InputError("actors and threads must be at least 1")
    return ClusterIndex(
        _native.open(shared_path(path)), actors, threads, timeout, {**ACTOR_OPTIONS, **(actor_options or {})}
    )


class Shard:
    """The actor. After a restart it opens the same snapshot again, or else fails every call."""

    def __init__(self, folder: Path, manifest: bytes, segments: list[int]) -> None:
        self.place = folder, manifest, segments
        self.opened: Index | None = None

    # Not in the constructor, whose exceptions Ray would turn into the death of the actor.
    @property
    def index(self) -> Index:
        if self.opened is None:
            self.opened = _native.open_segments(*self.place)
        return self.opened

    def search_batch(self, queries: _vectors.Floats, options: dict[str, Any]) -> list[Table]:
        return [hits._table() for hits in self.index.search_batch(queries, **options)]

    def count(self, where: Where) -> int:
        return self.index.count(where)


class ClusterIndex:
    """A snapshot of a collection, held by actors. `khi.ray.open` makes one, and it searches like an `Index`.

    An answer comes from every actor whose segments could match, or the call raises.
    """

    def __init__(
        self,
        index: Index,
        actors: int | None,
        threads: int | None,
        timeout: float | None,
        options: dict[str, Any],
    ) -> None:
        self._wanted, self._threads, self._timeout = actors, threads, timeout
        self._shard = ray.remote(Shard)
        self._options = options
        self._actors: list[Any] = []
        self._serve(index)

    @property
    def schema(self) -> Schema:
        """The dimensions, the metric and the columns."""
        return self._index.schema

    @property
    def generation(self) -> int | None:
        """The number of the commit that is being served."""
        return self._index.generation

    def search(
        self,
        query: ArrayLike,
        k: int = 10,
        *,
        where: Where = None,
        ef: int | None = None,
        recall: float | None = None,
        plan: Plan = "auto",
    ) -> Hits:
        """As `Index.search`. `where` is filter text or a dict."""
        return self.search_batch([_vectors.query(query)], k, where=[where], ef=ef, recall=recall, plan=plan)[
            0
        ]

    def search_batch(
        self,
        queries: ArrayLike,
        k: int = 10,
        *,
        where: Where | Sequence[Where] = None,
        ef: int | None = None,
        recall: float | None = None,
        plan: Plan = "auto",
    ) -> list[Hits]:
        """As `Index.search_batch`. It costs one call of each actor, so it is the way to high throughput."""
        dimensions = self.schema.dimensions
        matrix = _vectors.queries(queries, dimensions).reshape(-1, dimensions)
        filters: list[Any] = list(where) if isinstance(where, list | tuple) else [where] * len(matrix)
        # This reads no row, but refuses bad queries and options as one machine would.
        nothing = self._index.search_batch(
            matrix, min(k, 0), where=["false"] * len(filters), ef=ef, recall=recall, plan=plan
        )

        asked: dict[int, list[int]] = {}
        for number, each in enumerate(filters):
            if number == 0 or each is not filters[number - 1]:
                holders = self._holders(each)
            for holder in holders:
                asked.setdefault(holder, []).append(number)
        options = {"k": k, "ef": ef, "recall": recall, "plan": plan, "threads": self._threads}
        calls = {
            holder: self._actors[holder].search_batch.remote(
                matrix[numbers], {**options, "where": [filters[number] for number in numbers]}
            )
            for holder, numbers in sorted(asked.items())
        }
        parts = [[hits._table()] for hits in nothing]
        for holder, tables in zip(calls, gather(list(calls.values()), self._timeout), strict=True):
            for number, table in zip(asked[holder], tables, strict=True):
                parts[number].append(table)
        return [Hits(_merge(tables, k)) for tables in parts]

    def count(self, where: Where = None) -> int:
        """The number of rows that pass `where`."""
        calls = [self._actors[holder].count.remote(where) for holder in self._holders(where)]
        return sum(gather(calls, self._timeout))

    def refresh(self) -> None:
        """Moves on to what is at the path now. The old actors go only once the new ones are ready."""
        served, newest = _native.manifest(self._index), _native.open(self._index.path)
        # Not the generations: another collection that was renamed into place may have the same one.
        if _native.manifest(newest) != served:
            self._serve(newest)

    def close(self) -> None:
        """Ends the actors."""
        self._index.close()
        _end(self._actors)
        self._actors = []

    def __len__(self) -> int:
        return len(self._index)

    def __enter__(self) -> ClusterIndex:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<khi.ray.ClusterIndex of {len(self._actors)} actors: {self._index!r}>"

    def _serve(self, index: Index) -> None:
        if index.generation is None:
            raise InputError(f"{index.path}: it is a single file, and not a collection's folder")
        if not ray.is_initialized():
            ray.init()
        nodes = [node["NodeID"] for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU")]
        wanted = self._wanted or max(1, len(nodes))
        shares, manifest = _share_out(_native.segment_rows(index), wanted), _native.manifest(index)
        # Ray's own spreading may put two on one node. These move only if their node is lost or does not fit.
        places = [NodeAffinitySchedulingStrategy(node, soft=True) for node in nodes] or ["SPREAD"]
        actors = []
        for share, place in zip(shares, itertools.cycle(places)):
            shard = self._shard.options(**{"scheduling_strategy": place, **self._options})
            actors.append(shard.remote(index.path, manifest, share))
        try:
            gather([actor.count.remote(None) for actor in actors], self._timeout)
        except BaseException:
            _end(actors)
            raise
        old, self._actors, self._index = self._actors, actors, index
        self._holder_of = [holder for holder, share in enumerate(shares) for _ in share]
        _end(old)

    def _holders(self, where: Where) -> set[int]:
        """The actors with a segment whose bounds meet the filter."""
        if isinstance(where, Filter):
            raise TypeError("a parsed Filter cannot travel to the actors; give its text or dict")
        return {self._holder_of[segment] for segment in _native.matching_segments(self._index, where)}


def _share_out(rows: list[int], actors: int) -> list[list[int]]:
    """Runs of segments with about equal rows. Those of a run are neighbours, so a filter meets few actors."""
    if len(rows) <= actors:
        return [[segment] for segment in range(len(rows))]
    middles = np.cumsum(rows) - np.array(rows) / 2
    holders = (middles * actors / (sum(rows) + 1)).astype(int)
    return [list(run) for _, run in itertools.groupby(range(len(rows)), key=holders.__getitem__)]


def _merge(tables: list[Table], k: int) -> Table:
    """The `k` nearest. Ties stay in the order of the segments, as on one machine."""
    distances = np.concatenate([table.distances for table in tables])
    nearest = np.argsort(distances, kind="stable")[:k]
    ids = np.concatenate([table.ids for table in tables])
    rows = [row for table in tables for row in table.rows]
    work = [table.stats for table in tables]
    stats = dataclasses.replace(
        max(work, key=lambda each: each.matches),
        matches=sum(each.matches for each in work),
        matches_estimated=any(each.matches_estimated for each in work),
        hops=sum(each.hops for each in work),
        distances=sum(each.distances for each in work),
    )
    return Table(tables[0].schema, ids[nearest], distances[nearest], [rows[at] for at in nearest], stats)


def _end(actors: list[Any]) -> None:
    # After a shutdown the actors are gone, and the call would start a new cluster.
    for actor in actors if ray.is_initialized() else []:
        ray.kill(actor)
