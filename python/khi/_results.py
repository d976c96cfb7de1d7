"""What an index gives back: its schema, rows, and hits as objects, data frames and text."""

from __future__ import annotations

import dataclasses
import datetime as dt
import functools
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from khi._values import EPOCH

if TYPE_CHECKING:
    import pandas
    import polars
    import pyarrow

    from khi._native import Hits

# What the text of a table shows at most, so that it fits a screen.
SHOWN_ROWS = 20
SHOWN_COLUMNS = 10
SHOWN_CHARACTERS = 40


@dataclasses.dataclass(frozen=True)
class Schema:
    """What an index holds."""

    dimensions: int
    """The components of each vector."""
    metric: str
    """One of "l2", "cosine" and "dot"."""
    columns: dict[str, str]
    """Each column's type: int64, float32, float64, bool, date, timestamp[s|ms|us|ns], text,
    list[text] or list[int64]."""
    id: str | None
    """The column that holds the ids. None if a row's id is its position."""
    split_on: tuple[str, ...]
    """The columns that the tree partitions by."""
    words: tuple[str, ...] = ()
    """The columns whose words are indexed."""
    language: str | None = None
    """The language in which they are stemmed."""


@dataclasses.dataclass(frozen=True, eq=False)
class Row:
    """A stored row."""

    id: int | str
    vector: NDArray[np.float32]
    attributes: dict[str, Any]
    """The value in each column, or None for a null."""


class Vectors(Protocol):
    """Vectors by their ids."""

    def __getitem__(self, id: Any, /) -> NDArray[np.float32]: ...


@dataclasses.dataclass(frozen=True)
class Hit:
    """One row that a search found."""

    id: int | str
    distance: float
    attributes: dict[str, Any]
    """The value in each column, or None for a null."""
    vectors: dataclasses.InitVar[Vectors]

    def __post_init__(self, vectors: Vectors) -> None:
        vars(self)["_vectors"] = vectors  # No field, since it stands for the whole index.

    @property
    def score(self) -> float | None:
        """In a search with `text`, what orders the hits. Higher is better."""
        return None

    @property
    def vector(self) -> NDArray[np.float32]:
        """The stored vector. It is read only when it is asked for."""
        vectors: Vectors = vars(self)["_vectors"]
        return vectors[self.id]

    def __reduce__(self) -> tuple[Any, ...]:
        return Hit, (self.id, self.distance, self.attributes, {self.id: self.vector})


@dataclasses.dataclass(frozen=True)
class ScoredHit(Hit):
    """One row that a search with `text` found. Only here is the score among the fields."""

    score: float = 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return ScoredHit, (*super().__reduce__()[1], self.score)


@dataclasses.dataclass(frozen=True)
class Stats:
    """The work that a search did. These figures explain its speed, and may differ between releases."""

    plan: str
    """The plan that gave the answer; in a collection, that of the segment with the most matches."""
    matches: int
    """The rows that pass the filter."""
    matches_estimated: bool
    """Whether `matches` comes from a sample."""
    hops: int
    """The rows whose neighbours a walk looked at."""
    distances: int
    """The distances computed from byte codes or full vectors."""
    requests: int = 0
    """The requests made to a server, those for the hits' attributes too."""
    bytes_fetched: int = 0
    """The bytes of their answers."""


def row(schema: Schema, id: int | str, vector: NDArray[np.float32], raw: list[Any]) -> Row:
    return Row(id, vector, _attributes(schema, raw))


def narrowed(schema: Schema, places: list[int]) -> Schema:
    columns = list(schema.columns.items())
    return dataclasses.replace(schema, columns=dict(columns[at] for at in places))


def counts(kind: str, pairs: list[tuple[Any, int]]) -> dict[Any, int]:
    return {_value(kind, raw): rows for raw, rows in pairs}


