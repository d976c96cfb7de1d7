"""The `words` command: keyword and fused searches of `gcide` beside LanceDB and tantivy, from Python."""

from __future__ import annotations

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..cache import cached
from ..errors import BenchError
from ..make import workloads
from ..make.texts import gcide_texts
from ..programs import package
from ..report import figure, table
from ..session import Session
from ..timing import Pace
from ..workload import QUERIES, Task, Workload, filter_text

FILTER_SETS = ("none", "s16")
# The least speed against LanceDB.
TARGETS = {"none": 3, "s16": 10}
TIMED_QUERIES = 200
K = 10

Answer = Callable[[int], object]


def run(session: Session) -> None:
    workload = session.workload("gcide")
    texts, queries = _texts(workload)
    index = words_index(session, workload)
    lance = _Lance(workload, texts)
    rows = []
    for name in session.filter_sets:
        task = session.task(workload, name)
        for is_fused in (False, True):
            answers = {
                "khi": _khi(index, task, queries, is_fused),
                "LanceDB": lance.answer(task, queries, is_fused),
            }
            if name == "none" and not is_fused:
                answers["tantivy"] = _tantivy(workload, texts, queries)
            rates, label = _rates(answers, session.pace), f"{'fused' if is_fused else 'keywords'}, `{name}`"
            lead = session.targets.at_least(label, rates["khi"] / rates["LanceDB"], TARGETS.get(name, 1))
            figures = [figure(rates[who]) if who in rates else "" for who in ("khi", "LanceDB", "tantivy")]
            rows.append([label, *figures, lead])
    share = _word_bytes(index.path) / sum(len(text.encode()) for text in texts)
    size = session.targets.at_most("the words against their text", share, 0.5)
    header = ["queries per second", "khi", "LanceDB", "tantivy", "khi / LanceDB"]
    session.report.section("words", table(header, rows), f"The words take {size} the bytes of their text.")


def words_index(session: Session, workload: Workload) -> Any:
    def build(path: Path) -> None:
        columns = {**workload.columns, "text": _texts(workload)[0]}
        package().build(path, workload.base, columns, words="text", language="english")

    session.khi_index(path := workload.indexes / "words.khi", build)
    return package().open(path, verify=True)


def _texts(workload: Workload) -> tuple[list[str], list[str]]:
    """The text of each row; and for each query, two to five consecutive words of its own text."""
    rng = np.random.default_rng(workloads.SEED)
    with tempfile.TemporaryDirectory() as scratch:
        texts = gcide_texts(workloads.SOURCES["gcide"][1] + QUERIES, rng, Path(scratch))
    held_out, texts = texts[:QUERIES], texts[QUERIES:]
    if [len(text) for text in texts] != workload.columns["chars"].tolist():
        raise BenchError("the dictionary has changed since the workload was made: remove the workload")
    queries = []
    for text in held_out[:TIMED_QUERIES]:
        words = "".join(c if c.isalnum() else " " for c in text.lower()).split()
        count = int(rng.integers(2, 6))
        start = rng.integers(max(1, len(words) - count))
        queries.append(" ".join(words[start : start + count]))
    return texts, queries


def _rates(answers: Mapping[str, Answer], pace: Pace) -> dict[str, float]:
    """The first round warms up."""
    rates: dict[str, list[float]] = {name: [] for name in answers}
    for _ in range(1 + pace.rounds):
        for name, answer in answers.items():
            start = time.perf_counter()
            for query in range(TIMED_QUERIES):
                answer(query)
            rates[name].append(TIMED_QUERIES / (time.perf_counter() - start))
    return {name: statistics.median(own[1:]) for name, own in rates.items()}


def _khi(index: Any, task: Task, queries: list[str], is_fused: bool) -> Answer:
    filters, vectors = [filter_text(ranges) or None for ranges in task.filters], task.workload.queries
    return lambda at: (
        index.search(vectors[at] if is_fused else None, K, text=queries[at], where=filters[at]).ids
    )


class _Lance:
    """Its default index of text, which stems and drops stop words, beside those of vectors and ranges."""

    def __init__(self, workload: Workload, texts: list[str]) -> None:
        os.environ["LANCEDB_LOG"] = "error"  # Or it would warn of a future change at every search.
        import lancedb
        from lancedb.index import FTS

        from ..peers.lancedb import LanceDb

        self.peer = LanceDb(workload)

        def build(path: Path) -> None:
            self.peer.build(path, text=pa.array(texts))
            lancedb.connect(path).open_table("rows").create_index("text", config=FTS())

        cached(path := workload.indexes / "lancedb-words", build)
        self.table: Any = lancedb.connect(path).open_table("rows")

    def answer(self, task: Task, queries: list[str], is_fused: bool) -> Answer:
        filters = [self.peer.translate(task, at) for at in range(TIMED_QUERIES)]

        def search(at: int) -> object:
            if is_fused:
                request = (
                    self.table.search(query_type="hybrid").vector(task.workload.queries[at]).text(queries[at])
                )
            else:
                request = self.table.search(queries[at], query_type="fts")
            request = request.select(["row"]).limit(K)
            return (request.where(filters[at], prefilter=True) if filters[at] else request).to_arrow()

        return search


def _tantivy(workload: Workload, texts: list[str], queries: list[str]) -> Answer:
    """One segment, with stems and without positions. It does not count the matches, and reads no document."""
    import tantivy

    def build(path: Path) -> None:
        path.mkdir()
        schema = tantivy.SchemaBuilder().add_text_field("text", tokenizer_name="en_stem", index_option="freq")
        writer = tantivy.Index(schema.build(), str(path)).writer(heap_size=1 << 30, num_threads=1)
        for text in texts:
            writer.add_document(tantivy.Document(text=text))
        writer.commit()
        writer.wait_merging_threads()

    cached(path := workload.indexes / "tantivy", build)
    index = tantivy.Index.open(str(path))
    searcher = index.searcher()
    return lambda at: searcher.search(index.parse_query(queries[at], ["text"]), K, count=False).hits


def _word_bytes(path: Path) -> int:
    command = [
        sys.executable,
        "-c",
        "from khi._commands import inspect; raise SystemExit(inspect())",
        str(path),
        "--json",
    ]
    sections = json.loads(subprocess.check_output(command))["sections"]
    return sum(
        section["bytes"] for section in sections if section["name"].startswith(("word-", "vocabulary"))
    )
