"""The data that most tests share, and the brute-force search that they are checked against."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import khi

ROOT = Path(__file__).resolve().parents[2]


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::khi.InputWarning")
    # A shell starts its background jobs with Ctrl-C ignored, and Python then leaves it so.
    signal.signal(signal.SIGINT, signal.default_int_handler)


class Papers:
    def __init__(self, rows, dimensions=16, seed=0):
        rng = np.random.default_rng(seed)
        self.vectors = rng.standard_normal((rows, dimensions), np.float32)
        self.queries = rng.standard_normal((40, dimensions), np.float32)
        self.year = rng.integers(1990, 2025, rows)
        self.score = rng.random(rows)
        self.venue = rng.choice(["VLDB", "SIGMOD", "ICDE", "it's"], rows)
        self.columns = {"year": self.year, "score": self.score, "venue": self.venue}

    def nearest(self, query, passing=True, k=10):
        """The positions and distances of the true neighbours."""
        rows = np.flatnonzero(np.broadcast_to(passing, len(self.vectors)))
        distances = ((self.vectors[rows].astype(float) - query) ** 2).sum(axis=1)
        order = np.argsort(distances)[:k]
        return rows[order], distances[order]

    def recall(self, found, passing=True):
        pairs = zip(self.queries, found, strict=True)
        return np.mean([np.isin(self.nearest(query, passing)[0], hits.ids).mean() for query, hits in pairs])


@pytest.fixture(scope="session")
def papers():
    return Papers(2_000)


@pytest.fixture(scope="session")
def index(papers, tmp_path_factory):
    return khi.build(tmp_path_factory.mktemp("shared") / "papers.khi", papers.vectors, papers.columns)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.khi"


def stored(index, column):
    """A column of an index whose ids are positions."""
    return [index.get(row).attributes[column] for row in range(len(index))]


def files(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def run_python(*arguments, **options):
    """The output of a new interpreter, which must succeed."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def python_blocks(page):
    return "\n".join(
        re.findall(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.MULTILINE)
    )


def manual_pages(with_ray):
    """The pages whose Python examples use Ray, or those whose examples do not."""
    pages = [str(page.relative_to(ROOT)) for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])]
    code = {page: python_blocks(page) for page in pages}
    return [page for page in pages if code[page] and bool(re.search(r"\bray\b", code[page])) == with_ray]


def run_manual_page(page, folder):
    """Runs a page's examples as one script. A comment after a `print` is a line that it must print."""
    shutil.copytree(ROOT / "examples/sample", folder / "examples/sample")
    code = python_blocks(page)
    printed = run_python("-c", code, cwd=folder).splitlines()
    promised, rest = re.findall(r"^ *print\(.*\)  # (.*)$", code, re.MULTILINE), iter(printed)
    assert [line for line in promised if line not in rest] == [], printed
