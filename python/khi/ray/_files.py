"""The rows of files, as blocks that tasks read with khi's own readers.

Types, and the columns that folders name, depend on all the files of a folder. So each task opens the whole
folder, as the driver and `khi.add` do, and then reads only its own run of rows.
"""

import contextlib
import math
import os
import types
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
import ray

from khi._errors import InputError
from khi._native import Job, Reader
from khi._options import BuildOptions, StrPath
from khi.ray._paths import shared_path
from khi.ray._tasks import Block, go_on

# The size that Ray Data gives its own blocks.
BLOCK_BYTES = 128 << 20
# Reading applies these, so they must not be applied to a block again.
READING_OPTIONS: BuildOptions = {
    "id": None,
    "columns": None,
    "split_on": None,
    "types": None,
    "nulls": None,
    "names": None,
    "packed": None,
}


class Files:
    """Paths that are read in turn. As in `khi.add`, each may change the collection's columns."""

    def __init__(self, paths: Sequence[StrPath], options: BuildOptions) -> None:
        if not paths:
            raise InputError("the dataset has no rows")
        advice = "use a file system that every node mounts, or give a Ray Dataset"
        self._paths = [shared_path(path, advice) for path in paths]
        for path in self._paths:
            if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
                raise InputError(f"{path}: it is a pipe or a device, which other nodes cannot read")
        self.first, self._options = self._paths[0], options
        self.readers: list[Reader] = []

    @property
    def block_options(self) -> BuildOptions:
        """The options with which tasks build from the blocks."""
        return {**self._options, **READING_OPTIONS, "vector": self.readers[-1].vector}

    def blocks(self, job: Job, flag: Path) -> list[Block]:
        """Starts the tasks that read, for a job that has opened the first path."""
        self.readers = [job.reader, *map(job.open, self._paths[1:])]
        for reader in self.readers:
            reader.seek(0)  # A matrix is refused here, before any task starts.
        cpus, blocks, first_row = max(1, int(ray.cluster_resources().get("CPU", 0))), [], 0
        for path, reader in zip(self._paths, self.readers, strict=True):
            rows = reader.rows or 0
            starts = range(0, rows, _block_rows(reader))
            per_task = max(1, math.ceil(len(starts) / cpus))
            for run in (starts[at : at + per_task] for at in range(0, len(starts), per_task)):
                read = _read.options(num_returns=len(run))
                tables = read.remote(path, job.collection_for(reader), self._options, rows, run, flag)
                for table, start in zip(tables if len(run) > 1 else [tables], run, strict=True):
                    blocks.append(Block(table, first_row + start, min(run.step, rows - start)))
            first_row += rows
        return blocks

    @contextlib.contextmanager
    def naming_files(self) -> Iterator[None]:
        """Makes an error that counts the rows of all the paths name the file, and the row in it."""
        try:
            yield
        except InputError as error:
            if fault := getattr(error, "_fault", None):
                row = fault[0]
                for reader in self.readers:
                    if row < (reader.rows or 0):
                        raise reader.blame(row, fault) from None
                    row -= reader.rows or 0
            raise


def _block_rows(reader: Reader) -> int:
    # Only the size of the files tells of long text.
    stored_row_bytes = sum(file.stat().st_size for file in reader.files) // max(1, reader.rows or 0)
    return max(1, BLOCK_BYTES // max(reader.row_bytes, stored_row_bytes))


def _read_blocks(
    path: str, collection: Path | None, options: BuildOptions, rows: int, starts: range, flag: Path
) -> Iterator[pa.Table]:
    """The blocks that start at these rows. Ray stores each before the next is read."""
    go_on(flag)
    reader = Reader(path, collection, options)
    if reader.rows != rows:
        raise InputError(f"{path}: it changed while it was read, from {rows} rows to {reader.rows}")
    reader.seek(starts[0])
    for start in starts:
        go_on(flag)
        # Asking for more rows than are left makes the reader check that the table ends there.
        yield _table(reader.read(min(starts.step, rows - start + 1)))


def _table(stream: Any) -> pa.Table:
    return pa.table(types.SimpleNamespace(__arrow_c_stream__=lambda requested_schema=None: stream))


_read = ray.remote(_read_blocks)
