"""Counts by value against DuckDB, and rows and batches as tables."""

import datetime as dt
import pickle

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import khi

ROWS = 6_000


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    """A collection with deleted rows, whose first segment lacks some columns and has integers for prices."""
    rng, path = np.random.default_rng(1), tmp_path_factory.mktemp("shop") / "shop"
    is_old = np.arange(ROWS) < 500

    def column(values, is_null=False):
        return pa.array(values, mask=(rng.random(ROWS) < 0.05) | is_null)

    table = pa.table(
        {
            "id": np.arange(ROWS),
            "price": column(rng.integers(0, 4_000, ROWS) / np.where(is_old, 1, 4)),
            "brand": column(np.char.add("b", rng.zipf(1.3, ROWS).astype(str)), is_old),
            "sale": column(rng.random(ROWS) < 0.2),
            "day": column(rng.integers(0, 50, ROWS).astype("datetime64[D]")),
            "tags": column([[f"t{n}" for n in rng.zipf(1.5, rng.integers(4))] for _ in range(ROWS)], is_old),
            "sizes": column([[None, *rng.integers(9, size=rng.integers(4))] for _ in range(ROWS)]),
        }
    )
    vectors = rng.standard_normal((ROWS, 3), np.float32)
    old = table[:500].drop_columns(["brand", "tags"])
    khi.add(path, vectors[:500], old.set_column(1, "price", old["price"].cast("int64")), id="id")
    with pytest.warns(khi.InputWarning):
        khi.add(path, vectors[500:], table[500:])
    khi.delete(path, range(0, ROWS, 9))
    is_live = np.arange(ROWS) % 9 > 0
    return khi.open(path), table.filter(is_live), vectors[is_live]


@pytest.mark.parametrize("where", ["true", "price < 500 and not sale", "id between 480 and 520", "false"])
def test_counts_are_those_of_duckdb(shop, where):
    index, table, _ = shop
    for name in table.column_names:
        value = f"unnest(list_distinct({name}))" if name in ("tags", "sizes") else name
        query = f"select value, count(*) from (select {value} as value from t where {where}) group by value"
        counts = index.count(where, by=name)
        assert counts == dict(duckdb.from_arrow(table).query("t", query).fetchall()), name
        assert list(counts.values()) == sorted(counts.values(), reverse=True)


def test_counts_of_positions_and_of_no_column(index, shop):
    assert index.count("id < 2", by="id") == {0: 1, 1: 1}
    assert dt.date(1970, 1, 2) in shop[0].count(by="DAY")
    with pytest.raises(khi.InputError, match='did you mean "venue"'):
        index.count(by="venu")


def test_rows_stream_into_arrow_duckdb_and_polars(shop):
    index, table, vectors = shop
    rows = index.to_arrow(vectors=True).read_all()
    assert rows.select(table.column_names).to_pylist() == table.to_pylist()
    assert np.array_equal(np.stack(rows["vector"].to_pylist()), vectors)
    reader = index.to_arrow("sale", select="price")
    assert isinstance(reader, pa.RecordBatchReader) and reader.schema.names == ["id", "price"]
    total = duckdb.from_arrow(reader).sum("price").fetchall()[0][0]
    assert total == pl.from_arrow(table).filter("sale")["price"].sum()
    assert pl.DataFrame(index.to_arrow("false", [])).shape == (0, 1)


def test_a_stream_has_several_batches_and_outlives_its_index(path):
    index = khi.build(path, np.zeros((40, 1)), {"Vector": ["x" * 300_000] * 40})
    reader = index.to_arrow(vectors=True)
    index.close()
    batches = list(reader)
    assert len(batches) > 1 and reader.schema.names == ["id", "Vector", "_vector"]
    assert pa.Table.from_batches(batches)["id"].to_pylist() == list(range(40))


def test_a_batch_is_a_list_and_one_table(shop):
    index, _, vectors = shop
    batch = index.search_batch(vectors[:3], 4, where=["sale", "false", None])
    expected = [{"query": at, **hit} for at, hits in enumerate(batch) for hit in hits.to_list()]
    assert isinstance(batch, list) and len(expected) == 8
    for copy in batch, pickle.loads(pickle.dumps(batch)):
        assert copy.to_arrow().to_pylist() == copy.to_polars().to_dicts() == expected
        assert copy.to_pandas()["query"].tolist() == [0] * 4 + [2] * 4
    assert index.search_batch(vectors[:0]).to_arrow().schema == batch.to_arrow().schema


def test_groups_have_several_hits(index, papers):
    hits = index.search(papers.queries[0], 2, group_by="venue", group_size=3, recall=1)
    venues = dict.fromkeys(papers.venue[papers.nearest(papers.queries[0], k=100)[0]])
    expected = [papers.nearest(papers.queries[0], papers.venue == venue, 3)[0] for venue in venues]
    assert hits.ids.tolist() == np.concatenate(expected[:2]).tolist()


def test_near_in_a_dict(index):
    near = {"$metres": 9e4, "score": 0, "id": 3}
    assert index.count({"$near": near}) == index.count("distance(score, id, 0, 3) <= 9e4") > 0
    for bad in {"score": 0, "id": 3}, {**near, "year": 1}, {**near, "id": "3"}, 5:
        with pytest.raises(khi.FilterError, match="two columns"):
            index.count({"$near": bad})
