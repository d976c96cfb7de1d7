"""Tells apart the kinds of data that a write takes, and shapes each batch for `src/input.rs`."""

import numbers
import os
import re
import warnings
from collections.abc import Iterable, Iterator, KeysView, Mapping
from typing import Any

from khi import _arrow, _native, _values, _vectors
from khi._errors import InputError, InputWarning

# From `_warn` up to the caller of `build` or `add`.
STACK_LEVEL = 6


class Records(dict[str, Any]):
    """The columns of a list of dicts. As in JSON, a key that no record has is null."""

    rows = 0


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
        name = None if is_bare else _vector_column(data, vector)
        if is_bare or name is not None:
            vectors = _vectors.matrix([] if name is None else data.pop(name))
            data, attributes, vector = vectors, data if attributes is None else attributes, None
        else:
            data = _columns(data if isinstance(data, Records) else {str(key): data[key] for key in data})
    return data, _attributes(attributes), vector


def changes(attributes: Any) -> tuple[Any, list[list[str]] | None]:
    """The input of an update, and if that is made of records, the paths that each mentions."""
    if _is_record(attributes):
        attributes = [attributes]
    are_records = isinstance(attributes, list | tuple) and _is_table(attributes)
    return _attributes(attributes) or Records(), [
        _paths(record) for record in attributes
    ] if are_records else None


def _paths(record: Mapping[Any, Any], depth: int = 0) -> list[str]:
    """The keys of a record, with the fields of an object in place of its own."""
    paths = []
    for key, value in record.items():
        is_object = isinstance(value, Mapping) and depth < _native.MAX_DEPTH
        paths += [f"{key}.{field}" for field in _paths(value, depth + 1)] if is_object else [str(key)]
    return paths


def _attributes(attributes: Any) -> Any:
    if attributes is None or is_path(attributes):
        return attributes
    if not _is_table(attributes):
        kind = type(attributes).__name__
        raise TypeError(f"attributes are a dict, a data frame, an Arrow table or a path, not {kind}")
    attributes = _table(attributes)
    if isinstance(attributes, dict):
        attributes = _columns(attributes) if attributes or isinstance(attributes, Records) else None
    return attributes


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
    """An Arrow stream in its capsule, or a new dict of columns."""
    if isinstance(table, Records):
        return table
    if isinstance(table, Mapping):
        if any(map(_arrow.is_lazy, table.values())):
            raise InputError(f"these are several data sets; give one of them: {list(table)}")
        return dict(table)
    if isinstance(table, list | tuple):
        names = dict.fromkeys(name for record in table for name in record)
        records = Records({name: [record.get(name) for record in table] for name in names})
        records.rows = len(table)
        return records
    if not _is_pandas(table):
        return _arrow.stream(table)
    named = [name for name in table.index.names if name is not None and name not in table.columns]
    if table.index.names == [None] and table.index.dtype.kind not in "iu" and len(table):
        _warn('the index of the data frame has no name, and is left out; rename_axis("id") keeps it')
    if named and table.columns.dtype.kind == "i":
        table = table.rename(columns=str)  # pyarrow warns of a name among numbers.
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    try:
        return table.__arrow_c_stream__()
    except (ImportError, AttributeError, TypeError, ValueError):
        # pandas needs pyarrow for this, which also fails on a column of mixed types without naming the row.
        if not table.columns.is_unique:
            raise InputError("two columns of the data frame have the same name") from None
        return {str(name): column for name, column in table.items()}


def _vector_column(table: dict[str, Any], named: str | None) -> str | None:
    """The column of lists or arrays that holds the vectors. None leaves the choice to the readers.

    They know the other forms: one column per component, text and packed bytes.
    """
    if named is not None:
        place = _native.find_column(named, [str(name) for name in table])
        if place is not None:
            named = list(table)[place]
            return None if isinstance(_first(table[named]), str | bytes) else named
        if re.search(r"[*?[.]", named):
            return None
        raise InputError(f"vector= names {named!r}, but there is no such column; there are {list(table)}")
    found = _likeliest_vectors({name: column for name, column in table.items() if _holds_vectors(column)})
    has_objects = any(isinstance(_first(column), Mapping) for column in table.values())
    if not found and (has_objects or any(str(name)[-1:].isdigit() for name in table)):
        return None
    if len(found) != 1:
        raise InputError(f"{len(found)} columns hold vectors; name one with vector=, or give a matrix")
    if rivals := [name for name in table if _looks_like_a_vector(_first(table[name]))]:
        doubt = f"though {rivals[0]!r} may hold them; vector= names the column"
        _warn(f"the vectors are taken from column {found[0]!r}, {doubt}")
    return found[0]


def _likeliest_vectors(columns: dict[str, Any]) -> list[str]:
    """The names of those columns of lists that are not attributes. It follows the readers' rule."""
    firsts = {name: _first_items(column) for name, column in columns.items()}
    numeric = [name for name, items in firsts.items() if not any(map(_is_word, items))]
    if len(numeric) <= 1:
        return numeric
    likely = [
        name
        for name in numeric
        if getattr(columns[name], "ndim", 1) > 1
        or not all(isinstance(item, numbers.Integral | None) for item in firsts[name])
        or _native.is_vector_name(str(name))
    ]
    return likely or numeric


def _first_items(column: Any) -> list[Any]:
    """The items of the first list that has any."""
    if getattr(column, "ndim", 1) > 1:
        return []
    lists = (value.as_py() if hasattr(value, "as_py") else value for value in column)
    return next((list(items) for items in lists if _is_sized(items) and len(items)), [])


def _is_word(item: Any) -> bool:
    """Whether an item of a list shows that it is no vector."""
    return isinstance(item, Mapping) or (isinstance(item, str) and not re.fullmatch(r"[-+.\deE]+", item))


def _first(column: Any) -> Any:
    """The first value that is not None."""
    return next((value for value in column if value is not None), None) if _is_sized(column) else None


def _looks_like_a_vector(value: Any) -> bool:
    return isinstance(value, bytes) or (
        isinstance(value, str) and re.fullmatch(r"\[[-+.\deE]+[,\s][-+.,\s\deE]+\]", value) is not None
    )


def _warn(notice: str) -> None:
    warnings.warn(notice, InputWarning, stacklevel=STACK_LEVEL)


def _columns(table: dict[str, Any]) -> dict[str, Any]:
    """Replaces each column of the new dict `table` by its plain form."""
    lengths = {}
    for name, values in table.items():
        if not isinstance(name, str):
            raise InputError(f"a column's name is text, not {name!r}")
        try:
            table[name] = _values.column(values)
        except InputError as error:
            raise InputError(f"column {name!r}: {error}") from None
        lengths[name], first = len(values), next(iter(table))
        if lengths[name] != lengths[first]:
            raise InputError(
                f"column {name!r} has {lengths[name]} values, but {first!r} has {lengths[first]}"
            )
    return table
