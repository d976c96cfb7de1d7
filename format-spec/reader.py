"""A second reader of the khi file format, which follows README.md and shares no code with the first.

It checks what "Header and directory" describes and decodes every section, but does not apply the "Rules".
Usage: python reader.py FILE
"""

import struct
import sys
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

MAGIC = bytes.fromhex("894b48490d0a1a0a")
VERSION = 2
NONE = 0xFFFFFFFF
NULL_BUCKET = 0xFFFF
METRICS = ["l2", "cosine", "dot"]
TIMESTAMPS = [f"timestamp[{unit}]" for unit in ["s", "ms", "us", "ns"]]
TYPES = ["int64", "float32", "float64", "bool", "date", *TIMESTAMPS, "text"]
KINDS = {
    1: "metadata",
    2: "quantizer",
    3: "tree",
    4: "fences",
    5: "fence-text",
    6: "regions",
    7: "zones",
    8: "buckets",
    9: "values",
    10: "text",
    11: "id-order",
    12: "input-order",
    13: "signs",
    14: "codes",
    15: "graph",
    16: "vectors",
}
OPTIONS = ["degree", "ef_build", "leaf_size", "all_levels", "balance", "seed"]
NODE = np.dtype([(field, "<u4") for field in ["start", "end", "left", "split", "excluded"]])

Array = NDArray[Any]


class FormatError(ValueError):
    """The file is no index, is damaged, or is too new."""


def require(rule_holds: bool, problem: str) -> None:
    if not rule_holds:
        raise FormatError(problem)


def read_sections(file: bytes) -> dict[tuple[str, int], bytes]:
    """The known sections, by name and index."""
    require(len(file) >= 32 and file[:8] == MAGIC, "not a khi index")
    version, count, size, directory_crc, header_crc = struct.unpack_from("<IIQII", file, 8)
    require(zlib.crc32(file[:28]) == header_crc, "the header is damaged")
    require(1 <= version <= VERSION, f"version {version} is not from 1 to {VERSION}")
    require(size == len(file), "cut short or extended")
    end = 32 + 32 * count
    require(zlib.crc32(file[32:end]) == directory_crc, "the directory is damaged")

    sections = {}
    for kind, index, offset, length, crc, flags in struct.iter_unpack("<IIQQII", file[32:end]):
        require(offset == end + -end % 64 and not any(file[end:offset]), f"bad padding before {offset}")
        end = offset + length
        require(zlib.crc32(file[offset:end]) == crc, f"the section at {offset} is damaged")
        if kind in KINDS:
            sections[KINDS[kind], index] = file[offset:end]
        else:
            require(not flags & 1, f"the required kind {kind} is unknown")
    require(end == size, "bytes follow the last section")
    return sections


class Cursor:
    """Reads fields one after another."""

    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, layout: str) -> tuple[Any, ...]:
        fields = struct.unpack_from(f"<{layout}", self.rest)
        self.rest = self.rest[struct.calcsize(f"<{layout}") :]
        return fields


@dataclass
class Column:
    """One stored column. Text is `bytes`, a float is a float, and any other value is its i64."""

    type: str
    values: Array
    fences: Array
    buckets: Array
    zones: Array
    """The lowest and the highest bucket of each, padding included."""
    regions: Array

    def value(self, row: int) -> Any:
        if self.buckets[row] == NULL_BUCKET:
            return None
        value = self.values.item(row)
        return value.decode() if self.type == "text" else bool(value) if self.type == "bool" else value

    def keys(self) -> Array:
        if not self.type.startswith("float"):
            return self.values
        bits = self.values.view("<i8")
        magnitudes = bits & (2**63 - 1)
        return np.asarray(np.where(bits < 0, -magnitudes, magnitudes))

    def between(self, low: Any, high: Any) -> Array:
        if self.type == "text":
            low, high = (np.array(bound.encode(), object) for bound in (low, high))
        is_present = self.buckets[: len(self.values)] != NULL_BUCKET
        return np.asarray(is_present & (low <= self.values) & (self.values <= high))


