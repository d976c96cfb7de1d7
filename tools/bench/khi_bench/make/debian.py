"""Fetches the packages that the workloads are made of."""

from __future__ import annotations

import subprocess
from collections.abc import Sequence
from pathlib import Path

from ..errors import BenchError


def run(command: Sequence[str], folder: Path) -> str:
    try:
        return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        raise BenchError(f"{error}\nMaking a workload needs Debian, after one `apt-get update`.") from error


def unpack(names: Sequence[str], scratch: Path) -> Path:
    run(["apt-get", "-qq", "download", *names], scratch)
    for archive in scratch.glob("*.deb"):
        run(["dpkg-deb", "-x", archive.name, "root"], scratch)
    return scratch / "root"
