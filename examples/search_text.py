"""Searches Python's own documentation by meaning, under a filter.

It embeds the docstrings of some standard modules with all-MiniLM-L6-v2, builds an index, and asks it:

    pip install huggingface_hub onnxruntime "tokenizers>=1"
    python examples/search_text.py "remove a folder and all that is in it" --where "words < 100"
"""

import argparse
import importlib
import inspect
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from tokenizers import Tokenizer, Truncation

import khi

MODEL = "Xenova/all-MiniLM-L6-v2"  # Its ONNX form, which needs no PyTorch.
MODEL_TOKENS = 256
MODULES = [
    "collections",
    "functools",
    "itertools",
    "json",
    "math",
    "os",
    "random",
    "re",
    "shutil",
    "statistics",
]


class Embedder:
    def __init__(self) -> None:
        tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
        tokenizer.padding, tokenizer.truncation = None, Truncation(max_length=MODEL_TOKENS)
        self.tokenizer = tokenizer.compile()
        self.model = onnxruntime.InferenceSession(hf_hub_download(MODEL, "onnx/model_quantized.onnx"))

    def __call__(self, text: str) -> NDArray[np.float32]:
        """The mean of the vectors of the text's tokens."""
        tokens = np.array([self.tokenizer.encode(text).ids], np.int64)
        inputs = {"input_ids": tokens, "attention_mask": np.ones_like(tokens), "token_type_ids": 0 * tokens}
        return np.asarray(self.model.run(None, inputs)[0][0].mean(axis=0))


def documented(module: str) -> Iterator[dict[str, Any]]:
    """A row for each public function and class that has a docstring."""
    for name, item in inspect.getmembers(importlib.import_module(module), callable):
        if not name.startswith("_") and (text := inspect.getdoc(item)):
            yield {
                "name": f"{module}.{name}",
                "kind": "class" if inspect.isclass(item) else "function",
                "words": len(text.split()),
                "summary": " ".join(text.split("\n\n")[0].split()),
            }


def main() -> None:
    parser = argparse.ArgumentParser(description="Searches Python's own documentation by meaning.")
    parser.add_argument("question")
    parser.add_argument("--where", default="kind = 'function'", help="a filter on name, kind and words")
    parser.add_argument("--modules", nargs="+", default=MODULES)
    arguments = parser.parse_args()

    embed = Embedder()
    rows = [row for module in arguments.modules for row in documented(module)]
    vectors = [embed(row["summary"]) for row in rows]
    with (
        tempfile.TemporaryDirectory() as folder,
        khi.build(Path(folder) / "docs.khi", vectors, rows, id="name", metric="cosine") as index,
    ):
        print(index.search(embed(arguments.question), k=5, where=arguments.where))


if __name__ == "__main__":
    main()
