"""Every kind of input gives the same index, and bad input a clear error."""

import datetime as dt
import decimal
import json
import sqlite3
import tracemalloc
import uuid
import weakref

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from conftest import run_python, stored

import khi

# Small whole numbers, which every type holds exactly.
VECTORS = np.random.default_rng(1).integers(0, 100, (60, 6)).astype(np.float32)
COLUMNS = {
    "n": list(range(60)),
    "x": [row / 4 for row in range(60)],
    "name": [f"é{row}" for row in range(60)],
}
WHOLE = {**COLUMNS, "embedding": list(VECTORS)}
UTC = dt.timezone.utc


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    index = khi.build(tmp_path_factory.mktemp("expected") / "expected.khi", VECTORS, COLUMNS)
    assert np.array_equal([index.get(row).vector for row in range(60)], VECTORS)
    assert {name: stored(index, name) for name in COLUMNS} == COLUMNS
    return index.path.read_bytes()


def unaligned(array):
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


MATRICES = {
    **{kind: VECTORS.astype(kind) for kind in ["f2", "f8", ">f4", "longdouble", "u1", "i1", "i8", "O"]},
    "fortran": np.asfortranarray(VECTORS),
    "strided": VECTORS.repeat(2, axis=0).repeat(3, axis=1)[::2, ::3],
    "reversed": VECTORS[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": unaligned(VECTORS),
    "lists": VECTORS.tolist(),
    "tuples": tuple(map(tuple, VECTORS.tolist())),
    "list of arrays": list(VECTORS),
    "pandas column": pd.Series(list(VECTORS), index=range(60, 0, -1)),
    "polars column": pl.Series(VECTORS),
    "arrow column": pa.table(WHOLE)["embedding"],
}


@pytest.mark.parametrize("kind", MATRICES)
def test_matrices(kind, path, expected):
    index = khi.build(path, MATRICES[kind], COLUMNS)
    assert path.read_bytes() == expected
    assert [hits.ids[0] for hits in index.search_batch(MATRICES[kind], 1)] == list(range(60))
    if "column" not in kind:
        assert index.search(MATRICES[kind][7], 1).ids[0] == 7


def test_a_memmap_is_never_copied_whole(tmp_path, path):
    vectors = np.lib.format.open_memmap(tmp_path / "wide.npy", "w+", np.float64, (1_500, 4_096))
    vectors[:, 0] = np.arange(len(vectors))
    tracemalloc.start()
    index = khi.build(path, vectors, ef_build=4, degree=4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < vectors.nbytes / 8
    assert [index.get(row).vector[0] for row in range(len(vectors))] == list(range(len(vectors)))


TABLES = {
    "arrays": lambda columns: {name: np.array(values) for name, values in columns.items()},
    "series": lambda columns: dict(pd.DataFrame(columns).items()),
    "records": lambda columns: pa.table(columns).to_pylist(),
    "pandas": pd.DataFrame,
    "pandas, with a named index": lambda columns: pd.DataFrame(columns).set_index("name"),
    "polars": pl.DataFrame,
    "polars, lazy": pl.LazyFrame,
    "arrow dataset": lambda columns: ds.dataset(pa.table(columns).to_batches(max_chunksize=7)),
    "arrow scanner": lambda columns: ds.dataset(pa.table(columns)).scanner(batch_size=7),
    "arrow table": pa.table,
    "arrow batch": pa.record_batch,
    "arrow reader": lambda columns: pa.table(columns).to_reader(max_chunksize=7),
}


@pytest.mark.parametrize("kind", TABLES)
def test_tables(kind, path, expected):
    khi.build(path, VECTORS, TABLES[kind](COLUMNS))
    assert path.read_bytes() == expected
    for vector in (None, "embedding"):
        khi.build(path, TABLES[kind](WHOLE), vector=vector)
        assert path.read_bytes() == expected


def test_paths(tmp_path, path, expected):
    np.save(tmp_path / "vectors.npy", VECTORS)
    pd.DataFrame(COLUMNS).to_csv(tmp_path / "columns.csv", index=False, sep=";", decimal=",")
    pq.write_table(pa.table(WHOLE), tmp_path / "whole.parquet")
    for inputs in [
        (str(tmp_path / "vectors.npy"), tmp_path / "columns.csv"),
        (VECTORS, tmp_path / "columns.csv"),
        (tmp_path / "vectors.npy", COLUMNS),
        (tmp_path / "whole.parquet",),
        ([tmp_path / "whole.parquet"],),
    ]:
        khi.build(str(path), *inputs)
        assert path.read_bytes() == expected


def pairs():
    for rows in (slice(0, 0), slice(0, 1), slice(1, 25), slice(25, 25), slice(25, 60)):
        yield VECTORS[rows], {name: values[rows] for name, values in COLUMNS.items()}


STREAMS = {
    "pairs": pairs,
    "list of pairs": lambda: list(pairs()),
    "dicts": lambda: ({**columns, "vector": vectors} for vectors, columns in pairs()),
    "list of arrow batches": lambda: pa.table(WHOLE).to_batches(max_chunksize=11),
    "polars slices": lambda: pl.DataFrame(WHOLE).iter_slices(13),
}


@pytest.mark.parametrize("kind", STREAMS)
def test_batches(kind, path, expected):
    khi.build(path, STREAMS[kind]())
    assert path.read_bytes() == expected


def test_batches_are_let_go_one_by_one_on_the_callers_thread(path):
    database, given = sqlite3.connect(":memory:"), []

    def batches():
        for _ in range(6):
            database.execute("select 1")  # SQLite refuses any other thread.
            assert all(earlier() is None for earlier in given[:-1])
            batch = VECTORS.copy()
            given.append(weakref.ref(batch))
            yield batch

    assert len(khi.build(path, batches())) == 360


def test_numpy_is_the_only_requirement(path):
    script = """
import sys
sys.modules.update(dict.fromkeys(["pyarrow", "polars", "pandas", "ray", "typing_extensions"]))
import khi
print(khi.build(sys.argv[1], [[1, 2], [3, 4]], {"name": ["a", None]}).search([1, 2])[0].attributes)
del sys.modules["pandas"]
import pandas as pd
frame = pd.DataFrame({"n": pd.array([2**53 + 1, None], "Int64"), "v": [[1, 2], [3, 4]]})
print(khi.build(sys.argv[1], frame).search([1, 2]).to_pandas()["n"].tolist())
"""
    assert run_python("-c", script, path).splitlines() == ["{'name': 'a'}", f"[{2**53 + 1}, <NA>]"]


NOON = dt.datetime(2024, 3, 1, 12, tzinfo=UTC)
NANOSECOND = np.datetime64("2024-03-01T12:00:00.000000001")


@pytest.mark.parametrize(
    ("values", "kind", "first"),
    [
        ([2**53 + 1, None], "int64", 2**53 + 1),
        ([2**53 + 1, float("nan")], "int64", 2**53 + 1),
        ([np.uint8(3), pd.NA], "int64", 3),
        (pd.Series([2**53 + 1, None], dtype="Int64"), "int64", 2**53 + 1),
        (pl.Series([2**53 + 1, None]), "int64", 2**53 + 1),
        (pa.array([2**53 + 1, None]), "int64", 2**53 + 1),
        (np.ma.array([3, 4], mask=[False, True]), "int64", 3),
        (np.array([0.5, np.nan], "f2"), "float32", 0.5),
        ([decimal.Decimal("0.1"), None], "float64", 0.1),
        ([np.True_, None], "bool", True),
        (pd.Series(["a", None], dtype="category"), "text", "a"),
        ([uuid.UUID(int=1), None], "text", "00000000-0000-0000-0000-000000000001"),
        ([dt.date(1969, 12, 31), None], "date", dt.date(1969, 12, 31)),
        (np.array(["2024-03", "NaT"], "M8[M]"), "date", dt.date(2024, 3, 1)),
        ([NOON.replace(tzinfo=None), pd.NaT], "timestamp[us]", NOON),
        ([NOON.astimezone(dt.timezone(dt.timedelta(hours=9))), None], "timestamp[us]", NOON),
        (np.array(["2024-03-01T12", "NaT"], "M8[h]"), "timestamp[s]", NOON),
        (np.array([NANOSECOND, "NaT"], "M8[ns]"), "timestamp[ns]", NANOSECOND),
        ([pd.Timestamp(NANOSECOND, tz="UTC").tz_convert("Asia/Tokyo"), None], "timestamp[ns]", NANOSECOND),
    ],
)
def test_values_and_nulls_of_a_dict_are_kept(values, kind, first, path):
    index = khi.build(path, VECTORS[:2], {"c": values})
    assert index.schema.columns == {"c": kind}
    assert stored(index, "c") == [first, None]
    assert (index.count({"c": first}), index.count({"c": None})) == (1, 1)


def test_a_list_takes_the_type_that_holds_all_its_values(path):
    index = khi.build(path, VECTORS[:2], {"x": [1, 2.5], "t": [dt.date(2024, 3, 1), NOON]})
    assert (stored(index, "x"), stored(index, "t")) == ([1.0, 2.5], [NOON.replace(hour=0), NOON])


@pytest.mark.filterwarnings("ignore::khi.InputWarning")
@pytest.mark.parametrize(
    "values",
    [
        ["2024-03-01", None],
        ["2024-03-01T10:00:00+09:00", "2024-03-02"],
        ["10-11-12", "20-11-12"],
        [1, "x"],
        [1, 2**63],
        [1e300, float("-inf")],
        [["a"], ["b", 2]],
        [[], None],
        [{"a": {"b": 1}}, {"a": {"b": 2.5}, 7: True}],
        [{"a": 1}, "text"],
    ],
)
def test_dicts_give_the_columns_that_json_lines_give(values, tmp_path):
    records = [{"id": row, "v": [0.5, row], "x": value} for row, value in enumerate(values)]
    (tmp_path / "rows.jsonl").write_text("\n".join(map(json.dumps, records)))
    from_file = khi.build(tmp_path / "file.khi", tmp_path / "rows.jsonl")
    assert khi.build(tmp_path / "dicts.khi", records).path.read_bytes() == from_file.path.read_bytes()


@pytest.mark.filterwarnings("ignore::khi.InputWarning")
@pytest.mark.parametrize(
    ("labels", "columns"),
    [
        (pd.RangeIndex(2), []),
        (pd.RangeIndex(5, 7), ["__index_level_0__"]),
        (pd.RangeIndex(2, name="id"), ["id"]),
        (pd.Index([907, 13]), ["__index_level_0__"]),
        (pd.Index(["cat", "dog"], name="a"), ["__index_level_0__"]),
        (pd.MultiIndex.from_tuples([("x", 4), ("y", 4)], names=["k", None]), ["k", "__index_level_1__"]),
    ],
)
def test_a_frame_keeps_its_index_as_through_parquet(labels, columns, tmp_path):
    frame = pd.DataFrame({"v": [[0.5], [1.5]], "a": [1, 2]}, index=labels)
    frame.to_parquet(tmp_path / "frame.parquet")
    index = khi.build(tmp_path / "frame.khi", frame)
    assert list(index.schema.columns) == ["a", *columns]
    assert (
        index.path.read_bytes()
        == khi.build(tmp_path / "file.khi", tmp_path / "frame.parquet").path.read_bytes()
    )


@pytest.mark.parametrize("store", ["f16", "codes"])
def test_an_index_is_an_input(tmp_path, store):
    old = khi.build(tmp_path / "old.khi", VECTORS, COLUMNS, id="name", metric="dot", store=store).path
    khi.add(tmp_path / "rows", old)
    assert khi.build(tmp_path / "new.khi", tmp_path / "rows").path.read_bytes() == old.read_bytes()


def test_options(path):
    options = {"id": "name", "columns": ["x"], "split_on": "n", "types": {"x": "float32"}, "metric": "dot"}
    index = khi.build(path, VECTORS, {**COLUMNS, "other": range(60)}, memory="64MiB", threads=1, **options)
    assert index.schema == khi.Schema(
        6, "dot", {"n": "int64", "x": "float32", "name": "text"}, "name", ("n",)
    )


@pytest.mark.parametrize(
    "option",
    [{"degree": 8}, {"ef_build": 9}, {"balance": 2}, {"leaf_size": 8}, {"seed": 1}, {"all_levels": True}],
)
def test_tuning_reaches_the_file(option, path, expected):
    khi.build(path, VECTORS, COLUMNS, **option)
    assert path.read_bytes() != expected


def test_a_column_that_is_left_out_warns_once(path):
    table = pa.table({**WHOLE, "boxes": [[[1]]] * 60})
    with pytest.warns(khi.InputWarning, match='"boxes": left out') as warned:
        khi.build(path, table.to_batches(max_chunksize=20))
    assert [warning.filename for warning in warned] == [__file__]


TWO = [[1.0, 2.0], [3.0, 4.0]]


@pytest.mark.parametrize(
    ("vectors", "attributes", "options", "message"),
    [
        ([1.0, 2.0], None, {}, r"shape \(rows, dimensions\), not \(2,\)"),
        (np.zeros((2, 3, 4)), None, {}, r"not \(2, 3, 4\)"),
        (None, None, {}, "shape"),
        ([], None, {}, "shape"),
        (iter([]), None, {}, "there are no rows"),
        ([[1.0, 2.0], [3.0]], None, {}, "row 1: .* 2 dimensions"),
        (np.ones((2, 2), complex), None, {}, "real numbers"),
        ([["1", "2"]], None, {}, "real numbers"),
        ([[1.0, 2.0], [3.0, None]], None, {}, "real numbers"),
        ([[1.0, 2.0], [3.0, np.nan]], None, {}, "row 1: component 1 .* NaN"),
        ([[1.0, 1e300]], None, {}, "row 0: component 1 .* infinite"),
        (np.ma.array(TWO, mask=[[0, 0], [1, 0]]), None, {}, "row 1: component 0"),
        (TWO, {"a": [1]}, {}, "1 row, but the matrix has 2"),
        (TWO, {"a": [1, 2], "b": [1]}, {}, "'b' has 1 values, but 'a' has 2"),
        (TWO, {"a": "xy"}, {}, "column 'a': .* one value for each row"),
        (TWO, {"a": [1, "x"]}, {}, 'column "a": row 1: the value is text'),
        (TWO, pd.DataFrame({"a": [1, "x"]}), {}, 'column "a": row 1: the value is text'),
        (TWO, {"a": np.array([1, 2**63], "u8")}, {}, "9223372036854775808"),
        (TWO, {"a": [0.5, 2**53 + 1]}, {}, "row 1 .* would round"),
        (TWO, {"a": ["x", b"y"]}, {}, "row 1: a value of type bytes"),
        (TWO, {"a": ["x", "\ud800"]}, {}, "row 1: .* surrogate"),
        (TWO, {"a": [7, 7]}, {"id": "a"}, "the id 7 is repeated"),
        ({"a": [1, 2]}, None, {}, "no column holds"),
        (iter([np.ones((2, 2)), np.ones((2, 3))]), None, {}, "batch 1: .* 3 dimensions"),
        (iter([(TWO, {"a": [1, 2]}), (TWO, {"a": ["x", "y"]})]), None, {}, "batch 1: .* text"),
        (TWO, None, {"metric": "manhattan"}, "l2, cosine or dot"),
        (TWO, None, {"memory": "lots"}, "512MiB"),
        (TWO, None, {"threads": -1}, "threads=-1"),
    ],
)
def test_bad_input_is_refused_and_the_old_file_stays(vectors, attributes, options, message, path):
    old = khi.build(path, [[1.0]]).path.read_bytes()
    with pytest.raises(khi.InputError, match=message):
        khi.build(path, vectors, attributes, **options)
    assert [file.read_bytes() for file in path.parent.iterdir()] == [old]


def raw_table(kind, *buffers, children=None):
    """A column "c" of two values. pyarrow validates as it builds, so its first buffer is filled last."""
    spaces = [bytearray(len(buffers[0])), *map(bytearray, buffers[1:])]
    array = pa.Array.from_buffers(kind, 2, [None, *map(pa.py_buffer, spaces)], children=children)
    table = pa.table({"c": array})
    spaces[0][:] = buffers[0]
    return table


def words(*numbers):
    return np.array(numbers, "i4").tobytes()


LATIN = [b"tea", b"caf\xe9"]
NOT_UTF8 = {
    "string": pa.array(LATIN).view(pa.string()),
    "large": pa.array(LATIN, pa.large_binary()).view(pa.large_string()),
    "short view": pa.array(LATIN, pa.binary_view()).view(pa.string_view()),
    "long view": pa.array([text * 9 for text in LATIN], pa.binary_view()).view(pa.string_view()),
    "dictionary": pa.DictionaryArray.from_arrays([1, 0], pa.array(LATIN[::-1]).view(pa.string())),
    "runs": pc.run_end_encode(pa.array(LATIN).view(pa.string())),
}


@pytest.mark.parametrize("kind", NOT_UTF8)
def test_arrow_text_that_is_not_utf8_is_refused(kind, tmp_path):
    khi.add(tmp_path, TWO[:1], pa.table({"s": NOT_UTF8[kind][:1]}))
    with pytest.raises(khi.InputError, match=r'row 1, column "s": .* not UTF-8'):
        khi.add(tmp_path, TWO, pa.table({"s": NOT_UTF8[kind]}))
    with pytest.raises(khi.InputError, match=r"column 's': row 1: .* not UTF-8"):
        khi.add(tmp_path, TWO, {"s": NOT_UTF8[kind]})
    assert len(khi.open(tmp_path, verify=True)) == 1


def test_arrow_data_that_points_outside_its_buffers_is_refused(path):
    numbers = [pa.array([1.0, 2.0])]
    for row, vectors, table in [
        (0, TWO, raw_table(pa.string(), words(0, 1 << 30, 2), b"ab")),
        (0, TWO, raw_table(pa.string(), words(-5, 1, 2), b"ab")),
        (0, TWO, raw_table(pa.string(), words(0, 1, 2), "é".encode())),
        (1, TWO, raw_table(pa.string_view(), words(0, 0, 0, 0, 20, 0, 7, 0), b"a" * 20)),
        (1, TWO, raw_table(pa.string_view(), words(0, 0, 0, 0, 20, 0, 0, 1 << 30), b"a" * 20)),
        (1, TWO, pa.table({"c": pa.DictionaryArray.from_arrays([0, 9], ["a"], safe=False)})),
        (1, TWO, pa.table({"c": pa.DictionaryArray.from_arrays([0, -1], ["a"], safe=False)})),
        (0, None, raw_table(pa.list_(pa.float64()), words(0, 9, 2), children=numbers)),
        (1, None, raw_table(pa.list_view(pa.float64()), words(0, 9), words(2, 2), children=numbers)),
    ]:
        with pytest.raises(khi.InputError, match=f'row {row}, column "c"'):
            khi.build(path, *([vectors, table] if vectors else [table]))


def test_an_arrow_column_name_that_is_not_utf8_is_refused(path, capfd):
    schema = pa.schema([(b"caf\xe9", pa.int8())])
    for table in (pa.table([[1, 2]], schema=schema), pa.RecordBatchReader.from_batches(schema, [])):
        with pytest.raises(khi.InputError, match="UTF-8"):
            khi.build(path, TWO, table)
    assert "panicked" not in capfd.readouterr().err


def test_an_empty_batch_of_any_form_adds_nothing(tmp_path):
    khi.add(tmp_path, TWO, {"key": ["a", "b"], "n": [1, 2]}, id="key")
    tables = [[], (), {}, {"key": [], "v": []}, {"key": np.array([])}, pd.DataFrame(), pl.DataFrame()]
    tables += [pa.table({"key": [], "v": []}), pd.DataFrame({"key": [], "v": []})]
    pairs = [(vectors, table) for vectors in ([], np.array([]), np.ones((0, 2))) for table in [None, *tables]]
    for inputs in [*pairs, *((table,) for table in tables)]:
        commit = khi.add(tmp_path, *inputs)
        assert (commit.added, len(commit.index)) == (0, 2)
    for table in tables:
        assert khi.add(tmp_path, table, vector="v").added == 0
    for inputs, message in [
        (([], {"key": ["c"], "n": [3]}), "no rows|0 vectors"),
        ((TWO, []), "no column"),
        ((np.ones((0, 3)),), "3 dimensions"),
    ]:
        with pytest.raises(khi.InputError, match=message):
            khi.add(tmp_path, *inputs)


@pytest.mark.parametrize("kind", ["f4", "f8", "i8"])
def test_a_mask_is_never_ignored(kind, path):
    index = khi.build(path, TWO, {"n": [1, None], "t": np.ma.array(["2024-03-01"] * 2, "M8[D]")})
    rows = np.ma.array(TWO, kind, mask=[[0, 0], [0, 1]])
    assert index.search(rows[0], 1).ids[0] == 0
    for query in (rows[1], rows[1:], [rows[1]]):
        with pytest.raises(khi.InputError, match="component 1"):
            index.search(query)
    for matrix in (rows, list(rows), pd.Series(list(rows))):
        with pytest.raises(khi.InputError, match=r"query 1: .*component 1"):
            index.search_batch(matrix)
        with pytest.raises(khi.InputError, match="row 1: component 1"):
            khi.build(path, matrix)
    hidden = np.ma.array(1, mask=True)
    with pytest.raises(khi.InputError, match="an id is"):
        index.get(hidden)
    for value in (hidden, np.ma.array([1], mask=True)):
        assert index.search(TWO[0], where={"n": value}).ids.tolist() == [1]


def test_wrong_arguments_are_type_errors(path):
    for inputs, options, message in [
        ((TWO,), {"metrik": "l2"}, "metrik"),
        ((TWO,), {"degree": "8"}, "degree"),
        ((TWO, [1, 2]), {}, "attributes are a dict"),
        ((iter([TWO]), {"a": [1, 2]}), {}, "into each batch"),
    ]:
        with pytest.raises(TypeError, match=message):
            khi.build(path, *inputs, **options)


def test_the_callers_exception_passes_through(path):
    class Unreadable(list):
        def __getitem__(self, rows):
            if isinstance(rows, slice) and rows.stop > 1:
                raise ConnectionError
            return super().__getitem__(rows)

    def batches():
        yield VECTORS
        raise ConnectionError

    for vectors in (batches(), Unreadable(TWO)):
        with pytest.raises(ConnectionError):
            khi.build(path, vectors)
        assert not list(path.parent.iterdir())


def test_the_output_may_not_be_an_input(tmp_path):
    file = tmp_path / "vectors.npy"
    np.save(file, VECTORS)
    for vectors in (file, tmp_path, np.load(file, mmap_mode="r")):
        with pytest.raises(khi.InputError, match="is one of the inputs"):
            khi.build(file, vectors)
    assert np.array_equal(np.load(file), VECTORS)
