"""Feeds of new values, swapped documents, and collections in another shape."""

import datetime as dt

import numpy as np
import pytest
from conftest import files

import khi

ROWS = 300
VECTORS = np.random.default_rng(0).random((ROWS, 4), np.float32)


@pytest.fixture(params=[None, "sku", "number"])
def shop(path, request):
    columns = {"number": range(ROWS), "sku": [f"s{n}" for n in range(ROWS)], "price": np.arange(ROWS) % 10}
    khi.add(path, VECTORS, columns | {"day": [dt.date(2024, 1, 1)] * ROWS}, id=request.param)
    return path


def rows(path):
    return [(row.id, row.attributes, row.vector.tolist()) for row in khi.open(path).rows()]


def test_a_filter_gives_its_rows_values_of_any_type_and_leaves_the_segment_alone(shop):
    before, values = files(shop), {"price": 0.5, "day": "2025-02-03", "tags": ["sale"]}
    with pytest.warns(khi.InputWarning):
        commit = khi.update(shop, values, where={"price": (None, 2)})
    changed = "price = 0.5 and day = '2025-02-03' and tags contains 'sale'"
    assert (commit.added, commit.index.count(changed), commit.index.count("price >= 3")) == (90, 90, 210)
    assert files(shop)["segment-0.khi"] == before["segment-0.khi"] and len(files(shop)) == 5

    before = files(shop)
    assert khi.update(shop, values, where="price = 0.5").added == 90
    assert khi.update(shop, {"price": 1}, where="price > 100").added == 0
    assert files(shop) == before
    assert khi.update(shop, {"tags": None}, where="true").index.count("tags is null") == ROWS


def test_slips_change_nothing(shop):
    before, id = files(shop), khi.open(shop).schema.id
    for slip in [
        lambda: khi.update(shop, {"price": 1}, where={"price": (None, None)}),
        lambda: khi.update(shop, {"price": "cheap"}, where="price = 1"),
        lambda: khi.update(shop, {id: 1} if id else {}, where="price = 1"),
        lambda: khi.update(shop, [{"price": 1}], where="price = 1"),
        lambda: khi.update(shop, {"price": 1}, missing="ignore"),
        lambda: khi.add(shop, [], [], replace={}),
        lambda: khi.add(shop, [], [], replace="prise = 1"),
    ]:
        with pytest.raises((khi.InputError, TypeError)):
            slip()
    assert files(shop) == before


def test_unknown_ids_are_skipped_and_counted(path):
    khi.add(path, VECTORS, {"price": [0] * ROWS})
    commit = khi.update(path, {"id": [-1, 5, ROWS, 6], "price": [1, 2, 3, 4]}, missing="skip")
    assert (commit.added, commit.skipped, commit.index.get(6).attributes) == (2, 2, {"price": 4})


def test_a_document_is_swapped_in_one_commit(path):
    def put(doc, chunks, **options):
        commit = khi.add(path, VECTORS[:chunks], {"doc": [doc] * chunks}, replace={"doc": doc}, **options)
        return commit.index.generation, commit.added, commit.removed

    assert [put("a", 3), put("b", 2), put("a", 4), put("b", 0)] == [
        (1, 3, 0),
        (2, 2, 0),
        (3, 4, 3),
        (4, 0, 2),
    ]
    batches = iter([(VECTORS[:1], {"doc": ["a"]}), (VECTORS[:1], {"doc": ["a"], "page": [1]})])
    with pytest.warns(khi.InputWarning, match="new column"):
        assert khi.add(path, batches, replace="doc = 'a'").index.count() == 2
    assert khi.add(path, iter([]), replace="page = 1").removed == 1


def test_merging_can_wait(path):
    for row in range(4):
        khi.add(path, VECTORS[row], merge=False)
    assert len(list(path.glob("*.khi"))) == 4
    khi.add(path, VECTORS[4])
    assert len(list(path.glob("*.khi"))) == 1


def test_an_updated_collection_is_reshaped_into_a_file_and_back(shop, tmp_path):
    khi.update(shop, {"price": 77}, where="price = 7")
    khi.delete(shop, where="price = 3")
    expected = rows(shop)
    if khi.open(shop).schema.id is None:
        # Positions with gaps have to become a column.
        expected = [(id, {"id": id, **values}, vector) for id, values, vector in expected]
    assert rows(khi.build(tmp_path / "one.khi", shop).path) == expected
    assert rows(khi.add(tmp_path / "again", tmp_path / "one.khi").index.path) == expected

    narrow = khi.build(tmp_path / "narrow.khi", shop, columns=["price", "day"], split_on=["price"])
    assert narrow.schema.split_on == ("price",) and not {"sku", "number"} <= narrow.schema.columns.keys()
    assert [(row.id, row.attributes["price"]) for row in narrow.rows()] == [
        (id, values["price"]) for id, values, _ in expected
    ]


def test_metadata_is_handed_on_and_an_add_may_not_change_it(path, tmp_path):
    khi.add(path, VECTORS, metadata={"model": "a"})
    assert khi.add(path, VECTORS[:1], metadata={"by": "é\n"}).index.metadata == {"model": "a", "by": "é\n"}
    before = files(path)
    for vectors in VECTORS[:1], []:
        with pytest.raises(khi.InputError, match="model"):
            khi.add(path, vectors, metadata={"model": "b"})
    assert files(path) == before
    assert khi.build(tmp_path / "a.khi", path, metadata={"by": "x"}).metadata == {"model": "a", "by": "x"}
    with pytest.raises(TypeError, match="metadata"):
        khi.build(tmp_path / "b.khi", VECTORS, metadata={"version": 1})
