"""Lists and nested objects, from Python's own values and from data frames, and back."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import stored

import khi

RECORDS = [
    {"v": [0.0, 1.0], "tags": ["a", None], "readers": [2**53 + 1, None], "meta": {"by": {"name": "A"}}},
    {"v": [1.0, 1.0], "tags": None, "readers": [], "meta": None},
    {"v": [2.0, 1.0], "tags": [], "readers": None, "meta": {"by": None}},
]
COLUMNS = {name: [record[name] for record in RECORDS] for name in RECORDS[0]}
TYPES = {"tags": "list[text]", "readers": "list[int64]", "meta.by.name": "text"}
FORMS = {
    "records": lambda: RECORDS,
    "columns": lambda: COLUMNS,
    "arrow": lambda: pa.table(COLUMNS),
    "arrow columns": lambda: (
        {name: pa.array(values) for name, values in COLUMNS.items()} | {"v": COLUMNS["v"]}
    ),
    "pandas": lambda: pd.DataFrame(RECORDS),
    "polars": lambda: pl.DataFrame(RECORDS),
    "polars columns": lambda: pl.DataFrame(RECORDS).to_dict() | {"v": COLUMNS["v"]},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_table_gives_the_same_index(form, path):
    index = khi.build(path, FORMS[form]())
    assert index.schema.columns == TYPES
    assert [stored(index, name) for name in TYPES] == [COLUMNS["tags"], COLUMNS["readers"], ["A", None, None]]
    assert index.count("readers contains 9007199254740993 and meta.by.name = 'A'") == 1


def test_hits_show_and_convert_their_lists(path):
    hits = khi.build(path, RECORDS).search([0, 1])
    table = hits.to_arrow()
    assert [table[name].type for name in ["tags", "readers"]] == [pa.list_(pa.string()), pa.list_(pa.int64())]
    assert table["readers"].to_pylist() == hits.to_pandas()["readers"].tolist() == COLUMNS["readers"]
    assert hits[0].attributes["tags"] == ["a", None]
    assert "['a', None]" in str(hits)


def test_tuples_sets_and_arrays_are_lists(path):
    values = [("b", "a"), {"b", "a"}, np.array(["c"]), float("nan"), pd.NA]
    index = khi.build(path, np.ones((5, 1)), {"tags": values})
    assert stored(index, "tags") == [["b", "a"], ["a", "b"], ["c"], None, None]


def test_one_row_with_its_lists_is_added_to_a_collection(tmp_path):
    khi.add(tmp_path, [0.0, 1.0], {"tags": ["a", "b"]})
    khi.add(tmp_path, [1.0, 1.0], {"tags": []})
    assert stored(khi.open(tmp_path), "tags") == [["a", "b"], []]


def test_the_vectors_may_be_a_field(path):
    records = [{"payload": {"dense": [0.5, float(row)], "n": row}} for row in range(2)]
    for options in [{}, {"vector": "payload.dense"}]:
        assert khi.build(path, records, **options).get(1).vector.tolist() == [0.5, 1]


def test_a_value_that_holds_itself_ends(path):
    endless_dict, endless_list = {}, []
    endless_dict["a"] = endless_dict["b"] = endless_dict
    endless_list += [endless_list] * 100
    for endless in (endless_dict, endless_list):
        with pytest.raises(khi.InputError, match="deeper than the limit"):
            khi.build(path, [[0.0]], [{"x": endless}])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([["a"], "b"], "row 1: the value is text or a date, but the first is a list"),
        ([{"a": 1}, {"a": object()}], "row 1: a value of type object"),
    ],
)
def test_a_misfit_is_named_by_its_row(path, values, message):
    with pytest.raises(khi.InputError, match=f'column "x": {message}'):
        khi.build(path, [[0.0], [1.0]], {"x": values})
