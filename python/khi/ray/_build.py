"""The driver of a build: sample, cut into partitions, share out the rows, build the segments, commit once."""

from __future__ import annotations

import contextlib
import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import ray

from khi import _native
from khi._errors import InputError, InputWarning
from khi._native import Job, Reader
from khi._options import BuildOptions, StrPath
from khi._write import Commit, Where
from khi.ray import _tasks
from khi.ray._files import Files
from khi.ray._gather import gather
from khi.ray._paths import shared_path
from khi.ray._resources import segment_task_options
from khi.ray._tasks import Block, Piece

if TYPE_CHECKING:
    from typing_extensions import Unpack

# By default a partition has enough rows to be worth a task, and few enough that a retry does not cost hours.
LEAST_PARTITION_ROWS = 10_000
MOST_PARTITION_ROWS = 16_000_000
# The sizes of the partitions then differ by a few percent.
SAMPLE_ROWS_PER_PARTITION = 1_000
# How long the tasks of a failed job get to stop, before their folder is removed.
STOP_SECONDS = 10


def build(
    path: StrPath,
    data: ray.data.Dataset | StrPath | Sequence[StrPath],
    *,
    replace: Where = None,
    cells: int | None = None,
    task_options: Mapping[str, Any] | None = None,
    wait: float | None = None,
    **options: Unpack[BuildOptions],
) -> Commit:
    """Adds the rows of `data` to the collection at `path`, which is created if need be, in one commit.

    A task whose worker is lost is run again. A job that fails commits nothing.

    Args:
        path: A folder that every node sees under this path.
        data: A Ray Dataset with a vector column, or the paths of Parquet files or folders, which are
            read as `khi.add` reads them.
        replace: As in `khi.add`.
        cells: How many partitions to cut the attribute space into, each of which becomes a segment; by
            default about one for each task that the cluster has the CPUs for.
        task_options: Ray's options for the tasks that build segments, such as `max_retries`. By default
            each reserves its threads and its memory budget.
        wait: The seconds to wait for another writer, before `LockedError` is raised; by default any number.
        options: As in `khi.build`. `memory` and `threads` are those of each task, with 1 thread by default.
    """
    threads = options["threads"] = 1 if options.get("threads") is None else options["threads"]
    if (cells is not None and cells < 1) or not threads or threads < 0:
        raise InputError("cells and threads must be at least 1")
    path = shared_path(path)
    if (temp_dir := options.get("temp_dir")) is not None:
        shared_path(temp_dir, "give a folder that each node has")
    if isinstance(data, str | os.PathLike):
        data = [data]
    build_from = _build_from_files if isinstance(data, Sequence) else _build_from_dataset
    return build_from(path, data, _Settings(cells, threads, task_options or {}, wait, replace), options)


class _Settings(NamedTuple):
    """The arguments of `build` that only the driver needs."""

    partitions: int | None
    threads: int
    task_options: Mapping[str, Any]
    wait: float | None
    replace: Where


def _build_from_files(
    path: str, paths: Sequence[StrPath], settings: _Settings, options: BuildOptions
) -> Commit:
    files = Files(paths, options)
    if not ray.is_initialized():
        ray.init()
    with _running(Job(path, settings.wait, files.first, options)) as (job, flag), files.naming_files():
        blocks = files.blocks(job, flag)
        _warn(files.readers)
        if settings.replace is not None:
            job.replace(settings.replace)
        if not blocks:
            return Commit(*job.commit([]))
        count = _partition_count(blocks, settings)
        sample = _join(_finish(_start_sampling(blocks, count), flag))
        return _build_segments(job, flag, blocks, sample, count, settings, files.block_options)


def _build_from_dataset(path: str, dataset: Any, settings: _Settings, options: BuildOptions) -> Commit:
    blocks = _dataset_blocks(dataset)
    count = _partition_count(blocks, settings)
    table, rows = sample = _join(gather(_start_sampling(blocks, count)))
    with _tasks.naming_rows(lambda row: rows[row]):
        # Of a stream, only the first batch tells whether integers have to become floats.
        job = Job(path, settings.wait, table.combine_chunks().__arrow_c_stream__(), options)
    with _running(job) as (job, flag):
        _warn([job.reader])
        if settings.replace is not None:
            job.replace(settings.replace)
        return _build_segments(job, flag, blocks, sample, count, settings, options)


