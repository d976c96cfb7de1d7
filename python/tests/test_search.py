"""Searches and filters against brute force, and the forms of their results."""

import datetime as dt
import errno
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import khi

FILTERS = [
    (None, lambda p: True),
    ("", lambda p: True),
    ({}, lambda p: True),
    ("year >= 2020 and score < 0.5", lambda p: (p.year >= 2020) & (p.score < 0.5)),
    ({"year": (2020, None), "score": (None, 0.5)}, lambda p: (p.year >= 2020) & (p.score <= 0.5)),
    ({"year": (np.int16(2000), 2002.5)}, lambda p: (p.year >= 2000) & (p.year <= 2002)),
    ({"year": (-(10**400), 2**64), "score": (None, None)}, lambda p: True),
    ({"year": 2001, "venue": "it's"}, lambda p: (p.year == 2001) & (p.venue == "it's")),
    ({"venue": ["VLDB", "SIGMOD"]}, lambda p: np.isin(p.venue, ["VLDB", "SIGMOD"])),
    ({"year": {1999, 2011}}, lambda p: np.isin(p.year, [1999, 2011])),
    ({"id": np.array([5, 17, 99])}, lambda p: np.isin(np.arange(len(p.year)), [5, 17, 99])),
    ({"year": range(2000, 2003)}, lambda p: (p.year >= 2000) & (p.year < 2003)),
    ({"year": (2020, 2010)}, lambda p: False),
    ({"venue": []}, lambda p: False),
]


@pytest.mark.parametrize(("where", "passes"), FILTERS)
def test_searches_agree_with_brute_force(index, papers, where, passes):
    passing = np.broadcast_to(passes(papers), len(index))
    assert index.count(where) == index.count(where=index.filter(where)) == passing.sum()
    for query in papers.queries[:5]:
        ids, distances = papers.nearest(query, passing)
        hits = index.search(query, where=where, plan="exact")
        assert (hits.ids.dtype, hits.distances.dtype) == (np.int64, np.float32)
        assert hits.ids.tolist() == ids.tolist()
        assert hits.distances == pytest.approx(distances, rel=1e-5)
    if passing.any():
        assert papers.recall(index.search_batch(papers.queries, where=where), passing) >= 0.95


def test_k_ef_and_plan_reach_the_search(index, papers):
    query = papers.queries[0]
    assert [len(index.search(query, k)) for k in (0, 3, 10**12)] == [0, 3, len(index)]
    assert [index.search(query, plan=plan).stats.plan for plan in ("scan", "exact")] == ["scan", "exact"]
    low, high = (index.search(query, ef=ef, plan="graph").stats for ef in (10, 100))
    assert 0 < low.hops < high.hops


def test_a_batch_is_its_single_searches(index, papers):
    filters = [None, "year < 2000", {"venue": "ICDE"}, index.filter("score > 0.9")] * 10
    singly = [
        list(index.search(query, 5, where=where))
        for query, where in zip(papers.queries, filters, strict=True)
    ]
    for threads in (None, 1, 3):
        assert (
            list(map(list, index.search_batch(papers.queries, 5, where=filters, threads=threads))) == singly
        )
    assert index.search_batch([]) == []


def test_search_like_leaves_its_row_out(index, papers):
    ids, _ = papers.nearest(papers.vectors[7], k=4)
    assert index.search_like(np.int64(7), 3, plan="exact").ids.tolist() == ids[1:].tolist()


def test_values_and_names_of_a_dict_are_never_filter_text(path):
    name, values = 'a" or "b', ["x' or 'a' = 'a", "'", "\\", "x\0y", "null", "", "x"]
    index = khi.build(path, np.eye(7), {name: values, "n": [2**53 + row for row in range(6)] + [None]})
    for row, value in enumerate(values):
        assert index.search(np.ones(7), where={name: value}).ids.tolist() == [row]
    assert index.search(np.ones(7), where={"n": 2**53 + 1}).ids.tolist() == [1]
    assert index.count({"n": [2**53, None]}) == 2


@pytest.fixture
def typed(path):
    table = pa.table(
        {
            "doi": ["a", "\x1b[2J\n" + "b" * 99],
            "n": [2**53 + 1, None],
            "x": pa.array([0.5, None], pa.float32()),
            "open": [True, None],
            "day": [dt.date(2024, 3, 1), None],
            "at": pa.array([1_709_251_200_000_000_001, None], pa.timestamp("ns", "UTC")),
        }
    )
    return table, khi.build(path, [[0.0], [2.0]], table, id="doi")


def test_to_arrow_and_to_pandas_keep_types_and_nulls(typed):
    table, index = typed
    hits = index.search([0.0])
    assert hits.ids.tolist() == table["doi"].to_pylist()
    assert hits.to_arrow() == table.add_column(1, "distance", pa.array([0, 4], pa.float32()))
    frame = hits.to_pandas()
    assert list(frame.columns) == hits.to_arrow().column_names
    midnight, later = pd.Timestamp("2024-03-01"), pd.Timestamp("2024-03-01T00:00:00.000000001Z")
    assert frame.iloc[0].tolist() == ["a", 0, 2**53 + 1, 0.5, True, midnight, later]
    assert frame.iloc[1, 2:].isna().all()
    nothing = index.search([0.0], where={"day": (dt.date(2025, 1, 1), None)})
    assert nothing.to_arrow().schema == hits.to_arrow().schema
    assert nothing.to_pandas().shape == (0, 7)


def test_an_attribute_keeps_its_name_in_a_table(path):
    hits = khi.build(path, [[1.0]], {"id": [7], "distance": [8]}, id="").search([0.0])
    assert hits.to_arrow().to_pylist() == [{"_id": 0, "_distance": 1, "id": 7, "distance": 8}]


