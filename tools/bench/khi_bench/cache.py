"""Builds that are kept on disk, each with a record of what it cost."""

from __future__ import annotations

import fcntl
import json
import os
import shutil
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path


@dataclass(frozen=True)
class BuildRecord:
    wall_seconds: float
    cpu_seconds: float
    bytes: int
    facts: Mapping[str, int]  # whatever else the build reported, such as the height of its tree


Build = Callable[[Path], Mapping[str, int] | None]


def log(message: str) -> None:
    print(f"[{time.strftime('%H:%M:%S')}] {message}", file=sys.stderr, flush=True)


def cores() -> int:
    return len(os.sched_getaffinity(0))


def record_of(path: Path) -> BuildRecord | None:
    """The record is written last, so only a complete build has one."""
    record = _record_path(path)
    return BuildRecord(**json.loads(record.read_text())) if record.exists() and path.exists() else None


def cached(path: Path, build: Build, rebuild: bool = False) -> BuildRecord:
    """Let `build` write the file or folder `path`, unless a complete one is there."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_name(f".{path.name}.building").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not rebuild and (record := record_of(path)):
            return record
        _record_path(path).unlink(missing_ok=True)
        remove(path)
        log(f"building {path}")
        record = timed(path, build)
        _record_path(path).write_text(json.dumps(asdict(record)))
        log(f"built {path} in {record.wall_seconds:.1f} s ({record.cpu_seconds:.1f} CPU s)")
        return record


def timed(path: Path, build: Build) -> BuildRecord:
    """CPU seconds cover this process and the children that it waited for."""
    wall, cpu = time.perf_counter(), sum(os.times()[:4])
    facts = build(path) or {}
    wall, cpu = time.perf_counter() - wall, sum(os.times()[:4]) - cpu
    files = [file for file in path.rglob("*") if file.is_file()] if path.is_dir() else [path]
    return BuildRecord(wall, cpu, sum(file.stat().st_size for file in files), facts)


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _record_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.build.json")
