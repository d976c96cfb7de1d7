"""Reads Parquet files into blocks, in the order in which `khi build` reads them.

Ray's own reader packs row groups into blocks by their size, which would shuffle ids that are positions.
"""

import errno
import os
import re
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.dataset
import ray

from khi._errors import InputError, file_error
from khi._options import StrPath

# The size that Ray Data gives its own blocks.
BLOCK_BYTES = 128 << 20


def blocks(paths: Sequence[StrPath]) -> list[tuple[Any, int]]:
    """Starts a task for each block, and gives its reference and its rows."""
    found = [block for path in paths for block in _plan(os.path.abspath(path))]
    return [(_read.remote(part, schema), rows) for part, schema, rows in found]


def _plan(path: str) -> Iterator[tuple[Any, pa.Schema, int]]:
    if not os.path.exists(path):
        raise file_error(errno.ENOENT, f"{path}: there is no such file or folder", path)
    if os.path.exists(os.path.join(path, "_delta_log")):
        raise InputError(f"{path}: it is a Delta table, whose files include deleted rows: give a Dataset")
    try:
        partitioning = "hive" if os.path.isdir(path) else None
        dataset = pyarrow.dataset.dataset(path, format="parquet", partitioning=partitioning)
        for file in sorted(dataset.get_fragments(), key=lambda file: _natural_key(file.path)):
            # Its own columns, not the first file's, so that a file which differs is refused.
            own, keys = file.physical_schema, pyarrow.dataset.get_partition_keys(file.partition_expression)
            added = [field for field in dataset.schema if field.name in keys and field.name not in own.names]
            for groups in _runs(file.row_groups):
                part = file.subset(row_group_ids=[group.id for group in groups])
                yield part, pa.schema([*own, *added]), sum(group.num_rows for group in groups)
    except pa.ArrowException as error:
        raise InputError(f"{path}: {error}") from None


def _natural_key(path: str) -> str:
    """Puts part-2 before part-10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), path)


def _runs(groups: list[Any]) -> Iterator[list[Any]]:
    """Row groups that follow each other, and together make about a block."""
    start = size = 0
    for end, group in enumerate(groups, 1):
        size += group.total_byte_size
        if size >= BLOCK_BYTES or end == len(groups):
            yield groups[start:end]
            start, size = end, 0


def _read_block(part: Any, schema: pa.Schema) -> pa.Table:
    try:
        return part.to_table(schema=schema)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{part.path}: {error}") from None


_read = ray.remote(_read_block)
