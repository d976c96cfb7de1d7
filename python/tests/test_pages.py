"""Distance limits, pages and groups, and reading rows and hits."""

import dataclasses
import datetime as dt
import pickle

import numpy as np
import polars as pl
import pytest

import khi


def test_pages_within_a_distance_are_the_nearest_rows_in_order(papers, index):
    query = papers.queries[0]
    rows, distances = papers.nearest(query, papers.year >= 2000, k=26)
    options = {"where": {"year": (2000, None)}, "within": distances[-2:].mean(), "plan": "exact"}
    pages = [index.search(query, after=None, **options)]
    for _ in range(4):
        pages.append(index.search(query, after=pages[-1].cursor, **options))
    assert [len(page) for page in pages] == [10, 10, 5, 0, 0]
    assert [hit.id for page in pages for hit in page] == rows[:25].tolist()


def test_a_batch_pages_through_groups(papers, index):
    first = index.search_batch(papers.queries, 3, group_by="venue", plan="exact")
    second = index.search_batch(papers.queries, 3, group_by="venue", after=[hits.cursor for hits in first])
    for query, *pages in zip(papers.queries, first, second, strict=True):
        rows, _ = papers.nearest(query, k=len(papers.vectors))
        firsts = np.sort(np.unique(papers.venue[rows], return_index=True)[1])
        assert [hit.id for page in pages for hit in page] == rows[firsts].tolist()
    with pytest.raises(khi.InputError, match="40 queries but 1 cursors"):
        index.search_batch(papers.queries, after=[first[0].cursor])
    with pytest.raises(khi.InputError, match="another query"):
        index.search_like(3, after=first[0].cursor)


def test_a_cursor_outlives_commits_and_stays_with_its_collection(papers, tmp_path):
    query, vectors = papers.queries[0], papers.vectors
    first = khi.add(tmp_path / "a", vectors[:100]).index.search(query, 30)
    merged = khi.add(tmp_path / "a", vectors[100:200]).index
    rest = merged.search(query, 200, after=first.cursor)
    beyond = ((vectors[:200] - query) ** 2).sum(axis=1) > first.distances[-1] * 1.00001
    assert sorted(rest.ids) == np.flatnonzero(beyond).tolist()
    khi.add(tmp_path / "b", vectors[200:300])
    for other in (khi.open(tmp_path / "b"), khi.add(tmp_path / "b", vectors[300:400]).index):
        with pytest.raises(khi.InputError, match="another index"):
            other.search(query, after=first.cursor)


def test_select_chooses_the_attributes(papers, index):
    hits = index.search(papers.queries[0], 2, select=["Venue", "id", "year"])
    assert list(hits[0].attributes.items()) == [
        ("venue", papers.venue[hits[0].id]),
        ("year", papers.year[hits[0].id]),
    ]
    assert hits.to_arrow().column_names == ["id", "distance", "venue", "year"]
    assert index.search_like(0, select=[])[0].attributes == {}
    with pytest.raises(khi.InputError, match="did you mean"):
        index.search_like(0, select="yaer")


def test_a_hit_has_its_vector_also_in_a_copy(papers, index):
    hits = index.search(papers.queries[0])
    copy = pickle.loads(pickle.dumps(hits))
    for hit in (hits[3], copy[3], pickle.loads(pickle.dumps(hits[3]))):
        np.testing.assert_array_equal(hit.vector, papers.vectors[hits.ids[3]])
        assert hit == hits[3]
        assert list(dataclasses.asdict(hit)) == ["id", "distance", "attributes"]
    assert copy.cursor == hits.cursor


def test_rows_come_in_input_order_and_outlive_the_index(papers, index):
    with khi.open(index.path) as own:
        rows = own.rows("year < 1993", select="score")
    found = list(rows)
    assert [row.id for row in found] == np.flatnonzero(papers.year < 1993).tolist()
    assert all(row.attributes == {"score": papers.score[row.id]} for row in found)
    np.testing.assert_array_equal([row.vector for row in index.rows()], papers.vectors)
    with pytest.raises(khi.FilterError):
        index.rows("yaer < 1993")


@pytest.mark.parametrize("k", [0, 2])
@pytest.mark.parametrize("select", [None, ["day"]])
def test_lists_and_polars_agree_with_arrow(path, k, select):
    columns = {
        "key": ["a", "b"],
        "distance": [1, None],
        "share": np.array([0.5, np.nan], "f4"),
        "flag": [None, True],
        "day": [dt.date(2024, 3, 1), None],
        "second": np.array(["2024-03-01T01:02:03", "NaT"], "datetime64[s]"),
        "moment": [None, dt.datetime(2024, 3, 1, 1, 2, 3, 4)],
    }
    hits = khi.build(path, [[0], [1]], columns, id="key").search([0], k, select=select)
    assert hits.to_list() == hits.to_arrow().to_pylist() == hits.to_polars().to_dicts()
    assert hits.to_polars().schema == pl.from_arrow(hits.to_arrow()).schema
