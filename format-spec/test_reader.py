"""Compares the second reader with the golden answers, with the specification's formulas and with khi.

It runs the `khi` and `khi-inspect` in the folder $KHI_BIN, by default target/debug.
"""

import itertools
import json
import os
import re
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from reader import NONE, File, FormatError

ROOT = Path(__file__).parent.parent
BIN = Path(os.environ.get("KHI_BIN", ROOT / "target/debug"))
GOLDEN = sorted(path for path in (ROOT / "tests/golden").glob("v*/*.khi") if path.is_file())
assert GOLDEN


def run(program, *arguments, stdin=""):
    command = [BIN / program, *map(str, arguments)]
    return subprocess.run(command, input=stdin, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout


def answers(path):
    text = path.with_name(path.name.split(".")[0] + ".json").read_text(encoding="utf-8")
    return json.loads(text.replace('"-inf"', "-Infinity").replace('"inf"', "Infinity"))


def short_name(path):
    return f"{path.parent.name}/{path.name}" if path else "sample"


def build_sample(folder, *options):
    """Built by today's khi from real data, with more than one region."""
    path, source = folder / "sample.khi", ROOT / "examples/sample"
    inputs = [source / "packages.npy", "--attributes", source / "packages.csv"]
    run("khi", "build", *inputs, "--id", "name", "--metric", "cosine", "-o", path, *options)
    return path


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    return build_sample(tmp_path_factory.mktemp("built"))


@pytest.fixture(params=[*GOLDEN, None], ids=short_name)
def path(request):
    return request.param or request.getfixturevalue("sample")


@pytest.fixture
def file(path):
    return File(path.read_bytes())


def assert_same_hits(found, hits):
    assert [row_id for row_id, _ in found] == [hit["id"] for hit in hits]
    assert [distance for _, distance in found] == pytest.approx([hit["distance"] for hit in hits], rel=1e-6)


@pytest.mark.parametrize("path", GOLDEN, ids=short_name)
def test_golden_rows_and_answers(path, file):
    expected = answers(path)
    assert (file.dimensions, file.metric) == (expected["dimensions"], expected["metric"])
    columns = file.columns[: len(file.names)]
    described = [
        {"name": name, "type": column.type} for name, column in zip(file.names, columns, strict=True)
    ]
    assert described == expected["columns"]
    for row, given in zip(file.input_order, expected["rows"], strict=True):
        assert file.ids.value(row) == given["id"]
        assert np.abs(file.vectors[row] - given["vector"]).max() <= expected.get("tolerance", 0)
        # As text, which tells -0.0 from 0.0 and true from 1.
        assert repr([column.value(row) for column in columns]) == repr(given["values"])
    for search in expected["searches"]:
        assert_same_hits(file.search(search["query"], 5, search["ranges"]), search["hits"])
        assert len(file.search(search["query"], file.rows, search["ranges"])) == search["count"]


@pytest.mark.parametrize("store", ["f32", "f16", "codes"])
def test_exact_searches_agree_with_khi(tmp_path, store):
    sample = build_sample(tmp_path, "--store", store, "--degree", 4, "--ef-build", 1)
    file, random = File(sample.read_bytes()), np.random.default_rng(1)
    for names in [[], ["installed_kb"], ["section"], ["depends", "download_bytes"], ["name", "dependents"]]:
        query, ranges = random.normal(size=file.dimensions).tolist(), {}
        for name in names:
            column = file.columns[file.names.index(name)]
            drawn = [value for row in random.choice(file.rows, 5) if (value := column.value(row)) is not None]
            ranges[name] = min(drawn), max(drawn)
        where = " and ".join(f"{name} between {low!r} and {high!r}" for name, (low, high) in ranges.items())
        options = ["--query", "-", "--where", where, "-k", 20, "--plan", "exact", "--format", "jsonl"]
        hits = json.loads(run("khi", "search", sample, *options, stdin=json.dumps(query)))["hits"]
        assert len(hits) == 20
        assert_same_hits(file.search(query, 20, ranges), hits)


def test_metadata_and_sections_agree_with_khi(path, file):
    summary = json.loads(run("khi-inspect", path, "--json"))
    assert (file.rows, file.build_options) == (summary["rows"], summary["build_options"])
    assert [file.names[at] for at in file.split_columns] == summary["schema"]["split_on"]
    known = [section for section in summary["sections"] if section["required"]]
    for ((name, index), contents), listed in zip(file.sections.items(), known, strict=True):
        assert listed["name"] in (name, f"{name}[{index}]")
        assert (len(contents), zlib.crc32(contents)) == (listed["bytes"], int(listed["crc32"], 16))


def nodes(file, number=0, depth=0):
    """Each node's number, depth and rows, before those of its children."""
    start, end, left, _, _ = file.tree[number].tolist()
    yield number, depth, range(start, end)
    for child in [left, left + 1] if left else []:
        yield from nodes(file, child, depth + 1)


def test_the_tree_agrees_with_khi(path, file):
    lines = run("khi-inspect", "tree", path, "--depth", 255).splitlines()[1:]
    for (number, depth, rows), line in zip(nodes(file), lines, strict=True):
        left, split = file.tree[number]["left"], file.tree[number]["split"]
        shape = (
            "(leaf)" if not left else "(halved)" if split == NONE else file.names[file.split_columns[split]]
        )
        assert re.match(rf" {{{2 * depth}}}{number} +{len(rows):,} +{re.escape(shape)}( |$)", line)


def test_the_graphs_agree_with_khi(path, file):
    levels = json.loads(run("khi-inspect", "graph", path, "--json"))["levels"]
    for (depth, slots), level in zip(file.graphs.items(), levels, strict=True):
        degrees, unreachable = [0] * (slots.shape[1] + 1), 0
        for rows in (rows for _, at, rows in nodes(file) if at == depth):
            reached = frontier = set(rows[:1])
            while frontier:
                frontier = {other for row in frontier for other in file.neighbours(depth, row)} - reached
                reached = reached | frontier
            assert reached <= set(rows)
            unreachable += len(rows) - len(reached)
            for row in rows:
                degrees[len(file.neighbours(depth, row))] += 1
        assert (depth, degrees, unreachable) == (
            level["depth"],
            level["rows_by_degree"],
            level["unreachable"],
        )

    for row in range(file.rows)[-1:]:
        shown = run("khi-inspect", "row", path, "--", file.ids.value(row)).split("neighbours\n")[1]
        for depth, line in zip(file.graphs, shown.splitlines(), strict=True):
            ids = [file.ids.value(other) for other in file.neighbours(depth, row)]
            quoted = ["'" + key.replace("'", "''") + "'" if isinstance(key, str) else str(key) for key in ids]
            assert line.split() == f"{depth} {', '.join(quoted)}".split()


def test_buckets_bounds_and_orders_are_as_specified(file):
    for column in file.columns:
        keys, buckets = column.keys(), column.buckets[: file.rows]
        derived = np.searchsorted(column.fences, keys, "left") + np.searchsorted(column.fences, keys, "right")
        assert np.all((buckets == derived) | (buckets == 0xFFFF))
        assert np.all(column.buckets[file.rows :] == 0xFFFF)
        for bounds, span in [(column.zones, 64), (column.regions, 4096)]:
            parts = [buckets[span * at :][:span] for at in range(len(bounds))]
            assert bounds.tolist() == [[part.min(initial=0xFFFF), part.max(initial=0)] for part in parts]
    assert file.id_order.tolist() == np.argsort(file.ids.keys()).tolist()


def test_codes_and_signs_are_as_specified(file):
    x = file.rotated()
    step, squared = np.abs(x).max(axis=1, keepdims=True) / 63, (x**2).sum(axis=1)
    components, scale, length = file.codes()
    assert np.all(np.abs(components - x / step) <= 0.501)
    np.testing.assert_allclose(scale, step[:, 0], rtol=1e-5)
    np.testing.assert_allclose(length, ((step * components) ** 2).sum(axis=1), rtol=1e-5)

    signs, weight, length = file.signs()
    assert np.all(signs * x > -1e-3 * step)
    np.testing.assert_allclose(weight, squared / np.abs(x).sum(axis=1), rtol=0.01)
    np.testing.assert_allclose(length, 0 * squared if file.metric == "dot" else squared, rtol=0.01)


@pytest.mark.parametrize("path", [ROOT / "tests/golden/v2/lists.khi", None], ids=short_name, indirect=True)
def test_sketches_and_the_cluster_order_are_as_specified(file):
    components, scale, _ = file.codes()
    signs, weight, bias, cluster = file.sketches()
    assert file.cluster_count > 1 and np.array_equal(cluster, file.clusters())
    centre = file.centres()[cluster].astype(np.float32)
    offset = (components.astype(np.float32) * scale[:, None] - centre).astype(float)
    squared = (offset**2).sum(axis=1)
    assert np.array_equal(signs > 0, offset > 0)
    np.testing.assert_allclose(weight, squared / np.abs(offset).sum(axis=1), rtol=1e-4)
    np.testing.assert_allclose(
        bias, squared + 2 * weight * (signs * centre).sum(axis=1), atol=1e-4 * np.abs(bias).max()
    )

    order = np.frombuffer(file.sections["cluster-order", 0], "<u4")
    assert np.array_equal(order, np.argsort(cluster, kind="stable"))
    ends = np.frombuffer(file.sections["cluster-ends", 0], "<u4")
    assert np.array_equal(ends, np.bincount(cluster, minlength=file.cluster_count).cumsum())
    placed_signs, placed_weight, length = file.signs("cluster-signs")
    assert np.array_equal(placed_signs, signs[order])
    np.testing.assert_allclose([placed_weight, length], [weight[order], squared[order]], rtol=0.01)


def test_outlines_and_the_record_are_as_specified(tmp_path):
    spreads = 1 / np.arange(4, 260) ** 0.5
    np.save(tmp_path / "rows.npy", np.random.default_rng(1).normal(0, spreads, (16_384, 256)).astype("f4"))
    run("khi", "build", tmp_path / "rows.npy", "--degree", 4, "--ef-build", 4, "-o", tmp_path / "large.khi")
    file = File((tmp_path / "large.khi").read_bytes())
    x, axes = file.rotated(), file.axes()
    along = x @ axes.T
    squared = (along**2).sum(axis=1)
    np.testing.assert_allclose(axes @ axes.T, np.eye(128), atol=0.02)
    assert squared.sum() / (x**2).sum() > 0.95 * (spreads[:128] ** 2).sum() / (spreads**2).sum()

    signs, weight, length = file.signs("outlines")
    assert np.all(signs * along > -0.1 * along.std())
    np.testing.assert_allclose(weight, squared / np.abs(along).sum(axis=1), rtol=0.02)
    np.testing.assert_allclose(length, (squared + (x**2).sum(axis=1)) / 2, rtol=0.02)

    shown = json.loads(run("khi-inspect", tmp_path / "large.khi", "--json"))["record"]
    record = np.frombuffer(file.sections["record", 0], "<f4")
    assert len(record) == 126
    for kind, start in [("walks", 0), ("scans", 40), ("outlines", 82)]:
        assert [trial["rows"] for trial in shown[kind]] == pytest.approx(1 - record[start + 1 :: 4][:10])


def test_the_rows_of_each_code_form_one_ring(sample):
    file, rows_of = File(sample.read_bytes()), {}
    for row, code in enumerate(np.frombuffer(file.sections["codes", 0], "u1").reshape(file.rows, -1)):
        rows_of.setdefault(code.tobytes(), []).append(row)
    rings = [rows for rows in rows_of.values() if len(rows) > 1]
    assert rings and file.copies() == {
        row: following for rows in rings for row, following in zip(rows, [*rows[1:], rows[0]], strict=True)
    }


def test_postings_are_as_specified():
    file = File((ROOT / "tests/golden/v2/lists.khi").read_bytes())
    for at in (0, 1):
        lists = [file.columns[at].value(row) or [] for row in range(file.rows)]
        items = sorted({item for each in lists for item in each} - {None})
        expected = [(item, [row for row, each in enumerate(lists) if item in each]) for item in items]
        assert list(file.postings(at).items()) == expected


@pytest.mark.parametrize("columns", ["title", "title,body"])
def test_words_are_as_specified(tmp_path, columns):
    random, source, path = np.random.default_rng(1), tmp_path / "rows.csv", tmp_path / "words.khi"
    texts = [".".join(f"W{number}" for number in random.zipf(1.3, random.integers(9))) for _ in range(1200)]
    lines = (f"{title},{body},[{at}]\n" for at, (title, body) in enumerate(np.reshape(texts, (-1, 2))))
    source.write_text("title,body,vector\n" + "".join(lines))
    run("khi", "build", source, "--words", columns, "-o", path)

    file, expected = File(path.read_bytes()), {}
    lengths = [0] * file.rows
    for row, at in itertools.product(range(file.rows), file.word_columns):
        for word in re.findall(r"\w+", (file.columns[at].value(row) or "").lower()):
            count, held = expected.setdefault(word, {}).get(row, (0, []))
            expected[word][row] = count + 1, sorted({*held, at})
            lengths[row] += 1
    assert len(expected) > 256 and len(expected["w1"]) > 256
    assert list(file.words().items()) == sorted(expected.items())
    counts, total = file.word_counts()
    assert (counts.tolist(), total) == (lengths, sum(lengths))


def test_the_golden_words_follow_the_rules():
    file = File((ROOT / "tests/golden/v3/words.khi").read_bytes())
    forms = "disk run e1234 join cafe hotel strass lodz fine cooper abc12 οδοσ istanbul 東 東京 デー 서울"
    assert (file.language, file.word_columns) == (4, (0, 3))
    assert {*forms.split(), "ab" * 64} <= file.words().keys()


@pytest.mark.parametrize("offset", [0, 100])
def test_only_dot_rows_with_an_offset_are_centred(tmp_path, offset):
    source, path = tmp_path / "rows.npy", tmp_path / "dot.khi"
    np.save(source, np.random.default_rng(1).standard_normal((300, 20), np.float32) + offset)
    run("khi", "build", source, "--metric", "dot", "-o", path)
    file = File(path.read_bytes())
    assert np.frombuffer(file.sections["quantizer", 0], "<f4", 20, 8).any() == (offset > 0)
    assert np.linalg.norm(file.rotated().mean(axis=0)) < 0.2
    test_codes_and_signs_are_as_specified(file)


def test_a_changed_cut_or_extended_file_is_refused():
    data = (ROOT / "tests/golden/v1/empty.khi").read_bytes()
    changed = [data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :] for at in range(len(data))]
    for damaged in [*changed, data[:-1], data + b"\0", b""]:
        with pytest.raises(FormatError):
            File(damaged)
