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
import pyarrow.csv
import pyarrow.parquet as pq

from ..cache import log
from ..errors import BenchError
from ..programs import REPOSITORY
from ..workload import FILTER_SETS, Array, Task, Workload
from . import boxes, truth
from .sources import SOURCES

SEED = 1
MOST_ROWS = 1_000_000
QUERIES = 1000
# Filter sets beyond the standard ones get fewer queries, since exact answers are slow to find.
EXTRA_QUERIES = 200
# The filter sets that a workload takes over from the one that it is made of.
DERIVED_SETS = ("none", "s16", "s256")
TILES = 10
# The deviation per component. It puts two copies of a row about 256 apart, where descriptors have length 512.
TILE_NOISE = 16


def ensure(work: Workload) -> Workload:
    if work.folder.is_dir():
        return work
    derived = {"sift-100k": _first_tenth, "sift-10m": _tiled, "sample": _sample}
    if work.name not in SOURCES | derived:
        known = ", ".join([*SOURCES, *derived])
        raise BenchError(f"{work.folder} does not exist, and only these workloads can be made: {known}")
    log(f"making the workload {work.name}")
    with creating(work) as draft:
        derived.get(work.name, _from_debian)(draft, work)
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
    _solve(work, {name: boxes.draw(name, attributes, count, rng) for name in names})


def _solve(work: Workload, filter_sets: Mapping[str, Array]) -> None:
    for name, answers in truth.solve(work.base, work.attribute_matrix(), work.queries, filter_sets).items():
        answers.save(Task(work, name).path)


def _from_debian(draft: Workload, work: Workload) -> None:
    """The first rows are held out as the queries."""
    rng = np.random.default_rng(SEED)
    vectors, columns = SOURCES[work.name](MOST_ROWS + QUERIES, rng, draft.data)
    columns = {name: values[QUERIES:] for name, values in columns.items()}
    write_rows(draft, [vectors[QUERIES:]], columns, vectors[:QUERIES])
    _add_filter_sets(draft, FILTER_SETS, QUERIES, rng)


def _first_tenth(draft: Workload, work: Workload) -> None:
    sift = ensure(Workload(work.data, "sift"))
    part = slice(len(sift.base) // 10)
    write_rows(
        draft, [sift.base[part]], {name: values[part] for name, values in sift.columns.items()}, sift.queries
    )
    _solve(draft, {name: Task(sift, name).boxes for name in DERIVED_SETS})


def _tiled(draft: Workload, work: Workload) -> None:
    """Synthetic: noisy copies of `sift`, each row with its attributes, under `sift`'s filters."""
    sift, rng = ensure(Workload(work.data, "sift")), np.random.default_rng(SEED)
    parts = (
        part + TILE_NOISE * rng.standard_normal(part.shape, np.float32)
        for _ in range(TILES)
        for part in np.array_split(sift.base, 20)
    )
    write_rows(
        draft, parts, {name: np.tile(values, TILES) for name, values in sift.columns.items()}, sift.queries
    )
    _solve(draft, {name: Task(sift, name).boxes[:EXTRA_QUERIES] for name in DERIVED_SETS})


def _sample(draft: Workload, _: Workload) -> None:
    """The repository's demo data, as a small file to compare with."""
    folder = REPOSITORY / "examples" / "sample"
    vectors, table = np.load(folder / "packages.npy"), pyarrow.csv.read_csv(folder / "packages.csv")
    columns = {name: table[name].to_numpy()[EXTRA_QUERIES:] for name in table.column_names}
    write_rows(draft, [vectors[EXTRA_QUERIES:]], columns, vectors[:EXTRA_QUERIES])
