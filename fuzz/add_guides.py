"""Gives a small file with clusters a record, axes and outlines, which a build gives only to large ones.

Usage: python add_guides.py <FILE >SEED

They only guide a search, so any of the right sizes are valid. The `repaired` target makes the checksums.
"""

import struct
import sys

SIGNS, CODES, RECORD, AXES, OUTLINES = 13, 14, 49, 51, 52
ENTRY = struct.Struct("<IIQQII")


def record() -> bytes:
    trials = [figure for step in range(1, 11) for figure in (2**step, 0.3**step, 0.4**step, step)]
    return struct.pack("<126f", *trials, *trials, 1.5, 2, *trials, 8, 12, 1e3, 1e4)


def main() -> None:
    old = sys.stdin.buffer.read()
    [count] = struct.unpack_from("<I", old, 12)
    entries = ENTRY.iter_unpack(old[32:][: 32 * count])
    sections = {(kind, index): old[offset:][:size] for kind, index, offset, size, _, _ in entries}
    # Codes of 64 bytes are assumed, so that 64 axes have outlines of the size of the sign bits.
    sections[AXES, 0], sections[OUTLINES, 0] = sections[CODES, 0][: 64 * 64], sections[SIGNS, 0]
    sections[RECORD, 0] = record()

    new = bytearray(old[:32] + bytes(32 * len(sections)))
    for at, ((kind, index), contents) in enumerate(sorted(sections.items()), 1):
        new += bytes(-len(new) % 64)
        ENTRY.pack_into(new, 32 * at, kind, index, len(new), len(contents), 0, 1)
        new += contents
    new += bytes(-len(new) % 64)
    new += bytes(4 * -(-len(new) // 4096))
    struct.pack_into("<IQ", new, 12, len(sections), len(new))
    sys.stdout.buffer.write(new)


main()
