"""The LangChain store: the standard suite as it comes, and what that leaves out."""

import datetime as dt
import decimal
import uuid
import zoneinfo
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, run_python
from langchain_core.documents import Document
from langchain_core.embeddings import DeterministicFakeEmbedding, Embeddings, FakeEmbeddings
from langchain_tests.integration_tests import VectorStoreIntegrationTests

import khi
from khi.langchain import KhiVectorStore


class TestStandardSuite(VectorStoreIntegrationTests):
    @pytest.fixture
    def vectorstore(self, tmp_path):
        return KhiVectorStore(tmp_path / "store", self.get_embeddings())


class Angles(Embeddings):
    """A text is an angle in degrees."""

    def embed_query(self, text):
        return [np.cos(np.radians(float(text))), np.sin(np.radians(float(text)))]

    def embed_documents(self, texts):
        return [self.embed_query(text) for text in texts]


@pytest.fixture
def store(tmp_path):
    return KhiVectorStore(tmp_path / "store", DeterministicFakeEmbedding(size=8))


def texts(documents):
    return [document.page_content for document in documents]


def test_whatever_goes_in_comes_back(tmp_path):
    store = KhiVectorStore(tmp_path, FakeEmbeddings(size=4))
    metadatas = [
        {"a": 1, "nested": {"x": [1, {"y": None}], "": {}}, "none": None},
        {"a": "now text", "A": 2.0, "nested": 5, "_id": "mine", "_text": [], "a.b": True},
        {"a": 2**70, "when": dt.datetime(2024, 3, 1, tzinfo=zoneinfo.ZoneInfo("Asia/Tokyo")), 7: (1, b"\0")},
        {
            "a": [1, "x"],
            "exact": decimal.Decimal("1.10"),
            "key": uuid.UUID(int=1),
            "$khi": {"inf": float("inf")},
        },
        {"lone": "\ud800", "k" * 5000: 1},
        {},
    ]
    documents = [
        Document(f"\0{at}\udfff"[: 2 + at % 2], id=str(at), metadata=m) for at, m in enumerate(metadatas)
    ]
    store.add_documents(documents[:3])
    for document in documents[3:]:
        store.add_documents([document])
    found = store.get_by_ids([document.id for document in documents])
    assert repr(found) == repr(documents)


def test_a_value_that_cannot_come_back_is_refused_and_nothing_is_added(store):
    with pytest.raises(khi.InputError, match=r"document 'b'.*object"):
        store.add_texts(["x", "y"], [{}, {"thing": object()}], ids=["a", "b"])
    assert store.get_by_ids(["a"]) == []


def test_filters_follow_keys_that_differ_between_documents(store):
    store.add_texts(["one", "two"], [{"year": 2020}, {"tags": ["a", "b"]}])
    store.add_texts(["three"], [{"year": 2020.5, "source": {"page": 3}}])
    for where, expected in [
        ("year > 2020", ["three"]),
        ({"year": {"$lte": 2020}}, ["one"]),
        ({"tags": {"$contains": "b"}}, ["two"]),
        ({"source.page": 3}, ["three"]),
        ("year is null", ["two"]),
    ]:
        assert texts(store.similarity_search("any", filter=where)) == expected
    store.delete(filter="year >= 2020")
    assert texts(store.similarity_search("any")) == ["two"]
    with pytest.raises(khi.InputError, match="either ids or a filter"):
        store.delete()


@pytest.mark.parametrize(
    ("metric", "distances", "relevances"),
    [
        ("cosine", [0, 0.5, 2], [1, 0.5, 0]),
        ("dot", [-1, -0.5, 1], [1, 0.5, 0]),
        ("l2", [0, 1, 4], [1, 0.5, 0.2]),
    ],
)
def test_scores_are_distances_and_relevances_lie_from_0_to_1(tmp_path, metric, distances, relevances):
    store = KhiVectorStore.from_texts(["180", "0", "60"], Angles(), path=tmp_path, metric=metric)
    for search, expected in [
        (store.similarity_search_with_score, distances),
        (store.similarity_search_with_relevance_scores, relevances),
    ]:
        documents, scores = zip(*search("0"), strict=True)
        assert (texts(documents), scores) == (["0", "60", "180"], pytest.approx(expected, abs=1e-6))


def test_marginal_relevance_passes_over_near_copies(tmp_path):
    store = KhiVectorStore.from_texts(["10", "11", "12", "-30"], Angles(), path=tmp_path)
    assert texts(store.max_marginal_relevance_search("0", k=2)) == ["10", "-30"]
    assert texts(store.max_marginal_relevance_search("0", k=2, lambda_mult=1)) == ["10", "11"]


