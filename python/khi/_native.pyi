from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias, final, overload

import numpy as np
import pandas
import polars
import pyarrow
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Self, Unpack

from khi._options import BuildOptions, Names, OpenOptions, StrPath, UpdateOptions
from khi._results import BatchHits, Hit, Row, Schema, Stats, Table

__all__ = [
    "MAX_COLUMNS",
    "MAX_ITEM_BYTES",
    "MAX_LIST_ITEMS",
    "MAX_NAME_BYTES",
    "VERSION",
    "Filter",
    "Hits",
    "Index",
    "Job",
    "Reader",
    "RowStream",
    "Rows",
    "UnionFilter",
    "Vectors",
    "Writer",
    "assign_partitions",
    "compact",
    "cursor_past",
    "cut_partitions",
    "delete_ids",
    "delete_where",
    "find_column",
    "manifest",
    "matching_segments",
    "open",
    "open_segments",
    "require_condition",
    "row_error",
    "run_inspect",
    "run_khi",
    "segment_rows",
    "update",
    "update_with",
]

_Id: TypeAlias = int | str | np.integer[Any]
_Where: TypeAlias = str | Mapping[str, Any] | Filter | None
_Plan: TypeAlias = Literal["auto", "graph", "scan", "exact"]
_Report: TypeAlias = Callable[[str, int | None, int, float], object] | None
_Outcome: TypeAlias = tuple[Index, int, int, int]

VERSION: str
MAX_COLUMNS: int
MAX_NAME_BYTES: int
MAX_LIST_ITEMS: int
MAX_ITEM_BYTES: int

def open(
    path: StrPath | bytes | bytearray | memoryview, *, verify: bool = False, **options: Unpack[OpenOptions]
) -> Index:
    """Opens a file or a collection at a path or a URL, or the bytes of a file. `verify` checks every byte."""

@final
class Filter:
    """A filter that is parsed once, from `Index.filter`."""

@final
class Index:
    """An index that is open for searching, from `khi.open` or `khi.build`."""

    def search(
        self,
        query: ArrayLike | None = None,
        k: int = 10,
        *,
        text: str | None = None,
        where: _Where = None,
        ef: int | None = None,
        recall: float | None = None,
        plan: _Plan = "auto",
        within: float | None = None,
        after: str | None = None,
        group_by: str | None = None,
        group_size: int | None = None,
        select: Names | None = None,
    ) -> Hits:
        """Finds the `k` rows nearest to `query`, or best for `text`, among those that pass `where`."""
    def search_like(
        self,
        id: _Id,
        k: int = 10,
        *,
        text: str | None = None,
        where: _Where = None,
        ef: int | None = None,
        recall: float | None = None,
        plan: _Plan = "auto",
        within: float | None = None,
        after: str | None = None,
        group_by: str | None = None,
        group_size: int | None = None,
        select: Names | None = None,
    ) -> Hits:
        """Like `search`, with the vector of the row `id` as the query. That row is left out."""
    def search_batch(
        self,
        queries: ArrayLike | None = None,
        k: int = 10,
        *,
        text: str | Iterable[str] | None = None,
        where: _Where | Sequence[_Where] = None,
        ef: int | None = None,
        recall: float | None = None,
        plan: _Plan = "auto",
        within: float | None = None,
        after: Sequence[str | None] | None = None,
        group_by: str | None = None,
        group_size: int | None = None,
        select: Names | None = None,
        threads: int | None = None,
    ) -> BatchHits:
        """Runs `search` for each row of `queries`, with one filter for all or one for each."""
    def filter(self, where: _Where) -> Filter:
        """Parses filter text or a dict once, for use as `where` in any number of searches."""
    @overload
    def count(self, where: _Where = None, *, by: None = None) -> int:
        """The number of rows that pass `where`."""
    @overload
    def count(self, where: _Where = None, *, by: str) -> dict[Any, int]:
        """For each value of the column `by`, or each item of its lists, the rows that pass `where`."""
    def get(self, id: _Id) -> Row | None:
        """The row with this id, or None."""
    def rows(self, where: _Where = None, *, select: Names | None = None) -> Iterator[Row]:
        """The rows that pass `where`, in the order in which they went in."""
    def to_arrow(
        self, where: _Where = None, select: Names | None = None, vectors: bool = False
    ) -> pyarrow.RecordBatchReader:
        """The rows that pass `where`, as a stream of batches."""
    def verify(self) -> None:
        """Checks every checksum and structural rule, and raises `CorruptError` at the first damage."""
    def warm(self) -> None:
        """Loads the index into the system's cache, or what searches need most if it does not fit."""
    def refresh(self) -> None:
        """Moves on to what is at the path now."""
    def close(self) -> None:
        """Lets go of the files."""
    @property
    def schema(self) -> Schema:
        """The dimensions, the metric and the columns."""
    @property
    def path(self) -> Path | Any:
        """The absolute path of the file or folder; its URL as text, without the query; or None for bytes."""
    @property
    def metadata(self) -> dict[str, str]:
        """The texts that describe the index, such as the name of its embedding model."""
    @property
    def size_bytes(self) -> int:
        """The size of the index's files."""
    @property
    def generation(self) -> int | None:
        """The number of the commit that this snapshot of a collection shows. None for a single file."""
    def __len__(self) -> int: ...
    def __contains__(self, id: _Id, /) -> bool: ...
    def __enter__(self) -> Self: ...
    def __exit__(self, *_exception: object) -> None: ...

