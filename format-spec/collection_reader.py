"""A second reader of collections, which follows collection.md and shares no code with the first.

Usage: python collection_reader.py FOLDER
"""

import struct
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from reader import NONE, Column, Cursor, File, read_sections, require

MANIFEST, DELETIONS = b"\x89KHM\r\n\x1a\n", b"\x89KHD\r\n\x1a\n"


def unframe(path: Path, magic: bytes, newest: int) -> tuple[int, bytes]:
    """The version and the body."""
    file = path.read_bytes()
    require(file[:8] == magic and struct.pack("<I", zlib.crc32(file[:-4])) == file[-4:], f"{path} is damaged")
    (version,) = struct.unpack_from("<I", file, 8)
    require(1 <= version <= newest, f"{path} has version {version}")
    return version, file[12:-4]


def read_named(path: Path, checksum: int) -> bytes:
    file = path.read_bytes()
    require(file[24:28] == struct.pack("<I", checksum), f"{path} is not what the manifest names")
    return file


class Description(File):
    """Only what a metadata section says."""

    def __init__(self, metadata: bytes) -> None:
        self._read_metadata(metadata)


class ColumnFile(File):
    def __init__(self, data: bytes) -> None:
        self.sections = read_sections(data)
        self._read_metadata(self.sections["metadata", 0])
        self.columns = [self._column(0)]


class Segment:
    """One entry of a manifest, with its files."""

    def __init__(self, folder: Path, fields: Cursor, version: int, stored_columns: int) -> None:
        number, generation, rows, checksum, deleted, deletions_checksum, _ = fields.take("2Q4IB")
        self.bounds = [(fields.take("?")[0], _key(fields), _key(fields)) for _ in range(stored_columns)]
        self.file = File(read_named(folder / f"segment-{number}.khi", checksum))
        self.is_deleted = np.zeros(rows + -rows % 64, bool)
        if deleted:
            form, body = unframe(folder / f"segment-{number}.{generation}.deleted", DELETIONS, 2)
            if form == 2:
                self.is_deleted[np.frombuffer(body, "<u4")] = True
            else:
                self.is_deleted[:] = np.unpackbits(np.frombuffer(body, "u1"), bitorder="little")
            bitmap = np.packbits(self.is_deleted, bitorder="little").tobytes()
            require(zlib.crc32(bitmap) == deletions_checksum, "a deletion set is not the manifest's")
        self.column_files: dict[int, ColumnFile] = {}
        for _ in range(fields.take("I")[0] if version >= 3 else 0):
            generation, column, checksum = fields.take("Q2I")
            path = folder / f"segment-{number}.{generation}.{column}.column"
            self.column_files[column] = ColumnFile(read_named(path, checksum))

    def column(self, at: int) -> Column | None:
        if at in self.column_files:
            return self.column_files[at].columns[0]
        return self.file.columns[at] if at < len(self.file.names) else None

    def value(self, row: int, at: int, kind: str) -> Any:
        column = self.column(at)
        value = column and column.value(row)
        return float(value) if value is not None and kind == "float64" else value


class Collection:
    def __init__(self, folder: Path) -> None:
        version, body = unframe(folder / "manifest", MANIFEST, 3)
        fields = Cursor(body)
        self.generation, _, _, length = fields.take("3QI")
        self.schema = Description(fields.take(f"{length}s")[0])
        stored_columns = len(self.schema.names) + (self.schema.id_column == NONE)
        self.segments = [Segment(folder, fields, version, stored_columns) for _ in range(fields.take("I")[0])]

    def rows(self) -> Iterator[tuple[Any, list[Any], list[float]]]:
        """The id, the values and the vector of each row."""
        kinds = self.schema.types[: len(self.schema.names)]
        for segment in self.segments:
            for row in segment.file.input_order[~segment.is_deleted[segment.file.input_order]]:
                values = [segment.value(row, at, kind) for at, kind in enumerate(kinds)]
                yield segment.file.ids.value(row), values, segment.file.vectors[row].tolist()


def _key(fields: Cursor) -> int | bytes | None:
    (tag,) = fields.take("B")
    key: int | bytes | None = tag and fields.take("q" if tag == 1 else f"{fields.take('I')[0]}s")[0]
    return key if tag else None


if __name__ == "__main__":
    opened = Collection(Path(sys.argv[1]))
    print(f"generation {opened.generation}, {len(list(opened.rows()))} rows, columns {opened.schema.names}")