def test_stores_on_one_folder_take_turns_and_see_each_other(store, tmp_path):
    stores = [store, KhiVectorStore(tmp_path / "store", store.embeddings)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: stores[n % 2].add_texts([str(n)], [{f"key{n}": n}]), range(8)))
    assert all(len(each.similarity_search("any", k=20)) == 8 for each in stores)


def test_another_index_is_not_taken_for_a_store(path):
    khi.add(path, [[1.0]])
    with pytest.raises(khi.InputError, match="no KhiVectorStore made it"):
        KhiVectorStore(path, Angles())


def test_the_example_finds_by_meaning_within_its_filters(tmp_path):
    bread, sleep = run_python(ROOT / "examples/langchain_notes.py", cwd=tmp_path).splitlines()
    assert "Knead the dough" in bread and sleep.startswith("Pitch the tent") and "'book': 'Camping'" in sleep


def ids(store, where=None, **options):
    return "".join(
        sorted(found.id for found in store.similarity_search("any", k=99, filter=where, **options))
    )


MIXED = {
    "a": "acme",
    "b": 42,
    "c": 42.5,
    "d": dt.date(2024, 1, 1),
    "e": dt.datetime(2024, 6, 1, 9),
    "f": pd.Timestamp("2024-06-01 09:00:00.000000001"),
    "g": [],
    "h": ["x", None, 7, 0.25, True, dt.date(2024, 1, 1)],
    "i": {"inner": 1},
    "j": b"bytes",
    "k": 2**70,
    "l": np.datetime64("2023-01-01T00:00:00", "ns"),
    "m": None,
    "n": pd.NaT,
    "o": pd.NA,
    "p": np.datetime64("NaT", "ns"),
}


@pytest.mark.parametrize("key", ["v", "_text", "k" * 2000, "v::int64"], ids=lambda key: key[:9])
@pytest.mark.parametrize("order", [1, -1])
def test_filters_find_every_value_whichever_type_came_first(store, key, order):
    documents = [Document(id, id=id, metadata={key: value}) for id, value in MIXED.items()][::order]
    for batch in documents[:1], documents[1:6], documents[6:]:
        store.add_documents(batch)
    assert repr(store.get_by_ids([document.id for document in documents])) == repr(documents)
    for condition, expected in [
        *((MIXED[id], id) for id in "abcdefkl"),
        (None, "mnop"),
        (["acme", 42, None], "abmnop"),
        ((42, 43), "bc"),
        ({"$ne": 42}, "acdefghijkl"),
        ({"$gte": dt.date(2024, 3, 1)}, "ef"),
        ({"$like": "ac%"}, "a"),
        *(({"$contains": item}, "h") for item in MIXED["h"] if item),
        ({"$contains": ["x", 7, 0.25]}, "h"),
        ({"$contains": ["x", 8]}, ""),
        ({"$contains_any": []}, ""),
        ({"$not": {"$contains": 7}}, "abcdefgijkl"),
        ({"inner": 1}, "i"),
    ]:
        assert ids(store, {key: condition}) == expected, condition
    assert ids(store, f""""{key}" = 42 or "{key}" contains 0.25""") == "bh"
    store.delete(filter={key: 42})
    assert ids(store) == "acdefghijklmnop"


def test_a_key_that_no_document_has_is_null(store):
    store.add_texts(["x"], [{"year": 2020}], ids=["a"])
    assert [ids(store, where) for where in [{"user": "u"}, "user != 'u'", {"year": "u"}]] == ["", "", ""]
    assert [ids(store, where) for where in [{"user": None}, "YEAR = 2020", "id = 'a'"]] == ["a", "a", "a"]
    store.delete(filter={"user": "u"})
    with pytest.raises(khi.FilterError, match="every row"):
        store.delete(filter={"user": None})
    assert ids(store) == "a"


def test_a_parsed_filter_and_a_grouping_heed_every_type(store, tmp_path):
    store.add_texts(["x", "y"], [{"n": 1, "g": 0}, {"n": "one", "g": 0}], ids=["a", "b"])
    assert ids(store, khi.open(tmp_path / "store").filter("n is null")) == ""
    assert len(ids(store, group_by="g")) == 1
    with pytest.raises(khi.InputError, match="one type"):
        ids(store, group_by="n")


def test_metadata_comes_back_as_an_update_left_it(store, tmp_path):
    metadatas = [{"status": "old", "n": 1, "at": {"page": 1}}, {"status": 7, "n": 2}]
    store.add_texts(["x", "y"], metadatas, ids=["a", "b"])
    changes = [{"_id": "a", "n": None, "at.page": 2, "new": True}, {"_id": "b", "status": "new"}]
    with pytest.warns(khi.InputWarning, match="new column"):
        khi.update(tmp_path / "store", changes)
    assert [found.metadata for found in store.get_by_ids(["a", "b"])] == [
        {"status": "old", "n": None, "at": {"page": 2}, "new": True},
        {"status": "new", "n": 2},
    ]
    assert (ids(store, {"status": 7}), ids(store, {"status": "new"})) == ("", "b")


