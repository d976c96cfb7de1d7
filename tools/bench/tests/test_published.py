"""The paper's file layouts, on small files written here."""

import struct

import numpy as np
import pytest

from khi_bench.__main__ import main
from khi_bench.workload import Task, Workload

NAN = float("nan")


def vectors(*rows):
    return struct.pack("<ii", len(rows), len(rows[0])) + np.array(rows, "<f4").tobytes()


def columns(**named):
    names = b"".join(struct.pack("<i", len(name)) + name.encode() for name in named)
    values = np.array(list(named.values()), "<f4")
    return struct.pack("<i", len(named)) + names + struct.pack("<i", values.shape[1]) + values.tobytes()


def top(*answers):
    return struct.pack("<ii", len(answers), 2) + b"".join(struct.pack("<2i2f", *ids, 7, 7) for ids in answers)


FILES = {
    "a_vectors.bin": vectors([0, 0], [1, 0], [2, 0], [3, 0]),
    "a_meta.bin": columns(year=[2000, 2001, 2002, 2003], num_likes=[5, 6, 7, 8]),
    "q_vectors.bin": vectors([0, 1], [3, 0]),
    "a_constraints_16.bin": columns(num_likes_high=[NAN, 5], year_low=[2001, 2000], year_high=[2002, 2003]),
    "a_top100_16.bin": top([1, 2], [0, -1]),
}


def run_import(folder, files):
    for name, content in files.items():
        (folder / name).write_bytes(content)
    base, meta, queries, constraints, answers = (str(folder / name) for name in files)
    options = [
        "--vectors",
        base,
        "--meta",
        meta,
        "--queries",
        queries,
        "--filter-set",
        "s16",
        constraints,
        answers,
    ]
    return main(["import", "theirs", "--data", str(folder), *options])


def test_published_files_become_a_workload(tmp_path):
    assert run_import(tmp_path, FILES) == 0
    task = Task(Workload(tmp_path, "theirs"), "s16")
    assert task.workload.base.tolist() == [[0, 0], [1, 0], [2, 0], [3, 0]]
    assert task.workload.columns["num_likes"].tolist() == [5, 6, 7, 8]
    assert task.filters == [[("year", 2001, 2002)], [("year", 2000, 2003), ("num_likes", -np.inf, 5)]]
    assert task.true_distances.tolist() == [[2, 5], [9, np.inf]]
    assert task.recall(np.array([[2, 3], [0, -1]])) == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        *((name, content[:-1], "ends at byte") for name, content in FILES.items()),
        *((name, content + b"x", "1 bytes more") for name, content in FILES.items()),
        ("a_vectors.bin", b"", "ends at byte 0"),
        ("a_vectors.bin", struct.pack("<ii", -1, 2), "number of rows is -1"),
        ("a_meta.bin", columns(year=[1, 2, 3]), "has 3 rows"),
        ("q_vectors.bin", vectors([0, 0, 0]), "3 dimensions"),
        ("a_constraints_16.bin", columns(month_low=[1, 2]), "month_low"),
        ("a_top100_16.bin", top([1, 2]), "1 answers"),
        ("a_top100_16.bin", top([1, 4], [0, -1]), "the row 4"),
        ("a_top100_16.bin", top([1, 3], [0, -1]), "query 0 fails its filter"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_and_leaves_no_workload(tmp_path, capsys, name, content, cause):
    assert run_import(tmp_path, FILES | {name: content}) == 1
    message = capsys.readouterr().err
    assert name in message and cause in message
    assert not Workload(tmp_path, "theirs").folder.exists()
