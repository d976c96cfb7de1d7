"""Tells apart the kinds of data that a write takes, and shapes each batch for `src/input.rs`."""

import numbers
import os
from collections.abc import Iterable, Iterator, KeysView, Mapping
from typing import Any

import numpy as np

from khi import _arrow, _values, _vectors
from khi._errors import InputError


class Columns(dict[str, Any]):
    """The columns of a table, each in its plain form."""

    def __init__(self, columns: Mapping[Any, Any], records: int | None = None) -> None:
        """`records` is their number, if the table is a list of dicts. It is then read as JSON Lines is."""
        self.are_records, self.rows = records is not None, records or 0
        for key, values in columns.items():
            name = str(key)
            try:
                self[name] = _vectors.Matrix(values) if _are_embeddings(values) else _values.column(values)
            except InputError as error:
                raise InputError(f"column {name!r}: {error}") from None
            if len(self) > 1 and len(values) != self.rows:
                first = next(iter(self))
                raise InputError(f"column {name!r} has {len(values)} values, but {first!r} has {self.rows}")
            self.rows = len(values)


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
    return isinstance(data, Iterable) and not is_whole and not _arrow.is_lazy_column(data)


def is_empty(batch: Any) -> bool:
    """Whether a batch has no rows. It may then have no dimensions and no types either."""
    if isinstance(batch, Mapping):
        return all(hasattr(column, "__len__") and len(column) == 0 for column in batch.values())
    return not is_path(batch) and hasattr(batch, "__len__") and len(batch) == 0


def split(batch: Any) -> tuple[Any, Any]:
    """The vectors and the attributes of one batch of a stream."""
    return batch if isinstance(batch, tuple) and len(batch) == 2 else (batch, None)


def as_rows(vectors: Any, attributes: Any) -> tuple[Any, Any]:
    """Makes a single vector with its attributes, or a single record, into a batch of one row."""
    if _is_record(vectors) and any(map(_is_one_vector, vectors.values())):
        return [vectors], attributes
    if _is_one_vector(vectors):
        return [vectors], [attributes] if _is_record(attributes) or _is_all_lists(attributes) else attributes
    return vectors, attributes


def id_column(ids: Any) -> Any:
    """The argument `ids`, which may be a single id, as a column."""
    if isinstance(ids, Iterator | KeysView):
        ids = list(ids)
    try:
        return _values.column(ids if _is_sized(ids) else [ids])
    except InputError as error:
        raise InputError(f"ids: {error}") from None


def shapes(data: Any, attributes: Any, vector: str | None) -> tuple[Any, Any, str | None]:
    """The two inputs of the readers, and the name of the vector column."""
    if isinstance(attributes, list | tuple) and not attributes:
        attributes = None
    if isinstance(data, list | tuple) and not data:
        vector = None  # It may be a list of records.
    if not is_path(data):
        data = _table(data) if _is_table(data) else _vectors.Matrix(data)
    return data, _attributes(attributes), vector


def changes(attributes: Any) -> Any:
    """The input of an update."""
    return _attributes([attributes] if _is_record(attributes) else attributes) or Columns({})


def _attributes(attributes: Any) -> Any:
    if attributes is None or is_path(attributes):
        return attributes
    if not _is_table(attributes):
        kind = type(attributes).__name__
        raise TypeError(f"attributes are a dict, a data frame, an Arrow table or a path, not {kind}")
    return None if isinstance(attributes, Mapping) and not attributes else _table(attributes)


def _is_batch(item: Any) -> bool:
    """Tells the first batch of a list from the first row of one."""
    if isinstance(item, Mapping):
        return any(_holds_vectors(column) for column in item.values())
    if isinstance(item, tuple) and len(item) == 2:
        item = item[0]
    return is_path(item) or _is_table(item) or _holds_vectors(item)


def _is_one_vector(data: Any) -> bool:
    is_flat = isinstance(data, list | tuple) or len(getattr(data, "shape", ())) == 1
    first = next(iter(data), None) if is_flat else None
    return isinstance(first, numbers.Number) or getattr(first, "shape", None) == ()


def _is_record(data: Any) -> bool:
    """Whether `data` is a dict of one row's values, rather than of columns."""
    return (
        isinstance(data, Mapping)
        and not all(map(_is_sized, data.values()))
        and not any(map(_holds_vectors, data.values()))
    )


def _is_all_lists(data: Any) -> bool:
    """Whether a dict of lists beside one vector is a row: its columns would have one item each."""
    return isinstance(data, Mapping) and any(_is_sized(value) and len(value) != 1 for value in data.values())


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
        or _arrow.is_lazy(data)
        or (hasattr(data, "__arrow_c_stream__") and not is_column)
    )


def _is_pandas(data: Any) -> bool:
    return _arrow.is_instance(data, "pandas", "DataFrame")


def _table(table: Any) -> Any:
    """An Arrow stream in its capsule, or `Columns`."""
    if isinstance(table, Mapping):
        if any(map(_arrow.is_lazy, table.values())):
            raise InputError(f"these are several data sets; give one of them: {list(table)}")
        return Columns(table)
    if isinstance(table, list | tuple):
        names = dict.fromkeys(name for record in table for name in record)
        return Columns({name: [record.get(name, ...) for record in table] for name in names}, len(table))
    if not _is_pandas(table):
        return _arrow.stream(table)
    table = _with_index_as_columns(table)
    try:
        return table.__arrow_c_stream__()
    except (ImportError, AttributeError, TypeError, ValueError):
        # pandas needs pyarrow for this, which also fails on a column of mixed types without naming the row.
        if not table.columns.is_unique:
            raise InputError("two columns of the data frame have the same name") from None
        return Columns(dict(table.items()))


def _with_index_as_columns(frame: Any) -> Any:
    """The columns that the frame has in a Parquet file. The readers drop an index that counts the rows."""
    labels = {
        f"__index_level_{level}__" if name is None or name in frame.columns else str(name): (
            frame.index.get_level_values(level).array
        )
        for level, name in enumerate(frame.index.names)
    }
    return frame.reset_index(drop=True).rename(columns=str).assign(**labels)


def _are_embeddings(column: Any) -> bool:
    """Whether a column can be nothing but vectors, so that it may be read lazily and as 32-bit floats."""
    if not _is_sized(column):
        return False
    first: Any = next(iter(column), None)
    if hasattr(first, "as_py") or hasattr(
        first, "to_list"
    ):  # A list of Arrow or Polars, which may hold nulls.
        first = first.as_py() if hasattr(first, "as_py") else first.to_list()
    if not _is_sized(first) or isinstance(first, set | frozenset):
        return getattr(column, "ndim", 1) > 1
    if isinstance(first, list | tuple) and not all(isinstance(item, numbers.Real) for item in first):
        return False
    items = np.asarray(first)
    has_fractions = items.dtype.kind == "f" and (items.itemsize < 8 or np.any(items != np.round(items)))
    return items.ndim == 1 and len(items) > 0 and bool(has_fractions)
