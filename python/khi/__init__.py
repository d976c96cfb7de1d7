"""An on-disk index for nearest-neighbour search under range filters on several attributes.

index = khi.build("papers.khi", vectors, {"year": years}, metric="cosine")
hits = index.search(query, k=10, where="year >= 2020")
"""

from khi._errors import (
    BudgetError,
    CorruptError,
    Error,
    FileError,
    FilterError,
    InputError,
    InputWarning,
    LockedError,
    UnknownIdError,
    UnsupportedError,
    WorkerError,
)
from khi._native import VERSION as _VERSION
from khi._native import Filter, Hits, Index, open
from khi._options import BuildOptions
from khi._progress import Progress
from khi._results import BatchHits, Hit, Row, Schema, Stats
from khi._write import Commit, add, build, compact, delete, update

__version__ = _VERSION

__all__ = [
    "BatchHits",
    "BudgetError",
    "BuildOptions",
    "Commit",
    "CorruptError",
    "Error",
    "FileError",
    "Filter",
    "FilterError",
    "Hit",
    "Hits",
    "Index",
    "InputError",
    "InputWarning",
    "LockedError",
    "Progress",
    "Row",
    "Schema",
    "Stats",
    "UnknownIdError",
    "UnsupportedError",
    "WorkerError",
    "add",
    "build",
    "compact",
    "delete",
    "open",
    "update",
]
