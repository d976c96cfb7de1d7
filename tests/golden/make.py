"""Writes the golden files of the newest format version, with answers from brute force.

Usage: python make.py PATH_TO_KHI

It replaces that version's folder. Once a release has written the version, raise VERSION before the next run.
"""

import json
import math
import random
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]

sys.path.insert(0, str(Path(__file__).parents[2] / "format-spec"))
from reader import File

VERSION = 3
# How far a component that is decoded from a code may lie from the one in the answers.
TOLERANCE = 0.001
UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
ARROW_TYPES = {
    "int64": pa.int64(),
    "float32": pa.float32(),
    "float64": pa.float64(),
    "bool": pa.bool_(),
    "date": pa.date32(),
    "text": pa.string(),
    **{f"timestamp[{unit}]": pa.timestamp(unit, "UTC") for unit in UNITS},
}
WORDS = ["", "a", "ab", "it's", "Zebra", "naïve", "日本語", "x" * 70]
# Verifying a file makes its words again, so these hold each of the rules in place.
PHRASES = [
    "The disks are running full (E1234)",
    "os.path.join(a_b) – don’t",
    "CAFÉS à l’hôtel, Straße in Łódź",
    "ﬁne co\u00adoperation ＡＢＣ１２",
    "ΟΔΟΣ İstanbul Привет שָׁלוֹם",
    "東京都のﾃﾞｰﾀベースv2です",
    "서울에서 ภาษาไทย हिन्दी",
    "ab" * 70,
]
LIST_TYPES = {"list[text]": pa.list_(pa.string()), "list[int64]": pa.list_(pa.int64())}
DELETED_ID = "deleted"
RANDOM = random.Random()


@dataclass
class Recipe:
    name: str
    rows: int
    dimensions: int
    metric: str
    columns: dict[str, str]
    id: str | None = None
    store: str = "f32"
    offset: float = 0
    """Added to every component of every row."""
    batches: tuple[int, ...] = ()
    """For a collection, the rows of each of its segments."""
    updated: tuple[str, ...] = ()
    """The columns that an update gives their values. It brings the last, and a row is deleted before it."""
    words: tuple[str, ...] = ()
    """The columns whose words are indexed, in English."""


EVERY_TYPE = {kind.replace("[", "_").rstrip("]").replace("date", "day"): kind for kind in ARROW_TYPES}
FEW_TYPES = {name: EVERY_TYPE[name] for name in ("text", "bool", "float32", "day", "timestamp_ms")}
RECIPES = [
    Recipe("types", 150, 5, "l2", EVERY_TYPE),
    Recipe("text-ids", 40, 70, "cosine", {"key": "text", "n": "int64"}, id="key", store="f16", offset=0.3),
    Recipe("int-ids", 20, 130, "dot", {"x": "float64", "key": "int64"}, id="key", store="codes", offset=200),
    Recipe("directions", 40, 20, "cosine", {"word": "text", "day": "date"}, store="codes"),
    # Enough rows for two clusters.
    Recipe("lists", 520, 2, "l2", {"tags": "list[text]", "readers": "list[int64]", **FEW_TYPES}, store="f16"),
    # Enough rows for a posting of two blocks, and enough words for two groups.
    Recipe(
        "words",
        200,
        2,
        "l2",
        {"title": "text", "lat": "float32", "lon": "int64", "body": "text"},
        words=("title", "body"),
    ),
    Recipe("empty", 0, 2, "l2", {"n": "int64"}, store="codes"),
    Recipe("collection", 80, 3, "l2", {"n": "int64", "word": "text"}, store="codes", batches=(70, 10)),
    Recipe(
        "updated",
        530,
        2,
        "l2",
        {"key": "text", "n": "int64", "tags": "list[text]", "day": "date", "word": "text"},
        id="key",
        batches=(520, 10),
        updated=("n", "tags", "word"),
    ),
]


