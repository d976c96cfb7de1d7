"""Searching with actors that each hold some segments of one snapshot."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias, overload

import numpy as np
import ray
from numpy.typing import ArrayLike
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from khi import _native, _vectors
from khi._errors import InputError
from khi._native import Filter, Hits, Index
from khi._options import Names, StrPath
from khi._results import BatchHits, Row, Schema
from khi.ray._gather import gather
from khi.ray._merge import Part, merge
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

    def search_batch(self, queries: _vectors.Floats, options: dict[str, Any]) -> list[Part]:
        *_, segments = self.place
        return [Part.of(hits, segments) for hits in self.index.search_batch(queries, **options)]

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
        query: ArrayLike | None = None,
        k: int = 10,
        *,
        text: str | None = None,
        where: Where = None,
        ef: int | None = None,
        recall: float | None = None,
        plan: Plan = "auto",
        within: float | None = None,
        after: str | None = None,
        group_by: str | None = None,
        group_size: int | None = None,
        select: Names | None = None,
    ) -> Hits:
        """As `Index.search`. `where` is filter text or a dict."""
        return self.search_batch(
            None if query is None else [_vectors.query(query)],
            k,
            text=text,
            where=[where],
            ef=ef,
            recall=recall,
            plan=plan,
            within=within,
            after=[after],
            group_by=group_by,
            group_size=group_size,
            select=select,
        )[0]

    def search_batch(
        self,
        queries: ArrayLike | None = None,
        k: int = 10,
        *,
        text: str | Iterable[str] | None = None,
        where: Where | Sequence[Where] = None,
        ef: int | None = None,
        recall: float | None = None,
        plan: Plan = "auto",
        within: float | None = None,
        after: Sequence[str | None] | None = None,
        group_by: str | None = None,
        group_size: int | None = None,
        select: Names | None = None,
    ) -> BatchHits:
        """As `Index.search_batch`. It costs one call of each actor, so it is the way to high throughput."""
        options: dict[str, Any] = {
            "ef": ef,
            "recall": recall,
            "plan": plan,
            "within": within,
            "group_by": group_by,
        }
        if queries is None or text is not None or group_size is not None:
            # Scores need the statistics of all segments, and a group's rows may lie with any actor.
            options |= {"text": text, "group_size": group_size}
            return self._index.search_batch(queries, k, where=where, after=after, select=select, **options)
        dimensions = self.schema.dimensions
        matrix = _vectors.queries(queries, dimensions).reshape(-1, dimensions)
        filters: list[Any] = list(where) if isinstance(where, list | tuple) else [where] * len(matrix)
        cursors: list[Any] = list(after) if isinstance(after, list | tuple) else [after] * len(matrix)
        parsed = self._parse(filters)
        if group_by is not None and any(cursors):
            # Any actor may hold the row with which a group was on an earlier page. None can tell what is new.
            return self._index.search_batch(matrix, k, where=parsed, after=cursors, select=select, **options)
        # This reads no row, but refuses bad queries and options as one machine would.
        nothing = self._index.search_batch(
            matrix,
            min(k, 0),
            where=["false"] * len(filters),
            after=[None] * len(cursors),
            select=select,
            **options,
        )
        if not nothing:
            return nothing

        names, read = list(self.schema.columns), list(nothing[0]._table().schema.columns)
        group = None if group_by is None else _native.find_column(group_by, names)
        grouping = None if group is None else names[group]
        options |= {"k": k, "threads": self._threads, "select": [*read, grouping] if grouping else read}
        answers = self._ask(matrix, parsed, {"where": filters, "after": cursors}, options)
        found = []
        for query, filter, cursor, empty, parts in zip(
            matrix, parsed, cursors, nothing, answers, strict=True
        ):
            table, last = merge(empty._table(), parts, k, grouping)
            cursor = _native.cursor_past(self._index, query, filter, group_by, cursor, len(table.ids), last)
            found.append(Hits(dataclasses.replace(table, cursor=cursor)))
        nothing[:] = found
        return nothing

    @overload
    def count(self, where: Where = None, *, by: None = None) -> int: ...
    @overload
    def count(self, where: Where = None, *, by: str) -> dict[Any, int]: ...
    def count(self, where: Where = None, *, by: str | None = None) -> int | dict[Any, int]:
        """As `Index.count`. Counts by value are made in this process."""
        if by is not None:
            return self._index.count(where, by=by)
        calls = [self._actors[holder].count.remote(where) for holder in self._holders(*self._parse([where]))]
        return sum(gather(calls, self._timeout))

    def get(self, id: int | str) -> Row | None:
        """As `Index.get`. The row is read in this process."""
        return self._index.get(id)

    def rows(self, where: Where = None, *, select: Names | None = None) -> Iterator[Row]:
        """As `Index.rows`. The rows are read in this process."""
        return self._index.rows(where, select=select)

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

    def _ask(
        self,
        matrix: _vectors.Floats,
        parsed: list[Filter],
        each: dict[str, list[Any]],
        options: dict[str, Any],
    ) -> list[list[Part]]:
        """For each query, the answers of the actors that could match. `each` has a value for each query."""
        asked: dict[int, list[int]] = {}
        for number, filter in enumerate(parsed):
            if number == 0 or filter is not parsed[number - 1]:
                holders = self._holders(filter)
            for holder in holders:
                asked.setdefault(holder, []).append(number)
        calls = {}
        for holder, numbers in sorted(asked.items()):
            own = {name: [values[number] for number in numbers] for name, values in each.items()}
            calls[holder] = self._actors[holder].search_batch.remote(matrix[numbers], options | own)
        parts: list[list[Part]] = [[] for _ in parsed]
        for holder, answers in zip(calls, gather(list(calls.values()), self._timeout), strict=True):
            for number, part in zip(asked[holder], answers, strict=True):
                parts[number].append(part)
        return parts

    def _parse(self, filters: list[Where]) -> list[Filter]:
        """A filter that repeats is parsed once."""
        if any(isinstance(where, Filter) for where in filters):
            raise TypeError("a parsed Filter cannot travel to the actors; give its text or dict")
        distinct = {id(where): where for where in filters}
        parsed = {key: self._index.filter(where) for key, where in distinct.items()}
        return [parsed[id(where)] for where in filters]

    def _holders(self, where: Filter) -> set[int]:
        """The actors with a segment whose bounds meet the filter."""
        return {self._holder_of[segment] for segment in _native.matching_segments(self._index, where)}


def _share_out(rows: list[int], actors: int) -> list[list[int]]:
    """Runs of segments with about equal rows. Those of a run are neighbours, so a filter meets few actors."""
    if len(rows) <= actors:
        return [[segment] for segment in range(len(rows))]
    middles = np.cumsum(rows) - np.array(rows) / 2
    holders = (middles * actors / (sum(rows) + 1)).astype(int)
    return [list(run) for _, run in itertools.groupby(range(len(rows)), key=holders.__getitem__)]


def _end(actors: list[Any]) -> None:
    # After a shutdown the actors are gone, and the call would start a new cluster.
    for actor in actors if ray.is_initialized() else []:
        ray.kill(actor)
