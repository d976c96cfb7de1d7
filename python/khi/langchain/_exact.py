"""Metadata as JSON that gives every value back with its type. Reading it runs no code, unlike a pickle.

A value that JSON lacks is written as `{"$khi": [TYPE, CONTENT]}`.
"""

import base64
import datetime as dt
import decimal
import importlib.util
import json
import math
import pathlib
import re
import sys
import uuid
import zoneinfo
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from khi._errors import InputError

TAG = "$khi"

READERS: dict[str, Callable[[Any], Any]] = {
    "dict": dict,
    "tuple": tuple,
    "set": set,
    "frozenset": frozenset,
    "float": float,
    "bytes": base64.b64decode,
    "str": lambda data: data.decode(errors="surrogatepass"),
    # Version 0.2 wrote the times of pandas so too, with their nanoseconds and "NaT".
    "datetime": lambda text: _pandas_time(text) if _is_of_pandas(text) else dt.datetime.fromisoformat(text),
    "NA": lambda _: _pandas() and _pandas().NA,
    "numpy time": lambda parts: np.array(parts[1], np.int64).view(parts[0])[()],
    "zoned": lambda parts: parts[0].astimezone(zoneinfo.ZoneInfo(parts[1])),
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "timedelta": lambda parts: dt.timedelta(*parts),
    "decimal": decimal.Decimal,
    "uuid": uuid.UUID,
    "path": pathlib.Path,
    "array": lambda parts: np.array(parts[1], parts[0]).reshape(parts[2]),
}


def dumps(value: Any) -> str:
    return json.dumps(_plain(value), ensure_ascii=False, separators=(",", ":"))


def loads(text: str) -> Any:
    return json.loads(text, object_hook=_untagged)


def is_utf8(text: str) -> bool:
    """False for text with a lone surrogate, which broken PDF files give."""
    try:
        text.encode()
    except UnicodeEncodeError:
        return False
    return True


def is_missing(value: Any) -> bool:
    """Whether a value is None, or what NumPy or a data frame gives for a missing one."""
    if isinstance(value, float | np.floating):
        return math.isnan(value)
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    if isinstance(value, decimal.Decimal):
        return value.is_nan()
    pandas = sys.modules.get("pandas")
    return value is None or (pandas is not None and (value is pandas.NA or value is pandas.NaT))


def _pandas() -> Any:
    """None where it is not installed."""
    return importlib.util.find_spec("pandas") and importlib.import_module("pandas")


def _is_of_pandas(time: str) -> bool:
    return re.search(r"NaT|\.\d{9}", time) is not None


def _pandas_time(text: str) -> Any:
    if pandas := _pandas():
        return pandas.Timestamp(text)
    return None if text == "NaT" else dt.datetime.fromisoformat(re.sub(r"(\.\d{6})\d+", r"\1", text))


def _untagged(members: dict[str, Any]) -> Any:
    if TAG not in members:
        return members
    kind, content = members[TAG]
    return READERS[kind](content)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic) and value.dtype.kind not in "mM":
        value = value.item()
    if value is None or isinstance(value, int) or _is_plain_text(value):
        return value
    if isinstance(value, float) and np.isfinite(value):
        return value
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping) and TAG not in value and all(map(_is_plain_text, value)):
        return {key: _plain(item) for key, item in value.items()}
    kind, content = _tagged(value)
    return {TAG: [kind, _plain(content)]}


def _is_plain_text(value: Any) -> bool:
    return isinstance(value, str) and is_utf8(value)


def _tagged(value: Any) -> tuple[str, Any]:
    """The name of the value's reader, and what that reads."""
    match value:
        case np.datetime64() | np.timedelta64():
            return "numpy time", [value.dtype.str, int(value.astype(np.int64))]
        case Mapping():
            return "dict", [list(item) for item in value.items()]
        case tuple():
            return "tuple", list(value)
        case set():
            return "set", list(value)
        case frozenset():
            return "frozenset", list(value)
        case float():
            return "float", str(value)
        case bytes():
            return "bytes", base64.b64encode(value).decode()
        case str():
            return "str", value.encode(errors="surrogatepass")
        case dt.datetime(tzinfo=zoneinfo.ZoneInfo(key=str(zone))) if not _is_of_pandas(value.isoformat()):
            return "zoned", [value.astimezone(dt.timezone.utc), zone]
        case dt.datetime():
            return "datetime", value.isoformat()
        case dt.date():
            return "date", value.isoformat()
        case dt.time():
            return "time", value.isoformat()
        case dt.timedelta():
            return "timedelta", [value.days, value.seconds, value.microseconds]
        case decimal.Decimal():
            return "decimal", str(value)
        case uuid.UUID():
            return "uuid", str(value)
        case pathlib.PurePath():
            return "path", str(value)
        case np.ndarray() if value.dtype.kind in "biufU":
            return "array", [value.dtype.str, value.tolist(), list(value.shape)]
    if is_missing(value):
        return "NA", None
    raise InputError(f"a value of type {type(value).__name__} cannot be stored")