def value(kind: str) -> Any:
    """A date is a count of days, and a timestamp a count of its unit."""
    if RANDOM.random() < 0.1:
        return None
    if kind in LIST_TYPES:
        return [value(kind[5:-1]) for _ in range(RANDOM.randrange(3))]
    number = RANDOM.randint(-40, 40)
    if kind.startswith("timestamp"):
        return number * 86_400 * UNITS[kind[10:-1]] + RANDOM.randrange(1000)
    choices: dict[str, list[Any]] = {
        "int64": [number] * 12 + [-(2**63), 2**63 - 1, 2**53 + 1],
        "float32": [number / 4] * 12 + [-0.0, math.inf],
        "float64": [number / 10] * 12 + [-0.0, -math.inf],
        "bool": [number > 0],
        "date": [number * 500],
        "text": list(WORDS),
    }
    return RANDOM.choice(choices[kind])


def literal(stored: Any, kind: str) -> str:
    if kind == "date" or kind.startswith("timestamp"):
        unit = "D" if kind == "date" else kind[10:-1]
        return f"'{np.array(stored, f'datetime64[{unit}]')}'"
    return "'" + stored.replace("'", "''") + "'" if kind == "text" else str(stored).lower()


def vector(dimensions: int) -> list[float]:
    return [RANDOM.randint(-99, 99) for _ in range(dimensions)]


def make_rows(recipe: Recipe) -> list[dict[str, Any]]:
    rows = []
    for position, number in enumerate(RANDOM.sample(range(-500, 500), recipe.rows)):
        values = {name: value(kind) for name, kind in recipe.columns.items()}
        for name in (name for name in recipe.words if values[name]):
            values[name] = f"the {RANDOM.choice(PHRASES)} n{number}"
        if recipe.id:
            is_text = recipe.columns[recipe.id] == "text"
            values[recipe.id] = f"{RANDOM.choice(WORDS[:-1])}/{number}" if is_text else number * 2**53 + 1
        row_id = values[recipe.id] if recipe.id else position
        components = [component + recipe.offset for component in vector(recipe.dimensions)]
        rows.append({"id": row_id, "values": list(values.values()), "vector": components})
    return rows


def distance(metric: str, a: list[float], b: list[float]) -> float:
    def dot(a: list[float], b: list[float]) -> float:
        return sum(x * y for x, y in zip(a, b, strict=True))

    if metric == "cosine":
        return 1 - dot(a, b) / math.sqrt(dot(a, a) * dot(b, b))
    return -dot(a, b) if metric == "dot" else dot(a, a) - 2 * dot(a, b) + dot(b, b)


