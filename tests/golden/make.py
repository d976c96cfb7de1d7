"""Writes the golden files of a new format version, with answers from brute force. It replaces none.

Usage: python make.py PATH_TO_KHI FOLDER
"""

import json
import math
import random
import struct
import subprocess
import sys
import tempfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa  # type: ignore[import-untyped, unused-ignore]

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
GRAPH = 15
APPLICATION = 2**31
RANDOM = random.Random(1)


@dataclass
class Recipe:
    name: str
    rows: int
    dimensions: int
    metric: str
    columns: dict[str, str]
    id: str | None = None


EVERY_TYPE = {kind.replace("[", "_").rstrip("]").replace("date", "day"): kind for kind in ARROW_TYPES}
RECIPES = [
    Recipe("types", 150, 5, "l2", EVERY_TYPE),
    Recipe("text-ids", 40, 70, "cosine", {"key": "text", "n": "int64"}, id="key"),
    Recipe("int-ids", 20, 130, "dot", {"x": "float64", "key": "int64"}, id="key"),
    Recipe("empty", 0, 2, "l2", {"n": "int64"}),
]


def value(kind: str) -> Any:
    """A date is a count of days, and a timestamp a count of its unit."""
    if RANDOM.random() < 0.1:
        return None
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


def vector(dimensions: int) -> list[int]:
    return [RANDOM.randint(-99, 99) for _ in range(dimensions)]


def make_rows(recipe: Recipe) -> list[dict[str, Any]]:
    rows = []
    for position, number in enumerate(RANDOM.sample(range(-500, 500), recipe.rows)):
        values = {name: value(kind) for name, kind in recipe.columns.items()}
        if recipe.id:
            is_text = recipe.columns[recipe.id] == "text"
            values[recipe.id] = f"{RANDOM.choice(WORDS[:-1])}/{number}" if is_text else number * 2**53 + 1
        row_id = values[recipe.id] if recipe.id else position
        rows.append({"id": row_id, "values": list(values.values()), "vector": vector(recipe.dimensions)})
    return rows


def distance(metric: str, a: list[int], b: list[int]) -> float:
    def dot(a: list[int], b: list[int]) -> int:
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
    assert len({far for far, _ in nearest}) == len(nearest), "a tie leaves the order open"
    hits = [{"id": row_id, "distance": far} for far, row_id in nearest[:5]]
    where = " and ".join(clauses)
    return {"where": where, "ranges": ranges, "count": len(passing), "hits": hits, "query": query}


def write_answers(path: Path, recipe: Recipe, rows: list[dict[str, Any]]) -> None:
    def lines(items: list[Any]) -> str:
        texts = (json.dumps(item, ensure_ascii=False, separators=(",", ":")) for item in items)
        return "[\n" + ",\n".join(texts).replace("-Infinity", '"-inf"').replace("Infinity", '"inf"') + "\n]"

    names = list(recipe.columns)
    searches = [make_search(recipe, rows, chosen) for chosen in [[], names[:2], *([name] for name in names)]]
    schema = {"dimensions": recipe.dimensions, "metric": recipe.metric, "id": recipe.id}
    columns = [{"name": name, "type": kind} for name, kind in recipe.columns.items()]
    parts = f'"columns": {lines(columns)},\n"searches": {lines(searches)},\n"rows": {lines(rows)}'
    path.write_text(f"{json.dumps(schema)[:-1]},\n{parts}}}\n", encoding="utf-8")


def build(khi: str, path: Path, recipe: Recipe, rows: list[dict[str, Any]]) -> None:
    table = {
        name: pa.array([row["values"][at] for row in rows], ARROW_TYPES[kind])
        for at, (name, kind) in enumerate(recipe.columns.items())
    }
    table["vector"] = pa.array([row["vector"] for row in rows], pa.list_(pa.float32(), recipe.dimensions))
    options = ["--metric", recipe.metric, "--degree", "4", "--leaf-size", "12", "--all-levels"]
    options += ["--id", recipe.id] if recipe.id else []
    with tempfile.TemporaryDirectory() as folder:
        # Parquet has no timestamps in seconds, and Arrow's own format does.
        source, arrow = f"{folder}/rows.arrow", pa.table(table)
        with pa.ipc.new_file(source, arrow.schema) as writer:
            writer.write_table(arrow)
        subprocess.run([khi, "build", source, "-o", path, *options], check=True)


def as_another_writer(file: bytes) -> bytes:
    """The same index with what khi itself writes only for large files or never: slots of 3 and 4 bytes,
    and an optional section of an unknown kind."""
    entries = struct.iter_unpack("<IIQQII", file[32 : 32 + 32 * int.from_bytes(file[12:16], "little")])
    sections = {(kind, index): bytearray(file[at : at + size]) for kind, index, at, size, _, _ in entries}
    metadata, depths = sections[1, 0], [index for kind, index in sections if kind == GRAPH]
    for depth, width in [(0, 4), (1, 3)]:
        field = len(metadata) - 12 * (len(depths) - depths.index(depth)) + 8
        slots = np.frombuffer(sections[GRAPH, depth], f"<i{metadata[field]}").tolist()
        sections[GRAPH, depth] = bytearray().join(
            slot.to_bytes(width, "little", signed=True) for slot in slots
        )
        metadata[field] = width
    sections[APPLICATION, 7] = bytearray(b"a reader may skip this")

    start, directory, body = 32 + 32 * len(sections), b"", b""
    for (kind, index), contents in sections.items():
        body += bytes(-(start + len(body)) % 64)
        fields = (kind, index, start + len(body), len(contents), zlib.crc32(contents), kind != APPLICATION)
        directory, body = directory + struct.pack("<IIQQII", *fields), body + contents
    header = file[:12] + struct.pack("<IQI", len(sections), start + len(body), zlib.crc32(directory))
    return header + struct.pack("<I", zlib.crc32(header)) + directory + body


def main(khi: str, folder: Path) -> None:
    folder.mkdir()
    for recipe in RECIPES:
        rows = make_rows(recipe)
        build(khi, folder / f"{recipe.name}.khi", recipe, rows)
        write_answers(folder / f"{recipe.name}.json", recipe, rows)
    (folder / "text-ids.foreign.khi").write_bytes(as_another_writer((folder / "text-ids.khi").read_bytes()))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
