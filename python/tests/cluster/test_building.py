"""Building on two Ray nodes, against one machine, and with workers that are lost."""

import datetime
import os
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import local_cluster
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import ray
from conftest import files, stored
from nodes import PAPERS, cluster, dataset, table  # noqa: F401 (the fixture)

import khi
import khi.ray


def test_parquet_files_add_to_a_collection_and_replace_known_ids(tmp_path, path):
    keys = [f"key {row}" for row in range(len(PAPERS.vectors))]
    khi.add(path, table(slice(0, 100), key=keys, year=0 * PAPERS.year), id="key", metric="cosine")
    (tmp_path / "parts").mkdir()
    for start in (50, 300):
        pq.write_table(table(slice(start, start + 250), key=keys), tmp_path / f"parts/{start}.parquet")
    commit = khi.ray.build(path, tmp_path / "parts", cells=2)
    assert (commit.added, commit.removed, len(commit.index), commit.index.count("year = 0")) == (
        500,
        50,
        550,
        50,
    )
    with khi.ray.open(path, actors=1) as index:
        assert index.search(PAPERS.vectors[400], 1).ids.tolist() == ["key 400"]


def test_a_parquet_folder_gives_the_rows_that_one_machine_reads(tmp_path, path, monkeypatch):
    monkeypatch.setattr(khi.ray._files, "BLOCK_BYTES", 4_000)
    for number, start in enumerate(range(0, 300, 100)):
        (folder := tmp_path / f"parts/day={9 + number}").mkdir(parents=True)
        pq.write_table(table(slice(start, start + 100)), folder / "0.parquet", row_group_size=60)
    index = khi.ray.build(path, tmp_path / "parts", cells=2).index
    single = khi.build(tmp_path / "single.khi", tmp_path / "parts")
    assert np.array_equal([index.get(row).vector for row in range(300)], PAPERS.vectors[:300])
    assert stored(index, "day") == stored(single, "day") == [9] * 100 + [10] * 100 + [11] * 100


def write_far_int96_dates(folder):
    days = [datetime.datetime(9999, 12, 31), datetime.datetime(1, 1, 1)] * 50
    pq.write_table(
        table(slice(0, 100), until=days), folder / "0.parquet", use_deprecated_int96_timestamps=True
    )


def write_zip_code_folders(folder):
    """Only the first folder shows that the codes are text."""
    for start, code in {0: "00501", 50: "10001", 100: "__HIVE_DEFAULT_PARTITION__"}.items():
        (folder / f"zip={code}").mkdir()
        pq.write_table(table(slice(start, start + 50)), folder / f"zip={code}/0.parquet", row_group_size=20)


def write_a_named_index(folder):
    table(slice(0, 100)).to_pandas().set_index(pd.RangeIndex(7, 307, 3, name="key")).to_parquet(
        folder / "0.parquet"
    )


def write_a_column_per_component(folder):
    frame = pd.DataFrame(PAPERS.vectors[:100], index=range(700, 0, -7)).add_prefix("dim_")
    frame.assign(id=PAPERS.year[:100]).sort_values("id").to_parquet(folder / "0.parquet")


def write_files_that_differ(folder):
    first = table(slice(0, 50), price=PAPERS.year, blob=[b"x"] * 50)
    pq.write_table(first, folder / "0.parquet")
    pq.write_table(table(slice(50, 100), price=PAPERS.score).drop_columns("venue"), folder / "1.parquet")
    (folder / "README.md").write_text("Two files.")


def write_packed_vectors(folder):
    packed = [vector.astype(np.float16).tobytes() for vector in PAPERS.vectors]
    pq.write_table(table(slice(0, 100), vector=packed), folder / "0.parquet")


def write_a_column_for_each_component(folder):
    components = {f"dim_{number}": values for number, values in enumerate(PAPERS.vectors.T)}
    pq.write_table(table(slice(0, 100), **components).drop_columns("vector"), folder / "0.parquet")


def write_a_bad_checksum(folder):
    file = folder / "0.parquet"
    pq.write_table(table(slice(0, 100)), file, write_page_checksum=True, compression="none")
    file.write_bytes(file.read_bytes().replace(PAPERS.score[70].tobytes(), bytes(8)))


def write_a_bad_vector(folder, bad):
    vectors = [*PAPERS.vectors[:170], np.float32(bad), *PAPERS.vectors[171:200]]
    for start in (0, 100):
        pq.write_table(table(slice(start, start + 100), vector=vectors), folder / f"{start}.parquet")


