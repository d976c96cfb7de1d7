"""The tasks of a build. Each gives the same result when Ray runs it again."""

import contextlib
import math
import uuid
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import ray
from numpy.typing import NDArray

from khi import _native
from khi._errors import InputError, file_error
from khi._options import BuildOptions

# Some rows, and their numbers in the dataset.
Piece: TypeAlias = tuple[pa.Table, NDArray[np.int64]]

BUILD_OPTIONS = {"scheduling_strategy": "SPREAD", "max_retries": 3}


class Block(NamedTuple):
    """Rows that follow each other in the dataset."""

    table: Any
    """Ray's reference to them."""
    start: int
    """The number of the first in the dataset."""
    rows: int


def _sample(block: Any, start: int, share: float) -> Piece:
    """That share of a block whose first row is row `start` of the dataset."""
    table = _table(block)
    count = min(len(table), math.ceil(share * len(table)))
    chosen = np.sort(np.random.default_rng(start).choice(len(table), count, replace=False))
    return table.take(chosen), start + chosen


def _split(
    block: Any, start: int, collection: Path, flag: Path, cuts: bytes, count: int, options: BuildOptions
) -> list[Any]:
    """How many of a block's rows each partition gets, and then each partition's piece."""
    go_on(flag)
    table = _table(block)
    with naming_rows(lambda row: start + row):
        assigned = _native.assign_partitions(collection, cuts, table.__arrow_c_stream__(), start, options)
    sizes = np.bincount(assigned, minlength=count)
    members = np.split(np.argsort(assigned, kind="stable"), np.cumsum(sizes)[:-1])
    return [sizes, *((table.take(rows), start + rows) for rows in members)]


def _build_segment(
    pieces: Iterable[Any], collection: Path, flag: Path, first_position: int | None, options: BuildOptions
) -> Path:
    """Builds one partition from its pieces, of which only one is fetched at a time."""
    go_on(flag)
    # An attempt that Ray has given up for lost may still be running, so each has a file of its own.
    path = flag.with_name(f"{uuid.uuid4().hex}.khi")
    seen: list[NDArray[np.int64]] = []
    with (
        contextlib.closing(
            _native.Writer.segment(path, collection, options, lambda *_: go_on(flag))
        ) as writer,
        naming_rows(lambda row: np.concatenate(seen)[row]),
    ):
        for piece in pieces:
            table, rows = ray.get(piece)
            seen.append(rows.copy())  # A view would pin the whole piece in the object store.
            positions = None if first_position is None else first_position + rows
            writer.push(table.__arrow_c_stream__(), None, options.get("vector"), False, positions)
        writer.finish()
    return path


def go_on(flag: Path) -> None:
    """Ends the task unless the job's flag is there. The driver removes it once it wants no more results."""
    if not flag.exists():
        node = ray.util.get_node_ip_address()
        raise file_error(None, f"{flag.parent}: node {node} cannot see it; use shared storage", str(flag))


@contextlib.contextmanager
def naming_rows(in_dataset: Callable[[int], int]) -> Iterator[None]:
    """Makes an error name its row as the dataset counts them, and not as a piece of it does."""
    try:
        yield
    except InputError as error:
        if fault := getattr(error, "_fault", None):
            row, earlier, cause = fault
            earlier = None if earlier is None else in_dataset(earlier)
            raise _native.row_error((in_dataset(row), earlier, cause)) from None
        raise


def _table(block: Any) -> pa.Table:
    if isinstance(block, pa.Table):
        return block  # This saves a worker the seconds that importing Ray Data takes.
    return ray.data.block.BlockAccessor.for_block(block).to_arrow()


sample = ray.remote(_sample)
split = ray.remote(_split)
build_segment = ray.remote(**BUILD_OPTIONS)(_build_segment)
