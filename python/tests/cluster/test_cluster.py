"""Building and searching on two Ray nodes, against brute force, and with workers that are lost."""

import datetime
import json
import os
import signal
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cluster_recall
import local_cluster
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import Papers, files, manual_pages, run_manual_page, stored

if not local_cluster.is_isolated():
    pytest.skip("test_ray.py runs these tests, in a network of their own", allow_module_level=True)

import ray

import khi
import khi.ray

PAPERS = Papers(8_000)
FILTERS = [
    (None, True),
    ("year >= 2010", PAPERS.year >= 2010),
    (
        {"year": (1995, 2015), "score": (0.4, 0.6)},
        (abs(PAPERS.year - 2005) <= 10) & (abs(PAPERS.score - 0.5) <= 0.1),
    ),
    ("venue = 'ICDE' or score < 0.01", (PAPERS.venue == "ICDE") | (PAPERS.score < 0.01)),
]
# The first cut is by year, so each of two actors holds one of these.
OLD, NEW = "year < 1995", "year > 2020"


@pytest.fixture(scope="module", autouse=True)
def cluster():
    with local_cluster.running(nodes=2) as cluster:
        yield cluster


def table(rows=slice(None), **columns):
    whole = {"vector": list(PAPERS.vectors), **PAPERS.columns, **columns}
    return pa.table({name: values[rows] for name, values in whole.items()})


def dataset(whole, blocks=3):
    size = -(-len(whole) // blocks)
    return ray.data.from_arrow([whole.slice(start, size) for start in range(0, len(whole), size)])


@pytest.fixture(scope="module")
def built(cluster, tmp_path_factory):
    """A collection whose build lost a worker."""
    with local_cluster.killing_a_builder():
        return khi.ray.build(tmp_path_factory.mktemp("built") / "papers", dataset(table()), cells=4).index


@pytest.fixture(scope="module")
def served(built):
    with khi.ray.open(built.path) as index:
        yield index


def test_a_build_that_lost_a_worker_is_an_ordinary_collection_of_one_commit(built):
    index = khi.open(built.path, verify=True)
    assert (len(index), index.generation) == (len(PAPERS.vectors), 1)
    assert np.array_equal([index.get(row).vector for row in range(len(index))], PAPERS.vectors)
    assert khi._native.segment_rows(index) == pytest.approx([len(index) / 4] * 4, rel=0.15)
    assert all(file.is_file() for file in built.path.iterdir())


@pytest.mark.parametrize(("where", "passing"), FILTERS, ids=range(len(FILTERS)))
def test_searches_agree_with_brute_force_and_with_one_machine(served, built, where, passing):
    assert served.count(where) == np.broadcast_to(passing, len(served)).sum()
    for plan in ("auto", "graph"):
        assert PAPERS.recall(served.search_batch(PAPERS.queries, where=where, plan=plan), passing) >= 0.95
    hits = served.search(PAPERS.queries[0], where=where, plan="exact")
    assert hits.ids.tolist() == PAPERS.nearest(PAPERS.queries[0], passing)[0].tolist()
    assert hits.to_arrow() == built.search(PAPERS.queries[0], where=where, plan="exact").to_arrow()


@pytest.mark.parametrize(
    "options", [{}, {"within": 12.0, "select": "year"}, {"group_by": "year", "select": []}]
)
def test_pages_agree_with_one_machine(served, built, options):
    cursors, options = None, {**options, "where": "score < 0.9", "plan": "exact"}
    for _ in range(3):
        found, expected = (
            index.search_batch(PAPERS.queries, after=cursors, **options) for index in (served, built)
        )
        assert [(hits.to_list(), hits.cursor) for hits in found] == [
            (hits.to_list(), hits.cursor) for hits in expected
        ]
        cursors = [hits.cursor for hits in found]
    assert all(np.array_equal(hit.vector, PAPERS.vectors[hit.id]) for hits in found for hit in hits)
    with pytest.raises(khi.InputError, match="another query"):
        served.search(PAPERS.queries[1], after=cursors[0], **options)
    assert sorted(row.id for row in served.rows(OLD)) == np.flatnonzero(PAPERS.year < 1995).tolist()


def test_the_actors_are_on_different_nodes(served):
    node = lambda _: ray.get_runtime_context().get_node_id()  # noqa: E731
    assert len({ray.get(actor.__ray_call__.remote(node)) for actor in served._actors}) == 2


def test_a_batch_takes_a_filter_for_each_query(served, built):
    filters, queries = [OLD, None, {"id": [3, 7_000]}, "year > 3000", NEW], PAPERS.queries[:5]
    found, expected = (index.search_batch(queries, where=filters, plan="exact") for index in (served, built))
    assert list(map(list, found)) == list(map(list, expected))
    assert [len(hits) for hits in found] == [10, 10, 2, 0, 10]


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda index: index.search([1.0]), khi.InputError),
        (lambda index: index.search(PAPERS.queries[0], -1), khi.InputError),
        (lambda index: index.search(PAPERS.queries[0], where="yaer = 1"), khi.FilterError),
        (lambda index: index.search_batch(PAPERS.queries, where=[OLD]), khi.InputError),
    ],
)
def test_bad_searches_are_refused_as_on_one_machine(served, call, error):
    with pytest.raises(error):
        call(served)