def outcome(add, path, data, **options):
    """The notes of a write, and its schema and rows or its refusal."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always", khi.InputWarning)
        try:
            index = add(path, data, **options).index
        except khi.Error as error:
            assert not path.exists()
            return f"{type(error).__name__}: {error}"
    rows = index.search(PAPERS.queries[0], len(index), plan="exact").to_arrow()
    rows = rows.sort_by(rows.column_names[0])
    return repr(([str(note.message) for note in notes], index.schema, rows.to_pydict()))


@pytest.mark.parametrize(
    ("write", "options", "expected"),
    [
        (write_far_int96_dates, {}, "9999, 12, 31"),
        (write_zip_code_folders, {}, "'00501'"),
        (write_zip_code_folders, {"types": {"year": "text"}, "split_on": ["ZIP", "score"]}, "'00501'"),
        (write_a_named_index, {"id": "key", "columns": "year", "metric": "dot"}, "[7, 10, 13"),
        (write_a_column_per_component, {"vector": "dim_*", "id": ""}, "__index_level_0__"),
        (write_files_that_differ, {}, "some of the files lack it"),
        (write_packed_vectors, {"vector": "vector", "packed": "f16"}, "dimensions=16"),
        (write_a_column_for_each_component, {"vector": "dim_*"}, "dimensions=16"),
        (write_a_bad_checksum, {}, "checksum"),
        (
            lambda folder: write_a_bad_vector(folder, [np.nan] * 16),
            {},
            "100.parquet: row 70 (row 170 of all)",
        ),
        (lambda folder: write_a_bad_vector(folder, [1, 2]), {}, "row 70 (row 170 of all), column"),
    ],
)
def test_files_give_what_they_give_on_one_machine(write, options, expected, tmp_path, path, monkeypatch):
    monkeypatch.setattr(khi.ray._files, "BLOCK_BYTES", 3_000)
    (folder := tmp_path / "parts").mkdir()
    write(folder)
    on_ray = outcome(khi.ray.build, path, folder, cells=2, **options)
    assert on_ray == outcome(khi.add, tmp_path / "single", folder, **options)
    assert expected in on_ray


@pytest.mark.filterwarnings("ignore::khi.InputWarning")
def test_lists_objects_and_changing_columns_work_as_on_one_machine(tmp_path, path):
    rows = range(len(PAPERS.year))
    tags, nested = [[f"t{row % 3}", "all"] for row in rows], [{"page": row} for row in rows]
    tables = [
        table(slice(0, 90), n=list(rows)),
        table(slice(90, 150), n=PAPERS.score, tags=tags).drop_columns("venue"),
        table(slice(150, 200), meta=nested),
    ]
    parts = [tmp_path / f"{number}.parquet" for number in range(3)]
    for part, whole in zip(parts, tables, strict=True):
        pq.write_table(whole, part)
    single = khi.add(tmp_path / "single", parts, store="codes").index
    khi.ray.build(path, parts[:2], cells=2, store="codes")
    built = khi.ray.build(path, dataset(tables[2])).index
    assert built.schema == single.schema
    assert {row.id: row.attributes for row in built.rows()} == {
        row.id: row.attributes for row in single.rows()
    }

    khi.update(path, {"id": [3], "tags": [["t1"]]})
    with khi.ray.open(path) as served:
        where = {
            "$or": [{"tags": {"$contains": "t1"}}, {"meta.page": 160}],
            "$not": {"venue": {"$like": "x%"}, "n": 0},
        }
        found = served.search(PAPERS.queries[0], 200, where=where).to_list()
        assert found == khi.open(path).search(PAPERS.queries[0], 200, where=where).to_list() != []


def test_later_paths_fit_the_first_as_on_one_machine(tmp_path, path):
    parts = [tmp_path / f"{name}.parquet" for name in ("floats", "empty", "integers")]
    pq.write_table(table(slice(0, 50), price=PAPERS.score, id=PAPERS.year), parts[0])
    pq.write_table(pq.read_table(parts[0]).slice(0, 0), parts[1])
    pq.write_table(table(slice(50, 100), price=PAPERS.year, id=PAPERS.year), parts[2])
    single = outcome(khi.add, tmp_path / "single", parts, id="")
    assert outcome(khi.ray.build, path, parts, cells=2, id="") == single
    assert khi.ray.build(path, parts[1], id="").added == 0
    assert len(khi.open(path)) == 100


@pytest.mark.parametrize(
    "url", ["s3://bucket/papers", Path("gs://bucket/papers"), "https://me:secret@host/a"]
)
def test_a_url_is_refused_before_any_data_is_read(url, tmp_path, path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    missing = tmp_path / "missing.parquet"  # Reading it would be another error.
    for call in (
        lambda: khi.ray.build(url, missing),
        lambda: khi.ray.build(path, url),
        lambda: khi.ray.build(path, [missing, url]),
        lambda: khi.ray.build(path, missing, temp_dir=url),
        lambda: khi.ray.open(url),
    ):
        with pytest.raises(khi.InputError, match=r"^\w+://\.\.\. is a URL"):
            call()
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("case", ["budget", "default", "more than a node has", "chosen"])
def test_a_task_reserves_its_memory_budget(case, tmp_path, path, monkeypatch):
    node = max(node["Resources"]["memory"] for node in ray.nodes())
    options, expected = {
        "budget": ({"memory": "300MiB"}, 300 << 20),
        "default": ({}, min(2 << 30, node)),
        "more than a node has": ({"memory": int(2 * node)}, node),
        "chosen": ({"memory": "300MiB", "task_options": {"memory": 1 << 20}}, 1 << 20),
    }[case]

    def build_segment(*arguments):
        (tmp_path / "reserved").write_text(str(ray.get_runtime_context().get_assigned_resources()["memory"]))
        return khi.ray._tasks._build_segment(*arguments)

    monkeypatch.setattr(khi.ray._tasks, "build_segment", ray.remote(build_segment))
    pq.write_table(table(slice(0, 50)), tmp_path / "0.parquet")
    assert khi.ray.build(path, tmp_path / "0.parquet", **options).added == 50
    assert float((tmp_path / "reserved").read_text()) == expected


@pytest.mark.parametrize("kind", ["file", "dataset"])
def test_a_build_waits_for_another_writer_and_fits_the_collection_that_it_made(kind, tmp_path, path):
    rows, has_lock, may_finish = table(slice(10, 60), price=PAPERS.year), threading.Event(), threading.Event()
    pq.write_table(rows, tmp_path / "0.parquet")
    data = tmp_path / "0.parquet" if kind == "file" else dataset(rows)

    def slow_batches():
        yield table(slice(0, 10), price=PAPERS.score)
        has_lock.set()
        may_finish.wait(120)

    with ThreadPoolExecutor() as pool:
        pool.submit(khi.add, path, slow_batches())
        assert has_lock.wait(120)
        try:
            with pytest.raises(khi.LockedError):
                khi.ray.build(path, data, wait=0)
            waiting = pool.submit(khi.ray.build, path, data)
            time.sleep(1)
            assert not waiting.done()
        finally:
            may_finish.set()
        index = waiting.result().index
    assert (len(index), index.schema.columns["price"]) == (60, "float64")


def test_bad_paths_are_refused(tmp_path, path):
    (tmp_path / "text.parquet").write_text("no table")
    (tmp_path / "delta/_delta_log").mkdir(parents=True)
    pq.write_table(table(slice(0, 5)), tmp_path / "delta/part.parquet")
    np.save(tmp_path / "matrix.npy", PAPERS.vectors)
    os.mkfifo(tmp_path / "pipe")
    refusals = {"none": "No such file", "text.parquet": "text.parquet", "delta": "Delta"}
    for name, message in {**refusals, "matrix.npy": "only a table", "pipe": "a pipe"}.items():
        with pytest.raises(khi.Error, match=message):
            khi.ray.build(path, tmp_path / name)
    assert not path.exists()


def test_positions_count_on_from_the_rows_that_are_there(path):
    khi.add(path, table(slice(0, 10)))
    index = khi.ray.build(path, dataset(table(slice(10, 200))), cells=2).index
    assert np.array_equal([index.get(row).vector for row in range(200)], PAPERS.vectors[:200])


@pytest.mark.parametrize("exists", [False, True])
def test_a_job_with_a_bad_row_names_it_and_commits_nothing(exists, path):
    before = files(khi.add(path, table(slice(0, 10))).index.path) if exists else None
    vectors = PAPERS.vectors.copy()
    vectors[6_543, 2] = np.nan
    with pytest.raises(khi.InputError, match="row 6543: component 2"):
        khi.ray.build(path, dataset(table(vector=list(vectors))), cells=2)
    assert (files(path) if path.exists() else None) == before


def test_a_segment_stops_being_built_when_its_job_is_given_up(tmp_path, path):
    khi.add(path, table(slice(0, 10)))
    (flag := tmp_path / "job/running").parent.mkdir()
    flag.touch()

    def pieces():
        yield ray.put((table(), np.arange(len(PAPERS.vectors))))
        flag.unlink()

    with pytest.raises(khi.FileError):
        khi.ray._tasks._build_segment(pieces(), str(path), flag, 10, {})
    assert not list(flag.parent.glob("*.khi"))


def test_an_id_in_two_partitions_commits_nothing(path):
    years, keys = np.arange(200), np.arange(200) % 199
    with pytest.raises(khi.InputError, match="the id 0 is in more than one segment"):
        khi.ray.build(path, dataset(table(slice(0, 200), year=years, key=keys)), id="key", cells=2)
    assert not path.exists()


def test_a_job_that_runs_out_of_retries_commits_nothing(path):
    before = files(khi.add(path, table(slice(0, 10))).index.path)
    with local_cluster.killing_a_builder(), pytest.raises(khi.WorkerError):
        khi.ray.build(path, dataset(table(slice(0, 500))), cells=2, task_options={"max_retries": 0})
    assert files(path) == before
