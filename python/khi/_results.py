"""What an index gives back: its schema, rows, and hits as objects, data frames and text."""

from __future__ import annotations

import dataclasses
import datetime as dt
import functools
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from khi._values import EPOCH

if TYPE_CHECKING:
    import pandas
    import pyarrow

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
    """Each column's type: int64, float32, float64, bool, date, timestamp[s|ms|us|ns] or text."""
    id: str | None
    """The column that holds the ids. None if a row's id is its position."""
    split_on: tuple[str, ...]
    """The columns that the tree partitions by."""


@dataclasses.dataclass(frozen=True, eq=False)
class Row:
    """A stored row."""

    id: int | str
    vector: NDArray[np.float32]
    attributes: dict[str, Any]
    """The value in each column, or None for a null."""


@dataclasses.dataclass(frozen=True)
class Hit:
    """One row that a search found."""

    id: int | str
    distance: float
    attributes: dict[str, Any]
    """The value in each column, or None for a null."""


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


def row(schema: Schema, id: int | str, vector: NDArray[np.float32], raw: list[Any]) -> Row:
    return Row(id, vector, _attributes(schema, raw))


@dataclasses.dataclass(eq=False)
class Table:
    """All that a `Hits` stands for, copied out of its index."""

    schema: Schema
    ids: NDArray[Any]
    distances: NDArray[np.float32]
    rows: list[list[Any]]
    """A raw value for each column, in which a date or a timestamp is a count of its unit."""
    stats: Stats

    @functools.cached_property
    def hits(self) -> list[Hit]:
        found = zip(self.ids.tolist(), self.distances.tolist(), self.rows, strict=True)
        return [Hit(id, distance, _attributes(self.schema, raw)) for id, distance, raw in found]

    def columns(self) -> dict[str, tuple[str, list[Any]]]:
        """The type and raw values of the id, the distance, and then the other attributes."""
        kinds = self.schema.columns
        stored = {
            name: (kind, [raw[at] for raw in self.rows]) for at, (name, kind) in enumerate(kinds.items())
        }
        id = self.schema.id or _unused("id", kinds)
        return {
            id: ("int64", self.ids.tolist()),
            _unused("distance", kinds): ("float32", self.distances.tolist()),
        } | stored

    def to_arrow(self) -> pyarrow.Table:
        import pyarrow as pa

        def array(kind: str, values: list[Any]) -> pyarrow.Array:
            if unit := _unit(kind):
                return pa.array(values, pa.date32() if unit == "D" else pa.timestamp(unit, "UTC"))
            return pa.array(values, pa.type_for_alias("string" if kind == "text" else kind))

        return pa.table({name: array(*column) for name, column in self.columns().items()})

    def to_pandas(self) -> pandas.DataFrame:
        import pandas as pd

        def series(kind: str, values: list[Any]) -> pandas.Series:
            if unit := _unit(kind):
                times = pd.Series(np.array(values, f"datetime64[{unit}]"))
                return times if unit == "D" else times.dt.tz_localize("UTC")
            if None in values:  # NumPy's types would turn integers into floats, and a null into False.
                kind = {"int64": "Int64", "bool": "boolean"}.get(kind, kind)
            return pd.Series(values, dtype=None if kind == "text" else kind)

        return pd.DataFrame({name: series(*column) for name, column in self.columns().items()})

    def __str__(self) -> str:
        columns = list(self.columns().items())
        cells = []
        for name, (kind, values) in columns[:SHOWN_COLUMNS]:
            texts = [_shown("text", name), *(_shown(kind, value) for value in values[:SHOWN_ROWS])]
            pad = str.ljust if kind == "text" else str.rjust
            cells.append([pad(text, max(map(len, texts))) for text in texts])
        lines = ["  ".join(line).rstrip() for line in zip(*cells, strict=True)]
        left_out = {"rows": len(self.rows) - SHOWN_ROWS, "columns": len(columns) - SHOWN_COLUMNS}
        lines += [f"... and {count} more {what}" for what, count in left_out.items() if count > 0]
        return "\n".join([f"<khi.Hits: {len(self.rows)}>", *lines])


def _unused(name: str, taken: dict[str, str]) -> str:
    return _unused("_" + name, taken) if name in taken else name


def _unit(kind: str) -> str:
    """NumPy's unit for a date or timestamp column, and nothing for any other."""
    return "D" if kind == "date" else kind.partition("[")[2].rstrip("]")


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
