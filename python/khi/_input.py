"""Tells apart the kinds of data that a write takes, and shapes each batch for `src/input.rs`."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from khi import _native, _values, _vectors
from khi._errors import InputError


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def is_stream(data: Any) -> bool:
    """Whether `data` is a series of batches, rather than one matrix or table."""
    if isinstance(data, list | tuple):
        return len(data) > 0 and _is_batch(data[0])
    # An Arrow reader is iterated like any other, so that the code behind it runs on the caller's thread.
    if isinstance(data, Iterator) or hasattr(data, "read_next_batch"):
        return True
    is_whole = is_path(data) or _is_table(data) or hasattr(data, "__array__") or hasattr(data, "shape")
    return isinstance(data, Iterable) and not is_whole


def is_empty(batch: Any) -> bool:
    """Whether a batch has no rows. It may then have no dimensions and no types either."""
    if isinstance(batch, Mapping):
        return all(hasattr(column, "__len__") and len(column) == 0 for column in batch.values())
    return not is_path(batch) and hasattr(batch, "__len__") and len(batch) == 0


def split(batch: Any) -> tuple[Any, Any]:
    """The vectors and the attributes of one batch of a stream."""
    return batch if isinstance(batch, tuple) and len(batch) == 2 else (batch, None)


def shapes(data: Any, attributes: Any, vector: str | None) -> tuple[Any, Any, str | None]:
    """The two inputs of the readers, and the name of the vector column if that is still in a table."""
    if isinstance(attributes, list | tuple) and not attributes:
        attributes = None
    if isinstance(data, list | tuple) and not data:
        vector = None  # It may be a list of records.
    if _is_table(data):
        data = _table(data)
    elif not is_path(data):
        data = _vectors.matrix(data)
    if isinstance(data, dict):
        is_bare = is_empty(data) and vector not in data and not any(map(_holds_vectors, data.values()))
        vectors = _vectors.matrix([] if is_bare else data.pop(_vector_column(data, vector)))
        data, attributes, vector = vectors, data if attributes is None else attributes, None
    if attributes is None or is_path(attributes):
        return data, attributes, vector
    if not _is_table(attributes):
        kind = type(attributes).__name__
        raise TypeError(f"attributes are a dict, a data frame, an Arrow table or a path, not {kind}")
    attributes = _table(attributes)
    return data, (_columns(attributes) or None) if isinstance(attributes, dict) else attributes, vector


def _is_batch(item: Any) -> bool:
    """Tells the first batch of a list from the first row of one."""
    if isinstance(item, Mapping):
        return any(_holds_vectors(column) for column in item.values())
    if isinstance(item, tuple) and len(item) == 2:
        item = item[0]
    return is_path(item) or _is_table(item) or _holds_vectors(item)


def _is_sized(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping)


def _holds_vectors(column: Any) -> bool:
    return getattr(column, "ndim", 1) > 1 or (_is_sized(column) and _is_sized(next(iter(column), None)))


def _is_table(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return len(data) > 0 and isinstance(data[0], Mapping)
    # A single column of pandas, Polars or Arrow has the stream interface too.
    is_column = hasattr(data, "dtype") or hasattr(data, "num_chunks")
    return (
        isinstance(data, Mapping)
        or _is_pandas(data)
        or (hasattr(data, "__arrow_c_stream__") and not is_column)
    )


def _is_pandas(data: Any) -> bool:
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].DataFrame)


def _table(table: Any) -> Any:
    """An Arrow stream in its capsule, or a new dict of columns."""
    if isinstance(table, Mapping):
        return dict(table)
    if isinstance(table, list | tuple):
        names = dict.fromkeys(name for record in table for name in record)
        return {name: [record.get(name) for record in table] for name in names}
    if not _is_pandas(table):
        try:
            return table.__arrow_c_stream__()
        except UnicodeDecodeError as error:
            raise InputError(f"the name of the column {error.object!r} is not UTF-8") from None
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    try:
        return table.__arrow_c_stream__()
    except (ImportError, AttributeError, TypeError, ValueError):
        # pandas needs pyarrow for this, which also fails on a column of mixed types without naming the row.
        if not table.columns.is_unique:
            raise InputError("two columns of the data frame have the same name") from None
        return {str(name): column for name, column in table.items()}


def _vector_column(table: dict[str, Any], named: str | None) -> str:
    if named is not None:
        place = _native.find_column(named, [str(name) for name in table])
        if place is None:
            raise InputError(f"vector= names {named!r}, but there is no such column; there are {list(table)}")
        return list(table)[place]
    found = [name for name in table if _holds_vectors(table[name])]
    if len(found) != 1:
        raise InputError(f"{len(found)} columns hold vectors; name one with vector=, or give a matrix")
    return found[0]


def _columns(table: dict[str, Any]) -> dict[str, Any]:
    columns = {}
    for name, values in table.items():
        if not isinstance(name, str):
            raise InputError(f"a column's name is text, not {name!r}")
        try:
            columns[name] = _values.column(values)
        except InputError as error:
            raise InputError(f"column {name!r}: {error}") from None
        first = next(iter(table))
        if len(values) != len(table[first]):
            raise InputError(
                f"column {name!r} has {len(values)} values, but {first!r} has {len(table[first])}"
            )
    return columns
