"""Files that NumPy, pyarrow, pandas and Polars write keep their values through `khi build` and `khi export`.

The variable KHI names the binary; the default is the debug build.
"""

import datetime as dt
import gzip
import os
import subprocess
import uuid
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.dataset
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

KHI = Path(os.environ.get("KHI", Path(__file__).parents[3] / "target/debug/khi")).resolve()
ROWS = 60
# Whole numbers below 128, which every type of component holds exactly.
VECTORS = np.random.default_rng(1).integers(0, 128, (ROWS, 5)).astype(np.float32)
MOMENT = dt.datetime(2024, 3, 1, 0, 30, tzinfo=dt.timezone.utc)


def column(*values, kind=None):
    return pa.array([[*values, None][row % (len(values) + 1)] for row in range(ROWS)], kind)


def lists(item=None):
    return pa.FixedSizeListArray.from_arrays(pa.array(VECTORS.ravel()).cast(item or pa.float32()), 5)


ATTRIBUTES = pa.table(
    {
        "name": [["Café", "a, b", 'say "hi"', "two\nlines", "007"][row % 5] for row in range(ROWS)],
        "count": column(-3, 7, 2**40),
        "price": column(0.1, -2.5, 1234.567),
        "sold": column(True, False),
        "day": column(dt.date(1969, 12, 31), dt.date(2024, 2, 29)),
        "at": column(MOMENT, MOMENT + dt.timedelta(milliseconds=250), kind=pa.timestamp("us", "Asia/Tokyo")),
    }
)
TABLE = ATTRIBUTES.append_column("embedding", lists())


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def khi(*arguments, status=0):
    done = subprocess.run([KHI, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == status, done.stderr
    return done.stderr


def stored(*arguments):
    """The columns that a build stores, once its vectors are checked."""
    khi("build", *arguments, "-o", "out.khi")
    khi("export", "out.khi", "-o", "out.parquet")
    columns = pq.read_table("out.parquet").to_pydict()
    assert columns.pop("vector") == VECTORS.tolist()
    columns.pop("id", None)
    return columns


def write_stream(table, path):
    with pa.ipc.new_stream(path, table.schema) as writer:
        writer.write_table(table, max_chunksize=7)


def parquet(**options):
    return lambda table, path: pq.write_table(table, path, **options)


def feather(**options):
    return lambda table, path: pa.feather.write_feather(table, path, **options)


def polars(method, **options):
    return lambda table, path: getattr(pl.from_arrow(table), method)(path, **options)


def pandas(method, **options):
    return lambda table, path: getattr(table.to_pandas(), method)(path, **options)


def parts(table, path):
    pa.dataset.write_dataset(
        table, path, format="parquet", max_rows_per_file=5, max_rows_per_group=5, use_threads=False
    )


CODECS = ["snappy", "gzip", "brotli", "lz4", "zstd"]
BINARY_WRITERS = {
    **{f"pyarrow-{codec}.parquet": parquet(compression=codec) for codec in ["none", *CODECS]},
    **{f"polars-{codec}.parquet": polars("write_parquet", compression=codec) for codec in CODECS},
    **{f"pyarrow-{codec}.feather": feather(compression=codec) for codec in ["uncompressed", "lz4", "zstd"]},
    **{f"polars-{c}.arrow": polars("write_ipc", compression=c) for c in ["uncompressed", "lz4", "zstd"]},
    "version-1.parquet": parquet(version="1.0", store_schema=False, use_compliant_nested_type=False),
    "pages-2.parquet": parquet(data_page_version="2.0", write_page_checksum=True, row_group_size=7),
    "spark.parquet": parquet(flavor="spark"),
    "encodings.parquet": parquet(
        use_dictionary=False,
        column_encoding={
            "name": "DELTA_BYTE_ARRAY",
            "count": "DELTA_BINARY_PACKED",
            "embedding.list.element": "BYTE_STREAM_SPLIT",
        },
    ),
    "pandas.parquet": pandas("to_parquet"),
    "pandas.feather": pandas("to_feather"),
    "pyarrow.arrows": write_stream,
    "polars.arrows": polars("write_ipc_stream"),
    "parts": parts,
}
WHOLE_TABLE_WRITERS = {
    **BINARY_WRITERS,
    "pandas.csv": pandas("to_csv"),
    "pandas.tsv.gz": pandas("to_csv", sep="\t", index=False),
    "utf-16.csv": pandas("to_csv", encoding="utf-16", na_rep="NULL", lineterminator="\r\n"),
    "german.csv": pandas("to_csv", sep=";", decimal=",", encoding="utf-8-sig"),
    "polars.jsonl": polars("write_ndjson"),
    "polars.json": polars("write_json"),
}


@pytest.mark.parametrize("name", WHOLE_TABLE_WRITERS)
def test_a_table_with_a_vector_column(name):
    WHOLE_TABLE_WRITERS[name](TABLE, name)
    assert stored(name) == ATTRIBUTES.to_pydict()


@pytest.mark.parametrize("write", [pa.csv.write_csv, polars("write_csv"), parquet(), feather()])
def test_a_matrix_beside_its_attributes(write):
    np.save("v.npy", VECTORS)
    write(ATTRIBUTES, "table")
    Path("table.gz").write_bytes(gzip.compress(Path("table").read_bytes()))
    for name in ["table", "table.gz"]:
        assert stored("v.npy", "--attributes", name) == ATTRIBUTES.to_pydict()


def test_json_lines_from_pandas():
    frame = TABLE.drop_columns("day").to_pandas()
    frame.to_json("t.jsonl", orient="records", lines=True, date_format="iso")
    assert stored("t.jsonl") == ATTRIBUTES.drop_columns("day").to_pydict()


@pytest.mark.parametrize("kind", ["<f2", ">f2", "<f4", ">f4", "<f8", ">f8", "u1", "i1", "<i8"])
def test_a_matrix_of_any_type_order_and_version(kind):
    for order, version in [("C", (1, 0)), ("F", (2, 0)), ("F", (3, 0))]:
        with Path("v.npy").open("wb") as file:
            np.lib.format.write_array(file, VECTORS.astype(kind, order=order), version)
        assert stored("v.npy") == {}


def test_a_matrix_as_text():
    np.savetxt("spaces.txt", VECTORS)
    np.savetxt("commas.csv", VECTORS, delimiter=",")
    assert stored("spaces.txt") == stored("commas.csv") == {}


TYPED_WRITERS = {
    "pyarrow.parquet": parquet(row_group_size=25),
    "pyarrow.feather": feather(chunksize=25),
    "polars.parquet": polars("write_parquet"),
    "polars.arrow": polars("write_ipc"),
}


@pytest.mark.parametrize("name", TYPED_WRITERS)
@pytest.mark.parametrize("item", ["halffloat", "float", "double", "int8", "uint8", "int32", "uint64"])
def test_any_list_of_any_number_is_a_vector(name, item):
    item = pa.type_for_alias(item)
    for kind in [pa.list_(item), pa.large_list(item), pa.list_(item, 5)]:
        TYPED_WRITERS[name](pa.table({"v": lists(item).cast(kind)}), name)
        assert stored(name) == {}


@pytest.mark.parametrize("name", ["pyarrow.parquet", "pyarrow.feather"])
def test_extension_types_are_read_by_their_storage(name):
    keys = [uuid.UUID(int=row << 100) for row in range(ROWS)]
    table = {
        "v": pa.FixedShapeTensorArray.from_numpy_ndarray(VECTORS),
        "key": pa.array([key.bytes for key in keys], pa.uuid()),
    }
    TYPED_WRITERS[name](pa.table(table), name)
    assert stored(name, "--id", "key") == {"key": [str(key) for key in keys]}


@pytest.mark.parametrize("name", TYPED_WRITERS)
def test_columns_keep_their_values_and_the_rest_are_named(name):
    same = {
        "int8": column(-128, 127, kind=pa.int8()),
        "uint32": column(2**32 - 1, kind=pa.uint32()),
        "uint64": column(2**63 - 1, kind=pa.uint64()),
        "int64": column(2**53 + 1, -(2**63)),
        "float32": column(0.1, float("inf"), kind=pa.float32()),
        "whole": column(Decimal(2**53 + 1), kind=pa.decimal128(20, 0)),
        "dictionary": column("b", "a", "").dictionary_encode(),
        "numbered": column(5, 6).dictionary_encode(),
        "large": column("x" * 40, kind=pa.large_string()),
        "view": column("y" * 40, "z", kind=pa.string_view()),
        "date": column(dt.date(1, 1, 1), dt.date(9999, 12, 31)),
        "nothing": pa.nulls(ROWS),
        "tags": column(["a", None, "b"], []),
        "readers": column([1, -1], [], kind=pa.large_list(pa.int16())),
    }
    for unit in ["s", "ms", "us", "ns"]:
        for zone in ["UTC", "America/New_York", "+02:00"]:
            same[f"{unit} {zone}"] = column(-1, 1_709_253_001, kind=pa.timestamp(unit, zone))
    changed = {
        "cents": (column(Decimal("19.99"), kind=pa.decimal128(9, 2)), column(19.99)),
        "wide": (column(Decimal("-0.1"), kind=pa.decimal128(38, 18)), column(-0.1)),
        "naive": (column(MOMENT.replace(tzinfo=None)), column(MOMENT)),
        "nan": (column(float("nan"), 1.0), column(None, 1.0)),
        "duration": (column(1500, kind=pa.duration("ms")), column(1500)),
    }
    nested = {"points": column([{"x": 1}]), "blob": column(b"\xff")}
    written = same | {key: pair[0] for key, pair in changed.items()} | nested | {"v": lists()}
    TYPED_WRITERS[name](pa.table(written | {"point": column({"x": 1, "of": {"tags": ["a"]}})}), name)
    fields = {"point.x": column(1), "point.of.tags": column(["a"])}
    expected = same | {key: pair[1] for key, pair in changed.items()} | fields
    assert stored(name) == pa.table(expected).to_pydict()
    notes = khi("build", name, "-o", "out.khi")
    assert all(f'column "{key}": left out' in notes for key in nested)


@pytest.mark.parametrize("name", TYPED_WRITERS)
def test_a_value_that_would_change_is_refused_by_name(name):
    for values in [column(2**64 - 1, kind=pa.uint64()), column(Decimal("0.1234567890123456789"))]:
        TYPED_WRITERS[name](pa.table({"v": lists(), "x": values}), name)
        assert 'row 0, column "x"' in khi("build", name, "-o", "out.khi", status=1)


def test_types_that_only_parquet_or_only_pyarrow_has():
    written = {
        "v": lists(),
        "date64": column(dt.date(1969, 12, 31), kind=pa.date64()),
        "small": column(Decimal("1.5"), kind=pa.decimal128(5, 1)),
        "huge": column(Decimal("1.5"), kind=pa.decimal256(60, 40)),
        "half": column(0.5, kind=pa.float32()).cast(pa.float16()),
    }
    pq.write_table(pa.table(written), "t.parquet", store_decimal_as_integer=True)
    assert stored("t.parquet") == pa.table(written).drop_columns("v").to_pydict()


def test_categories_may_differ_between_row_groups():
    kind = pa.dictionary(pa.int8(), pa.string())
    words = [f"w{number}" for number in range(300)]
    table = pa.table(
        {"v": [[1.0]] * 300, "word": pa.chunked_array([words[:100], words[100:200], words[200:]])}
    )
    table = table.set_column(1, "word", table["word"].cast(kind))
    pq.write_table(table, "t.parquet", row_group_size=100)
    khi("build", "t.parquet", "-o", "out.khi")
    khi("export", "out.khi", "-o", "out.parquet")
    assert pq.read_table("out.parquet")["word"].to_pylist() == words


@pytest.mark.parametrize("method", ["write_parquet", "write_ipc"])
def test_polars_own_types(method):
    words = column("b", "a").to_pylist()
    frame = {
        "v": pl.Series(VECTORS),
        "category": pl.Series(words, dtype=pl.Categorical),
        "enum": pl.Series(words, dtype=pl.Enum(["a", "b"])),
    }
    getattr(pl.DataFrame(frame), method)("table")
    assert stored("table") == {"category": words, "enum": words}


@pytest.mark.parametrize("method", ["to_parquet", "to_feather", "to_csv"])
def test_a_pandas_index_is_kept_unless_it_is_unnamed_and_counts_the_rows(method):
    frame = pd.DataFrame({"v": list(VECTORS)})
    shuffled = [row * 7 % ROWS for row in range(ROWS)]
    for keys, kept in [(range(ROWS), []), (list(range(ROWS)), []), (shuffled, [shuffled])]:
        getattr(frame.set_axis(keys), method)("table")
        assert list(stored("table").values()) == kept
    # Parquet and Feather record a range without its values.
    descending = pd.RangeIndex(500, 500 - 2 * ROWS, -2)
    getattr(frame.set_axis(descending), method)("table")
    assert list(stored("table").values()) == [list(descending)]
    for keys in [shuffled, descending]:
        getattr(frame.set_axis(keys).rename_axis("key"), method)("table")
        assert stored("table", "--id", "key") == {"key": list(keys)}


def test_a_range_index_is_dropped_once_it_no_longer_fits_the_rows():
    frame = pd.DataFrame({"v": [VECTORS[0], *VECTORS]}).rename_axis("key")
    pq.write_table(pa.Table.from_pandas(frame).slice(1), "t.parquet")
    assert stored("t.parquet") == {}


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_numpys_archives(save):
    save("a.npz", names=np.array(["a"] * ROWS), objects=np.array([None]), x=np.asfortranarray(VECTORS))
    assert stored("a.npz") == {}


def test_a_matrix_that_was_saved_as_a_table():
    np.savetxt("a.txt", VECTORS, header="my vectors", footer="the end")
    pd.DataFrame(VECTORS).to_csv("a.csv")
    pd.DataFrame(VECTORS).to_parquet("a.parquet")
    pl.DataFrame(VECTORS).write_ipc("a.arrow")
    for name in ["a.txt", "a.csv", "a.parquet", "a.arrow"]:
        assert stored(name) == {}


@pytest.mark.parametrize("method", ["write_parquet", "write_ipc", "write_ipc_stream"])
def test_a_column_of_128_bits_is_named(method):
    getattr(pl.DataFrame({"v": VECTORS, "big": pl.Series(range(ROWS), dtype=pl.Int128)}), method)("table")
    message = khi("build", "table", "-o", "out.khi", status=1)
    assert 'column "big" holds 128-bit integers' in message
    assert "panicked" not in message


def test_pandas_periods_are_not_taken_for_plain_numbers():
    months = pd.period_range("2024-01", periods=ROWS, freq="M")
    pd.DataFrame({"v": list(VECTORS), "month": months}).to_parquet("t.parquet")
    assert 'column "month": stored as a whole number of periods' in khi("build", "t.parquet", "-o", "out.khi")


def test_partitions_give_their_columns_back():
    keys = {"year": [2023] * 30 + [2024] * 30, "city": ["A/B c"] * 30 + [None] * 30}
    table = pa.table({"v": lists(), **keys})
    pq.write_to_dataset(table, "pyarrow", partition_cols=list(keys))
    pl.from_arrow(table).write_parquet("polars", partition_by=list(keys))
    assert stored("pyarrow") == stored("polars") == keys
