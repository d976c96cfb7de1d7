"""The second reader of collections, on the golden ones."""

import json
from pathlib import Path

import numpy as np
import pytest
from collection_reader import Collection

TESTS = Path(__file__).parents[1] / "tests"


@pytest.mark.parametrize("name", ["v2/collection", "v3/collection", "v3/updated"])
def test_it_reads_the_rows_that_went_in(name):
    expected = json.loads((TESTS / f"golden/{name}.json").read_text(encoding="utf-8"))["rows"]
    rows = list(Collection(TESTS / f"golden/{name}.khi").rows())
    assert [row[:2] for row in rows] == [(row["id"], row["values"]) for row in expected]
    assert np.allclose([row[2] for row in rows], [row["vector"] for row in expected], atol=1e-3)


def test_it_reads_version_1_and_a_deletion_set_that_is_a_bitmap():
    ids = [id for id, *_ in Collection(TESTS / "collection/golden-1").rows()]
    assert ids == [f"row-{n}" for n in range(82) if n != 5]


def test_column_files_have_their_postings_and_bounds():
    segment = Collection(TESTS / "golden/v3/updated.khi").segments[0]
    number, tags = segment.column_files[1], segment.column_files[2]
    present = [value for row in range(number.rows) if (value := number.columns[0].value(row)) is not None]
    assert segment.bounds[1] == (True, min(present), max(present))
    assert tags.postings(0)["a"] == [
        row for row in range(tags.rows) if "a" in (tags.columns[0].value(row) or [])
    ]
