"""What the system keeps of a file in memory: all of it, nothing, or little."""

from __future__ import annotations

import mmap
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from weakref import WeakValueDictionary

import numpy as np

PAGE_BYTES = 4096

_held: WeakValueDictionary[tuple[Path, int], mmap.mmap] = WeakValueDictionary()


def forget(path: Path) -> None:
    """Drops a file, or the files of a folder, from the system's cache."""
    for file in [path] if path.is_file() else filter(Path.is_file, path.rglob("*")):
        with file.open("rb") as opened:
            os.fsync(opened.fileno())
            os.posix_fadvise(opened.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def hold(path: Path) -> mmap.mmap:
    """Keeps a file in huge pages while the map lives. Some systems drop idle pages that nobody maps."""
    key = path, path.stat().st_mtime_ns
    if (mapped := _held.get(key)) is None:
        forget(path)
        with path.open("rb") as file:
            mapped = _held[key] = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
        mapped.madvise(mmap.MADV_HUGEPAGE)
        np.frombuffer(mapped, np.uint8)[::PAGE_BYTES].max()
    return mapped


def hold_all(path: Path) -> list[mmap.mmap]:
    """As `hold`, for a file or the segments of a collection."""
    return [hold(file) for file in (sorted(path.glob("*.khi")) if path.is_dir() else [path])]


@contextmanager
def leaving_free(free_bytes: int) -> Iterator[None]:
    """Takes all other memory for this process, which asks to be killed first if memory runs out."""
    Path("/proc/self/oom_score_adj").write_text("1000")
    available = int(re.findall(r"MemAvailable:\s+(\d+)", Path("/proc/meminfo").read_text())[0]) << 10
    with mmap.mmap(-1, available - free_bytes, flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS) as taken:
        taken.madvise(mmap.MADV_HUGEPAGE)
        np.frombuffer(taken, np.uint8)[::PAGE_BYTES] = 1
        yield
