"""Batches that change a collection's columns, and updates."""

import shutil

import pandas as pd
import pytest
from conftest import ROOT, files

import khi

pytestmark = pytest.mark.filterwarnings("ignore::khi.InputWarning")


def table(path):
    return {row.id: row.attributes for row in khi.open(path, verify=True).rows()}


def test_columns_may_be_missing_new_widened_and_typed_late(path):
    khi.add(path, [[0.0]], [{"n": 1, "later": None}])
    before = files(path)
    with pytest.warns(
        khi.InputWarning, match='gains 2 new columns, null in its older rows: "tags", "meta.a"'
    ):
        khi.add(path, [[1.0]], [{"tags": ["x"], "meta": {"a": True}}])
    with pytest.warns(khi.InputWarning, match="from int64 to float64"):
        index = khi.add(path, [[2.0]], {"n": [2.5], "later": [7]}).index
    assert index.schema.columns == {"n": "float64", "later": "int64", "tags": "list[text]", "meta.a": "bool"}
    assert [list(row.values()) for row in table(path).values()] == [
        [1.0, None, None, None],
        [None, None, ["x"], True],
        [2.5, 7, None, None],
    ]
    assert khi.add(path, [[3.0]]).index.count("n is null") == 2
    assert before != files(path)


def test_a_new_column_rewrites_no_old_segment(papers, path):
    khi.add(path, papers.vectors, papers.columns)
    old = files(path)["segment-0.khi"]
    index = khi.add(path, papers.vectors[:1], {"year": [2000.5], "new": ["a"]}).index
    assert files(path)["segment-0.khi"] == old and index.generation == 2
    assert index.count("new is null and year > 2000.25") == (papers.year > 2000).sum()
    assert index.search(papers.vectors[5], 1, group_by="new")[0].attributes["year"] == papers.year[5]


def test_whole_floats_keep_a_column_of_integers(path):
    khi.add(path, [[0.0]], {"n": [2**60 + 1]})
    assert khi.add(path, [[1.0], [2.0]], pd.DataFrame({"n": [1, None]})).index.schema.columns == {
        "n": "int64"
    }


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"key": [1], "n": [0.5]}, "would change its value"),
        ({"key": [1], "n": ["a"]}, '"n"'),
        ({"n": [1]}, '"key"'),
    ],
)
def test_a_batch_that_would_change_a_value_or_lacks_its_ids_changes_nothing(path, attributes, message):
    khi.add(path, [[0.0]], {"key": [0], "n": [2**60 + 1]}, id="key")
    before = files(path)
    with pytest.raises(khi.InputError, match=message):
        khi.add(path, [[1.0]], attributes)
    assert files(path) == before


def test_the_batches_of_one_add_may_differ_but_not_repeat_an_id(path):
    batches = [([[0.0]], {"key": ["a"], "n": [1]}), ([[1.0]], {"key": ["b"], "n": [1.5], "more": [True]})]
    assert khi.add(path, iter(batches), id="key").index.generation == 1
    assert table(path) == {
        "a": {"key": "a", "n": 1.0, "more": None},
        "b": {"key": "b", "n": 1.5, "more": True},
    }
    with pytest.raises(khi.InputError, match='the id "c" is repeated'):
        khi.add(path, iter([([[0.0]], {"key": ["c"]}), ([[1.0]], {"key": ["c"], "other": [1]})]))
    assert list(table(path)) == ["a", "b"]


def test_a_collection_of_version_1_gains_lists_like_any_other(path):
    shutil.copytree(ROOT / "tests/collection/golden-1", path)
    first = next(khi.open(path).rows())
    index = khi.add(path, [first.vector], [{**first.attributes, "tags": ["a"]}]).index
    assert index.count("tags contains 'a'") == 1


@pytest.mark.parametrize("store", ["f32", "f16", "codes"])
def test_an_update_keeps_the_vectors_and_what_it_does_not_mention(papers, path, store):
    before = khi.add(
        path, papers.vectors[:300], {"a": [0] * 300, "m": [{"x": 1, "y": 2}] * 300}, store=store
    ).index
    commit = khi.update(
        path, [{"id": 5, "a": 0.5}, {"id": 6, "m": {"x": 9}, "new": "z"}, {"id": 7, "m": None}]
    )
    assert (commit.added, len(commit.index), commit.index.generation) == (3, 300, 2)
    assert [list(table(path)[key].values()) for key in (4, 5, 6, 7)] == [
        [0, 1, 2, None],
        [0.5, 1, 2, None],
        [0, 9, 2, "z"],
        [0, None, None, None],
    ]
    assert commit.index.get(6).vector.tolist() == before.get(6).vector.tolist()
    assert (
        khi.update(path, pd.DataFrame({"id": [5, 6], "a": [None, 3]})).index.count("a is null or a = 3") == 2
    )
    assert khi.update(path, {"id": 4, "new": "one"}).index.get(4).attributes["new"] == "one"
    assert khi.update(path, []).added == 0
    (changes := path.with_name("changes.jsonl")).write_text('{"id": 8, "m": null}\n{"id": 9, "a": 1}\n')
    khi.update(path, changes)
    assert [list(table(path)[key].values()) for key in (8, 9)] == [[0, None, None, None], [1, 1, 2, None]]


@pytest.mark.parametrize(
    ("attributes", "error", "message"),
    [
        ({"key": ["a", "x"], "n": [5, 6]}, khi.UnknownIdError, 'row 1: no row has the id "x"'),
        ({"key": ["a", "a"], "n": [5, 6]}, khi.InputError, "is repeated"),
        ({"key": [None, "a"], "n": [5, 6]}, khi.InputError, "row 0: the id is null"),
        ({"key": ["a"], "n": ["text"]}, khi.InputError, '"n"'),
        ({"n": [5]}, khi.InputError, 'ids in a column "key"'),
        ({"key": ["a"]}, khi.InputError, "no column to change"),
    ],
)
def test_a_bad_update_changes_nothing(path, attributes, error, message):
    khi.add(path, [[0.0], [1.0]], {"key": ["a", "b"], "n": [1, 2]}, id="key")
    before = files(path)
    with pytest.raises(error, match=message):
        khi.update(path, attributes)
    assert files(path) == before


@pytest.mark.parametrize("option", [{"store": "codes"}, {"metric": "dot"}, {"vector": "v"}])
def test_an_update_takes_no_option_that_is_about_vectors(path, option):
    khi.add(path, [[0.0], [1.0]], {"n": [1, 2]})
    with pytest.raises(TypeError, match="unexpected keyword"):
        khi.update(path, {"id": 0, "n": 3}, **option)
    assert khi.update(path, {"id": 0, "n": 3}, threads=1, types={"n": "int"}).index.count("n = 3") == 1
