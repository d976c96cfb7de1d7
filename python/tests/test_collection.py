"""Adding to a collection, deleting from it, compacting it and refreshing a reader."""

import pickle

import numpy as np
import pytest
from conftest import files

import khi


def add(path, papers, rows, **options):
    columns = {name: column[rows] for name, column in papers.columns.items()}
    return khi.add(path, papers.vectors[rows], {"key": rows, **columns}, **options)


def test_random_changes_agree_with_brute_force(papers, path):
    rng, live = np.random.default_rng(3), np.zeros(len(papers.vectors), bool)
    for step in range(16):
        rows, before = rng.choice(len(live), 200, replace=False), live.copy()
        if step % 4 < 2:
            commit, live[rows] = add(path, papers, rows, id="key"), True
            assert (commit.added, commit.removed) == (200, before[rows].sum())
        elif step % 8 == 7:
            commit = khi.compact(path, memory="64MiB", threads=1)
        else:
            if step % 4 == 2:
                commit, live[rows] = khi.delete(path, rows), False
            else:
                commit, live[papers.year == 2000 + step] = (
                    khi.delete(path, where={"year": 2000 + step}),
                    False,
                )
            assert (commit.added, commit.removed) == (0, before.sum() - live.sum())
        for index in (commit.index, khi.open(path, verify=True)):
            expected, _ = papers.nearest(papers.queries[step], live & (papers.score < 0.5))
            assert index.search(papers.queries[step], where="score < 0.5", plan="exact").ids.tolist() == list(
                expected
            )
            assert len(index) == live.sum()


def test_a_known_id_is_replaced(path):
    khi.add(path, [[1.0], [2.0]], {"doi": ["ab", "a"], "n": [1, 2]}, id="doi")
    row = khi.add(path, [[5.0]], {"n": [3], "doi": ["a"]}).index.get("a")
    assert (row.vector.tolist(), row.attributes) == ([5.0], {"doi": "a", "n": 3})
    assert khi.delete(path, "ab").index.search([0.0]).ids.tolist() == ["a"]


def test_a_reader_keeps_its_snapshot_until_it_refreshes(papers, path):
    reader = khi.add(path, papers.vectors[:10]).index
    hits, where, generation = reader.search(papers.vectors[0], 1), reader.filter("id < 15"), reader.generation
    khi.add(path, iter([papers.vectors[10:20], papers.vectors[20:30]]))
    khi.delete(path, 0)
    khi.compact(path)
    assert (len(reader), reader.count(where), len(pickle.loads(pickle.dumps(reader)))) == (10, 10, 29)
    reader.refresh()
    assert (len(reader), reader.count(where), reader.generation) == (29, 14, generation + 3)
    assert hits[0].id == 0


def test_refresh_opens_a_file_that_was_built_again(path):
    reader = khi.build(path, [[1.0]], {"a": [1]})
    assert reader.count("a = 1") == 1
    khi.build(path, [[1.0], [2.0]], {"b": [1, 2], "a": [1, 1]})
    reader.refresh()
    assert (reader.count("a = 1"), list(reader.schema.columns), reader.generation) == (2, ["b", "a"], None)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda path: khi.add(path, [[1.0]], {"n": [1]}), "dimension"),
        (lambda path: khi.add(path, [[1.0, 2.0]], {"n": [1]}, metric="dot"), "metric"),
        (lambda path: khi.add(path, [[1.0, 2.0]], {"n": ["one"]}), "int64"),
        (lambda path: khi.add(path, iter([([[1, 2]], {"n": [1]}), ([[1, np.nan]], {"n": [1]})])), "NaN"),
        (lambda path: khi.delete(path, ["one"]), "integer"),
        (lambda path: khi.delete(path, b"\0"), "bytes"),
        (lambda path: khi.delete(path, where={}), "empty"),
        (lambda path: khi.delete(path, where=" "), "empty"),
    ],
)
def test_a_refused_change_changes_nothing(change, message, path):
    khi.add(path, [[1.0, 2.0]], {"n": [1]})
    before = files(path)
    with pytest.raises(khi.InputError, match=message):
        change(path)
    assert files(path) == before


def test_adding_nothing_and_deleting_everything(path):
    khi.add(path, [[1.0], [2.0]])
    assert khi.add(path, iter([])).added == 0
    with pytest.raises(TypeError, match="either ids or where"):
        khi.delete(path)
    assert len(khi.delete(path, where="true").index.search([1.0])) == 0


def test_a_failed_first_add_leaves_no_folder(path):
    with pytest.raises(khi.InputError, match="repeated"):
        khi.add(path, [[1.0], [2.0]], {"n": [1, 1]}, id="n")
    assert not path.exists()
