"""Embeddings of real texts, with real attributes."""

from __future__ import annotations

import gzip
import html
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ..cache import cores
from ..workload import Array, Rows
from . import debian

MODEL = "Xenova/all-MiniLM-L6-v2"
# Longer texts are cut: the time to embed grows with the length, and most texts are shorter.
MOST_TOKENS = 48
TEXTS_PER_BATCH = 32
PHRASE_PACKAGES = """
    dict-gcide dict-wn dict-foldoc dict-jargon dict-freedict-eng-deu edict fortunes linux-doc-6.1
    python3.11-doc perl-doc postgresql-doc-15 libreoffice-help-en-us gimp-help-en manpages r-doc-html
    octave-doc maxima-doc sagemath-doc python-django-doc python-scipy-doc python-sklearn-doc gap-doc
    erlang-doc racket-doc ghc-doc openjdk-17-doc qtbase5-doc-html cppreference-doc-en-html
"""
PHRASE = re.compile(r"\b[A-Za-z][a-z]+(?: [A-Za-z][a-z]*){2,6}\b")


def gcide_texts(rows: int, rng: np.random.Generator, scratch: Path) -> list[str]:
    packed = debian.unpack(["dict-gcide"], scratch) / "usr/share/dictd/gcide.dict.dz"
    paragraphs = re.split(r"\n\s*\n", gzip.decompress(packed.read_bytes()).decode("latin-1"))
    markup = re.compile(r"\[[^\]]*\]|\\[^\\]*\\|[{}]")
    distinct = dict.fromkeys(" ".join(markup.sub(" ", paragraph).split()) for paragraph in paragraphs)
    texts = [text for text in distinct if len(text) >= 20]
    return [texts[at] for at in rng.permutation(len(texts))[:rows]]


def gcide(rows: int, rng: np.random.Generator, scratch: Path) -> Rows:
    """Paragraphs of a dictionary, with five strongly correlated statistics of their text."""
    texts = gcide_texts(rows, rng, scratch)
    worded = [re.findall(r"\w+", text.lower()) or [""] for text in texts]
    texts_with = Counter(word for words in worded for word in set(words))
    columns = {
        "words": [len(words) for words in worded],
        "chars": [len(text) for text in texts],
        "sentences": [max(1, len(re.findall(r"[.!?](?: |$)", text))) for text in texts],
        "unique_words": [len(set(words)) for words in worded],
        "tfidf": [sum(math.log(len(texts) / texts_with[w]) for w in words) / len(words) for words in worded],
    }
    return _embed(texts), {name: np.array(values) for name, values in columns.items()}


def packages(rows: int, rng: np.random.Generator, scratch: Path) -> Rows:
    """Descriptions of packages, with heavy-tailed sizes and heavily tied counts."""
    stanzas = debian.run(["apt-cache", "dumpavail"], scratch).split("\n\n")
    # The field of tags goes on over several lines.
    stanzas = [stanza.replace(",\n ", ", ") for stanza in stanzas]
    entries = [dict(re.findall(r"^([\w-]+): (.*)$", stanza, re.MULTILINE)) for stanza in stanzas]
    entries = sorted(
        (e for e in entries if "Installed-Size" in e and "Size" in e), key=lambda e: e["Package"]
    )
    depends = {e["Package"]: re.findall(r"(?:^|, )([\w.+-]+)", e.get("Depends", "")) for e in entries}
    dependents = Counter(name for names in depends.values() for name in names)
    entries = [entries[at] for at in rng.permutation(len(entries))[:rows]]
    descriptions = [e["Description"] for e in entries]
    columns = {
        "installed_kb": [int(e["Installed-Size"]) for e in entries],
        "download_bytes": [int(e["Size"]) for e in entries],
        "depends": [len(depends[e["Package"]]) for e in entries],
        "dependents": [dependents[e["Package"]] for e in entries],
        "name": [e["Package"] for e in entries],
        "section": [e["Section"] for e in entries],
        "description": descriptions,
        "tags": [e.get("Tag", "") for e in entries],
    }
    return _embed(descriptions), {name: np.array(values) for name, values in columns.items()}


def phrases(rows: int, rng: np.random.Generator, scratch: Path) -> Rows:
    """Distinct phrases of three to seven words, from dictionaries and manuals."""
    places: dict[str, tuple[int, int]] = {}
    for document in _plain_texts(debian.unpack(PHRASE_PACKAGES.split(), scratch)):
        for match in PHRASE.finditer(document):
            places.setdefault(match[0].lower(), (match.start(), len(document)))
    texts = list(places)
    texts = [texts[at] for at in rng.permutation(len(texts))[:rows]]
    start, document_chars = np.array([places[text] for text in texts]).T
    del places
    texts_with = Counter(word for text in texts for word in set(text.split()))
    rarity = [
        sum(math.log(len(texts) / texts_with[w]) for w in words) / len(words)
        for words in map(str.split, texts)
    ]
    columns = {
        "chars": np.array(list(map(len, texts))),
        "rarity": np.array(rarity),
        "document_chars": document_chars,
        "position": start / document_chars,
    }
    return _embed(texts), columns


def _plain_texts(folder: Path) -> Iterator[str]:
    packed, plain = {".dz", ".gz"}, {"", ".htm", ".html", ".pod", ".txt"}
    for path in sorted(folder.rglob("*")):
        if path.suffix in packed | plain and path.is_file() and not path.is_symlink():
            with (gzip.open if path.suffix in packed else open)(path, "rt", encoding="latin-1") as file:
                yield " ".join(html.unescape(re.sub(r"<[^<>]*>", " ", file.read())).split())


def _embed(texts: Sequence[str]) -> Array:
    """Embeddings of unit length. Texts of the same length go together, so that none is padded."""
    import onnxruntime
    from huggingface_hub import hf_hub_download
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    # A batch per core: the model's own threads would spin while they wait for each other.
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model_quantized.onnx"), options)
    tokens = [list(filter(None, tokenizer.encode(text).ids))[:MOST_TOKENS] for text in texts]

    def embed_batch(batch: Array) -> Array:
        ids = np.array([tokens[at] for at in batch], np.int64)
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        return np.asarray(model.run(None, inputs)[0].mean(axis=1))

    lengths = np.array(list(map(len, tokens)))
    batches = [
        batch
        for alike in (np.flatnonzero(lengths == length) for length in np.unique(lengths))
        for batch in np.array_split(alike, math.ceil(len(alike) / TEXTS_PER_BATCH))
    ]
    vectors = np.empty((len(texts), 384), np.float32)
    with ThreadPoolExecutor(cores()) as pool:
        for batch, embedded in zip(batches, pool.map(embed_batch, batches), strict=True):
            vectors[batch] = embedded / np.linalg.norm(embedded, axis=1, keepdims=True)
    return vectors
