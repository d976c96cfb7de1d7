"""The driver of a build: sample, cut into cells, deal out the rows, build the segments, commit once."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import ray

from khi._errors import InputError, InputWarning
from khi._native import Job
from khi._options import BuildOptions, StrPath
from khi._write import Commit
from khi.ray import _parquet, _tasks
from khi.ray._gather import gather

if TYPE_CHECKING:
    from typing_extensions import Unpack

# By default a cell has enough rows to be worth a task, and few enough that a retry does not cost hours.
LEAST_CELL_ROWS = 10_000
MOST_CELL_ROWS = 16_000_000
# The sizes of the cells then differ by a few percent.
SAMPLE_ROWS_PER_CELL = 1_000
# How long the tasks of a failed job get to stop, before their folder is removed.
STOP_SECONDS = 10


def build(
    path: StrPath,
    data: ray.data.Dataset | StrPath | Sequence[StrPath],
    *,
    cells: int | None = None,
    task_options: Mapping[str, Any] | None = None,
    **options: Unpack[BuildOptions],
) -> Commit:
    """Adds the rows of `data` to the collection at `path`, which is created if need be, in one commit.

    A task whose worker is lost is run again. A job that fails commits nothing.

    Args:
        path: A folder that every node sees under this path.
        data: A Ray Dataset with a vector column, or the paths of Parquet files or folders.
        cells: How many segments to cut the attribute space into; by default about one for each task that
            the cluster can run at once.
        task_options: Ray's options for the tasks that build segments, such as `memory` or `max_retries`.
        options: As in `khi.build`. `memory` and `threads` are those of each task, with 1 thread by default.
    """
    threads = options["threads"] = 1 if options.get("threads") is None else options["threads"]
    if (cells is not None and cells < 1) or not threads or threads < 0:
        raise InputError("cells and threads must be at least 1")
    path = os.path.abspath(path)
    blocks, sizes = _blocks(data)
    cells = cells or _default_cells(sum(sizes), threads)
    starts = [0, *itertools.accumulate(sizes)][:-1]

    with contextlib.closing(_start(path, blocks, starts, sum(sizes), cells, options)) as job:
        for notice in job.notices:
            warnings.warn(notice, InputWarning, stacklevel=2)
        flag = job.folder / "running"
        flag.touch()
        cells = len(job.cell_order)  # A sample of few rows makes fewer.
        deal = _tasks.deal.options(num_returns=1 + cells)
        dealt = [
            deal.remote(block, start, path, flag, job.cells, cells, options)
            for block, start in zip(blocks, starts, strict=True)
        ]
        shares = _finish([share for share, *_ in dealt], flag)
        build_segment = _tasks.build_segment.options(**{"num_cpus": threads, **(task_options or {})})
        building = []
        for cell in job.cell_order:
            if pieces := [each[1 + cell] for each, share in zip(dealt, shares, strict=True) if share[cell]]:
                building.append(build_segment.remote(pieces, path, flag, job.first_position, options))
        return Commit(*job.commit(_finish(building, flag)))


def _blocks(data: Any) -> tuple[list[Any], list[int]]:
    """The blocks that have rows, in the dataset's order, and their sizes."""
    if isinstance(data, str | os.PathLike):
        data = [data]
    found = _parquet.blocks(data) if isinstance(data, Sequence) else _dataset_blocks(data)
    if not any(size for _, size in found):
        raise InputError("the dataset has no rows")
    return [block for block, size in found if size], [size for _, size in found if size]


def _dataset_blocks(dataset: Any) -> list[tuple[Any, int]]:
    if not isinstance(dataset, ray.data.Dataset):
        raise TypeError(f"the data is a Ray Dataset or paths, not {type(dataset).__name__}")
    # A row's position may be its id, so the order must not depend on which task finishes first.
    dataset = ray.data.Dataset.copy(dataset, _deep_copy=True)
    dataset.context.execution_options.preserve_order = True
    return [
        (block, metadata.num_rows)
        for bundle in dataset.materialize().iter_internal_ref_bundles()
        for block, metadata in zip(bundle.block_refs, bundle.metadata, strict=True)
    ]


def _default_cells(rows: int, threads: int) -> int:
    at_once = int(ray.cluster_resources().get("CPU", 1)) // threads
    cells = max(1, min(at_once, rows // LEAST_CELL_ROWS), math.ceil(rows / MOST_CELL_ROWS))
    # Every cut halves, so only a power of two gives cells of one size.
    return 1 << (cells - 1).bit_length()


def _start(
    path: str, blocks: list[Any], starts: list[int], rows: int, cells: int, options: BuildOptions
) -> Job:
    share = cells * SAMPLE_ROWS_PER_CELL / rows
    samples = gather([_tasks.sample.remote(*each, share) for each in zip(blocks, starts, strict=True)])
    try:
        table = pa.concat_tables([table for table, _ in samples], promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"the blocks of the dataset do not have one schema: {error}") from None
    with _tasks.naming_rows(lambda row: np.concatenate([rows for _, rows in samples])[row]):
        return Job(path, table.__arrow_c_stream__(), cells, options)


def _finish(tasks: list[Any], flag: Path) -> list[Any]:
    """The results of the tasks. If one fails, or on Ctrl-C, the others are stopped."""
    try:
        return gather(tasks)
    except BaseException:
        # Not `ray.cancel`, which can abort this process if it meets a task on its way to a worker.
        flag.unlink(missing_ok=True)
        ray.wait(tasks, num_returns=len(tasks), timeout=STOP_SECONDS, fetch_local=False)
        raise
