"""Searches by text from Python, against SQLite's FTS5."""

import dataclasses
import pickle
import sqlite3

import numpy as np
import pandas as pd
import pytest
from langchain_core.embeddings import DeterministicFakeEmbedding

import khi
from khi.langchain import KhiVectorStore

NOTES = {
    "title": ["Disks", None, "Memory", "Network", "Café", "Printers"],
    "body": ["the disk is full: E1234", "full of disks", "out of memory", "timeout", None, "paper jam"],
    "score": [1, 2, 3, 4, 5, 6],
}
VECTORS = np.arange(6, dtype=np.float32)[:, None]


@pytest.fixture
def notes(path):
    return khi.build(path, VECTORS, NOTES, words=["title", "body"], language="english")


def fts5(columns, query):
    database = sqlite3.connect(":memory:")
    database.execute("create virtual table t using fts5(title, body, tokenize=porter)")
    database.executemany("insert into t values (?, ?)", zip(columns["title"], columns["body"], strict=True))
    return dict(database.execute("select rowid - 1, -rank from t(?) order by rank", [query]))


def scores(hits):
    return {hit.id: hit.score for hit in hits}


def test_text_alone_has_scores_and_no_distances(notes):
    assert (notes.schema.words, notes.schema.language) == (("title", "body"), "english")
    hits, expected = notes.search(text='DISK -cafe "'), fts5(NOTES, "disk OR cafe")
    for copy in hits, pickle.loads(pickle.dumps(hits)):
        assert copy.ids.tolist() == list(expected) and np.isnan(copy.distances).all()
        assert scores(copy) == pytest.approx(expected) and copy.scores.tolist() == [hit.score for hit in copy]
        assert list(copy.to_pandas()) == ["id", "_score", "title", "body", "score"]
    assert pickle.loads(pickle.dumps(hits[0])).score == dataclasses.asdict(hits[0])["score"] == hits.scores[0]
    assert notes.search(text="?").scores.shape == (0,)
    plain = notes.search([0])
    assert plain.scores is None and plain[0].score is None and "score" not in dataclasses.asdict(plain[0])


def test_fused_hits_keep_their_distances(notes):
    hits = notes.search([5], 2, text="e1234", select=[])
    assert hits.to_list() == [
        {"id": 0, "score": pytest.approx(1 / 61 + 1 / 66), "distance": 25},
        {"id": 5, "score": pytest.approx(1 / 61), "distance": 0},
    ]
    assert notes.search_like(5, 1, text="e1234 jam").ids.tolist() == [0]


def test_batches_take_a_text_for_each_query(notes):
    texts = ["disk", "memory", "nothing"]
    assert [scores(hits) for hits in notes.search_batch(text=pd.Series(texts))] == [
        scores(notes.search(text=text)) for text in texts
    ]
    assert [hits.ids[0] for hits in notes.search_batch(VECTORS[3:], text=texts)] == [1, 2, 5]
    with pytest.raises(khi.InputError, match="6 queries but 3 texts"):
        notes.search_batch(VECTORS, text=texts)


def test_matches_is_a_filter(notes):
    assert notes.count("body matches 'FULL disks'") == notes.count({"body": {"$matches": "disk, full"}}) == 2
    assert notes.count("title not matches 'disk'") == 4
    assert (notes.count("body matches '?'"), notes.count("not body matches ''")) == (0, 5)
    assert notes.search(text="disk", where={"title": {"$matches": "disk"}}).ids.tolist() == [0]


def test_a_collection_keeps_its_words(path):
    rows = pd.DataFrame(NOTES).assign(id=range(6))
    khi.add(
        path,
        VECTORS[1:2],
        rows[1:2].reset_index(drop=True),
        id="id",
        words=["title", "body"],
        language="english",
    )
    khi.add(path, VECTORS[:4], rows[:4].assign(body="old"))
    khi.add(path, VECTORS[4:], rows[4:], words=["body", "title"], language="english")
    khi.update(path, rows[["id", "body"]])
    index = khi.open(path, verify=True)
    assert scores(index.search(text="old disks memory")) == pytest.approx(fts5(NOTES, "disk OR memory"))

    cursor = index.search(text="disk", k=1).cursor
    assert len(index.search(text="disk", after=cursor)) == 1
    khi.delete(path, where="body matches 'jam'")
    with pytest.raises(khi.InputError, match="until the next commit"):
        khi.open(path).search(text="disk", after=cursor)
    for options in {"words": "body"}, {"language": "german"}:
        with pytest.raises(khi.InputError, match=r"words|language"):
            khi.add(path, VECTORS, rows, **options)


def test_an_index_and_its_export_pass_their_words_on(notes, tmp_path):
    assert khi.build(tmp_path / "a.khi", notes.path).schema == notes.schema
    assert khi.build(tmp_path / "b.khi", notes.path, columns="body").schema.words == ("body",)
    assert khi.build(tmp_path / "c.khi", notes.path, words=[]).schema.language is None
    assert khi._native.run_khi(["khi", "export", str(notes.path), "-o", str(tmp_path / "a.parquet")]) == 0
    assert khi.build(tmp_path / "d.khi", tmp_path / "a.parquet").schema == notes.schema


def test_a_column_of_words_is_read_as_text(path, tmp_path):
    (tmp_path / "codes.csv").write_text("Code,n\n404,1\n500,2\n")
    index = khi.build(path, VECTORS[:2], tmp_path / "codes.csv", words="code", columns="n")
    assert index.search(text="500").ids.tolist() == [1]


def test_refusals(index, notes, tmp_path):
    for options, message in [
        ({"words": "titel"}, "titel"),
        ({"words": "score"}, "score"),
        ({"language": "english"}, "words"),
        ({"words": "title", "language": "en"}, "english"),
    ]:
        with pytest.raises(khi.InputError, match=message):
            khi.build(tmp_path / "bad.khi", VECTORS, NOTES, **options)
    with pytest.raises(khi.InputError, match="no words"):
        index.search(text="VLDB")
    with pytest.raises(khi.FilterError, match="`words`"):
        index.count("venue matches 'VLDB'")
    with pytest.raises(TypeError, match="query vector, or text"):
        notes.search()


def test_langchain(tmp_path):
    store = KhiVectorStore(tmp_path / "store", DeterministicFakeEmbedding(size=8), words="_text")
    texts = [f"error E{number}" for number in range(100)]
    store.add_texts(texts, [{"lat": [48, 10.5][n % 2], "lon": 11.5} for n in range(100)])
    store.add_texts(["later"])
    retriever = store.as_retriever(search_kwargs={"k": 1, "hybrid": True})
    assert [retriever.invoke(f"e{number}")[0].page_content for number in range(9)] == texts[:9]
    assert [one.page_content for one in store.similarity_search("x", filter="_text matches 'e7'")] == [
        texts[7]
    ]
    near = {"$near": {"lat": 48, "lon": 11.5, "$metres": 1}}
    assert [len(store.similarity_search("x", 200, filter=where)) for where in (near, {"$not": near})] == [
        50,
        50,
    ]
