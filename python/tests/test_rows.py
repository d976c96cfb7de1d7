"""The ways to give a write its ids, its vectors and its rows, and the warnings about them."""

import sys
import types
from collections import UserList

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import stored

import khi

VECTORS = np.array([[0.5, 1, -2], [1.25, 0, 4]], np.float32)


def vectors_of(index, ids=(0, 1)):
    return np.array([index.get(each).vector for each in ids])


@pytest.mark.parametrize("ids", [["b", "a"], np.array([7, 3]), pd.Series(["b", "a"]), {7: 0, 3: 0}.keys()])
def test_ids_beside_any_kind_of_rows(ids, path, tmp_path):
    (tmp_path / "t.csv").write_text("n,v\n1,[0.5 1 -2]\n\n2,[1.25 0 4]\n")
    table = {"n": [1, 2], "v": list(VECTORS)}
    for inputs in [(VECTORS,), (VECTORS, {"n": [1, 2]}), (table,), (pa.table(table),), (tmp_path / "t.csv",)]:
        index = khi.build(path, *inputs, ids=ids)
        assert index.schema.id == "id"
        assert np.array_equal(vectors_of(index, ids), VECTORS)
        for wrong in (list(ids)[:1], [*ids, *ids]):
            with pytest.raises(khi.InputError, match=f"{len(wrong)} (given )?id"):
                khi.build(path, *inputs, ids=wrong)


def test_ids_fill_the_id_column_of_a_collection(tmp_path):
    khi.add(tmp_path / "keyed", VECTORS, ids=["a", "b"], id="key")
    commit = khi.add(tmp_path / "keyed", VECTORS, ids=iter("bc"))
    assert (commit.removed, commit.index.schema.columns) == (1, {"key": "text"})
    assert khi.add(tmp_path / "keyed", [], ids=[]).added == 0
    with pytest.raises(khi.InputError, match="has one of that name"):
        khi.add(tmp_path / "keyed", VECTORS, {"key": ["x", "y"]}, ids=["a", "b"])
    khi.add(tmp_path / "counted", VECTORS)
    with pytest.raises(khi.InputError, match="are positions"):
        khi.add(tmp_path / "counted", VECTORS, ids=[5, 6])
    with pytest.raises(TypeError, match="into each batch"):
        khi.add(tmp_path / "keyed", iter([VECTORS]), ids=["a", "b"])


def test_add_takes_a_single_row(tmp_path):
    khi.add(tmp_path, VECTORS[0], {"n": 1, "title": "one"}, ids="a")
    khi.add(tmp_path, VECTORS[1].tolist(), {"n": [2], "title": ["two"]}, ids=["b"])
    index = khi.add(tmp_path, {"id": "c", "title": "three", "v": VECTORS[0]}).index
    assert np.array_equal(vectors_of(index, "abc"), VECTORS[[0, 1, 0]])
    assert [index.get(each).attributes["n"] for each in "abc"] == [1, 2, None]


def test_a_key_that_no_record_has_is_null(tmp_path):
    khi.add(tmp_path, [{"page": 3, "v": [1, 0]}, {"v": [0, 1]}])
    khi.add(tmp_path, [{"v": [1, 1]}])
    assert stored(khi.add(tmp_path, [[2, 2]], [{}]).index, "page") == [3, None, None, None]


def test_one_column_per_component(path):
    assert np.array_equal(vectors_of(khi.build(path, pd.DataFrame(VECTORS))), VECTORS)
    columns = {"name": ["a", "b"], **{f"dim_{at}": VECTORS[:, at] for at in range(3)}}
    for table in (columns, pd.DataFrame(columns), pl.DataFrame(columns), pa.table(columns).to_pylist()):
        index = khi.build(path, table, vector="dim_*")
        assert (index.schema.columns, vectors_of(index).tolist()) == ({"name": "text"}, VECTORS.tolist())


def test_packed_and_written_vectors_in_a_dict(path):
    packed = khi.build(path, {"b": [row.astype("f2").tobytes() for row in VECTORS]}, vector="b", packed="f16")
    assert np.array_equal(vectors_of(packed), VECTORS)
    written = {"box": [[1, 2], [3, 4]], "text": [str(row.tolist()) for row in VECTORS]}
    assert np.array_equal(vectors_of(khi.build(path, {"text": written["text"]}, vector="text")), VECTORS)
    with pytest.raises(khi.InputError, match="several columns"):
        khi.build(path, written | {"box": [[1.5, 2], [3, 4]]})


def test_an_unnamed_index_of_labels_is_not_dropped_silently(path):
    frame = pd.DataFrame(VECTORS, index=["cat", "dog"])
    with pytest.warns(khi.InputWarning, match="makes it the id") as warned:
        khi.build(path, frame)
    assert warned[0].filename == __file__
    assert "dog" in khi.build(path, frame.rename_axis("id"))


def test_a_position_that_is_taken_as_an_id_warns(tmp_path):
    index = khi.add(tmp_path, [(VECTORS, {"id": [1, 2]}), (VECTORS, {"id": [3, 4]})], id="").index
    for use in (index.get, index.search_like, index.__contains__, lambda id: khi.delete(tmp_path, id)):
        with pytest.warns(khi.InputWarning, match='positions.* id="id"') as warned:
            use(1)
        assert warned[0].filename == __file__


def test_a_lazy_frame_is_never_collected_whole(path, monkeypatch):
    frame = pl.LazyFrame({"v": np.arange(10_000.0).reshape(-1, 2)})
    monkeypatch.delattr(pl.LazyFrame, "collect")
    assert khi.build(path, frame, degree=4, ef_build=4).get(4_999).vector.tolist() == [9_998, 9_999]


def test_a_column_of_128_bits_is_named(path):
    frame = pl.DataFrame({"v": VECTORS, "big": pl.Series([1, 2], dtype=pl.Int128)})
    for table in (frame, frame.lazy()):
        with pytest.raises(khi.InputError, match="column 'big' holds 128-bit"):
            khi.build(path, table)


def test_a_data_set_of_hugging_face_is_read_in_batches(path, monkeypatch):
    class Dataset:
        """The two methods that khi uses, since the package is too large to install for one test."""

        def with_format(self, kind):
            assert kind == "arrow"
            return self

        def iter(self, batch_size):
            table = pa.table({"n": range(3_000), "v": [[1.0, row] for row in range(3_000)]})
            return (table.slice(start, batch_size) for start in range(0, 3_000, batch_size))

    monkeypatch.setitem(sys.modules, "datasets", types.SimpleNamespace(Dataset=Dataset, Column=UserList))
    assert np.array_equal(vectors_of(khi.build(path, UserList(VECTORS.tolist()))), VECTORS)
    assert stored(khi.build(path, Dataset(), degree=4, ef_build=4), "n") == list(range(3_000))
    with pytest.raises(khi.InputError, match=r"give one of them: \['train'\]"):
        khi.build(path, {"train": Dataset()})
