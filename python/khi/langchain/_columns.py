"""Metadata as the typed columns that filters test. Documents are not read back from these, so a value that
its column cannot hold is only null here."""

import datetime as dt
import decimal
import logging
import math
import pathlib
import uuid
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from khi._native import MAX_COLUMNS, MAX_ITEM_BYTES, MAX_LIST_ITEMS, MAX_NAME_BYTES, Index
from khi.langchain._exact import is_utf8

logger = logging.getLogger("khi.langchain")

# Every integer up to this size is a 64-bit float too.
EXACT_INTEGERS = 2**53


def columns(
    metadatas: Sequence[Mapping[Any, Any]], index: Index | None, reserved: Sequence[str]
) -> dict[str, tuple[str, list[Any]]]:
    """The type and the values of each column that the index has or gains, but for the `reserved` ones."""
    stored = {
        name: kind
        for name, kind in (index.schema.columns if index is not None else {}).items()
        if name not in reserved
    }
    rows = [dict(_fields(metadata, "")) for metadata in metadatas]
    result: dict[str, tuple[str, list[Any]]] = {}
    for name in dict.fromkeys([*stored, *(name for row in rows for name in row)]):
        if name in reserved or not _is_name(name) or len(result) + len(reserved) == MAX_COLUMNS:
            logger.warning("metadata %r is kept, but gets no column that a filter could test", name)
            continue
        values = [row.get(name) for row in rows]
        kinds = [kind for kind in map(_kind, values) if kind]
        kind = stored.get(name) or next(iter(kinds), "list[text]" if [] in values else None)
        if kind == "int64" and "float64" in kinds and not _has_huge_integers(index, name):
            kind = "float64"
        if kind == "date" and "timestamp[us]" in kinds and name not in stored:
            kind = "timestamp[us]"
        if kind:
            fitted = [value if _fits(value, kind) else None for value in values]
            if fitted.count(None) > values.count(None):
                logger.warning(
                    "metadata %r has values that are not %s, which filters take for null", name, kind
                )
            result[name] = kind, fitted
    return result


def _fields(metadata: Mapping[Any, Any], path: str) -> Iterator[tuple[str, Any]]:
    """The values by their paths. Nested ones come first, so that a key with a dot of its own wins."""
    items = [(path + str(key), value) for key, value in metadata.items()]
    for name, value in items:
        if isinstance(value, Mapping):
            yield from _fields(value, name + ".")
    for name, value in items:
        if not isinstance(value, Mapping) and (plain := _plain(value)) is not None:
            yield name, plain


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(item) for item in value]
    if isinstance(value, uuid.UUID | pathlib.PurePath):
        return str(value)
    if isinstance(value, decimal.Decimal):
        value = float(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def _kind(value: Any) -> str | None:
    """The type of column that a value calls for. None if there is none, or if any list column would do."""
    match value:
        case bool():
            return "bool"
        case int() if -(2**63) <= value < 2**63:
            return "int64"
        case float():
            return "float64"
        case str() if is_utf8(value):
            return "text"
        case dt.datetime():
            return "timestamp[us]"
        case dt.date():
            return "date"
        case list() if len(value) <= MAX_LIST_ITEMS:
            kinds = {_kind(item) for item in value}
            is_short = kinds == {"text"} and all(len(item.encode()) <= MAX_ITEM_BYTES for item in value)
            return "list[text]" if is_short else "list[int64]" if kinds == {"int64"} else None
    return None


def _fits(value: Any, kind: str) -> bool:
    own = _kind(value)
    match own, kind:
        case "int64", "float64":
            return bool(float(value) == value)
        case "date", "timestamp[us]":
            return True
    return own == kind or (value == [] and kind.startswith("list"))


def _has_huge_integers(index: Index | None, name: str) -> bool:
    """Whether making floats of a stored column could change a value."""
    if index is None or name not in index.schema.columns:
        return False
    return index.count({name: (-EXACT_INTEGERS, EXACT_INTEGERS)}) + index.count({name: None}) < len(index)


def _is_name(name: str) -> bool:
    return is_utf8(name) and 1 <= len(name.encode()) <= MAX_NAME_BYTES