@dataclasses.dataclass(eq=False)
class Table:
    """All that a `Hits` stands for, copied out of its index."""

    schema: Schema
    """Its columns are those that were selected."""
    ids: NDArray[Any]
    distances: NDArray[np.float32]
    rows: list[list[Any]]
    """A raw value for each column, in which a date or a timestamp is a count of its unit."""
    stats: Stats
    vectors: Vectors = dataclasses.field(default_factory=dict)
    scores: NDArray[np.float32] | None = None
    has_distances: bool = True
    queries: NDArray[np.int64] | None = None
    """Where it holds the hits of a whole batch, the query of each."""
    cursor: str = ""
    """Set only in a copy, since the original makes its cursor when that is asked for."""

    @functools.cached_property
    def hits(self) -> list[Hit]:
        found = zip(self.ids.tolist(), self.distances.tolist(), self.rows, strict=True)
        fields = [(id, distance, _attributes(self.schema, raw), self.vectors) for id, distance, raw in found]
        if self.scores is None:
            return [Hit(*own) for own in fields]
        return [ScoredHit(*own, score) for own, score in zip(fields, self.scores.tolist(), strict=True)]

    def detached(self, cursor: str) -> Table:
        """A copy that needs no index."""
        vectors = {id: self.vectors[id] for id in self.ids.tolist()}
        return dataclasses.replace(self, vectors=vectors, cursor=cursor)

    def columns(self) -> dict[str, tuple[str, list[Any]]]:
        """The type and raw values of the query, the id, the score, the distance, and the other attributes."""
        kinds = self.schema.columns
        stored = {
            name: (kind, [raw[at] for raw in self.rows]) for at, (name, kind) in enumerate(kinds.items())
        }
        id = self.schema.id or _unused("id", kinds)
        taken = {id: "", **kinds}
        own: dict[str, NDArray[Any] | None] = {
            _unused("query", taken): self.queries,
            id: self.ids,
            _unused("score", taken): self.scores,
            _unused("distance", taken): self.distances if self.has_distances else None,
        }
        return {
            name: ("text" if array.dtype == object else array.dtype.name, array.tolist())
            for name, array in own.items()
            if array is not None
        } | stored

    def to_list(self) -> list[dict[str, Any]]:
        columns = self.columns().items()
        return [{name: _value(kind, raw[at]) for name, (kind, raw) in columns} for at in range(len(self.ids))]

    def to_polars(self) -> polars.DataFrame:
        import polars as pl

        types = {
            "int64": pl.Int64,
            "float32": pl.Float32,
            "float64": pl.Float64,
            "bool": pl.Boolean,
            "text": pl.String,
            "list[text]": pl.List(pl.String),
            "list[int64]": pl.List(pl.Int64),
        }

        def series(name: str, kind: str, values: list[Any]) -> polars.Series:
            if not (unit := _unit(kind)):
                return pl.Series(name, values, types[kind])
            # Polars has no timestamps in seconds.
            times = np.array(values, f"datetime64[{unit}]").astype(
                f"datetime64[{'ms' if unit == 's' else unit}]"
            )
            return (
                pl.Series(name, times) if unit == "D" else pl.Series(name, times).dt.replace_time_zone("UTC")
            )

        return pl.DataFrame([series(name, *column) for name, column in self.columns().items()])

    def to_arrow(self) -> pyarrow.Table:
        import pyarrow as pa

        def array(kind: str, values: list[Any]) -> pyarrow.Array:
            if unit := _unit(kind):
                return pa.array(values, pa.date32() if unit == "D" else pa.timestamp(unit, "UTC"))
            plain = pa.type_for_alias("string" if "text" in kind else _item(kind) or kind)
            return pa.array(values, pa.list_(plain) if _item(kind) else plain)

        return pa.table({name: array(*column) for name, column in self.columns().items()})

    def to_pandas(self) -> pandas.DataFrame:
        import pandas as pd

        def series(kind: str, values: list[Any]) -> pandas.Series:
            if unit := _unit(kind):
                times = pd.Series(np.array(values, f"datetime64[{unit}]"))
                return times if unit == "D" else times.dt.tz_localize("UTC")
            if _item(kind):
                return pd.Series(values, dtype=object)
            if None in values:  # NumPy's types would turn integers into floats, and a null into False.
                kind = {"int64": "Int64", "bool": "boolean"}.get(kind, kind)
            return pd.Series(values, dtype=None if kind == "text" else kind)

        return pd.DataFrame({name: series(*column) for name, column in self.columns().items()})

    def __str__(self) -> str:
        columns = list(self.columns().items())
        cells = []
        for name, (kind, values) in columns[:SHOWN_COLUMNS]:
            texts = [_shown("text", name), *(_shown(kind, value) for value in values[:SHOWN_ROWS])]
            pad = str.ljust if kind == "text" or _item(kind) else str.rjust
            cells.append([pad(text, max(map(len, texts))) for text in texts])
        lines = ["  ".join(line).rstrip() for line in zip(*cells, strict=True)]
        left_out = {"rows": len(self.rows) - SHOWN_ROWS, "columns": len(columns) - SHOWN_COLUMNS}
        lines += [f"... and {count} more {what}" for what, count in left_out.items() if count > 0]
        return "\n".join([f"<khi.Hits: {len(self.rows)}>", *lines])


