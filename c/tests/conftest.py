"""Installs libkhi outside the checkout, and builds the indexes that the C programs read."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

ROOT = Path(__file__).resolve().parents[2]
KHI = Path(os.environ.get("KHI_BIN", ROOT / "target/debug")) / "khi"
ROWS, DIMENSIONS, GROUPS = 3000, 12, 7


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    """It is moved after the install, as one from an archive would be."""
    folder = tmp_path_factory.mktemp("prefix")
    subprocess.run([ROOT / "c/install", "--dev", "first"], cwd=folder, check=True)
    return (folder / "first").rename(folder / "moved")


def rows_table():
    """As `component` in support.h."""
    mixed = np.arange(ROWS * DIMENSIONS).reshape(ROWS, DIMENSIONS) * 7919 % 65521
    vectors = (mixed * mixed % 65521 % 1000).astype(np.float32)
    return pa.table({"n": np.arange(ROWS), "part": np.arange(ROWS) % GROUPS, "vector": list(vectors)})


def types_table():
    """As `COLUMNS` in reading.c."""
    first = {
        "int": (-(2**63), pa.int64()),
        "float32": (0.1, pa.float32()),
        "float64": (0.1, pa.float64()),
        "bool": (True, pa.bool_()),
        "date": (-1, pa.date32()),
        **{unit: (count, pa.timestamp(unit)) for count, unit in enumerate(["s", "ms", "us", "ns"], 1)},
        "empty": ("", pa.string()),
    }
    columns = {name: pa.array([value, None], kind) for name, (value, kind) in first.items()}
    return pa.table({"name": ["a\0é", "b"], **columns, "vector": [[1.0, 0.0], [0.0, 1.0]]})


@pytest.fixture(scope="session")
def originals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("indexes")

    def khi(*arguments):
        subprocess.run([KHI, *arguments], cwd=folder, check=True)

    pq.write_table(rows_table(), folder / "rows.parquet")
    with pa.ipc.new_file(folder / "types.arrow", types_table().schema) as file:
        file.write(types_table())
    khi("build", "rows.parquet", "--metadata", "model=m", "-o", "rows.khi")
    khi("build", "types.arrow", "--vector", "vector", "--id", "name", "--metric", "cosine", "-o", "types.khi")
    pq.write_table(
        pa.table({"tags": [["a", None, "b"], []], "vector": [[1.0], [2.0]]}), folder / "lists.parquet"
    )
    khi("build", "lists.parquet", "-o", "lists.khi")
    notes = "note,kind,vector\nthe disk is full,a,[0]\ndisk,b,[1]\ndisk or tape,b,[2]\npaper,a,[3]\n"
    (folder / "notes.csv").write_text(notes)
    khi("build", "notes.csv", "--words", "note", "-o", "notes.khi")
    sample = ROOT / "examples/sample"
    packages = [sample / "packages.npy", "--attributes", sample / "packages.csv"]
    khi("build", *packages, "--id", "name", "--metric", "cosine", "-o", "packages.khi")

    damaged = bytearray((folder / "rows.khi").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (folder / "damaged.khi").write_bytes(damaged)

    # A collection whose second commit lacks only the renaming of its manifest.
    khi("add", "collection", "rows.parquet")
    first = (folder / "collection/manifest").read_bytes()
    khi("delete", "collection", "--where", "n < 100")
    (folder / "collection/manifest").rename(folder / "next-manifest")
    (folder / "collection/manifest").write_bytes(first)
    return folder


@pytest.fixture
def folder(originals, tmp_path):
    """A copy of the indexes, which a test may change."""
    return shutil.copytree(originals, tmp_path / "work")
