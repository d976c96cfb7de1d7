"""Searching on two Ray nodes, against brute force, and with actors that are lost."""

import json
import os
import signal

import cluster_recall
import local_cluster
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import ray
from conftest import Papers, manual_pages, run_manual_page
from nodes import PAPERS, cluster, dataset, table  # noqa: F401 (the fixture)

import khi
import khi.ray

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


@pytest.fixture(scope="module")
def built(tmp_path_factory):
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


def test_actors_serve_updated_columns_and_a_build_replaces_by_them(path):
    khi.ray.build(path, dataset(table()), cells=2)
    with khi.ray.open(path) as index:
        moved = khi.update(path, {"year": 3000}, where=OLD).added
        assert index.count("year = 3000") == 0 and list(path.glob("*.column"))
        index.refresh()
        hits = index.search(PAPERS.queries[0], where="year = 3000", plan="exact")
        assert hits.ids.tolist() == PAPERS.nearest(PAPERS.queries[0], PAPERS.year < 1995)[0].tolist()
    commit = khi.ray.build(path, dataset(table(slice(30))), replace="year = 3000")
    assert (commit.added, commit.removed, commit.index.count("year = 3000")) == (30, moved, 0)


def test_words_are_built_in_partitions_and_score_as_in_one_file(path, tmp_path):
    options = {"words": "venue", "language": "english"}
    khi.ray.build(path, dataset(table()), cells=2, **options)
    whole = khi.build(tmp_path / "whole.khi", table(), **options)
    with khi.ray.open(path) as index:
        assert index.schema == whole.schema
        assert index.count("venue matches 'icde'") == (PAPERS.venue == "ICDE").sum()
        assert index.count(OLD, by="venue") == whole.count(OLD, by="venue")
        for query in None, PAPERS.queries[0]:
            ours, theirs = (one.search(query, text="icde", where=OLD, recall=1) for one in (index, whole))
            assert len(ours) == 10 and ours.scores.tolist() == theirs.scores.tolist()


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


def test_searches_outlive_a_node(served, cluster):  # noqa: F811
    """This one comes last, since it takes the node away."""
    before = list(served.search(PAPERS.queries[0], 100))
    cluster.remove_node(next(iter(cluster.worker_nodes)), allow_graceful=True)
    assert list(served.search(PAPERS.queries[0], 100)) == before