@contextlib.contextmanager
def _running(job: Job) -> Iterator[tuple[Job, Path]]:
    """The job, and the flag: a file whose removal tells its tasks to stop."""
    with contextlib.closing(job):
        flag = job.folder / "running"
        flag.touch()
        yield job, flag


def _build_segments(
    job: Job,
    flag: Path,
    blocks: list[Block],
    sample: Piece,
    count: int,
    settings: _Settings,
    options: BuildOptions,
) -> Commit:
    """Cuts the sample into at most `count` partitions, and commits a segment for each."""
    path, (table, rows) = job.folder, sample
    with _tasks.naming_rows(lambda row: rows[row]):
        cuts, order = _native.cut_partitions(path, table.__arrow_c_stream__(), count, options)
        job.fit(table.__arrow_c_stream__(), options)
    split = _tasks.split.options(num_returns=1 + len(order))
    splits = [
        split.remote(block.table, block.start, path, flag, cuts, len(order), options) for block in blocks
    ]
    sizes = _finish([size for size, *_ in splits], flag)
    task_options = segment_task_options(settings.threads, job.memory, settings.task_options)
    build_segment, building = _tasks.build_segment.options(**task_options), []
    for number in order:
        if pieces := [each[1 + number] for each, size in zip(splits, sizes, strict=True) if size[number]]:
            building.append(build_segment.remote(pieces, path, flag, job.first_position, options))
    return Commit(*job.commit(_finish(building, flag)))


def _warn(readers: list[Reader]) -> None:
    for notice in dict.fromkeys(notice for reader in readers for notice in reader.notices):
        warnings.warn(notice, InputWarning, stacklevel=4)


def _dataset_blocks(dataset: Any) -> list[Block]:
    """The blocks that have rows, in the dataset's order."""
    if not isinstance(dataset, ray.data.Dataset):
        raise TypeError(f"the data is a Ray Dataset or paths, not {type(dataset).__name__}")
    # A row's position may be its id, so the order must not depend on which task finishes first.
    dataset = ray.data.Dataset.copy(dataset, _deep_copy=True)
    dataset.context.execution_options.preserve_order = True
    blocks, start = [], 0
    for bundle in dataset.materialize().iter_internal_ref_bundles():
        for table, metadata in zip(bundle.block_refs, bundle.metadata, strict=True):
            if metadata.num_rows:
                blocks.append(Block(table, start, metadata.num_rows))
                start += metadata.num_rows
    if not blocks:
        raise InputError("the dataset has no rows")
    return blocks


def _partition_count(blocks: list[Block], settings: _Settings) -> int:
    if settings.partitions:
        return settings.partitions
    rows = sum(block.rows for block in blocks)
    at_once = int(ray.cluster_resources().get("CPU", 1)) // settings.threads
    count = max(1, min(at_once, rows // LEAST_PARTITION_ROWS), math.ceil(rows / MOST_PARTITION_ROWS))
    # Every cut halves, so only a power of two gives partitions of one size.
    return 1 << (count - 1).bit_length()


def _start_sampling(blocks: list[Block], partitions: int) -> list[Any]:
    share = partitions * SAMPLE_ROWS_PER_PARTITION / sum(block.rows for block in blocks)
    return [_tasks.sample.remote(block.table, block.start, share) for block in blocks]


def _join(samples: list[Piece]) -> Piece:
    try:
        table = pa.concat_tables([table for table, _ in samples], promote_options="permissive")
    except pa.ArrowException as error:
        raise InputError(f"the blocks of the dataset do not have one schema: {error}") from None
    return table, np.concatenate([rows for _, rows in samples])


def _finish(tasks: list[Any], flag: Path) -> list[Any]:
    """The results of the tasks. If one fails, or on Ctrl-C, the others are stopped."""
    try:
        return gather(tasks)
    except BaseException:
        # Not `ray.cancel`, which can abort this process if it meets a task on its way to a worker.
        flag.unlink(missing_ok=True)
        ray.wait(tasks, num_returns=len(tasks), timeout=STOP_SECONDS, fetch_local=False)
        raise