@final
class Hits:
    """The rows that a search found, best first."""

    def __new__(cls, table: Table) -> Self: ...
    @property
    def ids(self) -> NDArray[Any]:
        """The ids: an array of `int64`, or of `str` objects."""
    @property
    def distances(self) -> NDArray[np.float32]:
        """The distances. Smaller is nearer."""
    @property
    def scores(self) -> NDArray[np.float32] | None:
        """The scores of a search with `text`. Higher is better."""
    @property
    def stats(self) -> Stats:
        """The plan that the search took, and the work that it did."""
    @property
    def cursor(self) -> str:
        """Where these hits end: a short text that a search takes as `after`, for the next page."""
    def to_list(self) -> list[dict[str, Any]]:
        """A dict for each hit, of its id, its distance and its attributes."""
    def to_polars(self) -> polars.DataFrame:
        """The ids, the distances and the attributes."""
    def to_pandas(self) -> pandas.DataFrame:
        """The ids, the distances and the attributes."""
    def to_arrow(self) -> pyarrow.Table:
        """The ids, the distances and the attributes."""
    def _table(self) -> Table: ...
    def _rows(self) -> list[list[Any]]: ...
    def _places(self) -> list[tuple[int, int]]: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Hit]: ...
    @overload
    def __getitem__(self, place: int, /) -> Hit: ...
    @overload
    def __getitem__(self, place: slice, /) -> list[Hit]: ...

@final
class RowStream:
    def __arrow_c_stream__(self, requested_schema: object = None) -> object: ...

@final
class Rows:
    def __iter__(self) -> Self: ...
    def __next__(self) -> Row: ...

@final
class Vectors:
    def __getitem__(self, id: _Id, /) -> NDArray[np.float32]: ...

@final
class UnionFilter:
    def __new__(
        cls, filter: _Where, union_of: Callable[[str, dict[str, str]], tuple[list[str], str | None]]
    ) -> Self: ...

@final
class Writer:
    @staticmethod
    def file(path: StrPath, options: BuildOptions, report: _Report) -> Writer: ...
    @staticmethod
    def collection(path: StrPath, options: BuildOptions, report: _Report, wait: float | None) -> Writer: ...
    @staticmethod
    def segment(path: StrPath, collection: StrPath, options: BuildOptions, report: _Report) -> Writer: ...
    def lock(self) -> None: ...
    def set_options(self, options: BuildOptions) -> None: ...
    def refuse_overwriting(self, inputs: Sequence[StrPath]) -> None: ...
    def push(
        self,
        vectors: object,
        attributes: object,
        vector: str | None,
        is_all: bool,
        positions: NDArray[np.int64] | None = None,
        ids: object = None,
    ) -> list[str]: ...
    def finish(self, replace: _Where = None, may_merge: bool = True) -> _Outcome: ...
    def close(self) -> None: ...

@final
class Reader:
    def __new__(cls, table: object, collection: StrPath | None, options: BuildOptions) -> Self: ...
    @property
    def rows(self) -> int | None: ...
    @property
    def notices(self) -> list[str]: ...
    @property
    def files(self) -> list[Path]: ...
    @property
    def vector(self) -> str: ...
    @property
    def row_bytes(self) -> int: ...
    def seek(self, row: int) -> None: ...
    def read(self, rows: int) -> object: ...
    def blame(self, row: int, fault: tuple[int, int | None, object]) -> Exception: ...

@final
class Job:
    def __new__(cls, path: StrPath, wait: float | None, table: object, options: BuildOptions) -> Self: ...
    @property
    def reader(self) -> Reader: ...
    @property
    def folder(self) -> Path: ...
    @property
    def first_position(self) -> int | None: ...
    @property
    def memory(self) -> int | None: ...
    def open(self, table: object) -> Reader: ...
    def collection_for(self, reader: Reader) -> Path | None: ...
    def fit(self, sample: object, options: BuildOptions) -> None: ...
    def replace(self, filter: _Where) -> None: ...
    def commit(self, files: Sequence[StrPath]) -> _Outcome: ...
    def close(self) -> None: ...

def update(
    path: StrPath,
    table: object,
    manner: dict[str, object],
    options: UpdateOptions,
    report: _Report,
    wait: float | None,
) -> tuple[_Outcome, list[str]]: ...
def update_with(
    path: StrPath,
    read: Callable[[], tuple[object, dict[str, str]]],
    options: dict[str, Any],
    wait: float | None,
) -> _Outcome: ...
def require_condition(index: Index, filter: _Where) -> None: ...
def delete_ids(path: StrPath, ids: Iterable[_Id], options: BuildOptions, wait: float | None) -> _Outcome: ...
def delete_where(path: StrPath, filter: _Where, options: BuildOptions, wait: float | None) -> _Outcome: ...
def compact(path: StrPath, options: BuildOptions, report: _Report, wait: float | None) -> _Outcome: ...
def cut_partitions(
    collection: StrPath, sample: object, count: int, options: BuildOptions
) -> tuple[bytes, list[int]]: ...
def assign_partitions(
    collection: StrPath, cuts: bytes, table: object, first_row: int, options: BuildOptions
) -> NDArray[np.int64]: ...
def segment_rows(index: Index) -> list[int]: ...
def matching_segments(index: Index, filter: _Where) -> list[int]: ...
def manifest(index: Index) -> bytes: ...
def open_segments(folder: StrPath, manifest: bytes, segments: Sequence[int]) -> Index: ...
def cursor_past(
    index: Index,
    query: ArrayLike,
    filter: Filter,
    group_by: str | None,
    after: str | None,
    count: int,
    last: tuple[float, int, int] | None,
) -> str: ...
def find_column(wanted: str, names: Sequence[str]) -> int | None: ...
def run_khi(arguments: Sequence[str]) -> int: ...
def row_error(fault: tuple[int, int | None, object]) -> Exception: ...
def run_inspect(arguments: Sequence[str]) -> int: ...
