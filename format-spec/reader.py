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
VERSION = 3
BLOCK = 4096
NONE = 0xFFFFFFFF
NULL_BUCKET = 0xFFFF
METRICS = ["l2", "cosine", "dot"]
TIMESTAMPS = [f"timestamp[{unit}]" for unit in ["s", "ms", "us", "ns"]]
TYPES = ["int64", "float32", "float64", "bool", "date", *TIMESTAMPS, "text", "list[text]", "list[int64]"]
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
    17: "items",
    18: "item-text",
    19: "posting-ends",
    20: "postings",
    21: "word-total",
    22: "word-heads",
    23: "word-head-text",
    24: "vocabulary-ends",
    25: "vocabulary",
    26: "word-postings",
    27: "word-counts",
    30: "lengths",
    31: "dictionary",
    40: "centres",
    41: "reach",
    42: "clusters",
    43: "sketches",
    44: "cluster-ends",
    45: "cluster-order",
    46: "cluster-signs",
    47: "cluster-zones",
    48: "cluster-buckets",
    49: "record",
    50: "copies",
    51: "axes",
    52: "outlines",
}
STORES = ["f32", "f16", "codes"]
STORE, PACKING, DICTIONARY, CLUSTERS, WORDS = 1, 2, 3, 4, 5
USER_METADATA = 6
OPTIONS = ["degree", "ef_build", "leaf_size", "all_levels", "balance", "seed"]
NODE = np.dtype([(field, "<u4") for field in ["start", "end", "left", "split", "excluded"]])

Array = NDArray[Any]


class FormatError(ValueError):
    """The file is no index, is damaged, or is too new."""


def require(rule_holds: bool, problem: str) -> None:
    if not rule_holds:
        raise FormatError(problem)


def read_sections(file: bytes) -> dict[tuple[str, int], bytes]:
    """The known sections, by name and index, in the order of the file."""
    require(len(file) >= 32 and file[:8] == MAGIC, "not a khi index")
    version, count, size, directory_crc, header_crc = struct.unpack_from("<IIQII", file, 8)
    require(zlib.crc32(file[:28]) == header_crc, "the header is damaged")
    require(1 <= version <= VERSION, f"version {version} is not from 1 to {VERSION}")
    require(size == len(file), "cut short or extended")
    end = 32 + 32 * count
    require(zlib.crc32(file[32:end]) == directory_crc, "the directory is damaged")

    sections = {}
    entries = sorted(struct.iter_unpack("<IIQQII", file[32:end]), key=lambda entry: entry[2:4])
    for kind, index, offset, length, crc, flags in entries:
        require(offset == end + -end % 64 and not any(file[end:offset]), f"bad padding before {offset}")
        end = offset + length
        require(zlib.crc32(file[offset:end]) == crc, f"the section at {offset} is damaged")
        if kind in KINDS:
            sections[KINDS[kind], index] = file[offset:end]
        else:
            require(not flags & 1, f"the required kind {kind} is unknown")
    rest = b""
    if version >= 3:
        padding = bytes(-end % 64)
        body = file[:end] + padding
        checksums = [zlib.crc32(body[at : at + BLOCK]) ^ directory_crc for at in range(0, len(body), BLOCK)]
        rest = padding + struct.pack(f"<{len(checksums)}I", *checksums)
    require(file[end:] == rest, "what follows the last section is damaged")
    return sections


class Cursor:
    """Reads fields one after another."""

    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, layout: str) -> tuple[Any, ...]:
        fields = struct.unpack_from(f"<{layout}", self.rest)
        self.rest = self.rest[struct.calcsize(f"<{layout}") :]
        return fields

    def number(self) -> int:
        """An unsigned LEB128."""
        (byte,) = self.take("B")
        return int(byte if byte < 0x80 else byte - 0x80 + (self.number() << 7))

    def bits(self, count: int, width: int) -> list[int]:
        packed = int.from_bytes(self.take(f"{-(-count * width // 8)}s")[0], "little")
        return [packed >> at * width & 2**width - 1 for at in range(count)]