class File:
    """A whole file, decoded. Arrays are indexed by row, in the order of the tree."""

    def __init__(self, data: bytes) -> None:
        self.sections = read_sections(data)
        fields = Cursor(self.sections["metadata", 0])
        self.build_options = dict(zip(OPTIONS, fields.take("4IdQ"), strict=True))
        self.rows, nodes, self.dimensions, metric, columns, id_column, splits, levels = fields.take("8I")
        self.metric, self.width = METRICS[metric], self.dimensions + -self.dimensions % 64
        self.names, types = [], []
        for _ in range(columns):
            kind, length = fields.take("2I")
            types.append(TYPES[kind])
            self.names.append(fields.take(f"{length}s")[0].decode())
        self.split_columns = fields.take(f"{splits}I")
        types += ["int64"] if id_column == NONE else []
        fences = fields.take(f"{len(types)}I")
        shapes = [fields.take("3I") for _ in range(levels)]
        require(not fields.rest, "bytes follow the metadata")

        self.columns = [self._column(at, kind, fences[at]) for at, kind in enumerate(types)]
        self.ids = self.columns[columns if id_column == NONE else id_column]
        self.id_order = self._array("id-order", "<u4", self.rows)
        self.input_order = self._array("input-order", "<u4", self.rows)
        self.tree = self._array("tree", NODE, nodes)
        self.graphs = {depth: self._slots(depth, slots, width) for depth, slots, width in shapes}
        self.vectors = self._array("vectors", "<f4", self.rows, self.dimensions)

    def _array(self, name: str, item: Any, *shape: int, index: int = 0) -> Array:
        return np.frombuffer(self.sections[name, index], item).reshape(shape)

    def _column(self, at: int, kind: str, fence_count: int) -> Column:
        def texts(ends: Array, name: str) -> Array:
            text, starts = self.sections[name, at], [0, *ends]
            return np.array([text[start:end] for start, end in zip(starts, ends, strict=False)], object)

        def bounds(name: str, span: int) -> Array:
            groups = self._array(name, "<u2", -(-self.rows // (64 * span)), 2, 64, index=at)
            return groups.transpose(0, 2, 1).reshape(-1, 2)

        values = self._array("values", "<f8" if kind.startswith("float") else "<i8", self.rows, index=at)
        fences = self._array("fences", "<i8", fence_count, index=at)
        if kind == "text":
            values, fences = texts(values, "text"), texts(fences, "fence-text")
        buckets = self._array("buckets", "<u2", self.rows + -self.rows % 64, index=at)
        return Column(kind, values, fences, buckets, bounds("zones", 64), bounds("regions", 4096))

    def _slots(self, depth: int, slots: int, width: int) -> Array:
        digits = self._array("graph", "u1", self.rows, slots, width, index=depth)
        unsigned: Array = digits @ 256 ** np.arange(width, dtype=np.int64)
        return np.where(digits[..., -1] < 128, unsigned, unsigned - 256**width)

    def neighbours(self, depth: int, row: int) -> list[int]:
        return [row + slot for slot in self.graphs[depth][row].tolist() if slot != 0]

    def rotated(self) -> Array:
        """The rotated vector of each row, derived from the quantizer."""
        fields = Cursor(self.sections["quantizer", 0])
        unit, *centre = fields.take(f"d{self.dimensions}f")
        rounds = np.unpackbits(np.frombuffer(fields.rest, "u1"), bitorder="little").reshape(2, self.width)
        vectors = self.vectors.astype(float)
        if self.metric == "cosine":
            vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        x: Array = np.zeros((self.rows, self.width))
        x[:, : self.dimensions] = np.clip((vectors - centre) * unit, -1e15, 1e15)
        stages = (self.width - 1).bit_length()
        for flips in rounds:
            x = np.where(flips, -x, x) / np.sqrt(2**stages)
            for _ in range(stages):
                first, second = np.split(x, 2, axis=1)
                x = np.stack([first + second, first - second], axis=2).reshape(x.shape)
        return x

    def codes(self) -> tuple[Array, Array, Array]:
        """Each row's integer components, scale and squared length."""
        stored = self._array("codes", "u1", self.rows, self.width)
        factors = np.packbits(stored[:, :64] >> 7, axis=1, bitorder="little").view("<f4")
        return (stored & 0x7F).astype(int) - 64, factors[:, 0], factors[:, 1]

    def signs(self) -> tuple[Array, Array, Array]:
        """Each row's signs as +1 or -1, weight and squared length."""
        count, planes = -(-self.rows // 16), self.width // 8
        blocks = self._array("signs", "u1", count, 16 * planes + 64)
        by_row = blocks[:, :-64].reshape(count, planes, 16).transpose(0, 2, 1).reshape(16 * count, planes)
        bits = np.unpackbits(by_row[: self.rows], axis=1, bitorder="little")
        halves = blocks[:, -64:].copy().view("<u2").reshape(16 * count, 2)[: self.rows]
        factors = (halves.astype(np.uint32) << 16).view(np.float32)
        return 2 * bits.astype(int) - 1, factors[:, 0], factors[:, 1]

    def distances(self, query: ArrayLike) -> Array:
        q, vectors = np.asarray(query, np.float32).astype(float), self.vectors.astype(float)
        if self.metric == "l2":
            exact = ((vectors - q) ** 2).sum(axis=1)
        elif self.metric == "cosine":
            exact = np.clip(1 - vectors @ q / (np.linalg.norm(vectors, axis=1) * np.linalg.norm(q)), 0, 2)
        else:
            exact = -(vectors @ q)
        return np.asarray(exact, np.float32)

    def search(self, query: ArrayLike, k: int, ranges: Mapping[str, Any]) -> list[tuple[Any, float]]:
        """The ids and distances of the nearest rows with each named column in its (low, high), inclusive."""
        passes = np.ones(self.rows, bool)
        for name, (low, high) in ranges.items():
            passes &= self.columns[self.names.index(name)].between(low, high)
        rows, distances = np.flatnonzero(passes), self.distances(query)
        nearest = rows[np.argsort(distances[rows], kind="stable")[:k]]
        return [(self.ids.value(row), float(distances[row])) for row in nearest]


if __name__ == "__main__":
    opened = File(Path(sys.argv[1]).read_bytes())
    print(f"{opened.rows} rows, {opened.dimensions} dimensions, {opened.metric}, columns {opened.names}")