def make_search(recipe: Recipe, rows: list[dict[str, Any]], names: list[str]) -> dict[str, Any]:
    """The five rows nearest to a random query, among those in the middle half of each named column."""
    query, ranges, clauses, passing = vector(recipe.dimensions), {}, [], rows
    for name in names:
        at, kind = list(recipe.columns).index(name), recipe.columns[name]
        present = sorted(row["values"][at] for row in rows if row["values"][at] is not None) or [0]
        low, high = ranges[name] = present[len(present) // 4], present[len(present) * 3 // 4]
        clauses.append(f'"{name}" between {literal(low, kind)} and {literal(high, kind)}')
        passing = [row for row in passing if (cell := row["values"][at]) is not None and low <= cell <= high]
    nearest = sorted((distance(recipe.metric, query, row["vector"]), row["id"]) for row in passing)[:6]
    if len({far for far, _ in nearest}) < len(nearest):
        return make_search(recipe, rows, names)  # A tie leaves the order open.
    hits = [{"id": row_id, "distance": far} for far, row_id in nearest[:5]]
    where = " and ".join(clauses)
    return {"where": where, "ranges": ranges, "count": len(passing), "hits": hits, "query": query}


def write_answers(path: Path, recipe: Recipe, rows: list[dict[str, Any]]) -> None:
    def lines(items: list[Any]) -> str:
        texts = (json.dumps(item, ensure_ascii=False, separators=(",", ":")) for item in items)
        return "[\n" + ",\n".join(texts).replace("-Infinity", '"-inf"').replace("Infinity", '"inf"') + "\n]"

    names = [name for name, kind in recipe.columns.items() if kind not in LIST_TYPES]
    searches = [make_search(recipe, rows, chosen) for chosen in [[], names[:2], *([name] for name in names)]]
    schema: dict[str, Any] = {"dimensions": recipe.dimensions, "metric": recipe.metric, "id": recipe.id}
    schema["store"] = recipe.store
    if recipe.store == "codes":
        schema["tolerance"] = TOLERANCE
        rows = [{**row, "vector": [round(component, 4) for component in row["vector"]]} for row in rows]
    columns = [{"name": name, "type": kind} for name, kind in recipe.columns.items()]
    parts = f'"columns": {lines(columns)},\n"searches": {lines(searches)},\n"rows": {lines(rows)}'
    path.write_text(f"{json.dumps(schema)[:-1]},\n{parts}}}\n", encoding="utf-8")


def columns_of(recipe: Recipe, rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        name: pa.array([row["values"][at] for row in rows], (ARROW_TYPES | LIST_TYPES)[kind])
        for at, (name, kind) in enumerate(recipe.columns.items())
    }


def run_on(table: dict[str, Any], command: list[str]) -> None:
    """Runs a command with the table as its last argument."""
    with tempfile.TemporaryDirectory() as folder:
        # Parquet has no timestamps in seconds, and Arrow's own format does.
        source, arrow = f"{folder}/rows.arrow", pa.table(table)
        with pa.ipc.new_file(source, arrow.schema) as writer:
            writer.write_table(arrow)
        subprocess.run([*command, source], check=True)


def build(khi: str, path: Path, recipe: Recipe, rows: list[dict[str, Any]]) -> None:
    if recipe.updated:
        rows = [*rows, {**rows[0], "values": [DELETED_ID, *rows[0]["values"][1:]]}]
    table = columns_of(recipe, rows)
    table |= {name: table[name][::-1] for name in recipe.updated}
    table = {name: column for name, column in table.items() if name not in recipe.updated[-1:]}
    table["vector"] = pa.array([row["vector"] for row in rows], pa.list_(pa.float32(), recipe.dimensions))
    options = ["--metric", recipe.metric, "--degree", "4", "--leaf-size", "12", "--all-levels"]
    options += ["--store", recipe.store]
    options += ["--id", recipe.id] if recipe.id else []
    options += ["--words", ",".join(recipe.words), "--language", "english"] if recipe.words else []
    run_on(table, [khi, *(["add", str(path)] if recipe.batches else ["build", "-o", str(path)]), *options])


def update(khi: str, path: Path, recipe: Recipe, rows: list[dict[str, Any]]) -> None:
    subprocess.run([khi, "delete", str(path), "--ids", DELETED_ID], check=True)
    run_on(columns_of(recipe, rows), [khi, "update", str(path)])


def stored_vectors(path: Path, recipe: Recipe, rows: list[dict[str, Any]]) -> list[list[float]]:
    """NumPy rounds to floats. Codes depend on the writer's quantizer, so the second reader decodes those."""
    given = np.array([row["vector"] for row in rows], np.float32).reshape(-1, recipe.dimensions)
    if recipe.store != "codes":
        return list(given.astype(np.float16 if recipe.store == "f16" else np.float32).tolist())
    segments = sorted(path.glob("*.khi")) if recipe.batches else [path]
    files = [File(segment.read_bytes()) for segment in segments]
    decoded = np.concatenate([file.vectors[file.input_order] for file in files])
    assert np.abs(decoded - given).max(initial=0) < 4, "a code is far from its vector"
    return list(decoded.tolist())


def main(khi: str) -> None:
    folder = Path(__file__).with_name(f"v{VERSION}")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for recipe in RECIPES:
        # A change to one recipe leaves the others' rows alone.
        RANDOM.seed(recipe.name)
        path, rows, start = folder / f"{recipe.name}.khi", make_rows(recipe), 0
        for size in recipe.batches or [len(rows)]:
            build(khi, path, recipe, rows[start : start + size])
            start += size
        if recipe.updated:
            update(khi, path, recipe, rows)
        for row, stored in zip(rows, stored_vectors(path, recipe, rows), strict=True):
            row["vector"] = stored
        write_answers(path.with_suffix(".json"), recipe, rows)


if __name__ == "__main__":
    main(sys.argv[1])