def pieces(data: bytes, ends: Array) -> Array:
    return np.array([data[start:end] for start, end in zip([0, *ends], ends, strict=False)], object)


def unpack_list(packed: bytes) -> list[str | int | None]:
    items: list[str | int | None] = []
    while packed:
        length = 1 + next(at for at, byte in enumerate(packed) if byte < 0x80)
        header = sum((byte & 0x7F) << 7 * at for at, byte in enumerate(packed[:length]))
        end = length + max(header - 1, 0) // 2
        item, packed = packed[length:end], packed[end:]
        items.append(
            None
            if header == 0
            else item.decode()
            if header % 2
            else int.from_bytes(item, "little", signed=True)
        )
    return items


def unpack_codes(stored: Array) -> tuple[Array, Array, Array]:
    """Each code's integer components, scale and squared length."""
    factors = np.packbits(stored[:, :64] >> 7, axis=1, bitorder="little").view("<f4")
    return (stored & 0x7F).astype(int) - 64, factors[:, 0], factors[:, 1]


@dataclass
class Column:
    """One stored column. Text and lists are `bytes`, a float is a float, and any other value is its i64."""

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
        if self.type.startswith("list"):
            return unpack_list(value)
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
        self._read_metadata(self.sections["metadata", 0], may_extend=data[8] > 1)
        self.columns = [self._column(at) for at in range(len(self.types))]
        self.ids = self.columns[-1 if self.id_column == NONE else self.id_column]
        self.id_order = self._array("id-order", "<u4", self.rows)
        self.input_order = self._array("input-order", "<u4", self.rows)
        self.tree = self._array("tree", NODE, self.nodes)
        self.graphs = {depth: self._slots(depth, slots, width) for depth, slots, width in self.levels}
        self.vectors = self._vectors()

    def _read_metadata(self, section: bytes, may_extend: bool = True) -> None:
        fields = Cursor(section)
        self.build_options = dict(zip(OPTIONS, fields.take("4IdQ"), strict=True))
        self.rows, self.nodes, self.dimensions, metric, columns, self.id_column = fields.take("6I")
        splits, levels = fields.take("2I")
        self.metric, self.width = METRICS[metric], self.dimensions + -self.dimensions % 64
        self.names, self.types = [], []
        for _ in range(columns):
            kind, length = fields.take("2I")
            self.types.append(TYPES[kind])
            self.names.append(fields.take(f"{length}s")[0].decode())
        self.split_columns = fields.take(f"{splits}I")
        self.types += ["int64"] if self.id_column == NONE else []
        self.fence_counts = fields.take(f"{len(self.types)}I")
        self.levels = [fields.take("3I") for _ in range(levels)]
        require(may_extend or not fields.rest, "bytes follow the metadata")
        self._read_extensions(fields)

    def _read_extensions(self, fields: Cursor) -> None:
        self.store, self.packings, self.entries, self.cluster_count = "f32", {}, {}, 0
        self.metadata: dict[str, str] = {}
        self.word_columns: tuple[int, ...] = ()
        while fields.rest:
            tag, number = fields.take("2I")
            if tag == STORE:
                self.store = STORES[number]
            elif tag == PACKING:
                self.packings[number] = fields.take("IQQ")
            elif tag == DICTIONARY:
                (self.entries[number],) = fields.take("I")
            elif tag == WORDS:
                require(number == 1, f"the rules {number} of its words are unknown")
                self.language, count = fields.take("2I")
                self.word_columns = fields.take(f"{count}I")
            elif tag == CLUSTERS:
                self.cluster_count = number
            elif tag == USER_METADATA:
                key, length = fields.take(f"{number}s{-number % 4}xI")
                (value,) = fields.take(f"{length}s{-length % 4}x")
                self.metadata[key.decode()] = value.decode()
            else:
                raise FormatError(f"the extension {tag} is unknown")
        self.build_options["store"] = self.store

    def _array(self, name: str, item: Any, *shape: int, index: int = 0) -> Array:
        return np.frombuffer(self.sections[name, index], item).reshape(shape)

    def _column(self, at: int) -> Column:
        kind, fence_count = self.types[at], self.fence_counts[at]

        def texts(ends: Array, name: str) -> Array:
            return pieces(self.sections[name, at], ends)

        def bounds(name: str, span: int) -> Array:
            groups = self._array(name, "<u2", -(-self.rows // (64 * span)), 2, 64, index=at)
            return groups.transpose(0, 2, 1).reshape(-1, 2)

        width, base, step = self.packings.get(at, (8, 0, 1))
        digits = self._array("values", "u1", self.rows, width, index=at)
        packed = np.pad(digits, [(0, 0), (0, 8 - width)]).view("<u8")[:, 0]
        values = (np.uint64(base) + np.uint64(step) * packed).view(
            "<f8" if kind.startswith("float") else "<i8"
        )
        fences = self._array("fences", "<i8", fence_count, index=at)
        if kind == "text" or kind.startswith("list"):
            fences = texts(fences, "fence-text")
            if at in self.entries:
                values = texts(self._array("dictionary", "<i8", self.entries[at], index=at), "text")[values]
            else:
                values = texts(values, "text")
        buckets = self._array("buckets", "<u2", self.rows + -self.rows % 64, index=at)
        return Column(kind, values, fences, buckets, bounds("zones", 64), bounds("regions", 4096))

    def postings(self, at: int) -> dict[Any, list[int]]:
        """For each item of a list column, in their stored order, the rows that hold it."""
        items = self._array("items", "<i8", -1, index=at).tolist()
        if self.columns[at].type == "list[text]":
            items = [text.decode() for text in pieces(self.sections["item-text", at], items)]
        found = {}
        ends = self._array("posting-ends", "<i8", -1, index=at)
        for item, posting in zip(items, pieces(self.sections["postings", at], ends), strict=True):
            if len(posting) == 8 * -(-self.rows // 64):
                rows = np.flatnonzero(np.unpackbits(np.frombuffer(posting, "u1"), bitorder="little"))
            else:
                rows = np.frombuffer(posting, "<u4")
            found[item] = rows.tolist()
        return found

    def word_counts(self) -> tuple[Array, int]:
        """The words of each row, and of all."""
        return self._array("word-counts", "<u2", self.rows), self._array("word-total", "<u8", 1).item()

    def words(self) -> dict[str, dict[int, tuple[int, list[int]]]]:
        """For each word, in their stored order, the rows that hold it: how often, and in which columns."""
        heads = pieces(self.sections["word-head-text", 0], self._array("word-heads", "<i8", -1))
        groups = pieces(self.sections["vocabulary", 0], self._array("vocabulary-ends", "<i8", -1))
        found = {}
        for head, group in zip(heads, map(Cursor, groups), strict=True):
            offset, word = group.number(), b""
            while group.rest:
                shared, further = group.take("2B")
                is_first, word = not word, word[:shared] + group.take(f"{further}s")[0]
                require(not is_first or word == head, "a group does not start with its head")
                rows, size = group.number(), group.number()
                posting = Cursor(self.sections["word-postings", 0][offset : offset + size])
                found[word.decode()], offset = self._word_posting(posting, rows), offset + size
        return found

    def _word_posting(self, posting: Cursor, rows: int) -> dict[int, tuple[int, list[int]]]:
        shift, row = len(self.word_columns) if len(self.word_columns) > 1 else 0, -1
        entries: dict[int, tuple[int, list[int]]] = {}
        while count := min(128, rows - len(entries)):
            last = row + 1 + posting.number()
            gaps, values = [posting.bits(count, width) for width in posting.take("2B")]
            for gap, value in zip(gaps, values, strict=True):
                row += gap + 1
                columns = [
                    column for at, column in enumerate(self.word_columns) if not shift or value >> at & 1
                ]
                entries[row] = (value >> shift) + 1, columns
            require(row == last, "a block does not end at its last row")
        return entries

    def _slots(self, depth: int, slots: int, width: int) -> Array:
        digits = self._array("graph", "u1", self.rows, slots, width, index=depth)
        unsigned: Array = digits @ 256 ** np.arange(width, dtype=np.int64)
        return np.where(digits[..., -1] < 128, unsigned, unsigned - 256**width)

    def neighbours(self, depth: int, row: int) -> list[int]:
        return [row + slot for slot in self.graphs[depth][row].tolist() if slot != 0]

    def _quantizer(self) -> tuple[float, list[float], Array]:
        """The unit, the centre, and the flips of each round."""
        fields = Cursor(self.sections["quantizer", 0])
        unit, *centre = fields.take(f"d{self.dimensions}f")
        flips = np.unpackbits(np.frombuffer(fields.rest, "u1"), bitorder="little")
        return unit, centre, flips.reshape(2, self.width)

    def _vectors(self) -> Array:
        if self.store != "codes":
            item = "<f4" if self.store == "f32" else "<f2"
            return self._array("vectors", item, self.rows, self.dimensions).astype(np.float32)
        (unit, centre, rounds), x, stages = self._quantizer(), self.rotated(), (self.width - 1).bit_length()
        for flips in rounds[::-1]:
            for _ in range(stages):
                x = np.hstack([x[:, 0::2] + x[:, 1::2], x[:, 0::2] - x[:, 1::2]])
            x = np.where(flips, -x, x) / np.sqrt(2**stages)
        vectors = np.asarray(x[:, : self.dimensions] / unit + centre, np.float32)
        return vectors * self._array("lengths", "<f4", self.rows, 1) if self.metric == "cosine" else vectors

    def rotated(self) -> Array:
        """The rotated vector of each row: from its vector, unless only its code is stored."""
        if self.store == "codes":
            components, scale, _ = self.codes()
            return np.asarray(components * scale[:, None].astype(float))
        unit, centre, rounds = self._quantizer()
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
        return unpack_codes(self._array("codes", "u1", self.rows, self.width))

    def centres(self) -> Array:
        components, scale, _ = unpack_codes(self._array("centres", "u1", self.cluster_count, self.width))
        return np.asarray(components * scale[:, None])

    def axes(self) -> Array:
        components, scale, _ = unpack_codes(self._array("axes", "u1", -1, self.width))
        return np.asarray(components * scale[:, None])

    def copies(self) -> dict[int, int]:
        """Each row that shares its code, with the next row of its ring."""
        return dict(struct.iter_unpack("<II", self.sections.get(("copies", 0), b"")))

    def clusters(self) -> Array:
        return self._array("clusters", "u1", self.rows)

    def sketches(self) -> tuple[Array, Array, Array, Array]:
        """Each row's signs as +1 or -1, weight, bias and cluster."""
        chunks = self._array("sketches", "u1", self.rows, -1, 16)
        bits = np.unpackbits(chunks[:, :-1, None, :], axis=2, bitorder="little").reshape(self.rows, -1)
        factors = chunks[:, -1, :8].copy().view("<f4")
        return 2 * bits[:, : self.width].astype(int) - 1, factors[:, 0], factors[:, 1], chunks[:, -1, 8]

    def signs(self, name: str = "signs") -> tuple[Array, Array, Array]:
        """The signs as +1 or -1, weight and squared length of each row, or of each place."""
        count, planes = -(-self.rows // 16), (len(self.axes()) if name == "outlines" else self.width) // 8
        blocks = self._array(name, "u1", count, 16 * planes + 64)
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
