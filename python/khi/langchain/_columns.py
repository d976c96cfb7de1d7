"""Metadata as the typed columns that filters test.

A key has a column for each type of value that it has had. The first is named as the key, and the others
`KEY::TYPE`. `KEY::rest` has what fits no type. A `UnionFilter` on keys tests all of these.
"""

import datetime as dt
import decimal
import hashlib
import pathlib
import struct
import sys
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from khi import _native, _values
from khi._errors import InputError
from khi.langchain._exact import is_missing, is_utf8

ID, TEXT, METADATA = OWN_COLUMNS = "_id", "_text", "_metadata"

REST = "rest"
KINDS = (
    "text",
    "int64",
    "float64",
    "bool",
    "date",
    "timestamp[us]",
    "timestamp[ns]",
    "list[text]",
    "list[int64]",
)
SEPARATOR = "::"
SUFFIXES = tuple(SEPARATOR + kind for kind in (*KINDS, REST))
LONGEST_KEY = _native.MAX_NAME_BYTES - max(map(len, SUFFIXES))
NANOSECONDS = {"D": 86_400 * 10**9, "s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}

Types = Mapping[str, str]
"""The type of each column."""
Cells = dict[str, Any]
"""One value, by the kinds of column that hold it. Only a list takes several."""


def table(metadatas: Mapping[str, Any], stored: Types) -> dict[str, tuple[str, list[Any]]]:
    """The type and the values of each column, new ones too, given each document's metadata by its id."""
    types, rows = dict(stored), []
    for id, metadata in metadatas.items():
        try:
            cells = _cells_by_key(metadata)
        except InputError as error:
            raise InputError(f"the metadata of document {id!r}: {error}") from None
        rows.append({_place(key, kind, types): v for key in cells for kind, v in cells[key].items()})
    names = [name for name in types if name not in OWN_COLUMNS]
    if len(names) > (most := _native.MAX_COLUMNS - len(OWN_COLUMNS)):
        raise InputError(
            f"the metadata needs over {most} columns, from {names[most]!r} on; give it fewer keys"
        )
    return {name: (types[name], [row.get(name) for row in rows]) for name in names}


def union_of(name: str, types: Types) -> tuple[list[str], str | None]:
    """The typed columns that a filter's name stands for, and that of the rest. Case counts as for columns."""
    found = _columns_of(name, types)
    if not found:
        keys = list(dict.fromkeys(map(_key_of, types)))
        if (place := _native.find_column(name, keys)) is not None:
            found = _columns_of(keys[place], types) or [keys[place]]
        elif name.lower() == "id":
            found = [ID]
    rest = _name(name if not found else _key_of(found[0]), REST)
    return [column for column in found if column != rest], rest if rest in found else None


def reconcile(metadata: dict[Any, Any], attributes: Mapping[str, Any], types: Types, is_whole: bool) -> None:
    """Puts into `metadata` what `khi.update` has changed in its columns since.

    `is_whole` says that every value got a column. Version 0.2 left null those of a second type.
    """
    places = {_stem(key): (holder, own) for key, holder, own in _fields(metadata)}
    columns: dict[str, list[str]] = {}
    for name in types:
        if name not in OWN_COLUMNS:
            columns.setdefault(_key_of(name), []).append(name)
    for key, names in columns.items():
        filled = [name for name in names if attributes[name] is not None]
        if not filled and key not in places:
            continue
        holder, own = places.get(key) or _new_place(metadata, key)
        given = _cells(holder.get(own))
        if filled and not all(types[name].startswith("list") for name in filled):
            filled = filled[:1]
        seen = {REST if name == _name(key, REST) else types[name]: attributes[name] for name in filled}
        if _comparable(seen) != _comparable(given) and (seen or is_whole or types.get(key) in given):
            holder[own] = _value(seen)


def lacks_values(metadata: dict[Any, Any], attributes: Mapping[str, Any], types: Types) -> bool:
    """Whether filters miss a value of this document, as they may in one that version 0.2 stored."""
    fields = ((key, holder[own]) for key, holder, own in _fields(metadata))
    return any(
        _cells(value) and all(attributes[name] is None for name in _columns_of(key, types))
        for key, value in fields
    )


def _stem(key: str) -> str:
    """What the names of a key's columns start with."""
    if is_utf8(key) and len(key.encode()) <= LONGEST_KEY:
        return key
    return hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()


def _name(key: str, kind: str) -> str:
    return _stem(key) + SEPARATOR + kind


def _key_of(column: str) -> str:
    return column.rpartition(SEPARATOR)[0] if column.endswith(SUFFIXES) else column


def _can_name_column(key: str) -> bool:
    return key == _stem(key) and key not in ("", *OWN_COLUMNS) and not key.endswith(SUFFIXES)


def _columns_of(key: str, types: Types) -> list[str]:
    first = [key] if key not in OWN_COLUMNS and not key.endswith(SUFFIXES) else []
    return [name for name in (*first, *(_stem(key) + suffix for suffix in SUFFIXES)) if name in types]


def _place(key: str, kind: str, types: dict[str, str]) -> str:
    """The column for a cell, which is added to `types` if it is new."""
    if kind != REST and _can_name_column(key) and types.setdefault(key, kind) == kind:
        return key
    types.setdefault(_name(key, kind), "list[text]" if kind == REST else kind)
    return _name(key, kind)


def _fields(metadata: Mapping[Any, Any], path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """The path of each value, the dict that holds it, and its key there."""
    for own, value in metadata.items():
        yield path + str(own), metadata, own
        if isinstance(value, Mapping):
            yield from _fields(value, f"{path}{own}.")


def _new_place(metadata: dict[Any, Any], key: str) -> tuple[dict[Any, Any], str]:
    """The innermost dict on the path `key`, and the rest of the path."""
    head, _, tail = key.partition(".")
    return (
        _new_place(metadata[head], tail) if tail and isinstance(metadata.get(head), dict) else (metadata, key)
    )


def _cells_by_key(metadata: Mapping[Any, Any]) -> dict[str, Cells]:
    found: dict[str, Cells] = {}
    for key, holder, own in _fields(metadata):
        if (cells := _cells(holder[own])) and found.setdefault(key, cells) != cells:
            raise InputError(f"two values have the path {key!r}, so a filter could not tell them apart")
    return found


def _cells(value: Any) -> Cells:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if is_missing(value):
        return {}
    if not isinstance(value, list | tuple | set | frozenset):
        return dict([_scalar(value) or (REST, [])])
    cells: Cells = {}
    for kind, item in filter(None, map(_item, value)):
        cells.setdefault(kind, []).append(item)
    is_long = any(len(item.encode()) > _native.MAX_ITEM_BYTES for item in cells.get("list[text]", ()))
    if is_long or any(len(items) > _native.MAX_LIST_ITEMS for items in cells.values()):
        limits = f"{_native.MAX_LIST_ITEMS} items, each of at most {_native.MAX_ITEM_BYTES} bytes"
        raise InputError(f"a list holds at most {limits}")
    return cells or {REST: []}


def _scalar(value: Any) -> tuple[str, Any] | None:
    """The kind of column for a value that a filter could name, and the value as that column takes it."""
    if is_missing(value):
        return None
    if isinstance(value, dt.date | np.datetime64):
        ticks, unit = _values.plain(value)
        if unit == "D":
            return "date", np.datetime64(ticks, "D")
        micro, nano = divmod(ticks * NANOSECONDS[unit], 1000)
        return (
            ("timestamp[ns]", np.datetime64(ticks, "ns"))
            if nano
            else ("timestamp[us]", np.datetime64(micro, "us"))
        )
    match value.item() if isinstance(value, np.generic) and value.dtype.kind != "m" else value:
        case bool() as truth:
            return "bool", truth
        case int() as number if -(2**63) <= number < 2**63:
            return "int64", int(number)
        case int() as number:
            return "float64", float(max(-sys.float_info.max, min(number, sys.float_info.max)))
        case decimal.Decimal() as number if number == number.to_integral_value() and abs(number) < 2**63:
            return "int64", int(number)
        case float() | decimal.Decimal() as number:
            return "float64", float(number)
        case str() as text:
            return "text", text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        case uuid.UUID() | pathlib.PurePath():
            return _scalar(str(value))
    return None


def _item(value: Any) -> tuple[str, Any] | None:
    """As `_scalar`, for an item of a list. The rest are spelled as the filters spell them."""
    match _scalar(value):
        case "text" | "int64" as kind, item:
            return f"list[{kind}]", item
        case "float64", float(number) if number.is_integer() and abs(number) < 2**63:
            return "list[int64]", int(number)
        case "float64", number:
            return REST, f"f{struct.unpack('Q', struct.pack('d', number))[0]}"
        case "bool", truth:
            return REST, str(truth).lower()
        case _, time:
            return REST, f"t{_nanoseconds(time)}"
    return None


def _unspelled(item: str) -> Any:
    if item in ("true", "false"):
        return item == "true"
    if item.startswith("f"):
        return struct.unpack("d", struct.pack("Q", int(item[1:])))[0]
    return _values.EPOCH + _values.MICROSECOND * (int(item[1:]) // 1000)


def _value(cells: Cells) -> Any:
    """The value that these cells stand for."""
    values: Sequence[Any] = [list(map(_unspelled, v)) if kind == REST else v for kind, v in cells.items()]
    if values and isinstance(values[0], list):
        return [item for items in values for item in items]
    return next(iter(values), None)


def _comparable(cells: Cells) -> set[tuple[str, Any]]:
    """What filters can tell of a value, whichever columns hold it."""
    facts: set[tuple[str, Any]] = set()
    for kind, value in cells.items():
        if isinstance(value, list):
            facts |= {("list", None), *((kind, item) for item in value)}
        elif isinstance(value, dt.date | np.datetime64):
            facts.add(("time", _nanoseconds(value)))
        else:
            facts.add(("value", value))
    return facts


def _nanoseconds(time: Any) -> int:
    ticks, unit = _values.plain(time)
    return int(ticks) * NANOSECONDS[unit]