def test_hits_and_rows(index, papers):
    hits = index.search(papers.vectors[5], 3)
    attributes = {name: column[5] for name, column in papers.columns.items()}
    assert (hits[0].id, hits[0].distance, hits[0].attributes) == (5, 0.0, attributes)
    assert [hit.id for hit in hits] == hits.ids.tolist()
    assert hits[1:] == [hits[1], hits[-1]]
    assert (index.get(5).id, index.get(5).attributes) == (5, attributes)
    assert (index.get(-1), 5 in index, -1 in index) == (None, True, False)
    assert index.size_bytes == index.path.stat().st_size


def test_hits_pickle_as_a_copy(typed):
    _, index = typed
    hits = index.search([0.0])
    pickled = pickle.dumps(hits)
    index.path.unlink()
    copy = pickle.loads(pickled)
    assert (len(copy), list(copy), copy.stats, copy.to_arrow()) == (
        2,
        list(hits),
        hits.stats,
        hits.to_arrow(),
    )
    assert (copy.ids.tolist(), copy.distances.tolist()) == (hits.ids.tolist(), [0, 4])


def test_reprs_are_short_and_safe(typed, index, papers):
    _, small = typed
    assert [line.split() for line in repr(small.search([0.0])).splitlines()[1:]] == [
        ["doi", "distance", "n", "x", "open", "day", "at"],
        ["a", "0", "9007199254740993", "0.5", "True", "2024-03-01", "2024-03-01T00:00:00.000000001"],
        ["\\x1b[2J\\n" + "b" * 32 + "...", "4", *["null"] * 5],
    ]
    assert repr(index.search(papers.queries[0], 100)).endswith("and 80 more rows")
    assert '2000 rows, 16 dimensions, l2, columns ["year", "score", "venue"]' in repr(index)
    assert repr(index.filter({"year": 1})) == "khi.Filter({'year': 1})"


ONES = np.ones(16)


@pytest.mark.parametrize(
    ("call", "own", "builtin", "message"),
    [
        (lambda i: i.search([1, 2]), khi.InputError, ValueError, "2 dimensions, and the index has 16"),
        (lambda i: i.search(np.ones((2, 8))), khi.InputError, ValueError, "search_batch"),
        (lambda i: i.search("a text"), khi.InputError, ValueError, "real numbers"),
        (lambda i: i.search(ONES, -1), khi.InputError, ValueError, "k cannot be negative"),
        (lambda i: i.search(ONES, plan="fast"), khi.InputError, ValueError, "fast"),
        (lambda i: i.search_batch(ONES), khi.InputError, ValueError, r"\(n, 16\)"),
        (lambda i: i.search_batch([ONES], where=["", ""]), khi.InputError, ValueError, "2 filters"),
        (lambda i: i.search_batch([ONES] * 70 + [ONES * np.nan]), khi.InputError, ValueError, "^query 70: "),
        (lambda i: i.get(1.5), khi.InputError, ValueError, "an id is"),
        (lambda i: i.count("yaer > 1"), khi.FilterError, ValueError, "year"),
        (lambda i: i.count({"yaer": (None, None)}), khi.FilterError, ValueError, "year"),
        (lambda i: i.count({"year": "new"}), khi.FilterError, ValueError, "year"),
        (lambda i: i.count({"year": (1, 2, 3)}), khi.FilterError, ValueError, "a tuple is a range"),
        (lambda i: i.count({"year": {"gt": 1}}), khi.FilterError, ValueError, '"year": a value of type dict'),
        (lambda i: i.search_like(-1), khi.UnknownIdError, KeyError, "^no row has the id -1"),
        (lambda i: khi.open(i.path.parent / "none"), khi.FileError, FileNotFoundError, "none: cannot open"),
        (lambda i: khi.open(__file__), khi.CorruptError, OSError, "not a khi index"),
        (lambda i: khi.build(i.path, [ONES], memory=1000), khi.BudgetError, MemoryError, "at least"),
    ],
)
def test_errors(index, call, own, builtin, message):
    with pytest.raises(own, match=message) as raised:
        call(index)
    assert isinstance(raised.value, khi.Error)
    assert isinstance(raised.value, builtin)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (type(copy), str(copy)) == (raised.type, str(raised.value))


def test_a_file_error_has_its_number_and_path(path):
    with pytest.raises(FileNotFoundError) as raised:
        khi.open(path)
    assert (raised.value.errno, raised.value.filename) == (errno.ENOENT, str(path))


def test_verify_finds_damage(index, path):
    index.verify()
    damaged = bytearray(index.path.read_bytes())
    damaged[damaged.index(index.get(0).vector.tobytes())] ^= 1
    path.write_bytes(damaged)
    opened = khi.open(path)
    for check in (opened.verify, lambda: khi.open(path, verify=True)):
        with pytest.raises(khi.CorruptError, match="vectors"):
            check()


def test_a_recall_can_be_asked_for_in_place_of_an_ef(index, papers):
    rough, fine = (index.search_batch(papers.queries, recall=recall) for recall in (0.3, 0.999))
    assert papers.recall(rough) < papers.recall(fine) == 1
    assert index.search(papers.queries[0], recall=1).stats.plan == "exact"
    assert index.search_like(3, recall=1).stats.plan == "exact"
    for options in [{"recall": 0}, {"recall": 95}, {"recall": 0.9, "ef": 50}]:
        with pytest.raises(khi.InputError, match="recall"):
            index.search_batch([], **options)