class BatchHits(list["Hits"]):
    """The `Hits` of each query of a batch. As one table, they have a column `query`."""

    _empty: Table

    def to_arrow(self) -> pyarrow.Table:
        """A pyarrow Table of all hits."""
        return self._joined().to_arrow()

    def to_pandas(self) -> pandas.DataFrame:
        """A pandas DataFrame of all hits."""
        return self._joined().to_pandas()

    def to_polars(self) -> polars.DataFrame:
        """A Polars DataFrame of all hits."""
        return self._joined().to_polars()

    def _joined(self) -> Table:
        def joined(name: str) -> Any:
            empty = getattr(self._empty, name)
            return None if empty is None else np.concatenate([empty, *(getattr(hits, name) for hits in self)])

        return dataclasses.replace(
            self._empty,
            queries=np.repeat(np.arange(len(self), dtype=np.int64), [len(hits) for hits in self]),
            ids=joined("ids"),
            scores=joined("scores"),
            distances=joined("distances"),
            rows=[row for hits in self for row in hits._rows()],
        )


def batch(found: list[Hits], layout: tuple[Schema, bool, bool, bool]) -> BatchHits:
    """`layout` is the selected columns, and whether the hits have text ids, distances and scores."""
    schema, has_text_ids, has_distances, has_scores = layout
    ids, floats = np.empty(0, object if has_text_ids else np.int64), np.empty(0, np.float32)
    hits, stats = BatchHits(found), Stats("auto", 0, False, 0, 0)
    hits._empty = Table(schema, ids, floats, [], stats, {}, floats if has_scores else None, has_distances)
    return hits


def _unused(name: str, taken: dict[str, str]) -> str:
    return _unused("_" + name, taken) if name in taken else name


def _unit(kind: str) -> str:
    """NumPy's unit for a date or timestamp column, and nothing for any other."""
    return "D" if kind == "date" else kind.partition("timestamp[")[2].rstrip("]")


def _item(kind: str) -> str:
    """The type of the items of a list column, and nothing for any other."""
    return kind.partition("list[")[2].rstrip("]")


def _attributes(schema: Schema, raw: list[Any]) -> dict[str, Any]:
    return {
        name: _value(kind, value) for (name, kind), value in zip(schema.columns.items(), raw, strict=True)
    }


def _value(kind: str, raw: Any) -> Any:
    """A date or a datetime where that can hold the value, and else a datetime64."""
    unit = _unit(kind)
    if raw is None or not unit:
        return raw
    exact = np.array(raw, f"datetime64[{unit}]")[()]
    value = exact.item()
    if isinstance(value, dt.datetime):
        return value.replace(tzinfo=EPOCH.tzinfo)
    return value if isinstance(value, dt.date) else exact


def _shown(kind: str, raw: Any) -> str:
    """A value in one short line, in which no character can steer a terminal."""
    if raw is None:
        return "null"
    if unit := _unit(kind):
        return str(np.array(raw, f"datetime64[{unit}]"))
    text = f"{raw:.6g}" if isinstance(raw, float) else str(raw)
    if len(text) > SHOWN_CHARACTERS:
        text = text[: SHOWN_CHARACTERS - 3] + "..."
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)