def test_a_store_of_the_last_release_comes_back_whole_and_compacting_completes_its_columns(store, tmp_path):
    stored = ['{"tenant":"acme"}', '{"tenant":42,"due":{"$khi":["datetime","NaT"]}}']
    columns = {"_id": ["a", "b"], "_text": ["x", "y"], "_metadata": stored, "tenant": ["acme", None]}
    khi.add(tmp_path / "store", np.eye(2, 8), columns, id="_id", metric="cosine")
    store.add_texts(["z"], [{"tenant": 42}], ids=["c"])
    assert store.get_by_ids(["b"])[0].metadata == {"tenant": 42, "due": pd.NaT}
    store.compact()
    assert ids(store, {"tenant": 42}) == "bc"
    assert len(list((tmp_path / "store").glob("segment*"))) == 1


def test_arguments_are_obeyed_or_refused(tmp_path):
    vectors = Angles().embed_documents(["10", "11", "-30", "170"])
    store = KhiVectorStore.from_texts(
        list("abcd"), Angles(), ids=["", "", "c", "d"], embeddings=vectors, path=tmp_path
    )
    for options, expected in [
        ({"fetch_k": 20}, "abcd"),
        ({"score_threshold": 0.9}, "ab"),
        ({"k": 2, "lambda_mult": 0.5, "fetch_k": 3}, "ac"),
    ]:
        assert texts(store.as_retriever(search_kwargs=options).invoke("0")) == list(expected)
    for slip in [
        lambda: store.delete(["c"], where={"n": 1}),
        lambda: store.delete(pd.DataFrame({"c": ["d"]})),
        lambda: store.add_texts(["5"], metadata=[{"n": 1}]),
        lambda: store.add_texts("55"),
        lambda: store.similarity_search("0", where={"n": 1}),
        lambda: KhiVectorStore(tmp_path, Angles(), id="key"),
    ]:
        with pytest.raises(TypeError):
            slip()
    with pytest.raises(khi.InputError, match="metric cosine, not l2"):
        KhiVectorStore(tmp_path, Angles(), metric="l2")
    assert len(store.add_texts(["1", "2", "3"], batch_size=2)) + 4 == len(khi.open(tmp_path))


def test_replace_swaps_the_chunks_of_a_document(store):
    store.add_texts([], replace={"doc": 1})
    store.add_texts(
        ["x", "y", "z"], [{"doc": "guide"}, {"doc": 1}, {"doc": 1}], ids=list("abc"), replace={"doc": 1}
    )
    store.add_documents([Document("new", id="d", metadata={"doc": 1})], replace={"doc": 1})
    assert ids(store) == "ad"
    store.add_texts([], replace={"doc": "guide"})
    assert ids(store) == "d"


def test_metadata_changes_without_the_vectors(store, tmp_path):
    store.add_texts(["x", "y", "z"], [{"n": 1, "kept": (1, 2)}, {"n": 2}, {"n": 3}], ids=list("abc"))
    assert store.update_metadata({"n": "one", "tags": []}, ["a"]) == 1
    assert store.update_metadata({"big": True}, filter="n >= 2") == 2
    assert store.update_metadata({"big": False}, filter="n > 9") == 0
    assert [found.metadata for found in store.get_by_ids(["a", "c"])] == [
        {"n": "one", "kept": (1, 2), "tags": []},
        {"n": 3, "big": True},
    ]
    assert [ids(store, where) for where in ("n = 'one'", "n = 1", "big")] == ["a", "", "bc"]
    assert [file.name for file in (tmp_path / "store").glob("*.khi")] == ["segment-0.khi"]
    with pytest.raises(khi.UnknownIdError):
        store.update_metadata({"n": 0}, ["a", "unknown"])
    with pytest.raises(khi.FilterError, match="every row"):
        store.update_metadata({"n": 0}, filter={})


@pytest.mark.parametrize("attribute", ["model", "model_name"])
def test_the_model_is_recorded_and_another_is_refused(tmp_path, attribute):
    def store(name):
        return KhiVectorStore(tmp_path, type("Named", (Angles,), {attribute: name})())

    late = store("b")
    store(None).add_texts(["1"])
    store("a").add_texts(["2"])
    assert khi.open(tmp_path).metadata == {"model": "a"}
    for use in (lambda: store("b"), lambda: late.add_texts(["3"]), lambda: late.similarity_search("1")):
        with pytest.raises(khi.InputError, match="the model 'a', not 'b'"):
            use()
    assert len(store(None).similarity_search("1")) == 2