def test_a_killed_actor_is_restarted(served):
    before, process = list(served.search(PAPERS.queries[0], 100)), local_cluster.actor_process(served, 0)
    os.kill(process, signal.SIGKILL)
    assert list(served.search(PAPERS.queries[0], 100)) == before
    assert local_cluster.actor_process(served, 0) != process


def test_an_actor_that_stays_lost_fails_exactly_the_queries_that_need_it(built):
    query = PAPERS.queries[0]
    with khi.ray.open(built.path, actor_options={"max_restarts": 0}) as index:
        os.kill(local_cluster.actor_process(index, 0), signal.SIGKILL)
        for where in (None, OLD):
            with pytest.raises(khi.WorkerError):
                index.search(query, where=where)
            with pytest.raises(khi.WorkerError):
                index.count(where)
        assert list(index.search(query, where=NEW, plan="exact")) == list(
            built.search(query, where=NEW, plan="exact")
        )


def test_an_actor_that_hangs_fails_the_query(served, monkeypatch):
    process = local_cluster.actor_process(served, 1)
    monkeypatch.setattr(served, "_timeout", 0.5)
    os.kill(process, signal.SIGSTOP)
    try:
        with pytest.raises(khi.WorkerError, match="no answer within"):
            served.search(PAPERS.queries[0])
    finally:
        os.kill(process, signal.SIGCONT)


def test_actors_keep_their_snapshot_and_never_restart_on_another(path):
    khi.add(path, PAPERS.vectors[:10])
    with khi.ray.open(path) as index:
        khi.add(path, PAPERS.vectors[10:30])
        khi.compact(path)
        assert index.count() == 10
        os.kill(local_cluster.actor_process(index, 0), signal.SIGKILL)
        with pytest.raises(khi.FileError):
            index.search(PAPERS.queries[0])
        index.refresh()
        assert (index.count(), index.search(PAPERS.vectors[20], 1).ids.tolist()) == (30, [20])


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
        (write_a_column_per_component, {"vector": "dim_*"}, "is not the id"),
        (write_files_that_differ, {}, "some of the files lack it"),
        (write_packed_vectors, {"vector": "vector", "packed": "f16"}, "dimensions=16"),
        (write_a_column_for_each_component, {"vector": "dim_*"}, "dimensions=16"),
        (write_a_bad_checksum, {}, "checksum"),
        (
            lambda folder: write_a_bad_vector(folder, [np.nan] * 16),
            {},
            "100.parquet: row 70 (row 170 of all)",
        ),
        (lambda folder: write_a_bad_vector(folder, [1, 2]), {}, "100.parquet: row 70, column"),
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
    assert outcome(khi.ray.build, path, parts, cells=2) == outcome(khi.add, tmp_path / "single", parts)
    with pytest.warns(khi.InputWarning, match="positions"):
        assert khi.ray.build(path, parts[1]).added == 0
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


def test_a_refresh_finds_another_collection_of_the_same_generation(tmp_path, path):
    khi.add(path, PAPERS.vectors[:10])
    with khi.ray.open(path) as index:
        actors = index._actors
        index.refresh()
        assert index._actors is actors
        khi.add(tmp_path / "rebuilt", PAPERS.vectors[10:20])
        path.rename(tmp_path / "old")
        (tmp_path / "rebuilt").rename(path)
        index.refresh()
        assert index.search(PAPERS.vectors[13], 1).distances.tolist() == [0]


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
                khi.ray.build(path, data)
            waiting = pool.submit(khi.ray.build, path, data, wait=120)
            time.sleep(1)
            assert not waiting.done()
        finally:
            may_finish.set()
        index = waiting.result().index
    assert (len(index), index.schema.columns["price"]) == (60, "float64")


def test_bad_paths_are_refused(tmp_path, path):
    (tmp_path / "text.parquet").write_text("no table")
    (tmp_path / "delta/_delta_log").mkdir(parents=True)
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


@pytest.mark.parametrize("page", manual_pages(with_ray=True))
def test_the_manual_runs_and_prints_what_it_says(page, tmp_path):
    run_manual_page(page, tmp_path)


def test_the_benchmark_tells_right_answers_from_wrong_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_recall, "PART_ROWS", 40)  # The ids must follow the order of many files.
    papers, boxes = Papers(1_000), np.tile([[2000, np.inf], [-np.inf, np.inf]], (40, 1, 1))
    np.save(tmp_path / "base.npy", papers.vectors)
    np.save(tmp_path / "queries.npy", papers.queries)
    pq.write_table(pa.table(papers.columns), tmp_path / "attributes.parquet")
    (tmp_path / "attributes.json").write_text(json.dumps(["year", "score"]))
    for name, passing in {"right": papers.year >= 2000, "wrong": papers.year < 2000}.items():
        ids, distances = zip(*(papers.nearest(query, passing, 20) for query in papers.queries), strict=True)
        np.savez(tmp_path / name, boxes=boxes, ids=ids, distances=distances)
    assert cluster_recall.measure(tmp_path, 2, tmp_path) == {"right": pytest.approx(1, abs=0.05), "wrong": 0}


def test_searches_outlive_a_node(served, cluster):
    """This one comes last, since it takes the node away."""
    before = list(served.search(PAPERS.queries[0], 100))
    cluster.remove_node(next(iter(cluster.worker_nodes)), allow_graceful=True)
    assert list(served.search(PAPERS.queries[0], 100)) == before
