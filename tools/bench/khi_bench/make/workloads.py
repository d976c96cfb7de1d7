"""Makes whichever workload or filter set is missing."""

from __future__ import annotations

import json
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..cache import log
from ..errors import BenchError
from ..workload import FILTER_SETS, QUERIES, Array, Task, Workload
from . import boxes, photos, texts, truth

SEED = 1
# What makes each workload, and the most rows that it gets.
SOURCES = {
    "sift": (photos.sift, 1_000_000),
    "gcide": (texts.gcide, 1_000_000),
    "packages": (texts.packages, 1_000_000),
    "patches": (photos.patches, 700_000),
    "phrases": (texts.phrases, 4_000_000),
}
# Filter sets beyond the standard ones get fewer queries, since exact answers are slow to find.
EXTRA_QUERIES = 200


def ensure(work: Workload) -> Workload:
    if work.folder.is_dir():
        return work
    if work.name not in SOURCES:
        known = ", ".join(SOURCES)
        raise BenchError(f"{work.folder} does not exist, and only these workloads can be made: {known}")
    log(f"making the workload {work.name}")
    with creating(work) as draft:
        _fill(draft)
    return work


def ensure_filter_set(task: Task) -> Task:
    if not task.path.exists():
        log(f"making the filter set {task.filter_set} of {task.workload.name}")
        rng = np.random.default_rng([SEED, zlib.crc32(task.filter_set.encode())])
        _add_filter_sets(
            task.workload, [task.filter_set], min(EXTRA_QUERIES, len(task.workload.queries)), rng
        )
    return task


@contextmanager
def creating(work: Workload) -> Iterator[Workload]:
    """Yields an empty draft, which becomes the workload once it is complete."""
    work.folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=work.data) as scratch:
        draft = Workload(Path(scratch), work.name)
        draft.folder.mkdir(parents=True)
        yield draft
        draft.folder.rename(work.folder)


def write_rows(work: Workload, parts: Iterable[Array], columns: Mapping[str, Array], queries: Array) -> None:
    """The vectors come in parts, so that they need not fit in memory."""
    table = pa.table(columns)
    with (work.folder / "base.npy").open("wb") as file:
        header = {"descr": "<f4", "fortran_order": False, "shape": (len(table), queries.shape[1])}
        np.lib.format.write_array_header_1_0(file, header)
        for part in parts:
            part.astype("<f4", copy=False).tofile(file)
    np.save(work.folder / "queries.npy", np.ascontiguousarray(queries, "<f4"))
    pq.write_table(table, work.folder / "attributes.parquet")
    numeric = [name for name, values in columns.items() if values.dtype.kind in "if"]
    (work.folder / "attributes.json").write_text(json.dumps(numeric))


def _add_filter_sets(work: Workload, names: Sequence[str], count: int, rng: np.random.Generator) -> None:
    attributes = work.attribute_matrix()
    filter_sets = {name: boxes.draw(name, attributes, count, rng) for name in names}
    for name, answers in truth.solve(work.base, attributes, work.queries, filter_sets).items():
        answers.save(Task(work, name).path)


def _fill(draft: Workload) -> None:
    """The first rows are held out as the queries."""
    rng = np.random.default_rng(SEED)
    source, most_rows = SOURCES[draft.name]
    vectors, columns = source(most_rows + QUERIES, rng, draft.data)
    columns = {name: values[QUERIES:] for name, values in columns.items()}
    write_rows(draft, [vectors[QUERIES:]], columns, vectors[:QUERIES])
    _add_filter_sets(draft, FILTER_SETS, QUERIES, rng)
