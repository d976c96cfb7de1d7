"""Real vectors with real attributes, from Debian's packages."""

from __future__ import annotations

import gzip
import math
import re
import subprocess
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ..cache import cores
from ..errors import BenchError
from ..workload import Array

Rows = tuple[Array, dict[str, Array]]

PHOTO_PACKAGES = (
    "mate-backgrounds",
    "plasma-workspace-wallpapers",
    "ukui-wallpapers",
    "lomiri-wallpapers-16.04",
    "lomiri-wallpapers-20.04",
)
MODEL = "Xenova/all-MiniLM-L6-v2"
# Longer texts are cut: the time to embed grows with the length, and most texts are shorter.
MOST_TOKENS = 48
TEXTS_PER_BATCH = 32


def sift(rows: int, rng: np.random.Generator, scratch: Path) -> Rows:
    """SIFT descriptors of photographs, with each keypoint's position, size and contrast."""
    import cv2

    # The packages hold most pictures in several sizes. The largest of each comes last, and stays.
    photos: dict[str, Path] = {}
    for path in sorted(_unpack(PHOTO_PACKAGES, scratch).rglob("*.jpg"), key=lambda p: (p.stat().st_size, p)):
        if not path.is_symlink() and path.stem != "screenshot":
            photos[path.parts[-4] if path.parent.name.startswith("images") else path.stem.split("_")[0]] = (
                path
            )
    detector = cv2.SIFT_create(nfeatures=rows // 12, contrastThreshold=0.01)
    vectors, keypoints = [], []
    for path in photos.values():
        found, descriptors = detector.detectAndCompute(cv2.imread(str(path), cv2.IMREAD_GRAYSCALE), None)
        if found:
            vectors.append(descriptors)
            keypoints.append(np.array([(*point.pt, point.size, point.response) for point in found]))
    keep = rng.permutation(sum(map(len, vectors)))[:rows]
    x, y, size, contrast = np.concatenate(keypoints)[keep].T
    columns = {"x": x.astype(np.int64), "y": y.astype(np.int64), "size": size, "contrast": contrast}
    return np.concatenate(vectors)[keep], columns


def gcide_texts(rows: int, rng: np.random.Generator, scratch: Path) -> list[str]:
    packed = _unpack(["dict-gcide"], scratch) / "usr/share/dictd/gcide.dict.dz"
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
    stanzas = _run(["apt-cache", "dumpavail"], scratch).split("\n\n")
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


SOURCES: dict[str, Callable[[int, np.random.Generator, Path], Rows]] = {
    "sift": sift,
    "gcide": gcide,
    "packages": packages,
}


def _run(command: Sequence[str], folder: Path) -> str:
    try:
        return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise BenchError(f"{error}\nMaking a workload needs Debian, after one `apt-get update`.") from error


def _unpack(names: Sequence[str], scratch: Path) -> Path:
    _run(["apt-get", "-qq", "download", *names], scratch)
    for archive in scratch.glob("*.deb"):
        _run(["dpkg-deb", "-x", archive.name, "root"], scratch)
    return scratch / "root"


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
            vectors[batch] = embedded
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors
