"""Attribute values and whole columns, reduced to the few forms that the compiled half takes."""

import contextlib
import datetime as dt
import decimal
import sys
import uuid
from typing import Any

import numpy as np

from khi._errors import InputError

EPOCH = dt.datetime(1970, 1, 1, tzinfo=dt.timezone.utc)
MICROSECOND = dt.timedelta(microseconds=1)

# The unit in which a datetime64 is stored, where that is not its own.
STORED_UNITS = {"Y": "D", "M": "D", "W": "D", "h": "s", "m": "s", "generic": "s"}


def plain(value: Any) -> Any:
    """None, a bool, an int, a float or a str; for a date or a time, its ticks and their NumPy unit."""
    pandas = sys.modules.get("pandas")
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if value is np.ma.masked or (pandas and (value is pandas.NA or value is pandas.NaT)):
        return None
    if hasattr(value, "to_datetime64"):  # A pandas Timestamp, which may have nanoseconds.
        value = value.to_datetime64()
    if isinstance(value, np.datetime64):
        ticks, unit = _ticks(np.array([value]))
        return int(ticks[0]), unit
    if isinstance(value, dt.datetime):
        aware = value if value.utcoffset() is not None else value.replace(tzinfo=dt.timezone.utc)
        return (aware - EPOCH) // MICROSECOND, "us"
    if isinstance(value, dt.date):
        return (value - EPOCH.date()).days, "D"
    if isinstance(value, np.floating):
        return float(value)
    if isinstance(value, np.generic) and value.dtype.kind in "biuU":
        return value.item()
    if isinstance(value, decimal.Decimal):
        return _number(value)
    if isinstance(value, uuid.UUID):
        return str(value)
    raise InputError(f"a value of type {type(value).__name__} is no number, text, boolean, date or time")


def column(values: Any) -> Any:
    """A list of values, a contiguous array of numbers or booleans, or the ticks and unit of times."""
    if isinstance(values, list | tuple | range):
        return list(values)
    if hasattr(values, "to_pylist") and "string" in str(getattr(values, "type", "")):
        return _arrow_texts(values)
    if _is_nested(values):
        return list(values.to_pylist() if hasattr(values, "to_pylist") else values.to_list())
    array = np.asanyarray(values)
    if array.ndim == 2:
        return list(array)
    if array.ndim != 1:
        raise InputError("it must be a list or an array with one value for each row")
    kind = array.dtype.kind
    # NumPy turns the integers of pandas, Polars and Arrow into floats if one of them is null.
    if kind == "f" and "int" in str(getattr(values, "dtype", getattr(values, "type", ""))).lower():
        return values.to_pylist() if hasattr(values, "to_pylist") else list(values)
    if np.ma.is_masked(array):
        return list(array)
    if kind == "M":
        return _ticks(array)
    if kind in "biuf":
        wide = {"b": "?", "i": "i8", "u": "u8", "f": "f4" if array.itemsize <= 4 else "f8"}[kind]
        return np.require(array, wide, ["C", "ALIGNED", "ENSUREARRAY"])
    if kind in "OUT":
        return array.tolist()
    raise InputError(f"it holds {array.dtype}, which an index cannot store")


def items(value: Any) -> list[Any] | None:
    """The items of a value that is a tuple, a set or an array, and None for any other."""
    if isinstance(value, set | frozenset):
        # Sorted, so that the same data gives the same file in any process.
        return sorted(value, key=lambda item: (type(item).__name__, item))
    if isinstance(value, np.ndarray) and value.ndim > 0:
        return list(value.tolist() if value.dtype.kind in "biufU" else value)
    return list(value) if isinstance(value, tuple) else None


def _is_nested(values: Any) -> bool:
    """Whether this is a column of lists or structs from Arrow or Polars, whose nulls NumPy would change."""
    kind = str(getattr(values, "dtype", getattr(values, "type", ""))).lower()
    return kind.startswith(("list", "large_list", "fixed_size_list", "struct"))


def _arrow_texts(values: Any) -> list[Any]:
    """The values of a pyarrow column of text, which pyarrow does not check until it decodes them."""
    with contextlib.suppress(UnicodeDecodeError):
        return list(values.to_pylist())
    texts: list[Any] = []
    try:
        texts.extend(value.as_py() for value in values)  # Slower, but it finds the row.
    except UnicodeDecodeError:
        raise InputError(f"row {len(texts)}: the bytes are not UTF-8 text") from None
    return texts


def _ticks(times: Any) -> tuple[Any, str]:
    unit, _ = np.datetime_data(times.dtype)
    unit = STORED_UNITS.get(unit, unit)
    if unit not in ("D", "s", "ms", "us", "ns"):
        raise InputError("times are stored to the nanosecond at most")
    return np.asarray(times, f"datetime64[{unit}]").astype(np.int64), unit


def _number(value: decimal.Decimal) -> int | float:
    if value.is_finite() and value == value.to_integral_value():
        return int(value)
    if value.is_finite() and decimal.Decimal(repr(float(value))) != value:
        raise InputError(f"{value} has more digits than a 64-bit float")
    return float(value)
