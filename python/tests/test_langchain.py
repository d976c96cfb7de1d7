"""The LangChain store: the standard suite as it comes, and what that leaves out."""

import datetime as dt
import decimal
import uuid
import zoneinfo
from concurrent.futures import ThreadPoolExecutor

import numpy as np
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
